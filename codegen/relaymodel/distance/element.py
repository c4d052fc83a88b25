"""The distance element (21 and 21N): from samples to zone decisions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from relaymodel import Block, f32, i16, u16, zeros
from relaymodel.distance.classifier import FaultClassifier
from relaymodel.distance.direction import IncrementalDirection
from relaymodel.distance.faults import (
    GROUND_LOOPS,
    LOOPS,
    Direction,
    FaultEvent,
    FaultType,
    measuring_loop,
)
from relaymodel.distance.filters import whole_cycle
from relaymodel.distance.line import TYPICAL_LINE, Line
from relaymodel.distance.locator import FaultLocator, Location
from relaymodel.distance.loops import MeasuringLoops
from relaymodel.distance.memory import PrefaultMemory
from relaymodel.distance.methods import DEFAULT_METHOD, METHODS
from relaymodel.distance.zones import DistanceZone, Zone
from relaymodel.errors import require
from relaymodel.maths import abs2
from relaymodel.threephase import Phases, clarke

ZONES = 4
TYPICAL_ZONES = (Zone(0.8), Zone(1.2, 0.3))
COLLAPSED = 0.7  # of nominal voltage: a fault is taken to last while the voltage is below this
LOAD_CYCLES = 4  # over which the load is averaged, so that a fault's first samples count little


class DistanceReading(NamedTuple):
    """In each set of zones, bit 0 is zone 1. Only `location` is latched."""

    event: FaultEvent
    fault_type: FaultType
    direction: Direction
    resistance: f32  # of the faulted loop, or of AB when there is none; ohms
    reactance: f32
    phase_pickup: u16
    phase_trip: u16
    ground_pickup: u16
    ground_trip: u16
    location: Location


class DistanceElement(Block):
    """Up to four phase and four ground zones, on primary volts and amps.

    `nominal_voltage` is RMS between phases, and `minimum_current` RMS. The ground zones are the
    same as `zones` unless given. A zone of None is off.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        nominal_voltage: float = 138e3,
        line: Line = TYPICAL_LINE,
        zones: Sequence[Zone | None] = TYPICAL_ZONES,
        ground_zones: Sequence[Zone | None] | None = None,
        method: str = DEFAULT_METHOD,
        minimum_current: float = 50.0,
    ) -> None:
        ground_zones = zones if ground_zones is None else ground_zones
        require(method in METHODS, f"method must be one of {', '.join(METHODS)}, not {method!r}")
        require(max(len(zones), len(ground_zones)) <= ZONES, f"there are at most {ZONES} zones")
        require(0 < nominal_voltage < math.inf, "nominal_voltage must be positive")
        require(0 < minimum_current < math.inf, "minimum_current must be positive")
        self.cycle = whole_cycle(rate, nominal)
        self.memory = PrefaultMemory(rate, nominal, nominal_voltage, minimum_current)
        self.classifier = FaultClassifier(rate, nominal, minimum_current)
        self.directional = IncrementalDirection(rate, nominal, line)
        self.loops = MeasuringLoops(line)
        self.meters = [METHODS[method](rate, nominal) for _ in range(LOOPS)]
        self.zones = [  # phase, then ground
            DistanceZone(rate, nominal, line, zone, self.meters[0].confirmations)
            for group in (zones, ground_zones)
            for zone in (*group, *[None] * (ZONES - len(group)))
        ]
        self.locator = FaultLocator(rate, nominal, line)
        self.least_current = f32(minimum_current * math.sqrt(2))  # peak
        self.collapsed = f32(COLLAPSED**2 * nominal_voltage**2 * 2 / 3)  # V²
        self.flowing = zeros(i16, 3)  # samples for which each phase still counts as live
        self.filling = i16(2 * self.cycle)  # samples left
        self.persists = False
        self.load_gain = f32(1 / (LOAD_CYCLES * self.cycle))
        self.load = f32(0)  # W into the line, before any fault

    def step(
        self, voltage: Phases, current: Phases, parallel: f32, blocked: u16
    ) -> DistanceReading:
        """`parallel` is the parallel circuit's 3·I0. Bit 0 of `blocked` stops zone 1 tripping."""
        disturbance = self.memory.step(voltage, current, self.persists)
        fault = self.classifier.step(disturbance)
        direction = self.directional.step(disturbance)
        if not (disturbance.active or self.persists):
            power = voltage.a * current.a + voltage.b * current.b + voltage.c * current.c
            self.load += self.load_gain * (power - self.load)
        importing = self.load < 0
        self.loops.update(voltage, current, parallel)
        self._watch(i16(0), current.a)
        self._watch(i16(1), current.b)
        self._watch(i16(2), current.c)
        event = self._event(fault)
        self.filling = max(self.filling - 1, i16(0))
        # A change of voltage alone, as from a blown fuse, releases no loop.
        known = fault != FaultType.NONE and direction != Direction.UNKNOWN
        armed = self.filling == 0 and (known or not disturbance.active)
        faulted = measuring_loop(fault)
        resistance = reactance = f32(0)
        inside = u16(0)
        for k in range(LOOPS):
            z = self.meters[k].step(self.loops.sample(i16(k)), disturbance.age == 0)
            if k == faulted and event != FaultEvent.NO_CURRENT:
                resistance, reactance = z.resistance, z.reactance
            released = k == faulted or (event == FaultEvent.BALANCED and k >= GROUND_LOOPS)
            if armed and released and self._is_live(i16(k)):
                first = i16(ZONES) if k < GROUND_LOOPS else i16(0)
                for n in range(ZONES):
                    if self.zones[first + n].contains(z, direction, importing):
                        inside |= u16(1) << u16((first + n) & 7)
        pickup = trip = u16(0)
        for n in range(2 * ZONES):
            bit = u16(1) << n
            stopped = (blocked & (u16(1) << (n & 3))) != 0
            decision = self.zones[n].decide((inside & bit) != 0, stopped)
            if decision.pickup:
                pickup |= bit
            if decision.trip:
                trip |= bit
        low = event != FaultEvent.NO_CURRENT and abs2(clarke(voltage)) < self.collapsed
        self.persists = pickup != 0 or low
        location = self.locator.update(self.loops, disturbance, fault, pickup != 0)
        return DistanceReading(
            event,
            fault,
            direction,
            resistance,
            reactance,
            pickup & 15,
            trip & 15,
            pickup >> ZONES,
            trip >> ZONES,
            location,
        )

    def _watch(self, phase: i16, current: f32) -> None:
        if abs(current) > self.least_current:
            self.flowing[phase] = i16(self.cycle // 2 + 1)
        elif self.flowing[phase] > 0:
            self.flowing[phase] -= 1

    def _is_live(self, loop: i16) -> bool:
        if loop < GROUND_LOOPS:
            return self.flowing[loop] > 0
        return self.flowing[loop - GROUND_LOOPS] > 0 and self.flowing[(loop + 1) % 3] > 0

    def _event(self, fault: FaultType) -> FaultEvent:
        if max(self.flowing[0], self.flowing[1], self.flowing[2]) == 0:
            return FaultEvent.NO_CURRENT
        if fault in (FaultType.NONE, FaultType.ABC):
            return FaultEvent.BALANCED
        return FaultEvent.SINGLE_PHASE if fault <= FaultType.CG else FaultEvent.TWO_PHASE
