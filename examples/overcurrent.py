"""A block of your own: `relaysmith verify examples/overcurrent.py:Overcurrent`."""

from typing import NamedTuple

from relaymodel import Block, f32, i32
from relaymodel.filters import Rms


class Verdict(NamedTuple):
    rms: f32
    trip: bool


class Overcurrent(Block):
    """Definite-time overcurrent element (ANSI 50)."""

    def __init__(
        self, rate: float, nominal: float = 60.0, pickup: float = 10.0, delay: float = 0.02
    ) -> None:
        self.rms = Rms(rate, nominal)
        self.pickup = f32(pickup)  # RMS A
        self.delay = i32(round(delay * rate))  # samples
        self.elapsed = i32(0)  # samples over the pickup

    def step(self, current: f32) -> Verdict:
        rms = self.rms.step(current)
        if rms <= self.pickup:
            self.elapsed = i32(0)
        elif self.elapsed <= self.delay:
            self.elapsed += 1
        return Verdict(rms, self.elapsed > self.delay)
