"""Decides a fault's type and direction: by increments at first, and then by phasors."""

from typing import NamedTuple

from relaymodel import Block, f32, i16
from relaymodel.distance.classifier import FaultClassifier
from relaymodel.distance.direction import IncrementalDirection
from relaymodel.distance.faults import Direction, FaultType
from relaymodel.distance.line import Line
from relaymodel.distance.memory import Disturbance
from relaymodel.distance.polarising import PhasorDirection
from relaymodel.distance.sectors import SequenceSelector
from relaymodel.elements.sequence import Measurement
from relaymodel.elements.timer import Timer

SUSPECT_CYCLES = 2
FILLING_CYCLES = 2  # after a reset: for the filters, and then to find the frequency


class Selection(NamedTuple):
    fault: FaultType
    direction: Direction
    fresh: bool  # the phasors still hold some of the time before the fault
    released: bool  # the zones may look
    settled: bool  # and so may those that must not overreach


class FaultSelector(Block):
    """Increments are fast, but true only of a first fault on a sound system, and not for long."""

    is_part = True

    def __init__(
        self,
        rate: float,
        nominal: float,
        nominal_voltage: float,
        line: Line,
        minimum_current: float,
        span: int,
    ) -> None:
        self.classifier = FaultClassifier(rate, nominal, minimum_current)
        self.incremental = IncrementalDirection(rate, nominal, line)
        self.sectors = SequenceSelector(self.incremental.cycle, nominal_voltage, line)
        self.polarised = PhasorDirection(rate, nominal, nominal_voltage, line)
        self.span = i16(span)  # samples for which a fault is fresh
        self.faulted = Timer(rate, 0.25 / nominal)  # slower than an inception is found
        self.filling = i16(FILLING_CYCLES * self.incremental.cycle - 1)  # samples left
        self.trusted = True  # the memory is of a sound system, or of a dead line
        self.energised = False  # it is of a dead line
        self.voltage_alone = False
        self.run = i16(0)  # samples for which the fault has seemed to be of several phases
        self.crossing = i16(0)  # samples until a further change has crossed the filters
        self.suspect = i16(0)  # samples for which one phase alone is not yet believed

    def tune(self, offset: f32) -> None:
        self.polarised.tune(offset)

    def step(
        self,
        disturbance: Disturbance,
        measured: Measurement,
        dead: bool,
        distorted: bool,
        stepped: bool,
        picked_up: bool,
    ) -> Selection:
        first_fault = self.classifier.step(disturbance)
        first_direction = self.incremental.step(disturbance)
        # An inception is a distortion too, until it has crossed the filters.
        fault = self.sectors.step(measured, distorted and disturbance.age >= self.span)
        if not disturbance.active:
            self.trusted, self.energised = dead or not self.faulted.output, dead
        elif disturbance.age == 0 and self.faulted.output and not dead:
            self.trusted = False
        faulted = self.faulted.step(fault != FaultType.NONE or picked_up)
        fresh = disturbance.active and self.trusted and disturbance.age < self.span
        ahead = fresh and first_direction == Direction.FORWARD
        direction = self.polarised.step(measured, dead, ahead)

        if self.filling > 0:
            self.filling -= 1
            return Selection(FaultType.NONE, Direction.UNKNOWN, False, False, False)
        # A change of voltage alone, as from a blown fuse, releases no loop.
        if fresh:
            self.voltage_alone = first_fault == FaultType.NONE
            direction = Direction.FORWARD if self.energised else first_direction
            known = not self.voltage_alone and direction != Direction.UNKNOWN
            return Selection(first_fault, direction, True, known, self._is_plain(first_fault))
        # A saturated CT makes inceptions too, but with no step in the voltage.
        self.crossing = max(self.crossing - 1, i16(0))
        if stepped and disturbance.age < self.incremental.cycle:
            self.crossing = self.span - disturbance.age
        if first_fault != FaultType.NONE or not faulted:
            self.voltage_alone = False
        if fault == FaultType.NONE and not picked_up:
            direction = Direction.UNKNOWN
        if self.voltage_alone:
            fault, direction = FaultType.NONE, Direction.UNKNOWN
        settled = self._is_plain(fault) and (fault > FaultType.CG or self.crossing == 0)
        return Selection(fault, direction, False, not self.voltage_alone, settled)

    def _is_plain(self, fault: FaultType) -> bool:
        """False if a fault of several phases now seems of one, as when a CT has saturated."""
        several = fault > FaultType.CG
        self.run = min(self.run + 1, self.span) if several else i16(0)
        if self.run > self.incremental.cycle // 16:  # any fault may seem so for a moment
            self.suspect = i16(SUSPECT_CYCLES * self.incremental.cycle)
        self.suspect = max(self.suspect - 1, i16(0))
        return several or self.suspect == 0
