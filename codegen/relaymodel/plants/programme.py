"""All that a test set does in one shot, and the tables that it does it from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from relaymodel.plants import grid, sequencer, transducers
from relaymodel.plants.breaker import BreakerTable
from relaymodel.plants.loops import Circuit, Loops, Place
from relaymodel.plants.sequencer import CLOSING, State
from relaymodel.plants.transducers import Instruments

_loops = lru_cache(maxsize=256)(Loops)


class Control(NamedTuple):
    has_grid: bool
    linger: int  # samples


class Tables(NamedTuple):
    """The test set's own settings, and those of each of its parts by the part's name."""

    control: Control
    sequencer: sequencer.StateTable
    grid: grid.GridTable
    breaker: BreakerTable
    transducers: transducers.TransducerTable

    @property
    def shape(self) -> tuple[int, int, int]:
        """Tables of one shape run on one build."""
        return len(self.sequencer.samples), len(self.grid.loss), len(self.grid.least_gains)

    def by_path(self) -> dict[str, Any]:
        settings = self.control._asdict()
        for part in self._fields[1:]:
            table = getattr(self, part)._asdict()
            settings |= {f"{part}.{name}": value for name, value in table.items()}
        return settings


@dataclass(frozen=True)
class Programme:
    """The states' waves go to the relay. With a `circuit`, they are its sources' EMFs instead."""

    states: tuple[State, ...]
    harmonics: Mapping[int, float] = field(default_factory=dict)
    angle: float = 0.0  # degrees of the waves' phase at the mark
    circuit: Circuit | None = None
    instruments: Instruments = Instruments()  # noqa: RUF009, for it is frozen
    opening: float | None = None  # s from a trip until the contacts part; None if they never do
    closing: float = 0.0  # s from a close until they touch
    linger: float = 0.0  # s that the shot goes on once the breaker has opened; 0 for to its end

    @property
    def seconds(self) -> float:
        """At the longest."""
        return sum(state.seconds for state in self.states)

    def tables(self, rate: float) -> Tables:
        states = sequencer.tabulate(rate, self.states, self.harmonics, self.angle)
        starts_open = any(state.contacts & CLOSING for state in self.states)
        opening, closing = round((self.opening or 0) * rate), round(self.closing * rate)
        if self.circuit:
            loops = _loops(self.circuit)
            network, steady = grid.tabulate(rate, loops, states, self.harmonics, starts_open)
            timing = rate, self.circuit.nominal, self.states[0].frequency
            instruments = transducers.tabulate(*timing, self.instruments, steady)
        else:
            network, instruments = _unused(rate)
        return Tables(
            Control(self.circuit is not None, round(self.linger * rate)),
            states,
            network,
            BreakerTable(opening, closing, self.opening is None, starts_open),
            instruments,
        )


def example() -> Programme:
    """A short fault to ground halfway along a 138 kV line, which saturates the CTs."""
    line, source, emfs = (5 + 40j, 25 + 120j), (2 + 20j, 2 + 20j), [138e3 / np.sqrt(3)] * 6
    degrees = 0, -120, 120, -10, -130, 110
    return Programme(
        (
            State(0.02, 60, emfs, degrees),
            State(0.1, 60, emfs, degrees, contacts=sequencer.MARK, faults=1),
            State(0.05, 60, emfs, degrees, contacts=sequencer.MARK),
        ),
        {5: 0.02},
        circuit=Circuit(60, line, source, source, (("AG", Place(0.5)),)),
        instruments=Instruments(saturation=0.5, cvt=0.05),
        opening=0.02,
        closing=0.02,
    )


@cache
def _unused(rate: float) -> tuple[grid.GridTable, transducers.TransducerTable]:
    """A sequence runs on the same firmware as a fault, so it carries tables of the same shape."""
    tables = example().tables(rate)
    return tables.grid, tables.transducers
