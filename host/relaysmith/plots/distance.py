"""What the distance relay saw and did."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from relaysmith.analysis.distance.operation import Operation
from relaysmith.plots.bits import bit_bars
from relaysmith.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, figure

_ZONE_COLOURS = (RED, ORANGE, GREEN, PURPLE)
_MARGIN = 0.3  # round the zones, as a share of their extent


def plot_operation(operation: Operation, path: Path) -> None:
    """The R-X plane beside the voltages, the currents and a bar for each bit that rose."""
    waves = operation.waves
    with figure(path, size=(13, 7.5)) as drawing:
        drawing.suptitle(f"{waves.record.name}: {operation.verdict}")
        panels = drawing.subplot_mosaic("ZV;ZI;ZB", width_ratios=[1, 1.2])
        _plane(panels["Z"], operation)
        for key, rows, unit in (("V", waves.values[:3], "kV"), ("I", waves.values[3:6], "kA")):
            panel = panels[key]
            for phase, values in zip("ABC", rows, strict=True):
                panel.plot(waves.time, values / 1e3, label=f"{key}{phase}", linewidth=0.7)
            for time in operation.times("trip")[:1]:
                panel.axvline(time, color=RED, linestyle=":")
            panel.set_ylabel(unit)
            panel.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3)
            panel.sharex(panels["B"])
            panel.tick_params(labelbottom=False)
        _bars(panels["B"], operation)


def _plane(panel: Axes, operation: Operation) -> None:
    fault, line = operation.fault, operation.relay.line
    phase, ground = operation.relay.characteristics
    grounded = fault.fault_type in ("AG", "BG", "CG")
    extent = [0j, line.impedance]
    for number, zone in enumerate(ground if grounded else phase):
        if zone:
            edge = np.array(zone.outline(line))
            panel.plot(edge.real, edge.imag, _ZONE_COLOURS[number], label=f"Zone {number + 1}")
            extent += list(edge)
    panel.plot([0, line.impedance.real], [0, line.impedance.imag], GREY, lw=3, label="Line")

    outputs = operation.outputs
    path = outputs["resistance"] + 1j * outputs["reactance"]
    path = np.where(path == 0, complex(np.nan, np.nan), path)[operation.inception or 0 :]
    panel.plot(path.real, path.imag, ".-", color=BLUE, ms=2.5, lw=0.4, label="Each sample")
    if fault.trip_time is not None:
        sample = int(operation.bits["trip"].argmax())
        place = outputs["resistance"][sample], outputs["reactance"][sample]
        panel.plot(*place, "o", color=RED, mfc="none", ms=10, label="At the trip")
    if fault.resistance is not None and fault.reactance is not None:
        panel.plot(fault.resistance, fault.reactance, "x", color=INK, ms=9, label="Settled")
        if abs(settled := complex(fault.resistance, fault.reactance)) < 5 * max(map(abs, extent)):
            extent.append(settled)

    points = np.array(extent)
    half = (0.5 + _MARGIN) * max(np.ptp(points.real), np.ptp(points.imag))
    r, x = ((part.min() + part.max()) / 2 for part in (points.real, points.imag))
    panel.set(xlim=(r - half, r + half), ylim=(x - half, x + half), aspect="equal")
    panel.set(xlabel="R (ohm)", ylabel="X (ohm)")
    panel.set_title(f"{'Ground' if grounded else 'Phase'} zones")
    panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=4)


def _bars(panel: Axes, operation: Operation) -> None:
    waves = operation.waves
    names = list(dict.fromkeys(event.flag for event in operation.events))
    bit_bars(panel, waves, {name: operation.bits[name] for name in names})
    panel.set_xlabel("Time (s)")
    panel.set_xlim(waves.time[0], waves.time[-1])
