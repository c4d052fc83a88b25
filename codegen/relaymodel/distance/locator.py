"""The settled type, impedance and distance of a fault."""

import math
from typing import NamedTuple

import numpy as np

from relaymodel import Block, array, c64, clamp, f32, i16, zeros
from relaymodel.distance.faults import GROUND_LOOPS, LOOPS, FaultType, measuring_loop
from relaymodel.distance.filters import whole_cycle
from relaymodel.distance.line import Line
from relaymodel.distance.loops import MeasuringLoops
from relaymodel.distance.memory import Disturbance
from relaymodel.maths import reciprocal

WINDOW = (0.25, 1.85)  # cycles after inception: over before a two-cycle breaker opens
NEARBY = 2.0  # line lengths
FARTHEST = 100.0  # line lengths


class Location(NamedTuple):
    """All zero until `valid`, and then held."""

    valid: bool
    fault_type: FaultType
    resistance: f32  # ohms: the line's, and the fault's as this end sees it
    reactance: f32  # ohms, of the line up to the fault
    distance_km: f32


class FaultLocator(Block):
    """Solves v = m·(line drop) + R·(incremental current) for the share m of the line.

    The incremental current is nearly in phase with the current in the fault (Takagi), so load
    flow does not turn fault resistance into distance. The equation holds at every sample, offset
    included; a Hann-windowed Fourier sum of it leaves the line's ringing out.

    The first fault that picks a zone up is kept. Until then, so is the first unbalanced one nearby.
    """

    def __init__(self, rate: float, nominal: float, line: Line) -> None:
        cycle = whole_cycle(rate, nominal)
        self.first, self.last = (round(cycles * cycle) for cycles in WINDOW)
        self.typed = cycle  # the age at which the type is taken
        size = self.last - self.first - 1
        kernel = np.hanning(size + 2)[1:-1] * np.exp(-2j * math.pi / cycle * np.arange(size)) / size
        slope = np.array([-1, 0, 1]) / (4 * math.tan(math.pi / cycle))
        self.level = array(c64, np.convolve(kernel, [0.25, 0.5, 0.25]))
        self.slope = array(c64, np.convolve(kernel, slope))  # the derivative over ω
        self.line_r = f32(line.impedance.real)  # ohms
        self.line_x = f32(line.impedance.imag)
        self.length = f32(line.length_km)
        self.bend = f32((2 * math.pi * nominal * line.length_km / line.velocity) ** 2 / 3)
        self.voltages = zeros(c64, LOOPS)
        self.drops = zeros(c64, LOOPS)
        self.increments = zeros(c64, LOOPS)
        self.polarising = zeros(f32, LOOPS)
        self.age = i16(self.last + 1)
        self.fault = FaultType.NONE
        self.candidate = Location(False, FaultType.NONE, f32(0), f32(0), f32(0))
        self.location = self.candidate
        self.picked_up = False
        self.kept = False

    def update(
        self, loops: MeasuringLoops, disturbance: Disturbance, fault: FaultType, pickup: bool
    ) -> Location:
        if self.kept:
            return self.location
        measuring = self.age <= self.last
        if disturbance.age == 0 and not (measuring and self.picked_up):
            self._restart()
        self.picked_up = self.picked_up or pickup
        if self.age <= self.last:
            if self.age >= self.first:
                self._accumulate(loops, disturbance)
            if self.age <= self.typed or self.fault == FaultType.NONE:
                self.fault = fault
            if self.age == self.last and self.fault != FaultType.NONE:
                self._solve()
            self.age += 1
        if self.candidate.valid and disturbance.active:
            self.kept = self.picked_up
            nearby = abs(self.candidate.distance_km) < NEARBY * self.length
            if self.kept or (nearby and not self.location.valid and self.fault != FaultType.ABC):
                self.location = self.candidate
        return self.location

    def _restart(self) -> None:
        self.age = i16(0)
        self.picked_up = False
        self.candidate = Location(False, FaultType.NONE, f32(0), f32(0), f32(0))
        self.voltages.fill(c64(0, 0))
        self.drops.fill(c64(0, 0))
        self.increments.fill(c64(0, 0))

    def _accumulate(self, loops: MeasuringLoops, disturbance: Disturbance) -> None:
        a, b, c = disturbance.current
        # The zero sequence is left out: its network is the least uniform in angle.
        common = 0.5 * (a + b + c)
        p = self.polarising
        p[0], p[1], p[2] = 1.5 * a - common, 1.5 * b - common, 1.5 * c - common
        p[3], p[4], p[5] = a - b, b - c, c - a
        level, slope = self.level[self.age - self.first], self.slope[self.age - self.first]
        for k in range(LOOPS):
            self.voltages[k] += level * loops.voltage[k]
            self.drops[k] += level * (self.line_r * loops.resistive[k])
            self.drops[k] += slope * (self.line_x * loops.inductive[k])
            self.increments[k] += level * p[k]

    def _solve(self) -> None:
        loop = measuring_loop(self.fault)
        across = along = determinant = f32(0)
        for k in range(LOOPS):
            if k == loop or (self.fault == FaultType.ABC and k >= GROUND_LOOPS):
                reference = self.increments[k].conjugate()
                across += (self.voltages[k] * reference).imag
                along += (self.drops[k] * self.voltages[k].conjugate()).imag
                determinant += (self.drops[k] * reference).imag
        if abs(across) >= FARTHEST * abs(determinant):
            return
        inverse = reciprocal(determinant)
        share = across * inverse
        # Shunt capacitance makes a line of angle θ look tan(θ)/θ times as long.
        share *= 1 - clamp(self.bend * share * share, 0.0, 0.1)
        resistance = share * self.line_r + along * inverse
        self.candidate = Location(
            True, self.fault, resistance, share * self.line_x, share * self.length
        )
