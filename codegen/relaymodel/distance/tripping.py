"""Holds a trip until the breaker has done its work."""

from relaymodel import Block
from relaymodel.elements.timer import Timer

LEAST_PULSE = 0.1  # s: longer than a breaker takes to unlatch
SOUND_TIME = 0.25  # s: longer than a breaker, or its back-up, takes to open


class SealIn(Block):
    """The contact must not break the trip coil's current, nor let go of a fault that is still fed.

    So a trip stands until the current stops, or the line has long shown no sign of a fault.
    """

    is_part = True

    def __init__(self, rate: float, enabled: bool = True) -> None:
        self.enabled = enabled
        self.pulse = Timer(rate, LEAST_PULSE)
        self.sound = Timer(rate, SOUND_TIME)
        self.held = False

    def step(self, trip: bool, flowing: bool, faulted: bool) -> bool:
        sound = self.sound.step(not (trip or faulted))
        done = self.pulse.step(self.held) and (sound or not flowing)
        self.held = trip or (self.enabled and self.held and not done)
        return self.held
