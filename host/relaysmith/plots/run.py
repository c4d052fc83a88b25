"""A design's inputs, outputs and traced attributes."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from relaysmith.analysis.bits import Bits
from relaysmith.analysis.design import real_columns
from relaysmith.plots.bits import bit_bars
from relaysmith.plots.style import figure, legend, time_panels
from relaysmith.records import Waveforms

_MOST_PANELS = 12  # of outputs, and again of traces
_MOST_LINES = 6  # one for each colour; a longer array is drawn as an image
_FLAG_HEIGHT, _BIT_HEIGHT = 0.35, 0.085  # of a panel


def plot_run(
    waves: Waveforms,
    results: Mapping[str, np.ndarray],
    title: str,
    path: Path,
    *,
    traces: Mapping[str, np.ndarray] | None = None,
    bits: Bits | None = None,
) -> None:
    """The inputs above, then a panel for each trace and each output.

    A word in `bits` is drawn as those of its bits that are ever set.
    """
    traces = traces or {}
    shown = _liveliest(traces) | _liveliest(results)
    raised = {
        word: {name: bit for name, bit in named.items() if bit.any()}
        for word, named in (bits or {}).items()
    }
    units = list(dict.fromkeys(channel.unit for channel in waves.channels))
    heights = [1.0] * len(units) + [_height(v, raised.get(name)) for name, v in shown.items()]
    if hidden := len(traces) + len(results) - len(shown):
        title += f" ({hidden} more written, but not drawn)"
    with figure(path, size=(11, 1 + 1.7 * sum(heights))) as drawing:
        drawing.suptitle(title)
        panels = time_panels(drawing, heights)
        for name, channel, values in zip(waves.names, waves.channels, waves.values, strict=True):
            panels[units.index(channel.unit)].plot(waves.time, values, label=name)
        for panel, unit in zip(panels, units, strict=False):
            panel.set_ylabel(unit)
            legend(panel)
        for panel, (name, values) in zip(panels[len(units) :], shown.items(), strict=True):
            if name in raised:
                bit_bars(panel, waves, raised[name])
                _caption(panel, name if raised[name] else f"{name}: no bit set")
            elif values[0].size * (2 if values.dtype.kind == "c" else 1) > _MOST_LINES:
                _image(panel, waves.time, name, values)
            else:
                _lines(panel, waves.time, name, values)
        panels[-1].set_xlim(waves.time[0], waves.time[0] + len(waves.time) / waves.rate)


def _liveliest(signals: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """As many as fit. Those that never change come last."""
    names = sorted(signals, key=lambda name: bool(np.all(signals[name] == signals[name][0])))
    return {name: signals[name] for name in names[:_MOST_PANELS]}


def _height(values: np.ndarray, bits: Mapping[str, np.ndarray] | None) -> float:
    if bits is not None:
        return max(_BIT_HEIGHT * len(bits), _FLAG_HEIGHT)
    return _FLAG_HEIGHT if values.dtype == bool and values.ndim == 1 else 1.0


def _lines(panel: Axes, time: np.ndarray, name: str, values: np.ndarray) -> None:
    columns = real_columns({name: values})
    lines = [panel.plot(time, column)[0] for column in columns.values()]
    # Given outright, since Matplotlib passes over a label that begins with an underscore.
    panel.legend(lines, columns, loc="upper left", bbox_to_anchor=(1, 1))
    if values.dtype == bool:
        panel.set(ylim=(-0.15, 1.15), yticks=[0, 1])


def _image(panel: Axes, time: np.ndarray, name: str, values: np.ndarray) -> None:
    """Time across and the elements down, with a matrix row by row."""
    if values.dtype.kind == "c":
        name, values = f"|{name}|", np.abs(values)
    rows = values.reshape(len(time), -1).T.astype(np.float32)
    extent = time[0], time[-1], len(rows) - 0.5, -0.5
    image = panel.imshow(rows, aspect="auto", interpolation="nearest", extent=extent)
    panel.grid(False)
    panel.set_ylabel("Element")
    panel.figure.colorbar(image, cax=panel.inset_axes((1.015, 0, 0.012, 0.8)))
    _caption(panel, name)


def _caption(panel: Axes, text: str) -> None:
    """Where a legend would be."""
    panel.text(1.015, 0.97, text, transform=panel.transAxes, va="top", fontsize=8)
