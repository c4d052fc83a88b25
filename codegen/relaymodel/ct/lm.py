"""Correction of CT saturation by curve fitting (Santos, figure 14)."""

import math

from relaymodel import Block, clamp, f32, i16, i32
from relaymodel.ct.correction import Correction
from relaymodel.ct.estimator import LmEstimator
from relaymodel.ct.fault import CusumDetector
from relaymodel.ct.saturation import LanczosDetector, ThirdDifferenceDetector
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle

DETECTORS = {"lanczos": LanczosDetector, "third-difference": ThirdDifferenceDetector}
LARGEST_CURRENT = 1e18
WORST_MISFIT = 0.05  # of the amplitude; beyond it the samples are not one fault's
MISFITS = 4.0  # a shortfall within this many RMS residuals is noise
PROVEN_SPAN = 0.5  # cycles; a fit this long needs no corner to confirm a shortfall
LARGEST_GROWTH = 6.0  # of the amplitude over the clean samples' peak
LEAST_CURRENT = 0.1  # of the amplitude, that a half wave must reach before it can saturate


class LmCorrector(Block):
    """Replaces the saturated stretches of a fault current with a Levenberg-Marquardt estimate.

    A stretch begins when the current falls short of the estimate by `tolerance` of its
    amplitude, and ends when the two meet again. `shortest` is the least clean stretch, in cycles,
    that is extrapolated. Correction stops after `cycles` cycles, or with None when the fault
    clears. `pickup` is as for CusumDetector, `margin` as for the saturation `detector`, and
    `window`, `guard` and `time_constant` as for LmEstimator.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        pickup: float | None = None,
        cycles: float | None = None,
        tolerance: float = 0.03,
        shortest: float = 0.04,
        detector: str = "lanczos",
        margin: float = 1.5,
        window: float = 1.5,
        guard: float = 0.04,
        time_constant: float = 0.035,
    ) -> None:
        cycle = samples_per_cycle(rate, nominal)
        require(cycles is None or 0 < cycles <= 1e5, "cycles must be positive, up to 100000")
        require(0 < tolerance < 1, f"tolerance must lie between 0 and 1, not {tolerance:g}")
        require(0 <= shortest <= window / 2, "shortest must be 0 to half of window")
        require(detector in DETECTORS, f"detector must be {' or '.join(DETECTORS)}")
        self.fault = CusumDetector(rate, nominal, pickup)
        self.corner = DETECTORS[detector](rate, nominal, margin)
        self.estimator = LmEstimator(rate, nominal, window, guard, time_constant)
        self.tolerance = f32(tolerance)  # of the amplitude
        self.shortest = f32(shortest)  # cycles
        self.limit = i32(i32.MAX if cycles is None else math.ceil(cycles * cycle))  # samples
        self.longest = i16(0.85 * cycle)  # saturated stretch, samples
        self.elapsed = i32(0)  # samples since the fault was detected
        self.saturated = False
        self.duration = i16(0)  # of this saturated stretch, samples
        self.polarity = f32(1)  # sign of the half wave, held while saturated
        self.crest = f32(0)  # the largest current of this half wave

    def step(self, current: f32) -> Correction:
        sample = clamp(current, -LARGEST_CURRENT, LARGEST_CURRENT)
        fault = self.fault.step(sample)
        corner = self.corner.step(sample, self.estimator.amplitude)
        if not fault:
            self.elapsed = i32(0)
        elif self.elapsed < i32.MAX - 1:
            self.elapsed += 1
        if self.elapsed > self.limit or not (fault or self.fault.rising):
            self.estimator.restart()
            self.saturated = False
            return Correction(current, False, fault)

        estimate = self.estimator.step(sample, not self.saturated)
        if self.saturated:
            self.duration += 1
            self.saturated = not self.ends(sample, estimate)
            self.crest = f32(0)
        elif self.estimator.ready:
            self.duration = i16(0)
            self.saturated = fault and self.begins(sample, estimate, corner)
            if not self.saturated and self.misfits():
                self.estimator.restart()
        return Correction(estimate if self.saturated else current, self.saturated, fault)

    def misfits(self) -> bool:
        """The buffer holds a distorted stretch, or a change in the fault."""
        return self.estimator.misfit > WORST_MISFIT * self.estimator.amplitude

    def begins(self, sample: f32, estimate: f32, corner: bool) -> bool:
        """A saturating core takes current from a half wave that is well under way."""
        if self.polarity * estimate < 0:
            self.polarity = -self.polarity
            self.crest = f32(0)
        self.crest = max(self.crest, self.polarity * sample)
        amplitude = self.estimator.amplitude
        noise = MISFITS * self.estimator.misfit
        return (
            self.polarity * (estimate - sample) > max(self.tolerance * amplitude, noise)
            and self.crest > LEAST_CURRENT * amplitude
            and (corner or self.estimator.span >= PROVEN_SPAN)
            and self.estimator.span >= self.shortest
            and amplitude < LARGEST_GROWTH * self.estimator.peak
            and not self.misfits()
        )

    def ends(self, sample: f32, estimate: f32) -> bool:
        """The current has met the estimate, or the core must have left saturation by now."""
        amplitude = self.estimator.amplitude
        return (
            self.polarity * (estimate - sample) < 0.5 * self.tolerance * amplitude
            or self.polarity * self.estimator.wave < -0.98 * amplitude
            or self.duration > self.longest
            or not self.estimator.ready
        )
