"""What CT saturation does to zone 1's reach and speed, with and without correction."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from relaygen import build
from relaymodel import Block, f32
from relaymodel.designs import corrector
from relaymodel.filters import Butterworth
from relaymodel.plants import CurrentTransformer
from relaysmith.output.report import Section, Table
from relaysmith.studies.distance import shots
from relaysmith.studies.distance.shots import ASSURED, NOMINAL, RATE, REACH, Wave
from relaysmith.studies.plan import Row, Rows
from relaysmith.studies.tally import cell, tally

SUBSTEPS = 12  # a saturated core is stiff, and comes before the anti-alias filter
WIDEBAND = 6000.0  # Hz, of the waves that reach the CT
TURNS = 180
BURDENS = (2.0, 8.0)  # ohms
REMANENCE = 0.8  # the largest, of the knee
POSITIONS = [(2 + 4 * k) / 100 for k in range(25)]
PROMPT = 1.5  # cycles within which a trip counts towards the reach


class _Core(Block):
    """A CT in primary amps, whose flux is its remanence when the fault strikes."""

    def __init__(self, burden: float, remanence: float) -> None:
        self.ct = CurrentTransformer(RATE * SUBSTEPS, NOMINAL, burden, remanence)

    def step(self, current: f32, inception: bool) -> f32:
        if inception:  # with no hysteresis, remanence has been decaying since the start
            self.ct.magnetise()
        return TURNS * self.ct.step(current * (1 / TURNS))


@cache
def _anti_alias() -> Any:
    return build(Butterworth(RATE * SUBSTEPS, shots.CUTOFF))


@cache
def _corrector(method: str) -> Any:
    return build(corrector.Corrector(RATE, NOMINAL, method))


def _afresh(built: Any, *inputs: Wave) -> Any:
    built.reset()
    return built.run(*inputs)


def _sampled(waves: Wave) -> Wave:
    return np.array([_afresh(_anti_alias(), wave)[::SUBSTEPS] for wave in waves])


def measure(fault: Row, burden: float, remanences: Sequence[float]) -> tuple[Wave, dict[str, Wave]]:
    """The relay's voltages, and its currents from each front end."""
    voltage, current = shots.shoot(fault, SUBSTEPS, WIDEBAND)
    inception = np.arange(current.shape[1]) == shots.INCEPTION * SUBSTEPS
    secondary = [
        build(_Core(burden, remanence)).run(wave, inception)
        for wave, remanence in zip(current, remanences, strict=True)
    ]
    measured = _sampled(np.array(secondary))
    currents = {"ideal": _sampled(current), "uncorrected": measured}
    for method in corrector.METHODS:
        currents[method] = np.array([_afresh(_corrector(method), i).current for i in measured])
    return _sampled(voltage), currents


def sweep(methods: Sequence[str], index: int, rng: np.random.Generator) -> list[Row]:
    """One fault, moved along the line."""
    fault = shots.draw_fault(index, rng)
    burden, remanences = rng.uniform(*BURDENS), rng.uniform(-REMANENCE, REMANENCE, 3).tolist()
    cores = {f"remanence_{phase}": flux for phase, flux in zip("abc", remanences, strict=True)}
    trips: dict[tuple[str, str], dict[float, float | None]] = defaultdict(dict)
    for position in POSITIONS:
        voltage, currents = measure(fault | {"position": position}, burden, remanences)
        for method in methods:
            for name, current in currents.items():
                trips[method, name][position] = shots.trip_cycles(method, voltage, current)
    return [
        fault | {"burden": burden} | cores | {"method": method, "currents": name} | judge(times)
        for (method, name), times in trips.items()
    ]


def judge(trips: dict[float, float | None]) -> Row:
    """The scores of a sweep, from the trip time at each position."""
    tripped = {position: time for position, time in trips.items() if time is not None}
    times = [time for position, time in tripped.items() if position <= ASSURED]
    prompt = [position for position, time in tripped.items() if time <= PROMPT]
    return {
        "reach": 100 * max(prompt, default=0),
        "trip": sum(times) / len(times) if times else None,
        "slowest": max(times, default=None),
        "missed": len(times) < sum(position <= ASSURED for position in trips),
        "overreach": max(tripped, default=0) > REACH,
    }


def table(rows: Rows) -> Section:
    columns = ["reach", "trip", "slowest", "missed", "overreach"]
    lines = [
        [
            *names,
            *(cell(group["reach"].mean), cell(group["reach"].least, 0)),
            *(cell(group["reach"].most, 0), cell(group["trip"].mean, 2)),
            cell(group["slowest"].most, 2),
            *(shots.out_of(group["missed"]), shots.out_of(group["overreach"])),
        ]
        for names, group in tally(rows("saturation"), ["method", "currents"], columns).items()
    ]
    text = (
        f"Each fault is moved along the line in steps of 4 %. The reach is the farthest position "
        f"tripped within {PROMPT:g} cycles, so 78 % is perfect. The last two columns count the "
        "faults with a miss or an overreach at any position."
    )
    headings = ["Method", "Currents", "Mean reach, %", "Least", "Most", "Trip, cycles"]
    return Section(
        "CT saturation", text, [Table([*headings, "Slowest trip", "Missed", "Overreach"], lines)]
    )


def example(path: Path) -> Section:
    from relaysmith.plots import style

    _, currents = measure({"fault_type": "AG", "position": 0.3}, 6.0, [0.6, 0, 0])
    shown = np.arange(-shots.CYCLE, 4 * shots.CYCLE)
    with style.figure(path, size=(10, 3.6)) as drawing:
        panel = drawing.subplots()
        for name, current in currents.items():
            look: Row = (
                {"color": style.GREY, "linewidth": 3, "alpha": 0.5} if name == "ideal" else {}
            )
            panel.plot(shown / shots.CYCLE, current[0][shots.INCEPTION + shown], label=name, **look)
        panel.set(xlabel="Cycles from inception", ylabel="Phase A (primary A)")
        style.legend(panel)
    text = "Phase A to ground at 30 % of the line, with a 6 Ω burden and 0.6 of remanence."
    return Section("A saturated current, as the relay samples it", text, plots=[path])
