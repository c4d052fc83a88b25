"""Tells a core's first saturation from every other reason for a current to fall short."""

import math

from relaymodel import Block, clamp, f32, i16, to_bits
from relaymodel.ct.flux.classes import DEEP, FAINT
from relaymodel.ct.flux.excursion import LAGS, Excursion
from relaymodel.ct.flux.fit import Fit
from relaymodel.ct.flux.fitted import Fitted
from relaymodel.ct.flux.points import Pace
from relaymodel.ct.flux.waveform import DETERMINING
from relaymodel.maths import reciprocal

SHARPEST = 5  # tops per rad²; a corner beyond this is no surer to be a knee
STEEPEST = 3  # tops per rad, likewise
LONG_FIT = math.pi  # rad
MEMORY = 8  # cycles; the fit has forgotten older ones, so they add nothing
FASTEST_CHANGE = 1.0  # amplitudes per rad, by which a fault that doubles alters the slope
LEAST_BEND = 0.15  # of a current that decays through a burden of 65°, less the winding's share
FLOWING = 0.2  # tops; nearer to zero, an offset sinusoid bends that way too
RESTING = 0.5  # of the loss; a sinusoid's value and slope are never both as small as this
PLUNGE = 1.5  # sizes per rad; the fault's own sinusoid cannot fall faster than 1
STRONG = 0.5  # tops, the least current from which such a fall is a knee
STEPPED = 2  # tops per rad; a current that has been so steep has steps of its own


def rough_log(x: f32) -> f32:
    """ln x to within 0.03, for x > 0: a float's bits are nearly its logarithm."""
    return f32(to_bits(x)) * (math.log(2) / 2**23) - 126.957 * math.log(2)


class Evidence(Block):
    """Sums the log odds that a growing shortfall is a core's.

    For it: growth beyond what the fit's own error can make, and a corner that no sinusoid has.
    Against it: flux that the core has carried before, a fit that is short or untested, a current
    that was falling steeply anyway, and steps earlier in the fault, as travelling waves make.
    """

    is_part = True

    def __init__(self, pace: Pace, fitted: Fitted) -> None:
        self.threshold = f32(fitted.threshold)
        self.repeated_flux = f32(fitted.repeated_flux)
        self.short_fit = f32(fitted.short_fit)
        self.untested_fit = f32(fitted.untested_fit)
        self.corner = f32(fitted.corner)
        self.seasoned_fit = f32(fitted.seasoned_fit)
        self.steep_fall = f32(fitted.steep_fall)
        self.steps = f32(fitted.steps)
        self.per_overshoot = f32(1 / fitted.overshoot)
        self.per_angle = f32(1 / pace.angle)
        self.spacing = f32(pace.spacing)
        self.per_spacing_squared = f32(1 / pace.spacing**2)
        self.per_top = f32(0)
        self.per_fresh = f32(0)
        self.seasoning = f32(0)  # the significance of a spread's growth, to a fit of many cycles
        self.prior = f32(0)  # the log odds of a stretch that began now

    def prepare(self, excursion: Excursion, fit: Fit) -> None:
        """For the fit as it will be with the point that it is taking in."""
        tests = f32(max(fit.waveform.points - (DETERMINING - 1), i16(0)))
        span = min(fit.waveform.span + self.spacing, f32(LONG_FIT))
        short = math.log(LONG_FIT) - rough_log(span)
        # A sinusoid is never steeper than its amplitude.
        smooth = excursion.top
        if fit.waveform.determined:
            smooth = min(smooth, fit.waveform.amplitude)
        steps = rough_log(max(excursion.steepest, smooth)) - rough_log(smooth)
        cycles = clamp(fit.waveform.span * (1 / math.tau), 1.0, MEMORY)
        close = fit.spread < FAINT * excursion.top  # age is no credit to a fit that follows badly
        self.seasoning = self.seasoned_fit * rough_log(cycles) if close else f32(0)
        self.per_top = reciprocal(excursion.top)
        # A lasting offset makes the swing grow, but not the advance that a half wave makes.
        self.per_fresh = self.per_overshoot * max(excursion.per_swing, self.per_top * (1 / math.pi))
        self.prior = -(
            self.threshold
            + self.short_fit * short
            + self.untested_fit * reciprocal(tests + 1)
            + self.steps * steps
        )

    def odds(
        self,
        sign: f32,
        growth: f32,
        overshoot: f32,
        excursion: Excursion,
        spread: f32,
    ) -> f32:
        """`growth` is the shortfall's over a point, and `overshoot` the flux's over the carried."""
        if growth <= 0 or overshoot <= 0:
            return f32(-1)
        fresh = min(overshoot, excursion.swing) * self.per_fresh
        corner = clamp(-self.bend(sign, excursion) * self.per_top, 0.0, SHARPEST)
        slope = sign * (excursion.current - excursion.previous) * self.per_angle
        flowing = 0.5 * sign * (excursion.current + excursion.earlier)
        fall = clamp(-(flowing + LAGS[-1] * slope) * self.per_top, 0.0, STEEPEST)
        significance = rough_log(growth) - rough_log(spread)
        significance = max(significance, min(significance, f32(0)) + self.seasoning)
        against = self.repeated_flux * max(1 - fresh, f32(0)) + self.steep_fall * fall
        return self.prior + significance + self.corner * corner - against

    def bend(self, sign: f32, excursion: Excursion) -> f32:
        """The current's second derivative, outwards."""
        second = excursion.current - 2 * excursion.earlier + excursion.earliest
        return sign * second * self.per_spacing_squared

    def decays(self, sign: f32, excursion: Excursion) -> bool:
        """Whether the current flattens out as it falls, as it does in a burden left to itself."""
        now, before = sign * excursion.current, sign * excursion.earlier
        falling = FLOWING * excursion.top < now < before
        return falling and self.bend(sign, excursion) > LEAST_BEND * before

    def collapses(self, sign: f32, loss: f32, growth: f32, excursion: Excursion, fit: Fit) -> bool:
        """Whether it falls faster than a change of fault can make it, or has come to rest."""
        fall = sign * (excursion.earlier - excursion.current)
        if fall > 0 and growth > FASTEST_CHANGE * self.spacing * fit.waveform.amplitude:
            return True
        return abs(fall) + self.spacing * abs(excursion.current) < RESTING * self.spacing * loss

    def plunges(self, excursion: Excursion, fit: Fit) -> bool:
        """A fall towards zero that neither noise nor earlier steps explain. It needs no fit."""
        before = abs(excursion.earlier)
        now = excursion.current if excursion.earlier > 0 else -excursion.current
        return (
            before > max(STRONG * excursion.top, fit.band * fit.deviation)
            and now > -DEEP * excursion.top
            and before - now > PLUNGE * self.spacing * excursion.size
            and excursion.steepest < STEPPED * excursion.top
            and (fit.suspect or not fit.waveform.determined)
        )
