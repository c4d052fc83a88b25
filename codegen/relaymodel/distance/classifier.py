"""The type of a fault, from its incremental currents."""

import math

from relaymodel import Block, c64, f32, zeros
from relaymodel.distance.faults import FaultType
from relaymodel.distance.filters import OffsetFilter, ShortPhasor, whole_cycle
from relaymodel.distance.memory import Disturbance
from relaymodel.maths import abs2

# Ratios of squared magnitudes.
GROUND_SHARE = 0.01  # residual over the largest phase
EQUAL_PHASES = 0.05  # least over largest difference: 0 for one phase, 1/4 or more for two
IDLE_PHASE = 0.04  # least over largest phase: 0 for a fault between two phases


class _CurrentPhasor(Block):
    def __init__(self, rate: float, nominal: float) -> None:
        self.offset = OffsetFilter(rate, nominal)
        self.phasor = ShortPhasor(rate, nominal)

    def step(self, sample: f32) -> c64:
        return self.phasor.step(self.offset.step(sample))


class FaultClassifier(Block):
    """Finds ground by the zero sequence, and the phases by differences, which are free of it.

    With A as reference, B - C is proportional to I1 - I2, which a fault from A to ground leaves
    unchanged. That holds sample by sample, so the filters need not fill first.
    """

    def __init__(self, rate: float, nominal: float = 60.0, minimum_current: float = 50.0) -> None:
        cycle = whole_cycle(rate, nominal)
        self.wait = cycle // 8  # samples
        self.filters = [_CurrentPhasor(rate, nominal) for _ in range(3)]
        self.weight = f32(1 - math.exp(-4 / cycle))  # averages over a quarter cycle
        self.least = f32(2 * minimum_current**2)  # A²
        self.phases = zeros(f32, 3)  # mean squares of A, B, C
        self.pairs = zeros(f32, 3)  # of B - C, C - A, A - B
        self.residual = f32(0)
        self.fault = FaultType.NONE

    def step(self, disturbance: Disturbance) -> FaultType:
        a = self.filters[0].step(disturbance.current.a)
        b = self.filters[1].step(disturbance.current.b)
        c = self.filters[2].step(disturbance.current.c)
        self.phases[0] = self._mean(self.phases[0], a)
        self.phases[1] = self._mean(self.phases[1], b)
        self.phases[2] = self._mean(self.phases[2], c)
        self.pairs[0] = self._mean(self.pairs[0], b - c)
        self.pairs[1] = self._mean(self.pairs[1], c - a)
        self.pairs[2] = self._mean(self.pairs[2], a - b)
        self.residual = self._mean(self.residual, a + b + c)
        if not disturbance.active:
            self.fault = FaultType.NONE
        elif disturbance.changing and disturbance.age >= self.wait:
            self.fault = self._judge()
        return self.fault

    def _mean(self, mean: f32, phasor: c64) -> f32:
        return mean + self.weight * (abs2(phasor) - mean)

    def _judge(self) -> FaultType:
        a, b, c = self.phases[0], self.phases[1], self.phases[2]
        bc, ca, ab = self.pairs[0], self.pairs[1], self.pairs[2]
        largest, smallest, closest = max(a, b, c), min(a, b, c), min(bc, ca, ab)
        if largest < self.least:
            return FaultType.NONE
        if self.residual < GROUND_SHARE * largest:
            if smallest > IDLE_PHASE * largest:
                return FaultType.ABC
            if smallest == a:
                return FaultType.BC
            return FaultType.CA if smallest == b else FaultType.AB
        if closest < EQUAL_PHASES * max(bc, ca, ab):
            if closest == bc:
                return FaultType.AG
            return FaultType.BG if closest == ca else FaultType.CG
        if smallest == a:
            return FaultType.BCG
        return FaultType.CAG if smallest == b else FaultType.ABG
