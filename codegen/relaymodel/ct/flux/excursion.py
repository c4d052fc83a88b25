"""How far a fault has driven the current and the flux."""

import math

from relaymodel import Block, array, f32, i16, zeros
from relaymodel.ct.flux.points import Pace, Point
from relaymodel.filters import Delay
from relaymodel.maths import reciprocal

SMALLEST = 1e-15
LAGS = (0.1, 0.5, 1.7)  # the X/R of burdens at 6°, 27° and 60°, which stand for all others
KNOWN_LAGS = (0.2, 0.6, 1.25)  # shares of a given one, which leave room for its error
LEAST_SHARE = 0.4  # each lag stands for those down to this share of it
DRIFT = 1e-3  # of the extremes towards the flux, per rad, since a converter's offset integrates
REPEATED = 0.01  # swings by which that drift and the sampling make a steady flux seem to grow
STEP_MEMORY = 10 * math.pi  # rad; travelling waves die away in a few cycles
LOAD_MEMORY = math.pi  # rad, of the sizes between faults


class Excursion(Block):
    """The flux since the fault began, its extremes, and the fault's size.

    Flux over the burden's resistance is charge + lag·current, with time in radians, so it has the
    current's unit. The lag is the burden's X/R. Extremes are counted outwards, for each polarity.
    """

    is_part = True

    def __init__(self, pace: Pace, lag: float | None) -> None:
        lags = LAGS if lag is None else [lag * share for share in KNOWN_LAGS]
        self.lags = array(f32, lags)
        self.least = array(f32, [0.0, *(LEAST_SHARE * each for each in lags[1:])])
        self.half_angle = f32(pace.angle / 2)  # rad
        self.per_spacing = f32(1 / pace.spacing)
        self.drift = f32(DRIFT * pace.spacing)  # a point
        self.step_fade = f32(math.exp(-pace.angle / STEP_MEMORY))  # a sample
        self.load_fade = f32(math.exp(-pace.spacing / LOAD_MEMORY))  # a point
        self.first_delay = Delay(pace.stride)
        self.second_delay = Delay(pace.stride)
        self.current = f32(0)
        self.previous = f32(0)  # a sample ago
        self.earlier = f32(0)  # a point ago
        self.earliest = f32(0)  # two points ago
        self.charge = f32(0)  # the current's integral
        self.rise = f32(0)  # of the charge, over this sample
        self.extremes = zeros(f32, 2, len(LAGS))  # of the flux: positive, then negative
        self.carried = zeros(f32, 2, len(LAGS))  # the same, before this half wave
        self.side = i16(0)  # of this half wave
        self.swing = f32(SMALLEST)  # between the extremes
        self.per_swing = f32(0)
        self.top = f32(SMALLEST)  # the largest current
        self.size = f32(SMALLEST)  # or slope, which shows the amplitude before the first crest
        self.steepest = f32(0)  # recent slope, per rad, that was not put down to saturation

    def add(self, current: f32) -> None:
        self.previous = self.current
        self.current = current
        self.earlier = self.first_delay.step(current)
        self.earliest = self.second_delay.step(self.earlier)
        self.rise = self.half_angle * (current + self.previous)
        self.charge += self.rise
        top = max(self.top, abs(current))
        self.top, self.size = top, max(self.size, top)

    def beyond(self, sign: f32, shortfall: f32) -> tuple[f32, f32]:
        """How far a current with no `shortfall` would have passed the extreme, and the carried one.

        It is the most for any lag at which the measured flux is still rising: a core's loss
        cannot grow while its flux falls.
        """
        side = i16(0) if sign > 0 else i16(1)
        charge = sign * (self.charge + self.half_angle * shortfall)
        current = sign * (self.current + shortfall)
        rise, change = sign * self.rise, sign * (self.current - self.previous)
        extreme = carried = -self.swing
        for k in range(len(LAGS)):
            if rise + self.least[k] * change > 0:
                flux = charge + self.lags[k] * current
                extreme = max(extreme, flux - self.extremes[side][k])
                carried = max(carried, flux - self.carried[side][k])
        return extreme, carried - REPEATED * self.swing

    def headroom(self, sign: f32, charge: f32, current: f32) -> f32:
        """How far a flux is from the extreme of that sign."""
        flux = charge + self.lags[0] * current
        return self.extremes[0][0] - flux if sign > 0 else self.extremes[1][0] + flux

    def nearer_sign(self, charge: f32) -> f32:
        return f32(1) if 2 * charge > self.extremes[0][0] - self.extremes[1][0] else f32(-1)

    def note_slope(self) -> None:
        """Of the last sample, if it is not put down to saturation."""
        slope = abs(self.current - self.earlier) * self.per_spacing
        self.steepest = max(self.steepest * self.step_fade, slope)
        # Within a third of a radian of a current zero, a slope may be a step.
        self.size = max(self.size, min(slope, 3 * abs(self.current)))

    def extend(self, point: Point) -> None:
        side = i16(0) if point.current > 0 else i16(1)
        for k in range(len(LAGS)):
            if side != self.side:
                self.carried[side][k] = self.extremes[side][k]
            flux = point.charge + self.lags[k] * point.current
            high, low = self.extremes[0][k], self.extremes[1][k]
            self.extremes[0][k] = max(high + self.drift * (flux - high), flux)
            self.extremes[1][k] = max(low - self.drift * (flux + low), -flux)
        self.side = side
        self.swing = max(self.extremes[0][0] + self.extremes[1][0], f32(SMALLEST))
        self.per_swing = reciprocal(self.swing)

    def rest(self) -> None:
        """A point has passed with no fault."""
        self.charge = f32(0)
        for k in range(len(LAGS)):
            self.extremes[0][k] = self.extremes[1][k] = f32(0)
            self.carried[0][k] = self.carried[1][k] = f32(0)
        self.swing = self.top = f32(SMALLEST)
        self.size = max(self.size * self.load_fade, f32(SMALLEST))
        self.steepest *= self.load_fade
