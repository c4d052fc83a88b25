"""Noticing a disturbance by what it does to the amplitude."""

import math

from relaymodel import Block, f32
from relaymodel.filters import Delay
from relaymodel.frequency.adaptive.fundamental import Movement
from relaymodel.frequency.adaptive.noise import NoiseLevel

SIGMAS = 5.0  # noise passes this once in two million ticks
# Of the nominal frequency: the amplitude changes by 10 % in a cycle, which makes a dip, and by
# 30 %, which blocks a relay.
SMALLEST_LURCH, VIOLENT_LURCH = 0.1 / (2 * math.pi), 0.3 / (2 * math.pi)


class AmplitudeWatch(Block):
    """Says when the amplitude moves much faster than it has lately.

    A change of frequency leaves the amplitude alone. A fault moves it about as fast as it moves
    the phase, so its speed in Hz is the size of the error to expect.
    """

    is_part = True

    def __init__(self, cycle: float, nominal: float) -> None:
        self.earlier = Delay(round(cycle / 4))
        self.noise = NoiseLevel(round(cycle))
        self.smallest = f32(SMALLEST_LURCH * nominal)  # Hz
        self.largest = f32(VIOLENT_LURCH * nominal)  # Hz
        self.lurching = False
        self.violent = False  # faster than any background: a fault begins, changes or ends

    def step(self, movement: Movement, ceiling: f32) -> None:
        """The background learns no square beyond `ceiling`, Hz²."""
        growth = self.smooth(movement)
        self.noise.step(min(growth * growth, ceiling))
        unusual = abs(growth) > max(SIGMAS * self.noise.rms, self.smallest)
        # One phase has twice the noise power, and no other to even out its spurts.
        self.violent = abs(growth) > (1 + movement.unbalance) * self.largest
        self.lurching = self.violent or (unusual and self.noise.filled > 0)

    def smooth(self, movement: Movement) -> f32:
        """The growth, less a mistuned phase's ripple, which a quarter of a cycle reverses."""
        return 0.5 * (movement.growth + self.earlier.step(movement.growth))
