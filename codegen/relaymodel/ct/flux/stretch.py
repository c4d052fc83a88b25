"""Tells saturation from every other reason for a current to leave its prediction."""

import math
from enum import Enum

from relaymodel import Block, f32
from relaymodel.ct.flux.excursion import Excursion
from relaymodel.ct.flux.fit import Fit
from relaymodel.maths import exp, reciprocal

# Currents are in sizes.
FLOOR = 0.00031  # with SIGMAS spreads, the band that a shortfall must leave
SIGMAS = 4.7
VAGUEST = 0.21  # band; a vaguer prediction replaces nothing
WRONG = 0.071  # beyond the band, an error that is not saturation disproves the fit

LEAST_CURRENT = 0.035  # that drives the flux outwards
LEAST_SWING = 0.037  # of the flux
MARGIN = 0.015  # of the swing; saturation begins this near an extreme
RESTARTED_MARGIN = 0.086  # the extreme may then be that of a deep saturation
PROVEN_CURRENT = 0.1  # the least current and the margin, once the core has saturated
PROVEN_MARGIN = 0.086
REACH = 0.38  # X/R by which the flux may be further out than it seems
HINTED = 19.0  # a known core accounts for a shortfall of this many times its prediction
EXPECTED = 1.6  # and within this many, a proven core needs no band
SLIGHT = 0.00077  # prediction below which the core is not saturating
TAIL = 0.0011  # the most that is missing once the flux has turned

SOFTEST = 8.3  # e-folds of the shortfall per swing of flux, in the softest core
EBB = 3.3  # the least such rate at which it falls again
SLACK = 0.86  # of the shortfall that such a core would give
ANY_LAG = 1.4  # the most X/R that is allowed for in the burden
FIRST_REGROWTH = 0.0026  # of a suspected shortfall, while the flux falls
TURNING = 0.22  # reverse current within which the flux may have peaked since the last sample
SLOP = 0.049  # of the band, allowed on top
REGROWTH = 0.01  # of a proven one
PROVEN_SLOP = 0.16  # of its least band, allowed on top
RELEASE = 0.005  # of the band, at which a suspected stretch ends
HARMLESS = 0.013  # a suspected shortfall is made up as far as this
TRAIL = 0.39  # rad
PACE = 2.2  # beyond that, it must outrun its own average over TRAIL by this ratio
DRIFTING = 0.018  # and grow by this much a radian
STEEP = 3.2  # plus this many bands
YOUNG = 1.5  # rad; harmonics can mislead a shorter fit
YOUNG_STEEP = 54.0  # so it needs this many
STEEPEST = 1.8  # or this many sizes
PROOF = 0.0094  # beyond the band, a shortfall that proves the core saturates

# A collapse is a fall that no sinusoid of the fault's size can make. It needs no band.
PLUNGE = 2.0  # sizes per rad
JUMP = 0.29  # or a shortfall that grows as fast as this, beyond the band
PLUNGE_DEPTH = 0.062  # the least shortfall that goes with it
PLUNGE_CURRENT = 0.31  # the least current from which it falls
PLUNGE_MARGIN = 0.23  # of the swing; how near an extreme the flux must be
PLUNGE_SWING = 0.5  # the least swing before it
FINEST = 0.15  # rad; over a shorter sample, ringing and noise can be as steep
RECOVERED = 0.13  # of the swing; the flux's retreat that ends a stretch which had no fit


class Verdict(Enum):
    CLEAN = 0
    SATURATED = 1
    FALSE_ALARM = 2  # the shortfall did not behave as a core's current does
    DISPROVED = 3  # the current has changed
    MISSED = 4  # the core is saturated, and there is no fit to replace it with


class Stretch(Block):
    """Follows each stretch of saturation from its onset to its end.

    A core takes current of the flux's sign, only near an extreme of flux, and steeply more as the
    flux grows. Until one shortfall has done all that and grown deep, each is only suspected.
    """

    is_part = True

    def __init__(self, angle: float) -> None:
        self.ebb = f32(EBB * angle)  # for samples `angle` radians apart
        self.smoothing = f32(-math.expm1(-angle / TRAIL))
        self.plunge = f32(PLUNGE * max(angle, FINEST))  # per sample
        self.jump = f32(JUMP * max(angle, FINEST))
        self.per_angle = f32(1 / angle)
        self.last = f32(0)  # the previous shortfall
        self.collapsed = False  # in this stretch
        self.missed = f32(0)  # polarity of a stretch that had no fit, while it lasts
        self.trail = f32(0)  # the shortfall, smoothed
        self.brisk = False  # it has grown too fast in this stretch to be a drift of the fit
        self.active = False
        self.proven = False  # this core has been seen to saturate
        self.sure = False  # the prediction may replace this sample
        self.polarity = f32(1)
        self.allowed = f32(0)  # the most that a falling flux lets the shortfall be
        self.first_depth = f32(0)  # shortfall at the onset
        self.first_charge = f32(0)
        self.first_current = f32(0)
        self.least_band = f32(0)  # since the onset

    def restart(self) -> None:
        self.active = False
        self.proven = False
        self.sure = False

    def resume(self) -> None:
        self.missed = f32(0)

    def judge(self, missing: f32, taken: f32, excursion: Excursion, fit: Fit) -> Verdict:
        """`missing` is the prediction less the sample and `taken` the core's share, in sizes."""
        band = FLOOR + SIGMAS * fit.spread
        side = f32(1) if excursion.previous > 0 else f32(-1)
        extreme = self.at_extreme(side, excursion)
        fall = side * (excursion.previous - excursion.current) * excursion.per_size
        plunged = extreme and fall > self.plunge
        jump = side * (missing - self.last) if extreme else f32(0)
        plausible = fit.plausible
        jumped = plausible and jump > self.jump + band
        sudden = jumped or (plunged and (plausible or not fit.restarted))
        collapse = sudden and side * missing > PLUNGE_DEPTH and fit.usable

        retreat = excursion.headroom(excursion.charge, excursion.current, self.missed)
        if retreat > RECOVERED * excursion.swing:
            self.missed = f32(0)
        if plunged and not (collapse or self.active or plausible):
            self.missed = side
        if self.missed != 0:
            verdict = Verdict.MISSED
        elif collapse:
            self.begin(side, side * missing, band, excursion)
            self.proven = True
            verdict = Verdict.SATURATED
        elif self.active:
            verdict = self.follow(self.polarity * missing, band, excursion)
        else:
            verdict = self.await_onset(missing, taken, band, excursion, fit)
        if verdict == Verdict.DISPROVED and extreme and side * missing > 0:
            self.missed = side

        self.active = verdict == Verdict.SATURATED
        self.collapsed = self.active and (self.collapsed or collapse)
        self.least_band = min(self.least_band, band)
        self.watch_growth(missing, fit)
        evident = self.proven or self.brisk or abs(missing) < HARMLESS
        self.sure = self.collapsed or (self.active and evident and self.least_band < VAGUEST)
        return verdict

    def watch_growth(self, missing: f32, fit: Fit) -> None:
        """Note whether the shortfall has grown faster than the fit can drift."""
        growth = self.polarity * (missing - self.last) * self.per_angle
        self.last = missing
        move = self.smoothing * (missing - self.trail)
        average = self.trail + 0.5 * move  # taken midway, so that it is alike at every rate
        self.trail += move
        outruns = abs(missing) > max(PACE * self.polarity * average, f32(HARMLESS))
        bands = f32(YOUNG_STEEP) if fit.span < YOUNG else f32(STEEP)
        steep = growth > min(DRIFTING + bands * self.least_band, f32(STEEPEST))
        self.brisk = self.active and (self.brisk or (outruns and steep))

    def at_extreme(self, side: f32, excursion: Excursion) -> bool:
        """Whether a strong current of that sign has driven the flux to an extreme."""
        headroom = excursion.headroom(excursion.charge, excursion.current, side)
        return (
            side * excursion.previous > PLUNGE_CURRENT * excursion.size
            and headroom < PLUNGE_MARGIN * excursion.swing
            and excursion.swing > PLUNGE_SWING * excursion.size
        )

    def begin(self, polarity: f32, depth: f32, band: f32, excursion: Excursion) -> None:
        self.polarity = polarity
        self.allowed = depth
        self.least_band = band
        self.first_depth = depth
        self.first_charge = excursion.charge
        self.first_current = excursion.current

    def await_onset(
        self, missing: f32, taken: f32, band: f32, excursion: Excursion, fit: Fit
    ) -> Verdict:
        self.polarity = f32(1) if missing > 0 else f32(-1)
        depth = abs(missing)
        # At a low rate, a hard knee takes all the current between two samples.
        outward = max(self.polarity * excursion.current, self.polarity * excursion.previous)
        predicted = self.polarity * taken
        driven = outward > LEAST_CURRENT * excursion.size
        margin = f32(RESTARTED_MARGIN) if fit.restarted else f32(MARGIN)
        headroom = excursion.headroom(excursion.charge, excursion.current, missing)
        extreme = (
            headroom <= margin * excursion.swing + REACH * outward
            and excursion.swing > LEAST_SWING * excursion.size
        )
        again = (
            self.proven
            and outward > PROVEN_CURRENT * excursion.size
            and headroom < PROVEN_MARGIN * excursion.swing
        )
        noticed = depth > band and (again or (driven and (extreme or depth < HINTED * predicted)))
        expected = self.proven and predicted > SLIGHT and depth < EXPECTED * predicted
        if fit.plausible and (noticed or (expected and (driven or depth < TAIL))):
            self.begin(self.polarity, depth, band, excursion)
            return Verdict.SATURATED
        return Verdict.DISPROVED if depth > WRONG + band else Verdict.CLEAN

    def follow(self, depth: f32, band: f32, excursion: Excursion) -> Verdict:
        per_swing = reciprocal(excursion.swing)
        outward = self.polarity * excursion.current
        just_turned = self.polarity * excursion.previous > 0 and outward > -TURNING * excursion.size
        if outward > 0 or just_turned:
            self.allowed = depth
        else:
            ebb = max(1 + self.ebb * outward * max(per_swing, 0.5 * excursion.per_size), f32(0))
            self.allowed = min(self.allowed * ebb, depth)
        if self.proven:
            lasts = depth > 0 and depth < self.allowed + REGROWTH + PROVEN_SLOP * self.least_band
            return Verdict.SATURATED if lasts else Verdict.CLEAN
        # The least that the flux can have risen since the onset, whatever the burden.
        fall = min(self.polarity * (excursion.current - self.first_current), f32(0))
        rise = self.polarity * (excursion.charge - self.first_charge) + ANY_LAG * fall
        due = self.first_depth * exp(min(SOFTEST * rise * per_swing, f32(10)))
        if (
            rise > 0 and depth < SLACK * due
        ) or depth > self.allowed + FIRST_REGROWTH + SLOP * band:
            return Verdict.FALSE_ALARM
        self.proven = self.brisk and depth > PROOF + band
        return Verdict.SATURATED if depth > RELEASE * band else Verdict.CLEAN
