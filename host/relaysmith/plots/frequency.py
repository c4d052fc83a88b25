"""Voltage, frequency and ROCOF against time."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from relaysmith.analysis.frequency import Track
from relaysmith.plots.style import BLUE, GREY, SHADE, figure, legend, time_panels

_MOST_CYCLES = 60  # beyond this, waveforms merge into a band
_LEAST_FREQUENCY_SPAN, _LEAST_ROCOF_SPAN = 0.02, 0.2  # Hz, Hz/s


def plot_track(track: Track, title: str, path: Path) -> None:
    """The valid estimates set the scales. The rest are drawn faintly, on a shaded ground."""
    with figure(path, size=(11, 7)) as drawing:
        drawing.suptitle(title)
        voltage, frequency, rocof = time_panels(drawing, [2, 3, 2])
        _draw_voltages(voltage, track)
        _draw_estimate(frequency, track, track.frequency, _LEAST_FREQUENCY_SPAN)
        _draw_estimate(rocof, track, track.rocof, _LEAST_ROCOF_SPAN)
        frequency.set_title(track.as_text())
        frequency.set_ylabel("Frequency (Hz)")
        rocof.set_ylabel("ROCOF (Hz/s)")
        legend(voltage)
        legend(frequency)


def _draw_voltages(panel: Axes, track: Track) -> None:
    waves = track.waves
    time, values, label = waves.time, waves.values / waves.scales[:, None], "Voltage"
    cycle = round(waves.rate / waves.record.require_nominal())
    if (cycles := len(time) // cycle) > _MOST_CYCLES:
        squares = values[:, : cycles * cycle].reshape(len(values), cycles, cycle) ** 2
        time, values = time[cycle // 2 :: cycle][:cycles], np.sqrt(squares.mean(axis=2))
        label = "RMS voltage"
        panel.set_ylim(0, 1.1 * values.max() or 1)
    for name, row in zip(waves.names, values, strict=True):
        panel.plot(time, row, label=name)
    unit = waves.channels[0].unit
    panel.set_ylabel(f"{label} ({unit})" if unit else label)


def _draw_estimate(panel: Axes, track: Track, values: np.ndarray, least_span: float) -> None:
    time, valid = track.waves.time, track.valid
    panel.plot(time, np.where(valid, values, np.nan), color=BLUE, label="valid", zorder=3)
    panel.plot(time, np.where(valid, np.nan, values), color=GREY, linewidth=0.6, label="not valid")
    edges = np.flatnonzero(np.diff(~valid, prepend=False, append=False))
    starts, ends = time[np.minimum(edges, len(time) - 1)].reshape(-1, 2).T
    spans = list(zip(starts, ends - starts, strict=True))
    panel.broken_barh(spans, (0, 1), transform=panel.get_xaxis_transform(), color=SHADE)
    shown = values[valid] if valid.any() else values
    low, high = float(shown.min()), float(shown.max())
    reach = 0.58 * max(high - low, least_span)
    panel.set_ylim((low + high) / 2 - reach, (low + high) / 2 + reach)
