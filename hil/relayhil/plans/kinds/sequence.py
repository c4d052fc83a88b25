"""`sequence`: states, one after another."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from relayhil.plans.judging import Expect, Keys, Verdict, judge
from relayhil.plans.kinds.base import Harmonics, Hertz, Kind, Run, Seconds, by_order
from relayhil.plans.subject import Subject
from relayhil.plans.trial import Trial
from relayhil.target.terminals import Terminals
from relayhil.target.wiring import SIGNALS
from relaymodel.errors import require
from relaymodel.plants.programme import Programme
from relaymodel.plants.sequencer import BREAKER_OPEN, MARK, RECEIVE, WAVES, State, Until

SignalName = Literal["VA", "VB", "VC", "IA", "IB", "IC"]
LARGEST_RMS = 1e9
_USUAL_DEGREES = State(0, 0).degrees


def _phasor(given: object) -> tuple[float, float | None]:
    size, at, angle = str(given).partition("@")
    try:
        rms, degrees = float(size), float(angle.strip().removesuffix("°")) if at else None
    except ValueError:
        raise ValueError(f'must be an RMS value or "RMS@degrees", not {given!r}') from None
    if not (0 <= rms <= LARGEST_RMS and abs(degrees or 0) <= 1e4):
        raise ValueError(f"must be an RMS value of 0 or more, at a finite angle; not {given!r}")
    return rms, degrees


_Phasor = Annotated[tuple[float, float | None], PlainValidator(_phasor)]


class Levels(Keys):
    """A signal that is left out is zero. With no angle, A is at 0°, B at -120° and C at 120°."""

    VA: _Phasor = (0.0, None)
    VB: _Phasor = (0.0, None)
    VC: _Phasor = (0.0, None)
    IA: _Phasor = (0.0, None)
    IB: _Phasor = (0.0, None)
    IC: _Phasor = (0.0, None)
    frequency: Hertz | None = None  # by default, nominal
    receive: bool = False
    breaker_open: bool = False

    def held(self, seconds: float, nominal: float) -> State:
        rms, given = zip(*(getattr(self, name) for name in SIGNALS[:WAVES]), strict=True)
        degrees = [u if g is None else g for g, u in zip(given, _USUAL_DEGREES, strict=True)]
        contacts = RECEIVE * self.receive | BREAKER_OPEN * self.breaker_open
        return State(seconds, self.frequency or nominal, rms, degrees, contacts=contacts)


def with_rms(state: State, signals: Sequence[str], rms: float) -> tuple[float, ...]:
    return tuple(
        rms if name in signals else old for name, old in zip(SIGNALS, state.rms, strict=False)
    )


def marked(state: State) -> State:
    return replace(state, contacts=state.contacts | MARK)


def require_heard(state: State, terminals: Terminals) -> None:
    """A test of signals that the design does not read would pass whatever the design did."""
    given = [n for n in range(WAVES) if state.rms[n]]
    require(
        not given or bool(set(given) & set(terminals.signals)),
        f"it drives {', '.join(SIGNALS[n] for n in given)}, and the design reads only "
        f"{', '.join(SIGNALS[n] for n in terminals.signals)}; see `inputs`",
    )


def require_read(signals: Sequence[str], terminals: Terminals) -> None:
    require_heard(State(0, 0, with_rms(State(0, 0), signals, 1)), terminals)


class _Step(Levels):
    seconds: Seconds
    rocof: float = Field(default=0.0, ge=-1000, le=1000)  # Hz/s
    until: Literal["trip", "reset", "close"] | None = None
    timed: bool = False  # times count from this state, and not from the last


class SequenceTest(Kind):
    state: list[_Step] = Field(min_length=1, max_length=1000)
    harmonics: Harmonics = 0.0
    angle: float = Field(default=0.0, ge=-360, le=360)  # degrees of phase as the timing begins
    expect: Expect = Expect()

    def trials(self, subject: Subject) -> Iterator[Trial]:
        states, terminals = [], subject.terminals(self.trip)
        for number, step in enumerate(self.state, 1):
            state = step.held(step.seconds, subject.nominal)
            reached = state.frequency + step.rocof * step.seconds
            require(1 <= reached <= 1000, f"state[{number}].rocof: it reaches {reached:g} Hz")
            states.append(
                replace(state, rocof=step.rocof, until=Until[(step.until or "time").upper()])
            )
            require_heard(state, terminals)
        timed = [n for n, step in enumerate(self.state) if step.timed] or [len(states) - 1]
        require(len(timed) == 1, "only one state can be timed")
        first, expect = timed[0], self.expect
        require(expect.cleared is None, "expect.cleared: only a fault has a breaker")
        require(
            not (expect.held and states[first].until == Until.TRIP)
            and (expect.reset is None or states[-1].until != Until.TRIP),
            'until = "trip" ends the state before a held trip or a reset could be seen',
        )
        expect.check(terminals, sum(state.seconds for state in states[first:]))
        states[first] = replace(states[first], faults=1)  # which shows how long it lasted
        states[first:] = map(marked, states[first:])
        programme = Programme(tuple(states), by_order(self.harmonics), self.angle)
        yield Trial(programme, terminals, awaits_trip=self.expect.trip is not False)

    def run(self, case: int, run: Run) -> list[Verdict]:
        seen = run.tester.apply(next(self.trials(run.tester.subject)))
        return [run.conclude(seen, judge(seen, self.expect))]
