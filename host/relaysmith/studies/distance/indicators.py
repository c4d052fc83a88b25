"""Table 5: four indicators of each impedance method, as section 3.3 defines them."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from relaygen import build
from relaymodel import Block, f32, i16
from relaymodel.distance.faults import FaultType, measuring_loop
from relaymodel.distance.loops import MeasuringLoops
from relaymodel.distance.methods import METHODS
from relaymodel.distance.methods.estimate import Impedance
from relaymodel.threephase import Phases
from relaysmith.output.report import Section, Table
from relaysmith.studies.distance import shots
from relaysmith.studies.distance.shots import ASSURED, CYCLE, INCEPTION, LINE, REACH, Wave
from relaysmith.studies.plan import Row, Rows
from relaysmith.studies.tally import cell, tally

SETTLED = 0.03  # the radius of the circle, of the steady impedance
HEADINGS = {
    "reactance_error": "X error, %",
    "path": "Path",
    "settling": "Settling, cycles",
    "trip": "Trip, cycles",
}
PUBLISHED = {  # in the order of HEADINGS
    "mcinnes": (3.50, 10.35, 2.06, 0.27),
    "mcinnes-filtered": (3.50, 3.82, 0.61, 0.46),
    "cho": (3.34, 54.12, 1.30, 0.52),
    "bonard": (3.01, 1.23, 0.62, 0.37),
    "fourier": (3.38, 1.99, 2.01, 0.79),
}


class _LoopMeter(Block):
    """One method on a loop that is given, so that no classifier bends its trajectory."""

    def __init__(self, method: str) -> None:
        self.loops = MeasuringLoops(LINE)
        self.method = METHODS[method](shots.RATE, shots.NOMINAL)

    def step(self, voltage: Phases, current: Phases, loop: i16, inception: bool) -> Impedance:
        self.loops.update(voltage, current, f32(0))
        return self.method.step(self.loops.sample(loop), inception)


def trajectory(method: str, fault_type: str, voltage: Wave, current: Wave) -> Wave:
    """The faulted loop's impedance, from the last sample of load."""
    loop = int(measuring_loop(FaultType[fault_type]))
    first = np.arange(shots.LENGTH) == INCEPTION + 1
    z = build(_LoopMeter(method)).run(Phases(*voltage), Phases(*current), loop, first)
    return np.asarray(z.resistance + 1j * z.reactance, complex)[INCEPTION:]


def judge(z: Wave, reactance: float) -> Row:
    """The indicators of a trajectory, whose steady value is the mean of its last cycle."""
    steady = z[-CYCLE:].mean()
    last_outside = np.flatnonzero(abs(z - steady) > SETTLED * abs(steady)).max(initial=-1)
    return {
        "reactance_error": 100 * abs(steady.imag / reactance - 1),
        "path": abs(np.diff(z)).sum() / abs(steady - z[0]),
        "settling": (last_outside + 1) / CYCLE,
    }


def score(methods: Sequence[str], index: int, rng: np.random.Generator) -> list[Row]:
    fault: Row = shots.draw_fault(index, rng) | {"position": rng.uniform(0.05, 1)}
    waves = shots.shoot(fault)
    reactance = fault["position"] * LINE.impedance.imag
    return [
        fault
        | {"method": method}
        | judge(trajectory(method, fault["fault_type"], *waves), reactance)
        | {"trip": shots.trip_cycles(method, *waves)}
        for method in methods
    ]


def _with_verdicts(rows: Iterable[Row]) -> Iterable[Row]:
    for row in rows:
        assured, tripped = row["position"] <= ASSURED, row["trip"] is not None
        yield row | {
            "trip": row["trip"] if assured else None,
            "missed": not tripped if assured else None,
            "overreach": tripped if row["position"] > REACH else None,
        }


def table_5(rows: Rows) -> Section:
    counted = ("missed", "overreach")
    groups = tally(_with_verdicts(rows("faults")), ["method"], [*HEADINGS, *counted])
    lines = []
    for (method,), group in groups.items():
        figures = [cell(group[column].mean, 2) for column in HEADINGS]
        for place, published in enumerate(PUBLISHED.get(method, ())):
            figures[place] += f" ({published:.2f})"
        counts = [shots.out_of(group[column]) for column in counted]
        lines.append([method, *figures, cell(group["trip"].most, 2), *counts])
    text = (
        f"Means, with the paper's in brackets. Zone 1 reaches {100 * REACH:g} % of the line; trip "
        f"times and misses are of the faults up to {100 * ASSURED:g} %."
    )
    headings = ["Method", *HEADINGS.values(), "Slowest trip", "Missed", "Overreach"]
    return Section("Impedance methods (table 5)", text, [Table(headings, lines)])


def trajectories(rows: Rows, path: Path) -> Section:
    from relaysmith.plots import style

    methods = [method for (method,) in tally(rows("faults"), ["method"], [])]
    position = 0.6
    waves = shots.shoot({"fault_type": "AG", "position": position, "angle": 90})
    circle = np.array(shots.ZONE.outline(LINE))
    truth = position * LINE.impedance
    columns = min(len(methods), 3)
    lines = -(-len(methods) // columns)
    with style.figure(path, size=(3.8 * columns, 3.4 * lines)) as drawing:
        for number, method in enumerate(methods, 1):
            z = trajectory(method, "AG", *waves)
            panel = drawing.add_subplot(lines, columns, number, aspect="equal")
            panel.plot(circle.real, circle.imag, color=style.GREY)
            panel.plot(z.real, z.imag, ".-", markersize=3)
            panel.plot(truth.real, truth.imag, "+", color=style.RED, markersize=10)
            panel.set(title=method, xlabel="R (Ω)", ylabel="X (Ω)", xlim=(-25, 55), ylim=(-15, 50))
    text = (
        f"Phase A to ground at {100 * position:g} % of the line and the crest of the voltage. "
        "A dot is a sample, the circle zone 1, and the cross the line's impedance to the fault."
    )
    return Section("Trajectories (figures 5 to 7)", text, plots=[path])
