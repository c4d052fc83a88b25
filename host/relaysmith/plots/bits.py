"""Relay bits as bars against time."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from relaysmith.plots.style import GREY, RED
from relaysmith.records import Waveforms


def bit_bars(panel: Axes, waves: Waveforms, bits: Mapping[str, np.ndarray]) -> None:
    """A row for each bit, with a bar while it is set. Its edge keeps one sample visible."""
    for row, (name, values) in enumerate(bits.items()):
        edges = np.flatnonzero(np.diff(values, prepend=False, append=False))
        spans = [(waves.time[on], (off - on) / waves.rate) for on, off in edges.reshape(-1, 2)]
        panel.broken_barh(spans, (row - 0.3, 0.6), color=RED if "trip" in name else GREY)
    panel.set_yticks(range(len(bits)), list(bits), fontsize=7)
    panel.set_ylim(max(len(bits), 1) - 0.5, -0.5)
