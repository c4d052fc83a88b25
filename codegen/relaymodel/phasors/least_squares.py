"""The least-squares phasor estimator of Sachdev and Baribeau."""

import math

import numpy as np

from relaymodel import array, c64, f32
from relaymodel.errors import require
from relaymodel.filters import Delay, samples_per_cycle
from relaymodel.phasors.estimator import PhasorEstimator
from relaymodel.phasors.sliding import LONGEST_WINDOW, Bin

WORST_CONDITION = 100.0  # of the model; its square multiplies the sums' rounding errors


class LeastSquaresPhasor(PhasorEstimator):
    """Fits `harmonics` harmonics and a straight line, for the offset, to `cycles` cycles.

    The normal equations need only the window's correlation with each term. Those sums slide,
    so the work does not grow with the rate.
    """

    def __init__(
        self, rate: float, nominal: float = 60.0, cycles: float = 1.0, harmonics: int = 3
    ) -> None:
        cycle = samples_per_cycle(rate, nominal)
        require(
            4 <= cycles * cycle <= LONGEST_WINDOW,
            f"cycles must give a window of 4 to {LONGEST_WINDOW} samples, not {cycles * cycle:g}",
        )
        self.span = round(cycles * cycle)
        most = math.floor(min(cycle, self.span) / 2) - 1
        require(harmonics in range(1, most + 1), f"harmonics must be 1 to {most} for this window")
        angles = [2 * math.pi * h / cycle for h in range(1, int(harmonics) + 1)]
        age = np.arange(self.span)
        waves = [wave(angle * age) for angle in angles for wave in (np.cos, np.sin)]
        model = np.column_stack([*waves, np.ones(self.span), age / self.span])
        require(
            bool(np.linalg.cond(model) < WORST_CONDITION),
            "the window is too short to tell the terms apart: raise cycles or lower harmonics",
        )
        inverse = np.linalg.inv(model.T @ model)
        weights = inverse[0] + 1j * inverse[1]  # of each sum in the fundamental's phasor
        self.window = Delay(self.span)
        self.bins = [Bin(angle, self.span) for angle in angles]
        self.cosine_weights = array(c64, weights[:-2:2])
        self.sine_weights = array(c64, weights[1:-2:2])
        self.total_weight = c64(weights[-2])
        self.moment_weight = c64(weights[-1] / self.span)
        self.total = f32(0)  # Σ x[n-k]
        self.moment = f32(0)  # Σ k·x[n-k]
        self.lap_total = f32(0)  # the same since the window last wrapped, against drift
        self.lap_moment = f32(0)

    def step(self, sample: f32) -> c64:
        oldest = self.window.step(sample)
        wrapped = self.window.head == 0
        self.moment += self.total - self.span * oldest
        self.total += sample - oldest
        self.lap_moment += self.lap_total
        self.lap_total += sample
        if wrapped:
            self.total, self.moment = self.lap_total, self.lap_moment
            self.lap_total = self.lap_moment = f32(0)
        phasor = self.total_weight * self.total + self.moment_weight * self.moment
        for k, harmonic in enumerate(self.bins):
            total = harmonic.slide(sample, oldest, wrapped)
            phasor += self.cosine_weights[k] * total.real + self.sine_weights[k] * total.imag
        return phasor
