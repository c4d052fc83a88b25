"""The default method: a least-squares fit that starts at inception and knows its own error."""

import math

import numpy as np

from relaymodel import f32, i16
from relaymodel.distance.filters import whole_cycle
from relaymodel.distance.loops import LoopSample
from relaymodel.distance.methods.estimate import Impedance, ImpedanceMethod
from relaymodel.distance.methods.fit import LineFit
from relaymodel.filters import Fir
from relaymodel.maths import reciprocal

SETTLING = 1  # thirty-seconds of a cycle left to the anti-aliasing filter after inception
LATE_SETTLING = 2  # and this many more, if the voltage has collapsed:
DEEP = 1.2  # that is, to this many times less than a CVT's transient could be
FEWEST = 3  # thirty-seconds of a cycle of equations before any trip
KINK = 2.0  # times the fastest that a sinusoid's slope can change
RINGING = 1.5  # a kink up to this many times what the voltage's jump explains is the line's

# The margins were chosen by trial, on simulated faults just beyond the reach.
DEVIATIONS = 3.0  # standard errors of margin in a long window
EARLY_DEVIATIONS = 12.0  # and this many more, over the degrees of freedom
LEAST_RESIDUAL = 0.06  # of the voltage, over the degrees of freedom: a short fit can be lucky
UNSEEN = 0.02  # of the voltage: an error with no residual, as when a CT begins to saturate
OFFSET_SHARE = 0.2  # of what a fit can hide of an offset
LEAST_HIDDEN = 3.0  # times the residual: what even a long fit can hide of a CVT's transient
SMALL_HIDDEN, SMALL_SHARE = (
    100.0,
    0.08,
)  # a small transient, of a fault at a voltage peak, hides best


class GrowingFit(ImpedanceMethod):
    """Fits v = R·i + L·di/dt to the samples since inception, slowly forgetting the oldest.

    All three signals pass the same low-pass filter, which leaves the equation true. What the fit
    cannot explain gives the error ellipse, so a close fault trips on a few samples, and one near
    the reach, or with a ringing voltage, waits until it is certain.
    """

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        cycle = whole_cycle(rate, nominal)
        unit = cycle / 32
        width = max(round(2 * unit), 1)
        smooth = np.convolve(np.ones(width), np.ones(width)) / width**2
        self.confirmations = max(round(2 * unit), 2)
        self.voltage = Fir(np.convolve(smooth, [0.5, 0.5]))
        self.current = Fir(np.convolve(smooth, [0.5, 0.5]))
        self.slope = Fir(np.convolve(smooth, [0.5, -0.5]) / math.tan(math.pi / cycle))
        self.skipped = len(smooth) + round(SETTLING * unit)  # samples
        self.fewest = max(round(FEWEST * unit), 3)
        self.longest = cycle // 2 + self.fewest
        self.fading = f32(1 - 2 / cycle)
        self.per_unit = f32(1 / unit)
        self.extra = round(LATE_SETTLING * unit)
        self.patience = i16(0)  # samples that may yet be passed over
        # A sinusoid fits a constant over ±a radians but for a share a⁴/45 of its energy.
        self.hiding = f32(OFFSET_SHARE * 45 / (math.pi / cycle) ** 4)
        self.kink = f32(KINK * 2 * math.pi / cycle)
        self.recovery = 2 * cycle
        self.count = i16(-self.skipped)  # equations in the sums
        self.fit = LineFit()
        self.transient = f32(0)  # V
        self.last_voltage = self.last_slope = self.steepest = f32(0)
        self.surprise = f32(0)  # V: the newest equation's error, by the answer before it
        self.solved = False  # for the last sample
        self.spoilt = i16(0)  # samples left

    def beware(self, transient: f32) -> None:
        self.transient = transient

    def follow(self, sample: LoopSample, inception: bool) -> None:
        v = self.voltage.step(sample.voltage)
        i = self.current.step(sample.resistive)
        d = self.slope.step(sample.inductive)
        if inception:
            self.count, self.patience = i16(-self.skipped), i16(self.extra)
        self.count = min(self.count + 1, i16(self.longest))
        self._watch(v, d)
        self.solved = False
        if self.count > 1 and self.patience > 0:
            self.patience -= 1
            if self.transient > DEEP * abs(v):  # the input filter's tail still drowns what is left
                self.count = i16(1)
        self.surprise = v - self.fit.resistance * i - self.fit.reactance * d
        self.fit.add(v, i, d, self.fading if self.count > 1 else f32(0))

    def step(self, sample: LoopSample, inception: bool) -> Impedance:
        self.follow(sample, inception)
        solved = self.solved = self.count >= self.fewest and self.fit.solve()
        return self.fit.answer(solved and self.spoilt == 0, self._error() if solved else f32(0))

    def _error(self) -> f32:
        """The energy of the error that the fit may have taken in."""
        fit = self.fit
        per_freedom = reciprocal(max(f32(self.count) * self.per_unit - 2, f32(1)))
        energy = (DEVIATIONS + EARLY_DEVIATIONS * per_freedom) ** 2 * per_freedom * fit.residual
        energy += max(LEAST_RESIDUAL * per_freedom, f32(UNSEEN)) ** 2 * fit.vv
        if self.count > 2 * self.fewest:  # a CT's first saturated samples pull the fit to them
            energy += f32(self.count) * self.surprise**2
        # A CVT's error is slow, so a short fit takes in far more of it than it leaves.
        hidden = self.hiding * reciprocal(f32(self.count) ** 4) + LEAST_HIDDEN
        most = f32(self.count) * self.transient**2
        energy += min(hidden * fit.residual, most)
        return energy + min(SMALL_HIDDEN * fit.residual, SMALL_SHARE**2 * most)

    def _watch(self, voltage: f32, slope: f32) -> None:
        """A chopped current can fit well, as a resistance. A kink that v lacks shows its start."""
        self.spoilt = max(self.spoilt - 1, i16(0))
        kink = abs(slope - self.last_slope)
        jump = abs(voltage - self.last_voltage)
        if self.count <= 0:
            self.spoilt, self.steepest = i16(0), f32(0)
        elif (
            self.count > self.fewest
            and kink > self.kink * self.steepest
            and not (self.solved and kink * abs(self.fit.reactance) < RINGING * jump)
        ):
            self.spoilt = i16(self.recovery)
        self.last_voltage, self.last_slope = voltage, slope
        self.steepest = max(self.steepest, abs(slope))
