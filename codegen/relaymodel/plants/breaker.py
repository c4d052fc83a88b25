"""A circuit breaker's mechanism. `Grid` has its poles."""

from typing import NamedTuple

from relaymodel import Block, u32


class BreakerTable(NamedTuple):
    """The settings of a `Breaker`, under its own names."""

    opening: int  # samples from a trip until the contacts part
    closing: int  # and from a close until they touch
    is_stuck: bool  # it never opens
    starts_open: bool


class Breaker(Block):
    """True while the contacts are parted. A stroke that has begun is completed."""

    is_part = True

    def __init__(self, table: BreakerTable) -> None:
        self.opening = u32(table.opening)
        self.closing = u32(table.closing)
        self.is_stuck = table.is_stuck
        self.starts_open = table.starts_open
        self.parted = False
        self.travelled = u32(0)  # samples of the present stroke
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.parted = self.starts_open

    def shut(self) -> None:
        """The end of a closing stroke that the test set has timed itself."""
        self.parted = False
        self.travelled = u32(0)

    def step(self, trip: bool, close: bool) -> bool:
        commanded = (close and not trip) if self.parted else (trip and not self.is_stuck)
        if commanded or self.travelled != 0:
            self.travelled += 1
            if self.travelled > (self.closing if self.parted else self.opening):
                self.parted = not self.parted
                self.travelled = u32(0)
        return self.parted
