"""Case X and the LMS paper's four events, from the generator plant."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from relaygen import build
from relaymodel.plants.disturbances import DisturbedGenerator
from relaymodel.plants.generator import SynchronousGenerator
from relaysmith.studies.frequency.signals import NOMINAL, Signal

RATE = 1920

# Marchesan's table 14, with 100 of its 255 MVA taken. The inertia and the droop are assumed.
_MARCHESAN = {
    "synchronous_reactance": 2.01,
    "transient_reactance": 0.21,
    "field_time": 10.33,
    "inertia": 4.0,
    "droop": 0.05,
    "generation": 100 / 255 + 0j,
    "load": 100 / 255 + 0j,
}
# Barbosa's tables 1 and 3. The load is assumed, at the paper's power factor of 0.92.
_BARBOSA = {
    "synchronous_reactance": 1.15,
    "transient_reactance": 0.31,
    "field_time": 5.85,
    "inertia": 1.344,
    "droop": 0.1,
    "governor_time": 0.6,
    "generation": 0.6 + 0.256j,
    "load": 0.6 + 0.256j,
}


@dataclass(frozen=True)
class Event:
    """Times are in seconds, and the rest per unit."""

    machine: Mapping[str, Any]
    start: float
    end: float  # of the record
    load_step: float = 0.0
    load_times: tuple[float, float] = (0.0, math.inf)
    fault_time: float = 0.0
    fault_reactance: float = 1.0
    energises: bool = False


# The papers give the times and case X's load. The other sizes are assumed.
EVENTS = {
    "case X": Event(_MARCHESAN, 0.4, 1.5, 50 / 255, (0.4, 0.6)),
    "load block": Event(_BARBOSA, 2.0, 10.0, 0.1, (2.0, 6.0)),
    "line fault": Event(_BARBOSA, 2.0, 6.0, fault_time=0.08, fault_reactance=1.5),
    "bus fault": Event(_BARBOSA, 2.5, 6.0, -0.1, (2.6, math.inf), 0.1, fault_reactance=2.0),
    "energisation": Event(_BARBOSA, 2.0, 6.0, fault_time=0.1, fault_reactance=3.0, energises=True),
}


@cache
def simulate(name: str) -> Signal:
    """The terminal voltages, with the rotor's speed as the true frequency."""
    event = EVENTS[name]
    time = np.arange(round(event.end * RATE)) / RATE
    machine = SynchronousGenerator(RATE, NOMINAL, exponent=2, **event.machine)
    plant = DisturbedGenerator(RATE, NOMINAL, machine, fault_reactance=event.fault_reactance)
    begun = time >= event.start
    sample = build(plant).run(
        event.load_step * ((event.load_times[0] <= time) & (time < event.load_times[1])),
        begun & (time < event.start + event.fault_time),
        begun & event.energises,
    )
    return Signal("X", name, sample.voltage, sample.frequency, round(event.start * RATE))
