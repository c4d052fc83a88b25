"""Telling a jump of phase or amplitude from a change of frequency."""

from relaymodel import Block, c64, f32, i16
from relaymodel.frequency.adaptive.fundamental import Movement
from relaymodel.frequency.adaptive.noise import _NoiseLevel
from relaymodel.maths import abs2

SIGMAS = 4.0  # the edge is complex, so noise passes this once in e^16 ticks
SMALLEST_EDGE = 0.002  # of the nominal frequency: a jump of 0.7 degrees or 1.3 %
SPREAD = 3  # ticks by which the decimator and the window's ends lengthen a jump


class _JumpGuard(Block):
    """Says when the filter's window holds a jump, so that its phase means nothing.

    A jump moves the phasor at a steady speed for one period, beginning with an edge. A change of
    frequency has no edge: the speed grows from zero.
    """

    def __init__(self, cycle: float, nominal: float) -> None:
        self.noise = _NoiseLevel(round(cycle))
        self.smallest = f32(SMALLEST_EDGE * nominal)  # Hz
        self.last = c64(0)  # movements one and two ticks ago
        self.earlier = c64(0)
        self.undisturbed = c64(0)  # movement before the first edge
        self.held = i16(0)  # ticks since the first edge; 0 when there is no jump
        self.quiet = i16(0)  # ticks since the latest edge

    def step(self, movement: Movement, period: f32) -> bool:
        now = c64(movement.growth, movement.deviation)
        edge = abs2(now - self.earlier)
        limit = max(SIGMAS * self.noise.rms, self.smallest) ** 2
        if self.noise.filled > 0 and edge > limit:
            self.quiet = i16(0)
            if self.held == 0:
                self.undisturbed = self.earlier
            self.held = max(self.held, i16(1))
        if self.held > 0:
            # A jump ends with a second edge, back to the old movement. Anything else is waited out.
            length = i16(period) + SPREAD + 2
            returned = max(abs2(now - self.undisturbed), edge) <= limit
            if self.quiet >= length or (self.held > length and returned):
                self.held = i16(0)
            else:
                self.held = min(self.held + 1, i16(30000))
                self.quiet += 1
        self.noise.step(edge)
        self.earlier = self.last
        self.last = now
        return self.held > 0

    def forget(self, movement: Movement) -> None:
        self.noise.forget()
        self.held = i16(0)
        self.earlier = self.last
        self.last = c64(movement.growth, movement.deviation)
