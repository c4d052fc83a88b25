"""The digital phase-locked loop of Sithamparanathan, with Marchesan's gains."""

import math

import numpy as np

from relaymodel import f32
from relaymodel.errors import require
from relaymodel.filters import MovingSum, samples_per_cycle
from relaymodel.frequency.estimator import Estimator
from relaymodel.maths import cis, phase, wrap_angle
from relaymodel.threephase import Phases, clarke

# Table 3: the loop gain by samples a cycle.
GAINS = {16: 0.3, 32: 0.1, 128: 0.1, 256: 0.05}
AVERAGED_CYCLES = 3


class Dpll(Estimator):
    """The speed of an oscillator locked to the Clarke vector, averaged over three cycles."""

    def __init__(self, rate: float, nominal: float = 60.0, gain: float | None = None) -> None:
        cycle = samples_per_cycle(rate, nominal)
        if gain is None:
            gain = float(np.interp(cycle, list(GAINS), list(GAINS.values())))
        require(0 < gain <= 1, f"gain must lie above 0 and up to 1, not {gain:g}")
        length = round(AVERAGED_CYCLES * cycle)
        self.centre = f32(nominal)  # Hz
        self.free_running = f32(2 * math.pi / cycle)  # radians a sample
        self.gain = f32(gain)
        self.smoothing = f32(4 * gain / (gain**2 + 2 * gain + 2))  # equation 54
        self.to_hertz = f32(gain * rate / (2 * math.pi * length))  # equation 55
        self.errors = MovingSum(length)
        self.error = f32(0)  # filtered, radians
        self.angle = f32(0)  # of the oscillator, radians
        self.started = False

    def step(self, voltage: Phases) -> f32:
        vector = clarke(voltage)
        if not self.started:
            self.angle = phase(vector)
            self.started = True
        detected = phase(vector * cis(-self.angle))
        self.error += self.smoothing * (detected - self.error)
        self.angle = wrap_angle(self.angle + (self.free_running + self.gain * self.error))
        return self.centre + self.to_hertz * self.errors.step(self.error)
