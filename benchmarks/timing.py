"""Ratios of processor time, and the figures that report them."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple


class Figure(NamedTuple):
    work: str
    beside: str
    value: float
    target: float
    at_most: bool = False
    unit: str = "×"

    @property
    def holds(self) -> bool:
        return self.value <= self.target if self.at_most else self.value >= self.target


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def speed_up(ours: Callable[[], object], theirs: Callable[[], object], repeats: int = 15) -> float:
    """Their best time over ours. The runs alternate, so that other load falls on both alike."""
    our_best = their_best = math.inf
    for _ in range(repeats):
        our_best = min(our_best, cpu_seconds(ours))
        their_best = min(their_best, cpu_seconds(theirs))
    return their_best / our_best
