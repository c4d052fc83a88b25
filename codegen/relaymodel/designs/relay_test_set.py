"""The test set's design: a state sequencer, and a faulted line that obeys the relay."""

from typing import NamedTuple

from relaymodel import Block, Stimulus, f32, i16, u16, u32
from relaymodel.designs.stimuli import for_test_set
from relaymodel.filters import Butterworth
from relaymodel.plants.breaker import Breaker
from relaymodel.plants.grid import Grid
from relaymodel.plants.programme import Programme, example
from relaymodel.plants.sequencer import BREAKER_OPEN, CLOSING, MARK, RECEIVE, RUN, Sequencer
from relaymodel.plants.transducers import Transducers
from relaymodel.plants.transmission import LineEnd
from relaymodel.threephase import Phases

RATE = 10_000.0  # the least at which a saturated core is integrated well
STATUS_BITS = ("breaker_open", "receive", "run", "mark", "open_a", "open_b", "open_c", "fault")
POLES_SHIFT, ALL_POLES, FAULT = 4, 7, 128


class Injection(NamedTuple):
    """What the relay is given."""

    signals: LineEnd
    status: u16  # STATUS_BITS, of which the first four are wired to the relay


class RelayTestSet(Block):
    """Injects a sequence of states, or a fault that lasts until the relay has it cleared.

    A `programme` is all settings, so one firmware serves every shot. `cutoff` (Hz) is that of a
    second-order filter which stands for the relay's own anti-aliasing; None leaves it out.
    """

    def __init__(
        self, rate: float = RATE, programme: Programme | None = None, cutoff: float | None = 480.0
    ) -> None:
        tables = (programme or example()).tables(rate)
        self.has_grid = tables.control.has_grid
        self.linger = u32(tables.control.linger)
        self.sequencer = Sequencer(tables.sequencer)
        self.grid = Grid(tables.grid)
        self.breaker = Breaker(tables.breaker)
        self.transducers = Transducers(rate, tables.transducers)
        self.filters = [Butterworth(rate, cutoff or rate / 4) for _ in range(7)]
        self.is_filtered = cutoff is not None
        self.contacts = u16(0)  # of the last sample
        self.faults = i16(0)
        self.open_for = u32(0)  # samples since the breaker cleared
        self.bit_names = {"status": STATUS_BITS}
        self.reset()

    def stimuli(self, rate: float, nominal: float) -> list[Stimulus]:
        return for_test_set(rate)

    def reset(self) -> None:
        super().reset()
        self.grid.start(self.sequencer.faults[0])
        self.transducers.start()

    def step(self, trip: bool, close: bool) -> Injection:
        cue = self.sequencer.step(trip, close)
        status = cue.contacts & (BREAKER_OPEN | RECEIVE | RUN | MARK)
        if status == 0:
            nothing = Phases(f32(0), f32(0), f32(0))
            return Injection(LineEnd(nothing, nothing, f32(0)), status)
        w = self.sequencer.waves
        signals = LineEnd(Phases(w[0], w[1], w[2]), Phases(w[3], w[4], w[5]), f32(0))
        if self.has_grid:
            if (cue.contacts & ~self.contacts & CLOSING) != 0:
                self.breaker.shut()
            if cue.faults != 0 and self.faults == 0:
                self.transducers.magnetise()
            parted = self.breaker.step(trip, close)
            primary = self.grid.step(self.sequencer.waves, cue.faults, parted)
            signals = self.transducers.step(primary)
            status |= self._watch_poles((status & MARK) != 0)
        status |= u16(FAULT) if cue.faults != 0 else u16(0)
        self.contacts, self.faults = cue.contacts, cue.faults
        return Injection(self._filtered(signals) if self.is_filtered else signals, status)

    def _watch_poles(self, is_marked: bool) -> u16:
        poles = self.grid.open_poles()
        if poles != ALL_POLES:
            self.open_for = u32(0)
            return poles << POLES_SHIFT
        if is_marked:
            self.open_for += 1
            if self.open_for == self.linger:
                self.sequencer.stop()
        return poles << POLES_SHIFT | BREAKER_OPEN

    def _filtered(self, signals: LineEnd) -> LineEnd:
        v, i = signals.voltage, signals.current
        va, vb, vc = self.filters[0].step(v.a), self.filters[1].step(v.b), self.filters[2].step(v.c)
        ia, ib, ic = self.filters[3].step(i.a), self.filters[4].step(i.b), self.filters[5].step(i.c)
        parallel = self.filters[6].step(signals.parallel)
        return LineEnd(Phases(va, vb, vc), Phases(ia, ib, ic), parallel)
