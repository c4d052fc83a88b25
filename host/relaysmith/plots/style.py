"""The look that every plot shares. Figures are drawn without pyplot, so no display is needed."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.rcsetup import cycler

from relaymodel.errors import RelaysmithError
from relaysmith.output.files import atomic_output, check_output

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"
INK, GREY, SHADE = "#222222", "#8a8f98", "#eceef1"

_FORMATS = (".png", ".svg", ".pdf")
_CHINESE_FONTS = ("Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "WenQuanYi Zen Hei")


@cache
def _style() -> Any:
    installed = {font.name for font in fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _CHINESE_FONTS if name in installed)],
        "font.size": 9,
        "text.color": INK,
        "text.parse_math": False,  # a channel's name is text, even with a $ in it
        "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, GREY, PURPLE, RED]),
        "axes.edgecolor": GREY,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlelocation": "left",
        "axes.titlesize": 10,
        "axes.xmargin": 0,
        "axes.formatter.useoffset": False,
        "grid.color": SHADE,
        "lines.linewidth": 1.0,
        "legend.frameon": False,
        "legend.fontsize": 8,
        "savefig.dpi": 130,
        "svg.hashsalt": "relaysmith",
    }


def check_plot(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that cannot take a plot. Call it before long work, to fail early."""
    if path.suffix.lower() not in _FORMATS:
        raise RelaysmithError(f"{path}: a plot's name must end in {', '.join(_FORMATS)}")
    check_output(path, inputs)


@contextmanager
def figure(
    path: Path, *, size: tuple[float, float] = (10, 6), inputs: Iterable[Path] = ()
) -> Iterator[Figure]:
    """Yield a figure to draw on, `size` inches wide and high, and save it when the block ends."""
    check_plot(path, inputs)
    with matplotlib.rc_context(_style()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        drawing = Figure(figsize=size, layout="constrained")
        yield drawing
        with atomic_output(path) as scratch:
            drawing.savefig(scratch)


def time_panels(drawing: Figure, heights: Sequence[float]) -> list[Axes]:
    """Panels of these relative heights, one above another on a common time axis."""
    grid = drawing.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
    panels: list[Axes] = list(grid[:, 0])
    panels[-1].set_xlabel("Time (s)")
    return panels


def legend(panel: Axes) -> None:
    """A legend to the right of the panel, where it hides nothing."""
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1))
