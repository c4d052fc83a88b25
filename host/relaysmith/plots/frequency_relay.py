"""What the frequency relay saw and did."""

from pathlib import Path

import numpy as np

from relaysmith.analysis.frequency_relay import Operation
from relaysmith.plots.style import BLUE, GREY, ORANGE, RED, figure, legend, time_panels

_LEAST_SPAN = 0.2  # Hz


def plot_operation(operation: Operation, title: str, path: Path) -> None:
    """Voltages, frequency and ROCOF against their settings, and a bar for each element."""
    relay, waves, outputs = operation.relay, operation.waves, operation.outputs
    time = waves.time
    with figure(path, size=(11, 8.5)) as drawing:
        drawing.suptitle(title)
        voltage, frequency, rocof, flags = time_panels(drawing, [1, 1.4, 1, 1.2])
        for name, values in zip(waves.names, waves.values, strict=True):
            voltage.plot(time, values, label=name, linewidth=0.5)
        voltage.set_ylabel(waves.channels[0].unit or "Voltage")
        legend(voltage)

        frequency.plot(time, np.where(outputs["blocked"], np.nan, outputs["frequency"]), color=BLUE)
        low, high = frequency.get_ylim()
        margin = max(_LEAST_SPAN - (high - low), 0) / 2
        for stage in relay.stages:
            if stage.enabled:
                frequency.axhline(float(stage.setting), color=RED, linestyle=":")
        frequency.set(ylabel="Frequency (Hz)", ylim=(low - margin, high + margin))

        rocof.plot(time, outputs["rocof"], color=BLUE)
        if relay.df_dt.enabled:
            for sign in (-1, 1):
                rocof.axhline(sign * float(relay.df_dt.setting), color=RED, linestyle=":")
        rocof.set_ylabel("ROCOF (Hz/s)")

        bars = [(0, "blocked", GREY)]
        for row, name in enumerate(operation.elements, 1):
            bars += [(row, f"{name}.pickup", ORANGE), (row, f"{name}.trip", RED)]
        for row, flag, colour in bars:
            label = flag.rpartition(".")[2] if row < 2 else None
            edges = np.flatnonzero(np.diff(outputs[flag], prepend=False, append=False))
            spans = [(time[on], (off - on) / waves.rate) for on, off in edges.reshape(-1, 2)]
            flags.broken_barh(spans, (row - 0.3, 0.6), color=colour, label=label)
        names = ["relay", *(f"{name}: {words}" for name, words in operation.elements.items())]
        flags.set_yticks(range(len(names)), names)
        flags.set_ylim(len(names) - 0.5, -0.5)
        legend(flags)
