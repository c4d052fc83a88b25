"""A test plan's pictures. One of a whole test returns False if there is nothing to draw."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator, NullFormatter

from relaysmith.plots.style import BLUE, GREY, INK, RED, SHADE, figure, legend, time_panels
from relaysmith.records import Record

Shots = Sequence[Mapping[str, Any]]
_MOST_BITS = 16
_MOST_RATIOS = 6  # of source impedance, each a panel


def plot_shot(record: Record, path: Path) -> None:
    """The voltages, the currents, and the lines and flags that changed."""
    time = 1e3 * (record.time - (record.trigger or 0))
    groups = [[c for c in record.analog if c.unit == unit] for unit in ("V", "A")]
    groups = [[c for c in group if c.name != "IP" or np.ptp(c.values) > 0] for group in groups]
    groups = [group for group in groups if group]
    changing = [c for c in record.status if c.name == "trip" or 0 < c.values.sum() < record.samples]
    bits = [c for c in changing if c.name not in ("mark", "relay.trip")][:_MOST_BITS]
    heights = [1.6] * len(groups) + [0.18 * len(bits) + 0.2]
    with figure(path, size=(10, sum(heights) + 0.5)) as drawing:
        *waves, lower = time_panels(drawing, heights)
        for panel, group in zip(waves, groups, strict=True):
            for channel in group:
                panel.plot(time, channel.values, label=channel.name, linewidth=0.8)
            panel.set_ylabel(group[0].unit)
            legend(panel)
        for row, bit in enumerate(bits):
            colour = RED if bit.name == "trip" else BLUE if "." in bit.name else GREY
            lower.fill_between(
                time, row - 0.3, row + 0.3, where=bit.values.tolist(), color=colour, step="post"
            )
        lower.set_yticks(
            range(len(bits)), [bit.name.removeprefix("relay.") for bit in bits], size=7
        )
        lower.set(ylim=(len(bits) - 0.4, -0.6), xlabel="Time (ms)")


def plot_curve(shots: Shots, outline: Mapping[str, Any], path: Path) -> bool:
    low, own, high = np.array(outline["times"]).T
    with figure(path, size=(8, 4.5)) as drawing:
        panel = drawing.subplots()
        panel.fill_between(outline["multiples"], low, high, color="#d3d7dd", label="allowed")
        panel.loglog(outline["multiples"], own, color=INK, label="the curve")
        _marks(panel, shots, [(s["keys"]["multiple"], s["trip_time"]) for s in shots])
        panel.set(xlabel="Multiple of the pickup", ylabel="Operate time (s)")
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
        legend(panel)
    return True


def plot_reach(shots: Shots, outline: Mapping[str, Any], path: Path) -> bool:
    loops = list(dict.fromkeys(shot["keys"]["type"] for shot in shots))
    if not loops:
        return False
    columns = min(len(loops), 3)
    rows = -(-len(loops) // columns)
    with figure(path, size=(3.2 * columns + 1.4, 3.8 * rows)) as drawing:
        for number, loop in enumerate(loops, 1):
            panel, own = (
                drawing.add_subplot(rows, columns, number),
                [s for s in shots if s["keys"]["type"] == loop],
            )
            panel.plot(*np.array(outline["line"]).T, color=GREY, linewidth=2, label="the line")
            if loop in outline:
                panel.plot(*np.array(outline[loop]).T, color=INK, label="the setting")
            _marks(panel, own, [(shot["resistance"], shot["reactance"]) for shot in own])
            panel.set(title=loop, xlabel="R (Ω)", ylabel="X (Ω)", xmargin=0.08)
            panel.set_aspect("equal", "datalim")
            if number == columns:
                legend(panel)
    return True


def plot_trip_times(shots: Shots, outline: Mapping[str, Any], path: Path) -> bool:
    """Against position, for each source impedance ratio."""
    keys = [outline["fixed"] | shot["keys"] for shot in shots]
    if len({each["position"] for each in keys}) < 2 or all(s["trip_time"] is None for s in shots):
        return False
    ratios = sorted({each["sir"] for each in keys})
    ratios = ratios[:: -(-len(ratios) // _MOST_RATIOS)]
    with figure(path, size=(min(4 + 2 * len(ratios), 11), 3.6)) as drawing:
        panels = drawing.subplots(1, len(ratios), sharex=True, sharey=True, squeeze=False)[0]
        for panel, sir in zip(panels, ratios, strict=True):
            own = [(k["position"], s) for k, s in zip(keys, shots, strict=True) if k["sir"] == sir]
            points = [
                (at, None if s["trip_time"] is None else 1e3 * s["trip_time"]) for at, s in own
            ]
            if isinstance(window := outline["trip"], list):
                panel.axhspan(
                    1e3 * window[0], 1e3 * window[1], color=SHADE, zorder=0, label="allowed"
                )
            tripped = np.array([point for point in points if point[1] is not None]).reshape(-1, 2)
            places = np.unique(tripped[:, 0])
            means = [tripped[tripped[:, 0] == at, 1].mean() for at in places]
            panel.plot(places, means, color=INK, label="mean")
            _marks(panel, [shot for _, shot in own], points)
            panel.set(title=f"SIR {sir:g}", xlabel="Position (share of the line)", xmargin=0.06)
        panels[0].set_ylabel("Trip time (ms)")
        entries = {
            n: h for p in panels for h, n in zip(*p.get_legend_handles_labels(), strict=True)
        }
        drawing.legend(entries.values(), entries.keys(), loc="outside right upper")
    return True


def _marks(panel: Any, shots: Shots, points: Sequence[tuple[float | None, float | None]]) -> None:
    """A shot that had to trip and did not is marked along the top."""
    for passed, label, style in ((True, "passed", "o"), (False, "failed", "x")):
        own = [p for shot, p in zip(shots, points, strict=True) if shot["passed"] == passed]
        if measured := [point for point in own if None not in point]:
            colour = BLUE if passed else RED
            panel.plot(*zip(*measured, strict=True), style, color=colour, markersize=4, label=label)
        if not passed and (silent := [x for x, y in own if x is not None and y is None]):
            top = panel.get_xaxis_transform()
            panel.plot(silent, [0.98] * len(silent), "^", color=RED, transform=top, label="no trip")
