"""Currents before and after correction."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from relaysmith.analysis.correction import Repair
from relaysmith.plots.style import BLUE, INK, ORANGE, RED, SHADE, figure, legend, time_panels

_MOST_PANELS = 8
_TITLE_WIDTH = 125  # characters
_MARGIN = 0.12  # s shown on either side of the corrected span


def plot_repairs(time: np.ndarray, repairs: list[Repair], title: str, path: Path) -> None:
    """A panel for each channel, round the span that saturated. Such channels come first."""
    kept = sorted(repairs, key=lambda repair: not _affected(repair).any())[:_MOST_PANELS]
    shown = [repair for repair in repairs if any(repair is other for other in kept)]
    if len(shown) < len(repairs):
        title += f" ({len(shown)} of {len(repairs)} channels)"
    changed = time[np.any([_affected(repair) for repair in shown], axis=0)]
    with figure(path, size=(11, 1 + 1.9 * len(shown))) as drawing:
        drawing.suptitle(title)
        panels = time_panels(drawing, [1] * len(shown))
        for panel, repair in zip(panels, shown, strict=True):
            draw_repair(panel, time, repair)
            panel.set_title(textwrap.fill(repair.summary(time), _TITLE_WIDTH))
        # The fullest, since a panel has no entry for what it does not show.
        legend(max(panels, key=lambda panel: len(panel.get_legend_handles_labels()[1])))
        if len(changed):
            start, end = changed[0] - _MARGIN, changed[-1] + _MARGIN
            panels[0].set_xlim(max(start, time[0]), min(end, time[-1]))


def draw_repair(
    panel: Axes, time: np.ndarray, repair: Repair, ratio: np.ndarray | None = None
) -> None:
    whole_height = panel.get_xaxis_transform()
    replaced = repair.saturated.tolist()
    panel.fill_between(time, 0, 1, replaced, transform=whole_height, color=SHADE, label="replaced")
    if repair.unreliable is not None and repair.unreliable.any():
        left = repair.unreliable.tolist()
        tint = to_rgba(RED, 0.2)
        panel.fill_between(
            time, 0, 1, left, transform=whole_height, color=tint, lw=0, label="unreliable"
        )
    if repair.uncertainty is not None and repair.saturated.any():
        low, high = repair.corrected - repair.uncertainty, repair.corrected + repair.uncertainty
        panel.fill_between(time, low, high, color=to_rgba(BLUE, 0.3), lw=0, label="uncertainty")
    panel.plot(time, repair.corrected, color=BLUE, linewidth=1.3, label="corrected")
    panel.plot(time, repair.measured, color=ORANGE, label="measured")
    if ratio is not None:
        panel.plot(time, ratio, color=INK, linewidth=0.7, linestyle=(0, (4, 4)), label="true")
    panel.set_ylabel(repair.unit)


def _affected(repair: Repair) -> np.ndarray:
    return repair.saturated if repair.unreliable is None else repair.saturated | repair.unreliable
