"""Fits the waveform to the points, trusting each as far as the core allows."""

from relaymodel import Block, clamp, f32
from relaymodel.ct.flux.core import Core
from relaymodel.ct.flux.excursion import Excursion
from relaymodel.ct.flux.points import Point
from relaymodel.ct.flux.waveform import SLIP, Waveform
from relaymodel.maths import inverse_sqrt, reciprocal

DETERMINING = 3  # points that fix the phasor and the offset, and so test nothing
UNKNOWN_SPREAD = 1000
LARGEST_MISFIT = 1e8

DISTRUST = 1.2  # error of a point, per unit of the current that the core may have taken
RESTORED = 0.98  # share of the core's predicted current that is added back to a point
REPLACED = 0.16  # share of the current missing from a point that counts as taken
TOE = 1.1  # and of its shortfall, if a stretch began while it waited
BOUND = 0.42  # deviations by which the core may take more than is missing
GRAZE = 0.067  # of the swing; this near an extreme, a shortfall may be unnoticed saturation
OUTLIER = 3.8  # deviations beyond which it is treated so
GRAZED = 0.26  # share of the excess that then counts as taken

MISFIT_RATE = 0.23  # per rad
INHERITED = 270.0  # points' worth of misfit that outlives a restart
WALK_SHARE = 3.5  # of the random walks, that grows with the misfit
AGILITY = 36.0  # a misfit also speeds the walks, so that the fit follows a wandering current
ROUGHEST = 130.0  # misfit, beyond which they get no faster
COLOUR = 120.0  # the most by which a misfit, not being white, magnifies the variance again
MATURE = 2.7  # rad of fit, beyond which that fades
YOUTH = 5.1  # widens the variance while few points have tested the fit, as Student's t does

# A fit is plausible beyond a span in radians, and below a squared amplitude in sizes.
AGREEMENT = 0.011  # sizes; a sample this near the prediction has tested it, though not yet fitted
SPAN = 0.2
AMPLITUDE = 3.7
RESTARTED_SPAN = 2.1
RESTARTED_AMPLITUDE = 3.2
USABLE_SPAN = 0.46
USABLE_AMPLITUDE = 4.5
SURE_SLIP = 0.002  # deviation, per unit, below which the load's frequency is believed


class Fit(Block):
    """The waveform, and how far its prediction can be trusted.

    The misfit is the mean squared innovation over what noise alone would give. It scales the
    `spread`, so a clean signal is corrected early and a rough one only on strong evidence.
    """

    is_part = True

    def __init__(self, spacing: float, decay: float) -> None:
        self.waveform = Waveform(spacing, decay)
        self.restarted = False  # an earlier fit of this fault was proved wrong
        self.stale = True  # the waveform has yet to be restarted
        self.tested = False  # by a point beyond those that determine it, fitted or waiting
        self.span = f32(0)  # of the points fitted, rad
        self.squared = f32(0)  # amplitude, in sizes
        self.misfit = f32(1)
        self.spread = f32(UNKNOWN_SPREAD)  # deviation of the prediction, in sizes
        self.slip = f32(0)  # of the load's frequency above nominal, per unit
        self.weighed = False  # a point awaits `update`, with these three:
        self.innovation = f32(0)
        self.floor = f32(0)  # variance of its noise, in squared sizes
        self.noise = f32(0)  # that, and what the core may have taken

    @property
    def determined(self) -> bool:
        return not self.stale and self.waveform.points >= DETERMINING

    @property
    def usable(self) -> bool:
        """Better than a collapsed measurement, even if no point has tested it."""
        return self.determined and self.span > USABLE_SPAN and self.squared < USABLE_AMPLITUDE

    @property
    def plausible(self) -> bool:
        """Tested by a point or more, and not far beyond what has been measured."""
        if not (self.determined and self.tested):
            return False
        if self.restarted:
            return self.span > RESTARTED_SPAN and self.squared < RESTARTED_AMPLITUDE
        return self.span > SPAN and self.squared < AMPLITUDE

    def restart(self, disproved: bool) -> None:
        self.stale = True
        self.weighed = False
        self.restarted = disproved
        self.spread = f32(UNKNOWN_SPREAD)
        if not disproved:
            self.misfit = f32(1)

    def assess(self, noise: f32, shortfall: f32, faulted: bool) -> None:
        """Set the spread of the last prediction, for samples whose noise has that variance."""
        if self.stale:
            self.waveform.restart(self.slip, faulted)
            self.stale = False
            self.tested = False
        elif self.determined:
            self.tested = self.waveform.points > DETERMINING or abs(shortfall) < AGREEMENT
            tests = f32(self.waveform.points - DETERMINING) + 0.5
            age = tests * self.waveform.spacing * (1 / MATURE)
            colour = 1 + min(self.misfit - 1, f32(COLOUR)) * reciprocal(1 + age * age)
            doubt = colour * (1 + YOUTH * reciprocal(tests * tests))
            variance = self.misfit * (doubt * self.waveform.variance() + noise)
            self.spread = variance * inverse_sqrt(variance)
            if not faulted and self.misfit * self.waveform.diagonal[SLIP] < SURE_SLIP**2:
                self.slip = self.waveform.slip

    def weigh(self, point: Point, floor: f32, side: f32, excursion: Excursion, core: Core) -> None:
        """Weigh a point of noise variance `floor`. `side` is the sign of any stretch under way."""
        per_misfit = reciprocal(self.misfit)
        agility = AGILITY * min(self.misfit - 1, f32(ROUGHEST))
        self.waveform.advance(excursion.per_size, WALK_SHARE + per_misfit + agility)
        missing = self.waveform.at_point(point.cosine, point.sine) - point.current
        variance = self.waveform.variance_at_point(point.cosine, point.sine)
        deviation = self.misfit * (variance + floor)
        deviation *= excursion.size * inverse_sqrt(deviation)

        bound = abs(missing) + BOUND * deviation
        taken = clamp(core.excitation(point.charge, point.current), -bound, bound)
        leak = max(abs(taken), REPLACED * abs(point.missing), TOE * side * missing)
        if excursion.headroom(point.charge, point.current, missing) < GRAZE * excursion.swing:
            leak = max(leak, GRAZED * (abs(missing) - OUTLIER * deviation))
        self.floor = floor
        self.noise = floor + (DISTRUST * min(leak * excursion.per_size, f32(10))) ** 2 * per_misfit
        self.innovation = RESTORED * taken - missing
        self.weighed = True

    def update(self, per_size: f32) -> None:
        """Take in the point last weighed."""
        self.weighed = False
        per_noise = reciprocal(self.noise)
        per_variance = self.waveform.update(self.innovation, self.noise, per_noise)
        self.span = f32(self.waveform.points) * self.waveform.spacing
        self.squared = self.waveform.squared_amplitude(per_size)
        tests = f32(self.waveform.points - DETERMINING)
        if tests > 0:
            squared = min(abs(self.innovation) * per_size, f32(10)) ** 2
            surprise = squared * per_variance
            share = reciprocal(tests + INHERITED if self.restarted else tests)
            share = clamp(MISFIT_RATE * self.waveform.spacing, share, f32(1))
            self.misfit += share * self.floor * per_noise * (surprise - self.misfit)
            self.misfit = clamp(self.misfit, 1.0, LARGEST_MISFIT)
