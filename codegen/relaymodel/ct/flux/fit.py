"""Fits the waveform to the points, trusting each as far as the core allows."""

from relaymodel import Block, c64, clamp, f32
from relaymodel.ct.flux.core import _Core
from relaymodel.ct.flux.excursion import _Excursion
from relaymodel.ct.flux.points import Point
from relaymodel.ct.flux.waveform import SLIP, _Waveform
from relaymodel.maths import abs2, inverse_sqrt, reciprocal

DETERMINING = 3  # points that fix the phasor and the offset, and so test nothing
UNKNOWN_SPREAD = 1000
LARGEST_MISFIT = 1e8

DISTRUST = 1.6  # error of a point, per unit of the current that the core may have taken
RESTORED = 0.48  # share of the core's predicted current that is added back to a point
REPLACED = 0.56  # share of the current missing from a point that counts as taken
BOUND = 0.85  # deviations by which the core may take more than is missing
GRAZE = 0.035  # of the swing; this near an extreme, a shortfall may be unnoticed saturation
OUTLIER = 7.3  # deviations beyond which it is treated so
GRAZED = 0.68  # share of the excess that then counts as taken

MISFIT_RATE = 0.26  # per rad
INHERITED = 80.0  # points' worth of misfit that outlives a restart
WALK_SHARE = 1.9  # of the random walks, that grows with the misfit
AGILITY = 9.5  # a misfit also speeds the walks, so that the fit follows a wandering current
ROUGHEST = 19.0  # misfit, beyond which they get no faster
COLOUR = 11.0  # the most by which a misfit, not being white, magnifies the variance again
MATURE = 4.5  # rad of fit, beyond which that fades
YOUTH = 25.0  # widens the variance while few points have tested the fit, as Student's t does

# A fit is plausible beyond a span in radians, and below a squared amplitude in sizes.
SPAN = 0.46
AMPLITUDE = 8.2
RESTARTED_SPAN = 1.5
RESTARTED_AMPLITUDE = 2.0
USABLE_SPAN = 0.88
USABLE_AMPLITUDE = 3.8
SURE_SLIP = 0.002  # deviation, per unit, below which the load's frequency is believed


class _Fit(Block):
    """The waveform, and how far its prediction can be trusted.

    The misfit is the mean squared innovation over what noise alone would give. It scales the
    `spread`, so a clean signal is corrected early and a rough one only on strong evidence.
    """

    def __init__(self, spacing: float, decay: float) -> None:
        self.waveform = _Waveform(spacing, decay)
        self.restarted = False  # an earlier fit of this fault was proved wrong
        self.stale = True  # the waveform has yet to be restarted
        self.misfit = f32(1)
        self.spread = f32(UNKNOWN_SPREAD)  # deviation of the prediction, in sizes
        self.slip = f32(0)  # of the load's frequency above nominal, per unit

    @property
    def determined(self) -> bool:
        return not self.stale and self.waveform.points >= DETERMINING

    @property
    def usable(self) -> bool:
        """Better than a collapsed measurement, even if no point has tested it."""
        span = f32(self.waveform.points) * self.waveform.spacing
        modest = abs2(self.waveform.phasor) < USABLE_AMPLITUDE
        return self.determined and span > USABLE_SPAN and modest

    @property
    def plausible(self) -> bool:
        """Tested by a point or more, and not far beyond what has been measured."""
        span = f32(self.waveform.points) * self.waveform.spacing
        squared = abs2(self.waveform.phasor)
        if self.stale or self.waveform.points <= DETERMINING:
            return False
        if self.restarted:
            return span > RESTARTED_SPAN and squared < RESTARTED_AMPLITUDE
        return span > SPAN and squared < AMPLITUDE

    def restart(self, disproved: bool) -> None:
        self.stale = True
        self.restarted = disproved
        self.spread = f32(UNKNOWN_SPREAD)
        if not disproved:
            self.misfit = f32(1)

    def assess(self, noise: f32, faulted: bool) -> None:
        """Set the spread of the last prediction, for samples whose noise has that variance."""
        if self.stale:
            self.waveform.restart(self.slip, faulted)
            self.stale = False
        elif self.determined:
            tests = f32(self.waveform.points - DETERMINING) + 0.5
            age = tests * self.waveform.spacing * (1 / MATURE)
            colour = 1 + min(self.misfit - 1, f32(COLOUR)) * reciprocal(1 + age * age)
            doubt = colour * (1 + YOUTH * reciprocal(tests * tests))
            variance = self.misfit * (doubt * self.waveform.variance() + noise)
            self.spread = variance * inverse_sqrt(variance)
            if not faulted and self.misfit * self.waveform.diagonal[SLIP] < SURE_SLIP**2:
                self.slip = self.waveform.slip

    def take(self, point: Point, floor: f32, excursion: _Excursion, core: _Core) -> None:
        """Take in a point whose noise has the variance `floor`."""
        per_misfit = reciprocal(self.misfit)
        agility = AGILITY * min(self.misfit - 1, f32(ROUGHEST))
        self.waveform.advance(excursion.per_size, WALK_SHARE + per_misfit + agility)
        missing = self.waveform.predict(c64(point.cosine, point.sine), f32(0)) - point.current
        variance = self.waveform.variance()
        deviation = self.misfit * (variance + floor)
        deviation *= excursion.size * inverse_sqrt(deviation)

        bound = abs(missing) + BOUND * deviation
        taken = clamp(core.excitation(point.charge, point.current), -bound, bound)
        leak = max(abs(taken), REPLACED * abs(point.missing))
        if excursion.headroom(point.charge, point.current, missing) < GRAZE * excursion.swing:
            leak = max(leak, GRAZED * (abs(missing) - OUTLIER * deviation))
        noise = floor + (DISTRUST * min(leak * excursion.per_size, f32(10))) ** 2 * per_misfit
        innovation = RESTORED * taken - missing
        self.waveform.update(innovation, noise)

        tests = f32(self.waveform.points - DETERMINING)
        if tests > 0:
            squared = min(abs(innovation) * excursion.per_size, f32(10)) ** 2
            surprise = squared * reciprocal(variance + noise)
            share = reciprocal(tests + INHERITED if self.restarted else tests)
            share = clamp(MISFIT_RATE * self.waveform.spacing, share, f32(1))
            self.misfit += share * floor * reciprocal(noise) * (surprise - self.misfit)
            self.misfit = clamp(self.misfit, 1.0, LARGEST_MISFIT)
