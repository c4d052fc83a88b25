"""Automatic reclosing (79)."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from relaymodel import Block, array, i16, i32
from relaymodel.errors import require

MOST_SHOTS = 4
LONGEST_TIME = 3600.0  # s


class Reclosing(NamedTuple):
    """What `Recloser` says."""

    close: bool
    in_progress: bool  # from the first trip until the reclaim time is over
    lockout: bool
    shots: i16  # closes so far in this sequence


class _Stage(Enum):
    LOCKOUT = 0
    RECLAIMING = 1
    READY = 2
    OPENING = 3
    DEAD = 4
    CLOSING = 5


class Recloser(Block):
    """Closes the breaker again after each of `dead_times`, which run from the end of the trip.

    A trip within `reclaim` seconds of a close takes the next shot, or locks out if there is none.
    So does a trip without `start`, `block` at any time in a sequence, a breaker that is opened or
    closed by another hand, and one that has not moved after `breaker_time`. Lockout ends when
    the breaker has been closed for the reclaim time, with no trip. It starts ready, unless the
    breaker is open.
    """

    def __init__(
        self,
        rate: float,
        dead_times: Sequence[float] = (0.5,),
        reclaim: float = 10.0,
        breaker_time: float = 0.3,
    ) -> None:
        require(1 <= len(dead_times) <= MOST_SHOTS, f"give 1 to {MOST_SHOTS} dead times")
        for time in (*dead_times, reclaim, breaker_time):
            require(
                1 / rate <= time <= LONGEST_TIME,
                f"a recloser's times must be from one sample to {LONGEST_TIME:g} s, not {time:g}",
            )
        padded = [*dead_times, *[0.0] * (MOST_SHOTS - len(dead_times))]
        self.dead_times = array(i32, [round(time * rate) for time in padded])  # samples
        self.allowed = i16(len(dead_times))
        self.reclaim = i32(round(reclaim * rate))
        self.breaker_time = i32(round(breaker_time * rate))
        self.stage = _Stage.READY
        self.elapsed = i32(0)  # samples in this stage
        self.shots = i16(0)
        self.started = False  # by this trip

    def step(self, trip: bool, start: bool, block: bool, breaker_open: bool) -> Reclosing:
        """`start` says, at some time while it stands, that the trip is one to reclose after."""
        self.elapsed = min(self.elapsed + 1, i32(2**30))
        self.started = (self.started and self.stage == _Stage.OPENING) or (trip and start)
        stage = self._next(trip, breaker_open)
        if block and stage not in (_Stage.READY, _Stage.RECLAIMING):
            stage = _Stage.LOCKOUT
        if stage != self.stage or (stage == _Stage.LOCKOUT and (trip or breaker_open)):
            self.elapsed = i32(0)
            if stage == _Stage.CLOSING:
                self.shots += 1
            elif stage == _Stage.READY:
                self.shots = i16(0)
        self.stage = stage
        lockout = stage == _Stage.LOCKOUT
        return Reclosing(
            stage == _Stage.CLOSING, not lockout and stage != _Stage.READY, lockout, self.shots
        )

    def _next(self, trip: bool, breaker_open: bool) -> _Stage:
        stage = self.stage
        overdue = self.elapsed >= self.breaker_time
        if stage == _Stage.LOCKOUT:
            rested = self.elapsed >= self.reclaim and not (trip or breaker_open)
            return _Stage.READY if rested else stage
        if stage == _Stage.OPENING:
            if breaker_open and not trip:
                return _Stage.DEAD if self.started else _Stage.LOCKOUT
            return _Stage.LOCKOUT if overdue else stage
        if stage == _Stage.DEAD:
            if trip or not breaker_open:
                return _Stage.LOCKOUT
            return _Stage.CLOSING if self.elapsed >= self.dead_times[self.shots & 3] else stage
        if trip:
            return _Stage.OPENING if self.shots < self.allowed else _Stage.LOCKOUT
        if stage == _Stage.CLOSING:
            if not breaker_open:
                return _Stage.RECLAIMING
            return _Stage.LOCKOUT if overdue else stage
        if breaker_open:
            return _Stage.LOCKOUT
        return _Stage.READY if self.elapsed >= self.reclaim else stage
