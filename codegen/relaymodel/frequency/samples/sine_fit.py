"""Estimators from the identity v[k-1] + v[k+1] = 2·cos(ωT)·v[k] (equations 9 and 34).

It is solved as sin²(ωT/2) = bend / (4·v[k]), where the bend is minus the second difference.
The cosine itself is too near 1 for a float32.
"""

import math

from relaymodel import Block, f32, sqrt
from relaymodel.errors import require
from relaymodel.filters import MovingSum, samples_per_cycle
from relaymodel.frequency.estimator import Estimator
from relaymodel.maths import asin, reciprocal
from relaymodel.threephase import Phases

LEAST_SAMPLE = 0.05  # per unit; nearer zero, the quotient is mostly rounding error
LEAST_ENERGY = 1e-12


class _Bend(Block):
    """The last three samples of a phase: `step` gives the bend at the `middle` one."""

    def __init__(self) -> None:
        self.newest = f32(0)
        self.middle = f32(0)

    def step(self, sample: f32) -> f32:
        bend = (self.newest - self.middle) - (sample - self.newest)
        self.middle, self.newest = self.newest, sample
        return bend


class ThreeSample(Estimator):
    """The sinusoid through three samples of phase A. Immediate, and at the mercy of noise."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        samples_per_cycle(rate, nominal)
        self.samples = _Bend()
        self.scale = f32(rate / math.pi)  # Hz for each radian of ωT/2
        self.frequency = f32(nominal)  # Hz
        self.fresh = False  # whether these three samples gave it

    def step(self, voltage: Phases) -> f32:
        bend = self.samples.step(voltage.a)
        self.fresh = False
        if abs(self.samples.middle) > LEAST_SAMPLE:
            square = 0.25 * bend * reciprocal(self.samples.middle)
            if square >= 0 and square <= 1:
                self.frequency = self.scale * asin(sqrt(square))
                self.fresh = True
        return self.frequency


class Abdollahi(Estimator):
    """The three-sample identity, by least squares over three phases and 2·`reach` + 1 samples."""

    def __init__(self, rate: float, nominal: float = 60.0, reach: int = 5) -> None:
        samples_per_cycle(rate, nominal)
        require(reach in range(1025), f"reach must be 0 to 1024 samples, not {reach}")
        self.a, self.b, self.c = _Bend(), _Bend(), _Bend()
        self.bends = MovingSum(2 * reach + 1)
        self.squares = MovingSum(2 * reach + 1)
        self.scale = f32(rate / math.pi)  # Hz for each radian of ωT/2
        self.frequency = f32(nominal)  # Hz

    def step(self, voltage: Phases) -> f32:
        bend = Phases(self.a.step(voltage.a), self.b.step(voltage.b), self.c.step(voltage.c))
        a, b, c = self.a.middle, self.b.middle, self.c.middle
        bends = self.bends.step(a * bend.a + b * bend.b + c * bend.c)
        energy = self.squares.step(a * a + b * b + c * c)
        if energy > LEAST_ENERGY and bends >= 0 and bends <= 4 * energy:
            self.frequency = self.scale * asin(sqrt(0.25 * bends * reciprocal(energy)))
        return self.frequency
