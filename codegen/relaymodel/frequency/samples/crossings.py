"""Estimators that time the zero crossings of phase A (equations 7, 8 and 10 to 12)."""

from relaymodel import Block, f32, i16
from relaymodel.errors import require
from relaymodel.filters import Delay, samples_per_cycle
from relaymodel.frequency.estimator import Estimator
from relaymodel.frequency.samples.sine_fit import ThreeSample
from relaymodel.maths import reciprocal
from relaymodel.threephase import Phases

LONGEST_HALF_PERIOD = 2  # nominal cycles; any longer is a gap in the signal
SHORTEST_HALF_PERIOD = 1.0  # samples


class _Crossings(Block):
    """At a zero crossing, the samples since the one before. At any other time, 0."""

    def __init__(self, rate: float, nominal: float) -> None:
        self.longest = round(LONGEST_HALF_PERIOD * samples_per_cycle(rate, nominal))
        self.previous = f32(0)
        self.count = i16(self.longest)  # whole samples since the last crossing
        self.lead = f32(0)  # and the part of a sample before them

    def step(self, sample: f32) -> f32:
        interval = f32(0)
        if self.count < self.longest:
            self.count += 1
        if (sample < 0) != (self.previous < 0):
            lead = sample * reciprocal(sample - self.previous)
            if self.count < self.longest:
                interval = max(f32(self.count) + (self.lead - lead), f32(SHORTEST_HALF_PERIOD))
            self.count = i16(0)
            self.lead = lead
        self.previous = sample
        return interval


class ZeroCrossing(Estimator):
    """Half a period between interpolated zero crossings, held until the next."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        self.crossings = _Crossings(rate, nominal)
        self.rate = f32(rate)  # samples a second
        self.frequency = f32(nominal)  # Hz

    def step(self, voltage: Phases) -> f32:
        half_period = self.crossings.step(voltage.a)
        if half_period > 0:
            self.frequency = 0.5 * self.rate / half_period
        return self.frequency


class Aghazadeh(Estimator):
    """The three-sample estimate while it repeats within `scatter` Hz, or else zero crossings.

    Those are timed over three cycles, or over one if the two differ by `change` Hz.
    """

    def __init__(
        self, rate: float, nominal: float = 60.0, change: float = 0.01, scatter: float = 0.05
    ) -> None:
        require(change >= 0 and scatter >= 0, "change and scatter must not be negative")
        self.crossings = _Crossings(rate, nominal)
        self.half_periods = Delay(6)
        self.fit = ThreeSample(rate, nominal)
        self.fits = Delay(3)
        self.rate = f32(rate)  # samples a second
        self.change = f32(change)  # Hz, the paper's Th1
        self.scatter = f32(scatter)  # Hz, the paper's Th2
        self.timed = f32(nominal)  # Hz, from the crossings
        self.repeats = False

    def step(self, voltage: Phases) -> f32:
        half_period = self.crossings.step(voltage.a)
        if half_period > 0:
            self._time_cycles(half_period)
        fitted = self.fit.step(voltage)
        if self.fit.fresh:  # a held estimate would agree with itself
            self.repeats = abs(_total(self.fits) * (1 / 3) - fitted) < self.scatter
            self.fits.step(fitted)
        return fitted if self.repeats else self.timed

    def _time_cycles(self, half_period: f32) -> None:
        before = self.half_periods.tap(i16(0))
        self.half_periods.step(half_period)
        if before > 0:
            one = self.rate / (before + half_period)
            three = 3 * self.rate / _total(self.half_periods)
            self.timed = three if abs(three - one) < self.change else one


def _total(line: Delay) -> f32:
    total = f32(0)
    for value in line.samples:
        total += value
    return total
