"""Marchesan's two neural estimators: a network cleans the unit Clarke vector, which is timed."""

import math

from relaymodel import Block, array, c64, f32, i16, zeros
from relaymodel.errors import require
from relaymodel.filters import Fir, samples_per_cycle
from relaymodel.frequency.estimator import Estimator
from relaymodel.maths import abs2, asin, inverse_sqrt, reciprocal
from relaymodel.threephase import Phases, clarke


def _direction(voltage: Phases) -> c64:
    """The Clarke vector at unit length (equations 99 and 100), or zero."""
    vector = clarke(voltage)
    return vector * inverse_sqrt(abs2(vector))


class _Tachometer(Block):
    """The speed of a vector in Hz (equation 112), and nominal for the first `wait` samples."""

    def __init__(self, rate: float, nominal: float, wait: int) -> None:
        self.centre = f32(nominal)  # Hz
        self.to_hertz = f32(rate / (2 * math.pi))
        self.wait = i16(wait)  # samples
        self.previous = c64(0, 0)

    def step(self, vector: c64) -> f32:
        sine = (vector * self.previous.conjugate()).imag * reciprocal(abs2(self.previous))
        self.previous = vector
        if self.wait > 0:
            self.wait -= 1
            return self.centre
        return self.to_hertz * asin(sine)


class Grnn(Estimator):
    """A generalised regression network over half a cycle.

    The network is always asked about the newest sample, so its radial layer is constant: a
    filter with Gaussian taps that fall to a half at `spread` samples (equations 101 to 105).
    """

    def __init__(self, rate: float, nominal: float = 60.0, spread: float = 30.0) -> None:
        length = round(samples_per_cycle(rate, nominal) / 2)
        require(spread >= 0.1, f"spread must be at least 0.1 samples, not {spread:g}")
        radial = [0.5 ** ((age / spread) ** 2) for age in range(length)]
        total = sum(radial)
        self.alpha = Fir(weight / total for weight in radial)
        self.beta = Fir(weight / total for weight in radial)
        self.tachometer = _Tachometer(rate, nominal, length)

    def step(self, voltage: Phases) -> f32:
        direction = _direction(voltage)
        alpha = self.alpha.step(direction.real)
        beta = self.beta.step(direction.imag)
        return self.tachometer.step(c64(alpha, beta))


class _Neuron(Block):
    """Predicts a sample from the cycle before it, and learns by equations 118 and 119."""

    def __init__(self, cycle: float, learning_rate: float) -> None:
        self.size = round(cycle)
        self.gain = f32(2 * learning_rate)
        # What training on the nominal frequency converges to.
        ages = range(1, self.size + 1)
        self.weights = array(f32, [2 / cycle * math.cos(2 * math.pi * age / cycle) for age in ages])
        self.bias = f32(0)
        self.inputs = zeros(f32, self.size)  # newest first
        self.prediction = f32(0)  # of the next sample
        self.missing = i16(self.size)  # inputs still to come before it can learn

    def step(self, sample: f32) -> f32:
        predicted = self.prediction
        lesson = self.gain * (sample - predicted)
        if self.missing > 0:
            self.missing -= 1
            lesson = f32(0)
        self.bias += lesson
        # One pass trains each weight, shifts its input along and makes the next prediction.
        total = self.bias
        newer = sample
        for k in range(self.size):
            older = self.inputs[k]
            weight = self.weights[k] + lesson * older
            self.weights[k] = weight
            self.inputs[k] = newer
            total += weight * newer
            newer = older
        self.prediction = total
        return predicted


class Adaline(Estimator):
    """Two adaptive linear neurons, one for each Clarke component."""

    def __init__(self, rate: float, nominal: float = 60.0, learning_rate: float = 1e-4) -> None:
        cycle = samples_per_cycle(rate, nominal)
        limit = 1 / (round(cycle) + 1)  # stable for any inputs within ±1
        require(
            0 <= learning_rate < limit,
            f"learning_rate must be from 0 to under {limit:.3g}, not {learning_rate:g}",
        )
        self.alpha = _Neuron(cycle, learning_rate)
        self.beta = _Neuron(cycle, learning_rate)
        self.tachometer = _Tachometer(rate, nominal, round(cycle) + 1)

    def step(self, voltage: Phases) -> f32:
        direction = _direction(voltage)
        alpha = self.alpha.step(direction.real)
        beta = self.beta.step(direction.imag)
        return self.tachometer.step(c64(alpha, beta))
