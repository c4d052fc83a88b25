"""Lobos and Rezmer's Prony estimator, after a windowed cosine filter."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relaymodel import clamp, f32, sqrt
from relaymodel.errors import require
from relaymodel.filters import Fir, MovingSum, samples_per_cycle
from relaymodel.frequency.phasor.windowed import Windowed
from relaymodel.maths import asin, reciprocal
from relaymodel.threephase import Phases


class _Lobos(Windowed):
    """Marchesan, equations 26 to 29, on phase A: cos θ = Σs² / 2Σgs, with s = g[m-1] + g[m+1].

    That cosine is too near 1 for a float32. With the second difference d = s - 2g, the same
    equation reads sin²(θ/2) = -Σds / 4Σgs. Differencing before the filter keeps d's digits.
    """

    def __init__(
        self, rate: float, nominal: float, points: int, window: Callable[[int], NDArray[np.float64]]
    ) -> None:
        require(3 <= points <= 1024, f"points must be 3 to 1024, not {points}")
        cycle = samples_per_cycle(rate, nominal)
        size = round(cycle)
        taps = 2 / size * window(size) * np.cos(2 * math.pi / cycle * np.arange(size))
        self.level = Fir(taps[::-1])
        self.bend = Fir(taps[::-1])
        self.numerator = MovingSum(points - 2)
        self.denominator = MovingSum(points - 2)
        self.hertz = f32(rate / math.pi)  # for a θ/2 of one radian
        self.previous = f32(0)  # sample
        self.rise = f32(0)  # the first difference that led to it
        super().__init__(nominal, size + points)

    def deviation(self, voltage: Phases) -> f32:
        rise = voltage.a - self.previous
        level = self.level.step(self.previous)
        bend = self.bend.step(rise - self.rise)
        self.previous, self.rise = voltage.a, rise
        neighbours = 2 * level + bend
        numerator = self.numerator.step(-bend * neighbours)
        denominator = self.denominator.step(4 * level * neighbours)
        if denominator <= 0:
            return f32(0)
        square = clamp(numerator, f32(0), denominator) * reciprocal(denominator)
        return self.hertz * asin(sqrt(square)) - self.nominal


class LobosHamming(_Lobos):
    """Prony's fit to `points` samples of a one-cycle cosine filter with a Hamming window."""

    def __init__(self, rate: float, nominal: float = 60.0, points: int = 15) -> None:
        super().__init__(rate, nominal, points, np.hamming)


class LobosBlackman(_Lobos):
    """Prony's fit to `points` samples of a one-cycle cosine filter with a Blackman window."""

    def __init__(self, rate: float, nominal: float = 60.0, points: int = 15) -> None:
        super().__init__(rate, nominal, points, np.blackman)
