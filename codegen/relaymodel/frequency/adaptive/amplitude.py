"""Noticing a disturbance by what it does to the amplitude."""

from relaymodel import Block, f32
from relaymodel.frequency.adaptive.fundamental import Movement
from relaymodel.frequency.adaptive.noise import NoiseLevel

SIGMAS = 5.0  # noise passes this once in two million ticks
# Of the nominal frequency: the amplitude changes by 6 % in a cycle, and by 30 %.
SMALLEST_LURCH, VIOLENT_LURCH = 0.01, 0.05


class AmplitudeWatch(Block):
    """Says when the amplitude moves much faster than it has lately.

    A change of frequency leaves the amplitude alone. A fault moves it about as fast as it moves
    the phase, so its speed in Hz is the size of the error to expect.
    """

    is_part = True

    def __init__(self, cycle: float, nominal: float) -> None:
        self.noise = NoiseLevel(round(cycle))
        self.smallest = f32(SMALLEST_LURCH * nominal)  # Hz
        self.largest = f32(VIOLENT_LURCH * nominal)  # Hz
        self.lurching = False
        self.violent = False  # faster than any background: a fault begins, changes or ends

    def step(self, movement: Movement) -> None:
        self.noise.step(movement.growth * movement.growth)
        speed = abs(movement.growth)
        peaking = 1 + movement.unbalance  # one phase moves in two spurts a cycle
        unusual = speed > max(SIGMAS * self.noise.rms, peaking * self.smallest)
        self.violent = speed > peaking * self.largest
        self.lurching = self.violent or (unusual and self.noise.filled > 0)
