"""Frequency as the speed at which a one-cycle Fourier phasor turns."""

import cmath
import math

import numpy as np

from relaymodel import Block, array, c64, f32, i16
from relaymodel.errors import require
from relaymodel.filters import Delay, MovingSum, samples_per_cycle
from relaymodel.frequency.phasor.windowed import Windowed
from relaymodel.maths import atan2, phase
from relaymodel.phasors import FullCycleFourier
from relaymodel.threephase import Phases, clarke

BEGOVIC_ANGLES_PER_CYCLE = 16


class _Forecast(Block):
    """Where the previous phasor would be by now at nominal frequency."""

    def __init__(self, rate: float, nominal: float) -> None:
        self.turn = c64(cmath.rect(1, 2 * math.pi * nominal / rate))
        self.previous = c64(0)

    def step(self, phasor: c64) -> c64:
        expected = self.previous * self.turn
        self.previous = phasor
        return expected


class Fourier(Windowed):
    """The angle between successive phasors of phase A (Marchesan, equations 17 to 19).

    Off nominal it ripples at twice the frequency, by as much as the deviation itself.
    """

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        self.fourier = FullCycleFourier(rate, nominal)
        self.forecast = _Forecast(rate, nominal)
        self.hertz = f32(rate / (2 * math.pi))  # for a radian a sample
        super().__init__(nominal, self.fourier.span)

    def deviation(self, voltage: Phases) -> f32:
        phasor = self.fourier.step(voltage.a)
        return self.hertz * self.angle(phasor, self.forecast.step(phasor))

    def angle(self, phasor: c64, expected: c64) -> f32:
        return phase(phasor * expected.conjugate())


class Phadke(Fourier):
    """The angle taken from the chord between successive phasors (Marchesan, equations 13 to 16).

    The chord also holds the ripple of the magnitude, so a deviation reads 4/π too large.
    """

    def angle(self, phasor: c64, expected: c64) -> f32:
        size = 2 * atan2(abs(phasor - expected), abs(phasor + expected))
        return size if (phasor * expected.conjugate()).imag >= 0 else -size


class Begovic(Windowed):
    """The slope of a polynomial through the positive-sequence angle (Marchesan, 20 to 25).

    The fit has this `order` and takes `points` angles, a sixteenth of a cycle apart.
    """

    def __init__(
        self, rate: float, nominal: float = 60.0, points: int = 40, order: int = 3
    ) -> None:
        require(1 <= order <= 5, f"order must be 1 to 5, not {order}")
        require(order < points <= 64, f"points must be {order + 1} to 64, not {points}")
        self.stride = max(round(samples_per_cycle(rate, nominal) / BEGOVIC_ANGLES_PER_CYCLE), 1)
        self.alpha = FullCycleFourier(rate, nominal)
        self.beta = FullCycleFourier(rate, nominal)
        self.forecast = _Forecast(rate, nominal)
        self.advance = MovingSum(self.stride)
        self.advances = Delay((points - 2) * self.stride + 1)
        # The slope at the middle of the fit is linear in the angles. It is applied to their
        # differences, which need no unwrapping and do not grow with time.
        times = (points - 1) / 2 - np.arange(points)
        slope = np.linalg.pinv(np.vander(times, order + 1, increasing=True))[1]
        hertz = rate / (2 * math.pi * self.stride)
        self.weights = array(f32, np.cumsum(slope)[:-1] * hertz)  # Hz a radian, newest first
        super().__init__(nominal, self.alpha.span + (points - 1) * self.stride)

    def deviation(self, voltage: Phases) -> f32:
        vector = clarke(voltage)
        alpha = self.alpha.step(vector.real)
        beta = self.beta.step(vector.imag)
        positive = c64(alpha.real - beta.imag, alpha.imag + beta.real)
        turned = phase(positive * self.forecast.step(positive).conjugate())
        self.advances.step(self.advance.step(turned))
        total = f32(0)
        for k in range(len(self.weights)):
            total += self.weights[k] * self.advances.tap(i16(k * self.stride))
        return total
