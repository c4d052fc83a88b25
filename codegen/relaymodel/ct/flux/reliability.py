"""Says when saturation is seen and is not being repaired."""

import math

from relaymodel import Block, f32, i16
from relaymodel.ct.flux.classes import DEEP
from relaymodel.ct.flux.excursion import Excursion
from relaymodel.ct.flux.points import Pace
from relaymodel.ct.flux.stretch import Stretch


class Reliability(Block):
    """Holds from the first sign of a loss until the flux is plainly falling, or for a cycle."""

    is_part = True

    def __init__(self, pace: Pace) -> None:
        self.cycle = i16(math.ceil(math.tau / pace.angle))  # samples
        self.sign = f32(1)  # of the loss
        self.hold = i16(0)  # samples

    def judge(self, left: f32, excursion: Excursion, stretch: Stretch) -> bool:
        """`left` is the shortfall after the repair."""
        deep = DEEP * excursion.top
        if stretch.seen and stretch.sign * left > deep:
            self.sign = stretch.sign
            self.hold = self.cycle
        elif stretch.plunged:
            self.sign = f32(1) if excursion.earlier > 0 else f32(-1)
            self.hold = self.cycle
        elif self.hold == 0 or self.sign * excursion.current < -deep:
            self.hold = i16(0)
        else:
            self.hold -= 1
        return self.hold > 0

    def rest(self) -> None:
        self.hold = i16(0)
