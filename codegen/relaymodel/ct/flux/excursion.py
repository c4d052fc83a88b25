"""How far a fault has driven the current and the flux."""

from relaymodel import Block, f32
from relaymodel.maths import reciprocal

SMALLEST_SIZE = 1e-15
ROUGH_LAG = 0.011  # the burden's X/R, where it need not be right
RELAXATION = 0.027  # of the extremes towards the flux, per rad, since an integral drifts


class Excursion(Block):
    """The flux since the fault began, its extremes, and the fault's size.

    Flux is divided by the burden's resistance, and time is in radians, so it has the current's
    unit. The size is the largest current or slope so far: the scale of every threshold.
    """

    is_part = True

    def __init__(self, angle: float) -> None:
        self.half_angle = f32(angle / 2)  # rad
        self.relaxation = f32(RELAXATION * angle)  # per sample
        self.previous = f32(0)
        self.current = f32(0)
        self.charge = f32(0)  # its integral
        self.high = f32(0)  # flux
        self.low = f32(0)
        self.swing = f32(0)  # between them
        self.size = f32(SMALLEST_SIZE)
        self.per_size = f32(0)

    def add(self, current: f32, slope: f32) -> None:
        self.charge += self.half_angle * (current + self.current)
        self.previous = self.current
        self.current = current
        flux = self.charge + ROUGH_LAG * current
        self.high = max(self.high + self.relaxation * (self.charge - self.high), flux)
        self.low = min(self.low + self.relaxation * (self.charge - self.low), flux)
        self.swing = self.high - self.low
        # The slope reveals the amplitude before the first crest; a step in the current does not.
        self.size = max(self.size, abs(current), min(slope, 4 * abs(current)))
        self.per_size = reciprocal(self.size)

    def restart(self) -> None:
        self.charge = f32(0)
        self.high = f32(0)
        self.low = f32(0)
        self.swing = f32(0)
        self.size = f32(SMALLEST_SIZE)

    def headroom(self, charge: f32, current: f32, side: f32) -> f32:
        """How far a flux is from the extreme that has the sign of `side`."""
        flux = charge + ROUGH_LAG * current
        return self.high - flux if side > 0 else flux - self.low
