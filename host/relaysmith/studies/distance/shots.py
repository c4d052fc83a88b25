"""The simulated line and the relay that both parts of the study share."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relaygen import build
from relaymodel.distance.element import DistanceElement
from relaymodel.distance.line import Line
from relaymodel.distance.zones import Zone
from relaymodel.plants import TransmissionLine
from relaymodel.plants.network import FAULT_TYPES
from relaymodel.threephase import Phases
from relaysmith.studies.plan import Row
from relaysmith.studies.tally import Tally

Wave = NDArray[Any]

NOMINAL, CYCLE = 60.0, 32
RATE = CYCLE * NOMINAL
INCEPTION, LENGTH = 6 * CYCLE, 14 * CYCLE  # samples
CUTOFF = 480.0  # of the anti-alias filters, Hz
LINE = Line(80.0, 0.12 + 0.49j, 0.36 + 1.62j)
REACH = 0.8  # of zone 1
ZONE = Zone(REACH)
ASSURED = 0.75  # faults up to here must trip it


def draw_fault(index: int, rng: np.random.Generator) -> Row:
    """The types take turns, so that any number of faults has an even mix."""
    return {
        "fault_type": FAULT_TYPES[index % len(FAULT_TYPES)],
        "angle": rng.uniform(0, 360),
        "load_angle": rng.choice([-1, 1]) * rng.uniform(5, 20),
    }


def shoot(fault: Row, substeps: int = 1, cutoff: float = CUTOFF) -> tuple[Wave, Wave]:
    """The near end's voltages and currents, a row for each phase."""
    line: Row = {"length_km": LINE.length_km, "z1": LINE.z1, "z0": LINE.z0}
    plant = TransmissionLine(RATE * substeps, NOMINAL, cutoff=cutoff, **line, **fault)
    near = build(plant).run(np.arange(LENGTH * substeps) >= INCEPTION * substeps, False).near
    return np.array(near.voltage), np.array(near.current)


@cache
def _element(method: str) -> Any:
    return build(DistanceElement(RATE, NOMINAL, line=LINE, zones=[ZONE], method=method))


def trip_cycles(method: str, voltage: Wave, current: Wave) -> float | None:
    """From inception until zone 1 trips, if it does."""
    element = _element(method)
    element.reset()
    reading = element.run(Phases(*voltage), Phases(*current), 0.0, 0)
    tripped = np.flatnonzero(reading.phase_trip | reading.ground_trip)
    return float(tripped[0] - INCEPTION) / CYCLE if len(tripped) else None


def out_of(flags: Tally) -> str:
    return f"{flags.mean * flags.count:.0f} of {flags.count}" if flags.count else "-"
