"""The study's pictures."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from relaygen import build
from relaysmith.output.report import Section
from relaysmith.studies.frequency.comparison import NOISE, SETTLING, measured, published
from relaysmith.studies.frequency.events import EVENTS, RATE, simulate
from relaysmith.studies.frequency.scores import NEVER, Results
from relaysmith.studies.frequency.trials import Meters

_LINE = 1 / 38  # of the panel's height, for a label


def speed_against_noise(results: Results, folder: Path) -> Section:
    from relaysmith.plots import style

    points = {
        method: (measured(results, SETTLING, method), measured(results, NOISE, method))
        for method in results.methods
    }
    absent = [method for method, point in points.items() if NEVER in point]
    shown = sorted(points.keys() - absent, key=lambda method: (points[method][1], method))
    with style.figure(path := folder / "speed-against-noise.png", size=(10, 7)) as drawing:
        panel = drawing.subplots()
        for method in shown:
            x, y = points[method]
            there = published(SETTLING, method) or NEVER, published(NOISE, method) or NEVER
            if NEVER not in there:
                panel.plot([x, there[0]], [y, there[1]], color=style.GREY, lw=0.5)
                panel.plot(*there, "o", color=style.GREY, mfc="white", ms=4)
            known = published(SETTLING, method) is not None
            panel.plot(x, y, "o", color=style.BLUE if known else style.RED, zorder=3)
        panel.set(yscale="log", xlabel="Settling after a step of 0.5 Hz (ms)")
        panel.set(ylabel="Mean squared error at 40 dB (Hz²)")
        panel.yaxis.set_major_formatter("{x:.0e}")
        panel.yaxis.set_minor_formatter("")
        panel.margins(0.12)
        panel.autoscale_view()
        to_panel = panel.transData + panel.transAxes.inverted()
        spots = {method: to_panel.transform(points[method]) for method in shown}
        placed: list[tuple[float, float]] = []
        for method, (x, y) in spots.items():  # upwards, each label above those it would touch
            left = any(0.002 < u - x < 0.06 and abs(v - y) < _LINE for u, v in spots.values())
            x += -0.025 if left else 0.025
            middle = x + (-0.04 if left else 0.04)
            y = max([y, *(top + _LINE for other, top in placed if abs(other - middle) < 0.09)])
            placed.append((middle, y))
            leader = {"arrowstyle": "-", "color": style.ORANGE, "lw": 0.5, "relpos": (left, 0.5)}
            panel.annotate(
                method,
                points[method],
                (x, y),
                textcoords="axes fraction",
                ha="right" if left else "left",
                va="center",
                fontsize=8,
                arrowprops=leader,
            )
    text = (
        "With both filters; the best corner is the lower left. Hollow points are the published "
        "figures, and red ones are methods that the dissertation does not have."
    )
    if absent:
        text += f" These never settle after the step, or under the noise: {', '.join(absent)}."
    return Section("Speed against noise", text, plots=[path])


def events(ranked: Sequence[str], folder: Path) -> Section:
    from relaysmith.plots import style

    methods = dict.fromkeys([ranked[0], "lms"] if "lms" in ranked else ranked[:2])
    with style.figure(path := folder / "events.png", size=(10, 8)) as drawing:
        grid = drawing.subplots(math.ceil((len(EVENTS) + 1) / 2), 2).ravel()
        for panel, name in zip(grid, EVENTS, strict=False):
            signal = simulate(name)
            first = signal.start - RATE // 10
            time = np.arange(first, len(signal.frequency)) / RATE
            for method in methods:
                estimated = build(Meters(RATE, method), optimise=False).run(signal.voltage).both
                panel.plot(time, estimated[first:], label=method)
            panel.plot(time, signal.frequency[first:], ":", color=style.INK, label="rotor")
            panel.set(title=name, xlabel="Time (s)", ylabel="Frequency (Hz)")
        grid[-1].axis("off")
        grid[-1].legend(*grid[0].get_legend_handles_labels(), loc="center")
    text = (
        "Case X, and the four events of Barbosa and others' LMS relay, with both filters. The "
        "plant is simpler than the papers' simulations, and they give no figures to compare."
    )
    return Section("Generator events", text, plots=[path])
