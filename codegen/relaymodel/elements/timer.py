"""The timer that every element uses, and what an element reports."""

from typing import NamedTuple

from relaymodel import Block, i32
from relaymodel.errors import require

LONGEST_COUNT = 2**31 - 2  # samples


class Decision(NamedTuple):
    """What an element says. Neither flag is latched."""

    pickup: bool  # the setting is exceeded
    trip: bool  # and has been for the element's delay


class Timer(Block):
    """Rises `pickup` seconds after its input does, and falls `dropout` seconds after it does.

    The input must hold throughout: any break starts the count again. Times are rounded to the
    nearest sample, and a time of zero follows the input at once.
    """

    def __init__(self, rate: float, pickup: float = 0.0, dropout: float = 0.0) -> None:
        for delay in (pickup, dropout):
            require(
                0 <= delay * rate <= LONGEST_COUNT,
                f"a delay must be 0 to {LONGEST_COUNT / rate:.0f} s, not {delay:g}",
            )
        self.pickup = i32(round(pickup * rate))  # samples
        self.dropout = i32(round(dropout * rate))  # samples
        self.count = i32(0)  # samples for which the input has differed from the output
        self.output = False

    def step(self, condition: bool) -> bool:
        if condition == self.output:
            self.count = i32(0)
        elif self.count >= (self.pickup if condition else self.dropout):
            self.output = condition
            self.count = i32(0)
        else:
            self.count += 1
        return self.output
