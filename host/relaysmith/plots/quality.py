"""A system's frequency against its limits."""

from pathlib import Path

import numpy as np

from relaysmith.analysis.quality import indicators
from relaysmith.plots.style import BLUE, GREEN, GREY, ORANGE, RED, figure, legend, time_panels


def plot_quality(found: indicators.Assessment, title: str, path: Path) -> None:
    """The readings and their 10-second values; below, DFP's integrals if there are any."""
    readings, areas = found.readings, found.ten_minute
    size, unit = (3600, "h") if readings.end[-1] > 7200 else (1, "s")
    with figure(path, size=(11, 6)) as drawing:
        drawing.suptitle(title)
        panels = time_panels(drawing, [2, 1] if len(areas.value) else [1])
        panels[-1].set_xlabel(f"Time ({unit})")
        top = panels[0]
        gaps = 2 * np.flatnonzero(~readings.joined)
        time = np.column_stack([readings.start, readings.end]).ravel() / size
        levels = np.insert(np.repeat(readings.frequency, 2), gaps, np.nan)
        top.plot(np.insert(time, gaps, np.nan), levels, color=GREY, linewidth=0.6, label="readings")
        start, value = found.ten_second
        if len(value):
            top.plot((start + 5) / size, value, ".", color=BLUE, markersize=4, label="10 s")
        if found.prodist:
            top.axhspan(*indicators.STEADY_BAND, color=GREEN, alpha=0.1, label="steady band")
            shown = top.get_ylim()
            ends = readings.start[0] / size, readings.end[-1] / size
            top.hlines(indicators.RECOVERY_BAND, *ends, RED, ":", label="back within 30 s")
            top.set_ylim(shown)
        top.set_ylabel("Frequency (Hz)")
        legend(top)
        if len(areas.value):
            width = indicators.DFP_INTERVAL / size
            panels[1].bar(areas.start / size, areas.value, 0.9 * width, align="edge", color=BLUE)
            panels[1].axhline(
                indicators.DFP_LIMIT, color=ORANGE, ls=":", label="counts against DFP"
            )
            panels[1].axhline(indicators.DFP_DISTURBED, color=RED, ls=":", label="left out")
            panels[1].set_ylabel("Deviation in 10 min (Hz·min)")
            legend(panels[1])
