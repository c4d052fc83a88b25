"""Turns measured voltages into what the published estimators assume."""

import cmath
import math

from relaymodel import Block, c64, clamp, f32, i16
from relaymodel.filters import Biquad, Butterworth, samples_per_cycle
from relaymodel.maths import abs2, inverse_sqrt
from relaymodel.threephase import Phases, clarke

LARGEST_SAMPLE = 1e12  # so that sums of squares stay finite
LARGEST_SCALED = 4.0  # per unit
LEVEL_BAND = 1.5**2  # a smaller change of power leaves the gain alone
LEAST_FUNDAMENTAL = 0.6  # its share of a cycle's power
MOST_UNBALANCE = 0.4  # negative over positive sequence; a lost phase gives 0.5
LEVELLING_CYCLES = 2
PREFILTER_CUTOFF = 200.0  # Hz


class PhaseSplitter(Block):
    """Makes three phases of phase A, balanced at the nominal frequency."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        k = math.tan(math.pi / samples_per_cycle(rate, nominal))
        self.lag = Biquad((k - 1, k + 1, 0, k + 1, k - 1, 0))  # all-pass, 90 degrees at nominal

    def step(self, sample: f32) -> Phases:
        a = clamp(sample, -LARGEST_SAMPLE, LARGEST_SAMPLE)
        quadrature = self.lag.step(a) * (math.sqrt(3) / 2)
        return Phases(a, quadrature - 0.5 * a, -quadrature - 0.5 * a)


class Prefilter(Block):
    """A second-order Butterworth low-pass filter on each phase."""

    def __init__(self, rate: float, cutoff: float = PREFILTER_CUTOFF) -> None:
        self.a = Butterworth(rate, cutoff)
        self.b = Butterworth(rate, cutoff)
        self.c = Butterworth(rate, cutoff)

    def step(self, voltage: Phases) -> Phases:
        return Phases(self.a.step(voltage.a), self.b.step(voltage.b), self.c.step(voltage.c))


class Normaliser(Block):
    """Scales three phases to unit peak and puts them in ABC rotation, judging a cycle at a time.

    The gain is held while the level stays near it, so that it adds no modulation of its own.
    `steady` tells whether the last cycle was a sinusoid at the level and rotation in use.
    """

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        self.cycle = round(samples_per_cycle(rate, nominal))
        self.turn = c64(cmath.rect(1, 2 * math.pi / self.cycle))
        self.forward = c64(0)  # Fourier sums of this cycle, one for each rotation
        self.backward = c64(0)
        self.energy = f32(0)
        self.count = i16(0)
        self.level = f32(0)  # squared peak
        self.levelling = i16(LEVELLING_CYCLES)  # cycles for which the level still follows
        self.swapped = False
        self.steady = False

    def step(self, voltage: Phases) -> Phases:
        held = _scaled(voltage, f32(1), f32(LARGEST_SAMPLE))
        vector = clarke(held)
        power = abs2(vector)
        if power > 4 * self.level:  # energisation cannot wait for the end of the cycle
            self.level = power
            self.levelling = i16(LEVELLING_CYCLES)
            self.steady = False
        self.forward = self.forward * self.turn + vector
        self.backward = self.backward * self.turn.conjugate() + vector
        self.energy += power
        self.count += 1
        if self.count == self.cycle:
            self._judge_cycle()
        unit = _scaled(held, inverse_sqrt(self.level), f32(LARGEST_SCALED))
        return Phases(unit.a, unit.c, unit.b) if self.swapped else unit

    def _judge_cycle(self) -> None:
        power = self.energy * (1 / self.cycle)
        forward = abs2(self.forward * (1 / self.cycle))
        backward = abs2(self.backward * (1 / self.cycle))
        positive, negative = max(forward, backward), min(forward, backward)
        sound = positive > LEAST_FUNDAMENTAL * power and negative < MOST_UNBALANCE**2 * positive
        moved = power > LEVEL_BAND * self.level or LEVEL_BAND * power < self.level
        turned = sound and (backward > forward) != self.swapped
        if turned:
            self.swapped = not self.swapped
        if moved or turned:
            self.levelling = i16(LEVELLING_CYCLES)
        if self.levelling > 0:
            self.levelling -= 1
            self.level = power
        self.steady = sound and not moved and not turned
        self.forward = self.backward = c64(0)
        self.energy = f32(0)
        self.count = i16(0)


def _scaled(voltage: Phases, gain: f32, limit: f32) -> Phases:
    return Phases(
        clamp(gain * voltage.a, -limit, limit),
        clamp(gain * voltage.b, -limit, limit),
        clamp(gain * voltage.c, -limit, limit),
    )
