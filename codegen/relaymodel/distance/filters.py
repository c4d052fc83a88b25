"""The offset filter and the five-sample phasor filter of Senger et al., for any rate."""

import cmath
import math

import numpy as np

from relaymodel import Block, c64, f32
from relaymodel.errors import require
from relaymodel.filters import Delay, Fir, samples_per_cycle


def whole_cycle(rate: float, nominal: float) -> int:
    """The samples in a cycle, for blocks that compare one cycle with the next."""
    cycle = samples_per_cycle(rate, nominal)
    require(
        16 <= cycle <= 512,
        f"distance measurement needs 16 to 512 samples a cycle; {rate:g} gives {cycle:.4g}",
    )
    return round(cycle)


class OffsetFilter(Block):
    """Cancels an offset whose time constant is one cycle, with unit gain at the fundamental."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        cycle = samples_per_cycle(rate, nominal)
        lag = round(cycle / 4)
        decay = math.exp(-lag / cycle)
        gain = abs(1 - cmath.rect(decay, 2 * math.pi * lag / cycle))
        self.earlier = Delay(lag)
        self.new_weight = f32(1 / gain)
        self.old_weight = f32(decay / gain)

    def step(self, sample: f32) -> f32:
        return self.new_weight * sample - self.old_weight * self.earlier.step(sample)


class ShortPhasor(Block):
    """The sinusoid that best fits the last eighth of a cycle: five samples at 32 a cycle.

    As in table 3, the peak phasor is that of the next sampling instant.
    """

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        cycle = samples_per_cycle(rate, nominal)
        angles = 2 * math.pi / cycle * np.arange(1, round(cycle / 8) + 2)
        cosine, sine = np.linalg.pinv(np.column_stack([np.cos(angles), np.sin(angles)]))
        self.cosine = Fir(cosine)
        self.sine = Fir(sine)

    def step(self, sample: f32) -> c64:
        return c64(self.cosine.step(sample), self.sine.step(sample))
