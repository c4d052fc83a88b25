"""The default method: a least-squares fit that starts at inception and knows its own error."""

import math

import numpy as np

from relaymodel import array, f32, i16
from relaymodel.distance.filters import whole_cycle
from relaymodel.distance.loops import LoopSample
from relaymodel.distance.methods.estimate import LARGEST_OHMS, Impedance, ImpedanceMethod
from relaymodel.filters import Fir
from relaymodel.maths import reciprocal

SETTLING = 1  # thirty-seconds of a cycle left to the anti-aliasing filter after inception
FEWEST = 3  # thirty-seconds of a cycle of equations before any trip
DEVIATIONS = 3.0  # standard errors of margin in a long window
EARLY_DEVIATIONS = 12.0  # and this many more, over the degrees of freedom
LEAST_RESIDUAL = 0.06  # of the voltage, over the degrees of freedom: a short fit can be lucky
INDEPENDENT = 1e-4  # the least squared sine of the angle between the two regressors
LEAST_ENERGY = 1e-6  # A²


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
        freedom = np.maximum(np.arange(self.longest + 1) / unit - 2, 1)
        self.margins = array(f32, (DEVIATIONS + EARLY_DEVIATIONS / freedom) ** 2 / freedom)
        self.floors = array(f32, (LEAST_RESIDUAL / freedom) ** 2)
        self.count = i16(-self.skipped)  # equations in the sums
        self.ii = self.id = self.dd = f32(0)  # sums of products; d is di/dt over ω
        self.vi = self.vd = self.vv = f32(0)
        self.resistance = self.reactance = f32(0)

    def step(self, sample: LoopSample, inception: bool) -> Impedance:
        v = self.voltage.step(sample.voltage)
        i = self.current.step(sample.resistive)
        d = self.slope.step(sample.inductive)
        if inception:
            self.count = i16(-self.skipped)
        self.count = min(self.count + 1, i16(self.longest))
        keep = self.fading if self.count > 1 else f32(0)
        self.ii = keep * self.ii + i * i
        self.id = keep * self.id + i * d
        self.dd = keep * self.dd + d * d
        self.vi = keep * self.vi + v * i
        self.vd = keep * self.vd + v * d
        self.vv = keep * self.vv + v * v
        if self.count >= self.fewest and min(self.ii, self.dd) > LEAST_ENERGY:
            # Eliminating R first keeps every product within the range of a float.
            per_ii = reciprocal(self.ii)
            lean = self.id * per_ii
            spread = self.dd - lean * self.id
            if spread > INDEPENDENT * self.dd:
                per_spread = reciprocal(spread)
                x = (self.vd - lean * self.vi) * per_spread
                r = self.vi * per_ii - lean * x
                if max(abs(r), abs(x)) < LARGEST_OHMS:
                    self.resistance, self.reactance = r, x
                    residual = abs(self.vv - r * self.vi - x * self.vd)
                    doubt = self.margins[self.count] * residual + self.floors[self.count] * self.vv
                    xx = doubt * per_spread
                    return Impedance(r, x, True, doubt * per_ii + lean * lean * xx, -lean * xx, xx)
        return Impedance(self.resistance, self.reactance, False, f32(0), f32(0), f32(0))
