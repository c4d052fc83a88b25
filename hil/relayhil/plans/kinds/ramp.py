"""`ramp`: out to find the pickup, and back to find the reset."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from pydantic import Field

from relayhil.plans.judging import Expect, Keys, Problem, Verdict, Window, judge, outside
from relayhil.plans.kinds.base import Harmonics, Kind, Many, Run, Seconds, by_order
from relayhil.plans.kinds.sequence import (
    LARGEST_RMS,
    Levels,
    marked,
    require_heard,
    require_read,
    with_rms,
)
from relayhil.plans.subject import Subject
from relayhil.plans.trial import Trial
from relaymodel.errors import require
from relaymodel.plants.programme import Programme
from relaymodel.plants.sequencer import State

_UNRATED_VOLTS, _UNRATED_AMPS = 100.0, 1.0  # that carry a frequency, if nothing says otherwise


class _Expect(Keys):
    pickup: Window | None = None
    reset: Window | None = None
    ratio: Window | None = None  # of the reset to the pickup


class RampTest(Kind):
    signal: Many[Literal["VA", "VB", "VC", "IA", "IB", "IC", "frequency"]]  # all move together
    start: float = Field(ge=0, le=LARGEST_RMS)
    stop: float = Field(ge=0, le=LARGEST_RMS)
    seconds: Seconds  # each way
    prefault: Seconds = 0.5  # at `start`
    state: Levels | None = None  # the other signals, and the angles
    harmonics: Harmonics = 0.0
    expect: _Expect = _Expect()

    def trials(self, subject: Subject) -> Iterator[Trial]:
        require(self.start != self.stop, "start and stop must differ")
        terminals = subject.terminals(self.trip)
        steady = (self.state or Levels()).held(self.seconds, subject.nominal)
        if "frequency" in self.signal:
            out, back = self._of_frequency(steady, subject)
            require_heard(out, terminals)
        else:
            ends = [with_rms(steady, self.signal, rms) for rms in (self.start, self.stop)]
            out, back = (replace(steady, rms=a, final_rms=b) for a, b in (ends, ends[::-1]))
            require_read(self.signal, terminals)
        waiting = replace(out, seconds=self.prefault, final_rms=None, rocof=0.0)
        states = waiting, marked(out), marked(back)
        yield Trial(Programme(states, by_order(self.harmonics)), terminals, awaits_trip=False)

    def run(self, case: int, run: Run) -> list[Verdict]:
        seen = run.tester.apply(next(self.trials(run.tester.subject)))
        verdict, trips = judge(seen, Expect()), seen.lines.get("trip", ())
        if trips and trips[0] < 0:
            text = f"it tripped at the start, {self.start:g}, before the ramp began"
            verdict.problems.append(Problem("early pickup", text))
            return [run.conclude(seen, verdict)]
        if trips and trips[0] > self.seconds:
            text = "it tripped only on the way back: ramp further or more slowly"
            verdict.problems.append(Problem("late pickup", text))
        elif trips:
            verdict.pickup = self._value(trips[0])
            back = [time for time in trips[1::2] if time > self.seconds]
            verdict.reset = self._value(2 * self.seconds - back[0]) if back else None
        ratio = verdict.reset / verdict.pickup if verdict.pickup and verdict.reset else None
        verdict.found["ratio"] = ratio
        for key, value in (("pickup", verdict.pickup), ("reset", verdict.reset), ("ratio", ratio)):
            if (window := getattr(self.expect, key)) is not None:
                verdict.problems += outside(key, value, window, "")
        return [run.conclude(seen, verdict)]

    def _value(self, seconds: float) -> float:
        return round(self.start + (self.stop - self.start) * seconds / self.seconds, 9)

    def _of_frequency(self, steady: State, subject: Subject) -> tuple[State, State]:
        require(len(self.signal) == 1, "signal: frequency is ramped alone")
        require(
            min(self.start, self.stop) >= 1 and max(self.start, self.stop) <= 1000,
            "start and stop must be 1 to 1000 Hz",
        )
        if not any(steady.rms):
            rated = subject.rated_voltage
            volts = rated / subject.connections.vt_ratio if rated else _UNRATED_VOLTS
            reads_voltage = subject.terminals(self.trip).signals[0] < 3
            steady = replace(steady, rms=[volts] * 3 + [_UNRATED_AMPS * (not reads_voltage)] * 3)
        rocof = (self.stop - self.start) / self.seconds
        out = replace(steady, frequency=self.start, rocof=rocof)
        return out, replace(steady, frequency=self.stop, rocof=-rocof)
