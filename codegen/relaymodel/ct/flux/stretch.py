"""Tells saturation from every other reason for a current to leave its prediction."""

import math
from enum import Enum

from relaymodel import Block, f32
from relaymodel.ct.flux.excursion import _Excursion
from relaymodel.ct.flux.fit import _Fit
from relaymodel.maths import exp, reciprocal

# Currents are in sizes.
FLOOR = 0.00063  # with SIGMAS spreads, the band that a shortfall must leave
SIGMAS = 3.7
VAGUEST = 0.092  # band; a vaguer prediction replaces nothing
WRONG = 0.14  # beyond the band, an error that is not saturation disproves the fit

LEAST_CURRENT = 0.15  # that drives the flux outwards
LEAST_SWING = 0.064  # of the flux
MARGIN = 0.1  # of the swing; saturation begins this near an extreme
RESTARTED_MARGIN = 0.15  # the extreme may then be that of a deep saturation
PROVEN_CURRENT = 0.079  # the least current and the margin, once the core has saturated
PROVEN_MARGIN = 0.29
REACH = 0.15  # X/R by which the flux may be further out than it seems
HINTED = 6.6  # a known core accounts for a shortfall of this many times its prediction
EXPECTED = 3.0  # and within this many, a proven core needs no band
SLIGHT = 0.0004  # prediction below which the core is not saturating
TAIL = 0.0042  # the most that is missing once the flux has turned

SOFTEST = 6.7  # e-folds of the shortfall per swing of flux, in the softest core
EBB = 4.3  # the least such rate at which it falls again
SLACK = 0.81  # of the shortfall that such a core would give
LARGEST_LAG = 3.0  # X/R of any burden
FIRST_REGROWTH = 0.0033  # of a suspected shortfall, while the flux falls
TURNING = 0.05  # reverse current within which the flux may have peaked since the last sample
SLOP = 0.36  # of the band, allowed on top
REGROWTH = 0.017  # of a proven one
RELEASE = 0.031  # of the band, at which a suspected stretch ends
HARMLESS = 0.015  # a suspected shortfall is made up as far as this
TRAIL = 0.55  # rad
PACE = 2.6  # beyond that, it must outrun its own average over TRAIL by this ratio
CRISP = 0.039  # and either have been noticed this early
GROWN = 3.4  # or have grown this many times
COLLAPSE = 0.7  # or be this deep
PROOF = 0.021  # beyond the band, a shortfall that proves the core saturates

# A collapse is a fall that no sinusoid of the fault's size can make. It needs no band.
PLUNGE = 1.4  # sizes per rad
JUMP = 0.9  # or a shortfall that grows as fast as this, beyond the band
PLUNGE_DEPTH = 0.12  # the least shortfall that goes with it
PLUNGE_CURRENT = 0.3  # the least current from which it falls
PLUNGE_MARGIN = 0.11  # of the swing; how near an extreme the flux must be
PLUNGE_SWING = 0.5  # the least swing before it
FINEST = 0.15  # rad; over a shorter sample, ringing and noise can be as steep
HOPELESS = 0.68  # band; a fit so vague is dropped at a collapse, unless it is still untested
RECOVERED = 0.049  # reverse current at which a collapse that had no fit is over


class Verdict(Enum):
    CLEAN = 0
    SATURATED = 1
    FALSE_ALARM = 2  # the shortfall did not behave as a core's current does
    DISPROVED = 3  # the current has changed
    MISSED = 4  # the core is saturated, and there is no fit to replace it with


class _Stretch(Block):
    """Follows each stretch of saturation from its onset to its end.

    A core takes current of the flux's sign, only near an extreme of flux, and steeply more as the
    flux grows. Until one shortfall has done all that and grown deep, each is only suspected.
    """

    def __init__(self, angle: float) -> None:
        self.ebb = f32(EBB * angle)  # for samples `angle` radians apart
        self.smoothing = f32(-math.expm1(-angle / TRAIL))
        self.plunge = f32(PLUNGE * max(angle, FINEST))  # per sample
        self.jump = f32(JUMP * max(angle, FINEST))
        self.last = f32(0)  # the previous shortfall
        self.collapsed = False  # in this stretch
        self.missed = f32(0)  # polarity of a collapse that had no fit, while it lasts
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
        self.first_band = f32(0)

    def restart(self) -> None:
        self.active = False
        self.proven = False
        self.sure = False

    def resume(self) -> None:
        self.missed = f32(0)

    def judge(self, missing: f32, taken: f32, excursion: _Excursion, fit: _Fit) -> Verdict:
        """`missing` is the prediction less the sample and `taken` the core's share, in sizes."""
        band = FLOOR + SIGMAS * fit.spread
        side = f32(1) if excursion.previous > 0 else f32(-1)
        fall = side * (excursion.previous - excursion.current) * excursion.per_size
        plunged = fall > self.plunge and self.at_extreme(side, excursion)
        tested = fit.plausible and band < HOPELESS
        jump = side * (missing - self.last) - band
        self.last = missing
        if tested:
            sudden = plunged or (jump > self.jump and self.at_extreme(side, excursion))
        else:
            sudden = plunged and not (fit.plausible or fit.restarted)
        collapse = sudden and side * missing > PLUNGE_DEPTH and fit.usable
        if self.missed * excursion.current < -RECOVERED * excursion.size:
            self.missed = f32(0)
        if plunged and not (collapse or self.active or tested):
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
        self.active = verdict == Verdict.SATURATED
        self.collapsed = self.active and (self.collapsed or collapse)
        depth = abs(missing)
        self.first_band = min(self.first_band, band)
        early = self.first_depth < CRISP
        move = self.smoothing * (missing - self.trail)
        average = self.trail + 0.5 * move  # taken midway, so that it is alike at every rate
        self.trail += move
        outruns = depth > HARMLESS and depth > PACE * self.polarity * average
        self.brisk = self.active and (self.brisk or outruns)
        grown = self.brisk and (early or depth > min(GROWN * self.first_depth, f32(COLLAPSE)))
        evident = self.proven or grown or depth < HARMLESS
        self.sure = self.collapsed or (self.active and evident and self.first_band < VAGUEST)
        return verdict

    def at_extreme(self, side: f32, excursion: _Excursion) -> bool:
        """Whether a strong current of that sign has driven the flux to an extreme."""
        headroom = excursion.headroom(excursion.charge, excursion.current, side)
        return (
            side * excursion.previous > PLUNGE_CURRENT * excursion.size
            and headroom < PLUNGE_MARGIN * excursion.swing
            and excursion.swing > PLUNGE_SWING * excursion.size
        )

    def begin(self, polarity: f32, depth: f32, band: f32, excursion: _Excursion) -> None:
        self.polarity = polarity
        self.allowed = depth
        self.first_depth = depth
        self.first_charge = excursion.charge
        self.first_current = excursion.current
        self.first_band = band

    def await_onset(
        self, missing: f32, taken: f32, band: f32, excursion: _Excursion, fit: _Fit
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

    def follow(self, depth: f32, band: f32, excursion: _Excursion) -> Verdict:
        per_swing = reciprocal(excursion.swing)
        outward = self.polarity * excursion.current
        just_turned = self.polarity * excursion.previous > 0 and outward > -TURNING * excursion.size
        if outward > 0 or just_turned:
            self.allowed = depth
        else:
            ebb = max(1 + self.ebb * outward * max(per_swing, 0.5 * excursion.per_size), f32(0))
            self.allowed = min(self.allowed * ebb, depth)
        if self.proven:
            lasts = depth > 0 and depth < self.allowed + REGROWTH + band * (1 / SIGMAS)
            return Verdict.SATURATED if lasts else Verdict.CLEAN
        # The least that the flux can have risen since the onset, whatever the burden.
        fall = min(self.polarity * (excursion.current - self.first_current), f32(0))
        rise = self.polarity * (excursion.charge - self.first_charge) + LARGEST_LAG * fall
        due = self.first_depth * exp(min(SOFTEST * rise * per_swing, f32(10)))
        if (
            rise > 0 and depth < SLACK * due
        ) or depth > self.allowed + FIRST_REGROWTH + SLOP * band:
            return Verdict.FALSE_ALARM
        self.proven = self.brisk and depth > PROOF + band
        return Verdict.SATURATED if depth > RELEASE * band else Verdict.CLEAN
