"""The autocorrelation estimator of Kocaman and others (equations 30 to 32)."""

import math

from relaymodel import f32, i16, zeros
from relaymodel.filters import Delay, samples_per_cycle
from relaymodel.frequency.estimator import Estimator
from relaymodel.threephase import Phases

FRAME_CYCLES = 2
SEARCH = 0.15  # of the nominal frequency, either side


class Autocorrelation(Estimator):
    """The lag, in whole samples, at which phase A is most like itself. One estimate a frame."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        cycle = samples_per_cycle(rate, nominal)
        self.shortest = math.floor(cycle / (1 + SEARCH))
        longest = math.ceil(cycle / (1 - SEARCH))
        self.frame = round(FRAME_CYCLES * cycle)
        self.history = Delay(longest + 1)
        self.sums = zeros(f32, longest + 1 - self.shortest)  # one for each lag
        self.count = i16(-longest)  # the first frame waits for the history to fill
        self.rate = f32(rate)  # samples a second
        self.frequency = f32(nominal)  # Hz

    def step(self, voltage: Phases) -> f32:
        self.history.step(voltage.a)
        self.count += 1
        if self.count > self.frame:  # a sample of its own, to spread the work
            self._find_peak()
        elif self.count > 0:
            for k in range(len(self.sums)):
                self.sums[k] += voltage.a * self.history.tap(i16(self.shortest + k))
        return self.frequency

    def _find_peak(self) -> None:
        peak, lag = f32(0), i16(0)
        for k in range(len(self.sums)):
            if self.sums[k] > peak:
                peak, lag = self.sums[k], i16(self.shortest + k)
            self.sums[k] = f32(0)
        if lag > 0:
            self.frequency = self.rate / f32(lag)
        self.count = i16(0)
