"""Says when saturation is seen and is not being repaired."""

import math

from relaymodel import Block, f32, i16
from relaymodel.ct.flux.excursion import Excursion
from relaymodel.ct.flux.points import Pace
from relaymodel.ct.flux.stretch import DEEP, Stretch

PLUNGE = 1.5  # sizes per rad; the fault's own sinusoid cannot fall faster than 1
STRONG = 0.5  # tops, the least current from which such a fall is a knee


class Reliability(Block):
    """Holds from the first sign of a loss until the flux is plainly falling, or for a cycle."""

    is_part = True

    def __init__(self, pace: Pace) -> None:
        self.plunge = f32(PLUNGE * pace.spacing)  # sizes a point
        self.cycle = i16(math.ceil(math.tau / pace.angle))  # samples
        self.sign = f32(1)  # of the loss
        self.hold = i16(0)  # samples

    def judge(self, left: f32, excursion: Excursion, stretch: Stretch) -> bool:
        """`left` is the shortfall after the repair. With no fit to compare, a plunge must do."""
        sign = f32(1) if excursion.earlier > 0 else f32(-1)
        if stretch.seen and stretch.sign * left > DEEP * excursion.top:
            self.sign = stretch.sign
            self.hold = self.cycle
        elif not stretch.sure and self.plunges(sign, stretch.reach, excursion):
            self.sign = sign
            self.hold = self.cycle
        elif self.sign * excursion.current < -DEEP * excursion.top:
            self.hold = i16(0)
        else:
            self.hold = max(self.hold - 1, i16(0))
        return self.hold > 0

    def plunges(self, sign: f32, reach: f32, excursion: Excursion) -> bool:
        before = sign * excursion.earlier
        return (
            before > STRONG * excursion.top
            and before - sign * excursion.current > self.plunge * excursion.size
            and excursion.headroom(sign, excursion.charge, excursion.earlier)
            < reach * excursion.swing
        )
