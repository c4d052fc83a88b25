"""One shot: what a bench is to apply, and what it then saw."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from relayhil.plans.subject import Subject
from relayhil.target.terminals import Flag, Terminals
from relayhil.target.wiring import LINES_FROM_RELAY
from relaymodel.designs.relay_test_set import STATUS_BITS
from relaymodel.plants.programme import Programme

Edges = Mapping[str, Sequence[float]]  # by name, the times of a rise, a fall, a rise and so on
STATUS, LINES = -1, -2  # the sources of changes other than the relay's outputs
_TEST_SET = {Flag(STATUS, 1 << bit): name for bit, name in enumerate(STATUS_BITS)}
_TEST_SET |= {Flag(LINES, 1 << bit): name for bit, name in enumerate(LINES_FROM_RELAY)}


@dataclass(frozen=True, eq=False)
class Trial:
    programme: Programme
    terminals: Terminals
    played: np.ndarray | None = None  # a row for each signal, at the relay's rate
    origin: float = 0.0  # s from the mark to the moment that times are counted from
    needs_breaker: bool = False  # to be judged
    awaits_trip: bool = True  # if not, the oscillogram waits for a trip and not for the mark


class Change(NamedTuple):
    time: float  # s since the shot began
    source: int  # STATUS, LINES, or the slot of an output of the relay
    value: int


@dataclass(frozen=True, eq=False)
class Trace:
    """Waveforms, in the design's units."""

    recorder: str
    start: float  # s since the shot began
    rate: float
    channels: Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Observation:
    trial: Trial
    changes: Sequence[Change]
    was_played: bool = False  # from memory, so the relay could not open the breaker
    lost_events: int = 0  # of the relay's own log
    doubts: Sequence[str] = field(default_factory=tuple)  # why the shot proves nothing
    remarks: Sequence[str] = field(default_factory=tuple)

    @cached_property
    def zero(self) -> float:
        """When times are counted from, in s since the shot began."""
        mark = 1 << STATUS_BITS.index("mark")
        marked = next(c.time for c in self.changes if c.source == STATUS and c.value & mark)
        return marked + self.trial.origin

    @cached_property
    def lines(self) -> Edges:
        """The lines, the poles and the fault, as the test set timed them."""
        return self._edges((change for change in self.changes if change.source < 0), _TEST_SET)

    @cached_property
    def flags(self) -> Edges:
        """From the relay's own log."""
        names = {flag: name for name, flag in self.trial.terminals.flags.items()}
        return self._edges((change for change in self.changes if change.source >= 0), names)

    @property
    def end(self) -> float:
        return self.lines["run"][-1]

    def _edges(self, changes: Iterable[Change], names: Mapping[Flag, str]) -> Edges:
        edges, last = defaultdict(list), defaultdict[int, int](int)
        for time, source, value in changes:
            changed, last[source] = value ^ last[source], value
            while changed:
                mask = changed & -changed
                changed ^= mask
                if name := names.get(Flag(source, mask)):
                    edges[name].append(round(time - self.zero, 9))
        return dict(edges)


class Tester(Protocol):
    """A bench, open and holding the relay under test."""

    subject: Subject
    origin: str  # "host", "virtual" or "hardware"

    def check(self, trial: Trial) -> None:
        """Refuse a shot that this bench cannot apply. Nothing is driven."""

    def apply(self, trial: Trial) -> Observation: ...

    def record(self, seen: Observation) -> list[Trace]:
        """The waveforms of the last shot."""
