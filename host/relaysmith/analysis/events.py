"""A relay's sequence of events, from its flags."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Event(NamedTuple):
    """A flag's change."""

    time: float  # s
    sample: int  # the first with the new state
    flag: str
    state: bool


def find_events(
    time: NDArray[np.float64], flags: Mapping[str, NDArray[np.bool_]], raised: Iterable[str] = ()
) -> list[Event]:
    """Every change, by time and then in the flags' order. Only those `raised` start true."""
    starts_true = set(raised)
    events = [
        Event(float(time[sample]), int(sample), flag, bool(values[sample]))
        for flag, values in flags.items()
        for sample in np.flatnonzero(np.diff(values, prepend=flag in starts_true))
    ]
    return sorted(events, key=lambda event: event.sample)
