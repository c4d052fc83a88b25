"""The sliding Fourier sum: a fixed amount of work a sample, and no drift."""

import cmath
import math

import numpy as np

from relaymodel import Block, c64, f32, i16
from relaymodel.errors import require
from relaymodel.filters import Delay, samples_per_cycle

LONGEST_WINDOW = 16384  # samples, as in Delay


class SlidingSum(Block):
    """A sum over a window that the caller keeps, whose terms turn by `angle` each sample.

    A second sum starts afresh with each lap of the window and then replaces the running one,
    so no rounding error outlives two laps.
    """

    def __init__(self, angle: float) -> None:
        self.nudge = c64(cmath.rect(1, angle) - 1)  # less 1, to keep its digits at high rates
        self.total = c64(0)
        self.lap = c64(0)  # sum since the window last wrapped

    def exchange(self, entering: c64, leaving: c64, wrapped: bool) -> c64:
        self.lap += self.nudge * self.lap + entering
        if wrapped:
            self.total = self.lap
            self.lap = c64(0)
        else:
            self.total += self.nudge * self.total + entering - leaving
        return self.total


class Bin(SlidingSum):
    """Σ x[n-k]·e^(jk·angle) over `length` real samples."""

    def __init__(self, angle: float, length: int) -> None:
        super().__init__(angle)
        self.leaving = c64(cmath.rect(1, angle * length))  # the weight of the sample that drops out

    def slide(self, sample: f32, oldest: f32, wrapped: bool) -> c64:
        return self.exchange(c64(sample), self.leaving * oldest, wrapped)


class SlidingFourier(Block):
    """Σ x[n-k]·e^(jkθ) over the last `cycles` cycles, where θ is a sample of the `harmonic`.

    Neither need be whole, and harmonic 0 is the plain sum. A sinusoid that fits the window gives
    its phasor times `length` / 2. `taps` holds the weights, newest first, for design work.
    """

    def __init__(
        self, rate: float, nominal: float = 60.0, cycles: float = 1.0, harmonic: float = 1.0
    ) -> None:
        cycle = samples_per_cycle(rate, nominal)
        self.length = round(cycles * cycle, 9)  # samples
        require(
            2 <= self.length <= LONGEST_WINDOW,
            f"cycles must give a window of 2 to {LONGEST_WINDOW} samples, not {self.length:g}",
        )
        require(0 <= harmonic <= cycle / 2, f"harmonic must be 0 to {cycle / 2:g} at this rate")
        angle = 2 * math.pi * harmonic / cycle
        self.whole = math.floor(self.length)
        part = self.length - self.whole
        # The part of a sample that ends the window is interpolated from the two oldest. Their
        # weights continue the geometric series, so a whole number of turns rejects DC exactly.
        turn = cmath.rect(1, angle)
        series = (1 - cmath.rect(1, angle * part)) / (1 - turn) if angle else part
        inner = part * (1 - part) / 2 * turn ** (self.whole - 1)
        outer = series * turn**self.whole - inner
        taps = np.exp(1j * angle * np.arange(self.whole))
        taps[-1] += inner
        self.taps = np.append(taps, outer) if part else taps
        self.window = Delay(self.whole)
        self.bin = Bin(angle, self.whole)
        self.inner = c64(inner)  # extra weight of the oldest sample in the window
        self.outer = c64(outer)  # weight of the one that has just left

    def step(self, sample: f32) -> c64:
        oldest = self.window.step(sample)
        total = self.bin.slide(sample, oldest, self.window.head == 0)
        return total + self.inner * self.window.tap(i16(self.whole - 1)) + self.outer * oldest
