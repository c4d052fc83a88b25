"""A design's inputs and outputs."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from relaysmith.plots.style import BLUE, figure, legend, time_panels
from relaysmith.records import Waveforms

_MOST_PANELS = 12


def plot_run(waves: Waveforms, results: Mapping[str, np.ndarray], title: str, path: Path) -> None:
    """The inputs above, then a panel for each output; those that never change come last."""
    names = sorted(results, key=lambda name: bool(np.all(results[name] == results[name][0])))
    outputs = {name: results[name] for name in names[:_MOST_PANELS]}
    units = list(dict.fromkeys(channel.unit for channel in waves.channels))
    heights = [1.0] * len(units) + [0.35 if v.dtype == bool else 1.0 for v in outputs.values()]
    with figure(path, size=(11, 1 + 1.7 * sum(heights))) as drawing:
        drawing.suptitle(title)
        panels = time_panels(drawing, heights)
        for name, channel, values in zip(waves.names, waves.channels, waves.values, strict=True):
            panels[units.index(channel.unit)].plot(waves.time, values, label=name)
        for panel, unit in zip(panels, units, strict=False):
            panel.set_ylabel(unit)
            legend(panel)
        for panel, (name, values) in zip(panels[len(units) :], outputs.items(), strict=True):
            panel.plot(waves.time, values, color=BLUE, label=name)
            legend(panel)
            if values.dtype == bool:
                panel.set(ylim=(-0.15, 1.15), yticks=[0, 1])
