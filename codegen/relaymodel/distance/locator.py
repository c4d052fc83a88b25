"""The settled type, impedance and distance of a fault."""

import math
from enum import IntEnum
from typing import NamedTuple

from relaymodel import Block, c64, clamp, f32, i16, zeros
from relaymodel.distance.faults import GROUND_LOOPS, LOOPS, Direction, FaultType, measuring_loop
from relaymodel.distance.filters import whole_cycle
from relaymodel.distance.line import Line
from relaymodel.distance.loops import MeasuringLoops
from relaymodel.distance.memory import Disturbance
from relaymodel.distance.methods.estimate import LARGEST_OHMS
from relaymodel.distance.selection import Selection
from relaymodel.distance.steady import SteadyFit
from relaymodel.distance.vectors import cross, dot
from relaymodel.maths import abs2, cis, cos, reciprocal

WINDOW = (0.25, 1.85)  # cycles after inception: over before a two-cycle breaker opens
NEARBY = 2.0  # line lengths
SCATTER = 10.0  # what a slow oscillation moves the steady fit by, over its scatter; by trial
UNEVEN = 0.03  # radians between our share of the fault's current and the whole, at the least
TOLERANCE = 0.05  # of the line: the most that a location may be in doubt


class Finding(IntEnum):
    """Why there is no location, if there is none."""

    NO_FAULT = 0
    LOCATED = 1
    TOO_BRIEF = 2  # it ended before the window did
    POOR_FIT = 3  # the waveforms are not those of a faulted line
    WRONG_SIDE = 4  # the distance contradicts the direction
    TOO_FAR = 5


class Location(NamedTuple):
    """The numbers are zero unless `valid`."""

    valid: bool
    fault_type: FaultType
    resistance: f32  # ohms: the line's, and the fault's as this end sees it
    reactance: f32  # ohms, of the line up to the fault
    distance_km: f32
    finding: Finding = Finding.NO_FAULT


class FaultLocator(Block):
    """Solves v = m·(line drop) + R·(incremental current) for the share m of the line.

    The incremental current is nearly in phase with the current in the fault (Takagi), so load
    flow does not turn fault resistance into distance. The equation holds at every sample, offset
    included; a Hann-windowed Fourier sum of it leaves the line's ringing out. The sums must agree
    with the steady fit, which filters differently. If a CVT or a CT may be why they do not, it
    tries the next window. A series capacitor shows only in the first, so there it gives up.

    The first fault that picks a zone up is kept. Until then, so is the first unbalanced one nearby.
    """

    def __init__(self, rate: float, nominal: float, line: Line, longest_reach: float) -> None:
        self.cycle = whole_cycle(rate, nominal)
        self.first, self.last = (round(cycles * self.cycle) for cycles in WINDOW)
        self.line = c64(line.impedance)  # ohms
        self.farthest = f32(NEARBY * max(longest_reach, 1))  # line lengths
        self.length = f32(line.length_km)
        self.bend = f32(line.angle(nominal) ** 2 / 3)
        self.voltages = zeros(c64, LOOPS)
        self.currents = zeros(c64, LOOPS)
        self.slopes = zeros(c64, LOOPS)  # the derivative over ω
        self.increments = zeros(c64, LOOPS)
        self.weight = self.last_weight = c64(0)
        self.seen = c64(0)  # ohms: the steady fit at its best, near the window's end
        self.scatter = f32(0)  # ohms², of that
        self.age = i16(self.last + 1)
        self.fault = FaultType.NONE
        self.candidate = Location(False, FaultType.NONE, f32(0), f32(0), f32(0), Finding.NO_FAULT)
        self.location = self.candidate
        self.trying = False  # again, after a poor fit
        self.nearby = False
        self.picked_up = False
        self.kept = False

    def update(
        self,
        loops: MeasuringLoops,
        disturbance: Disturbance,
        selection: Selection,
        steady: SteadyFit,
        transient: f32,
        pickup: bool,
    ) -> Location:
        if self.kept:
            return self.location
        if disturbance.age == 0 and not self.picked_up:
            self.fault, self.nearby = FaultType.NONE, False
            self.age, self.trying = i16(0), False
        self.picked_up = self.picked_up or (pickup and disturbance.active)
        if self.age > self.last:
            self.kept = self.picked_up
        else:
            if self.fault == FaultType.NONE or (self.age <= self.cycle and not self.trying):
                self.fault = selection.fault
                self._fail(Finding.TOO_BRIEF)
            self.age += 1
            if self.age <= self.first:
                self._clear()
            elif self.age <= self.last:
                self._accumulate(loops, disturbance)
                if self.age > self.last - self.cycle // 4 and steady.scatter < self.scatter:
                    self.seen, self.scatter = steady.impedance, steady.scatter
            elif selection.fault != FaultType.NONE:
                volts = self._solve(selection)
                passing = self.trying or steady.distorted or volts < transient**2
                if not self.candidate.valid and disturbance.active and passing:
                    self.age, self.trying = i16(self.first - 1), True
        unbalanced = self.fault not in (FaultType.NONE, FaultType.ABC)
        if self.picked_up or (self.nearby and unbalanced and not self.location.valid):
            self.location = self.candidate
        return self.location

    def _clear(self) -> None:
        self.weight = self.last_weight = c64(0)
        self.scatter = f32(LARGEST_OHMS**2)
        for k in range(LOOPS):
            self.voltages[k] = self.currents[k] = self.slopes[k] = self.increments[k] = c64(0)

    def _accumulate(self, loops: MeasuringLoops, disturbance: Disturbance) -> None:
        size = self.last - self.first - 1
        place = f32(self.age - self.first)
        hann = (1 - cos(min(place, f32(size)) * (2 * math.pi / size))) * (2 / size)
        following = cis(place * (-2 * math.pi / self.cycle)) * hann
        level = (following + self.last_weight) * f32(0.25) + self.weight * f32(0.5)
        slope = (self.last_weight - following) * f32(0.25 / math.tan(math.pi / self.cycle))
        self.last_weight, self.weight = self.weight, following
        a, b, c = disturbance.current
        common = 0.5 * (a + b + c)  # the zero sequence's network is the least uniform in angle
        increments = [1.5 * a - common, 1.5 * b - common, 1.5 * c - common, a - b, b - c, c - a]
        for k in range(LOOPS):
            sample = loops.samples[k]
            self.voltages[k] += level * sample.voltage
            self.currents[k] += level * sample.resistive
            self.slopes[k] += slope * sample.inductive
            self.increments[k] += level * increments[k]

    def _solve(self, selection: Selection) -> f32:
        """Renews `candidate`, and gives the error in the voltage, squared."""
        loop = measuring_loop(selection.fault)
        if self.fault != FaultType.ABC and loop != measuring_loop(self.fault):
            self.fault = selection.fault  # it has evolved in this window
            self._fail(Finding.POOR_FIT)
            return f32(LARGEST_OHMS**4)
        distance = resistance = determinant = size = f32(0)
        for k in range(LOOPS):
            if k >= GROUND_LOOPS if self.fault == FaultType.ABC else k == loop:
                drop = self._drop(i16(k), self.line)
                distance += cross(self.voltages[k], self.increments[k])
                resistance += cross(drop, self.voltages[k])
                determinant += cross(drop, self.increments[k])
                size += abs(dot(drop, self.increments[k]))
        inverse = reciprocal(determinant)
        share, resistance = distance * inverse, resistance * inverse
        apart = abs2(self.voltages[loop] - self._drop(loop, self.seen))
        per_line, volts = reciprocal(abs2(self.line)), abs2(self._drop(loop, self.line))
        error = apart + SCATTER * self.scatter * per_line * volts
        doubt = error * reciprocal(volts) + (UNEVEN * resistance) ** 2 * per_line
        doubt *= 1 + (size * inverse) ** 2
        self.nearby = abs(share) < NEARBY and determinant != 0
        ahead = share if selection.direction == Direction.FORWARD else -share
        if determinant == 0 or doubt > TOLERANCE**2 * max(
            share**2 * f32(not self.picked_up), f32(1)
        ):
            self._fail(Finding.POOR_FIT)
        elif ahead < -TOLERANCE and selection.direction != Direction.UNKNOWN:
            self._fail(Finding.WRONG_SIDE)
        elif abs(share) > self.farthest:
            self._fail(Finding.TOO_FAR)
        else:
            # Shunt capacitance makes a line of angle θ look tan(θ)/θ times as long.
            share *= 1 - clamp(self.bend * share * share, 0.0, 0.1)
            self.candidate = Location(
                True,
                self.fault,
                share * self.line.real + resistance,
                share * self.line.imag,
                share * self.length,
                Finding.LOCATED,
            )
        return error

    def _drop(self, loop: i16, impedance: c64) -> c64:
        return self.currents[loop] * impedance.real + self.slopes[loop] * impedance.imag

    def _fail(self, finding: Finding) -> None:
        self.candidate = Location(False, self.fault, f32(0), f32(0), f32(0), finding)
