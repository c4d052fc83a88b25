"""`hunt`: a search of ranges of faults for those that break a rule."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from relayhil.plans.judging import NOTHING_TO_HOLD, Verdict, judge
from relayhil.plans.kinds.base import Run
from relayhil.plans.kinds.fault import FaultKeys
from relayhil.plans.kinds.fault_case import FaultCase
from relayhil.plans.kinds.ranges import Axis
from relayhil.plans.subject import Subject
from relayhil.plans.trial import Observation, Trial

Point = dict[str, Any]

CHAIN = 500  # shots of one search; a hunt is several, which run apart
_AT_RANDOM = 0.2  # the share of a chain that explores first, and of the rest that goes on doing so
_REDUCED = 2  # finds of each kind, in a chain
_CLOSEST = 5  # near misses of the rule's own times that are kept


@dataclass
class _Leads:
    """The shots to steer by: those nearest to the rule's limits, and to a rare state of the relay.

    A relay that is about to do wrong shows it in flags that such faults seldom raise, as when a
    zone picks up for a fault behind. So each flag keeps the shot that held it longest and the one
    that changed it most, and the rarer flags are followed more often.
    """

    closest: list[tuple[float, Point]] = field(default_factory=list)
    records: dict[tuple[str, str], tuple[float, Point]] = field(default_factory=dict)
    raised: Counter[str] = field(default_factory=Counter)

    def add(self, point: Point, seen: Observation, closeness: float | None) -> None:
        if closeness is not None:
            ranked = sorted([*self.closest, (closeness, point)], key=lambda lead: -lead[0])
            self.closest = ranked[:_CLOSEST]
        for flag, edges in seen.flags.items():
            times = [max(time, 0) for time in (*edges, seen.end)]
            if held := sum(times[1::2]) - sum(times[:-1:2]):
                self.raised[flag] += 1
                for key, score in (((flag, "held"), held), ((flag, "changed"), len(edges))):
                    if score >= self.records.get(key, (0, point))[0]:
                        self.records[key] = score, point

    def choose(self, rng: np.random.Generator) -> Point | None:
        if self.closest and (not self.records or rng.random() < 0.5):
            return self.closest[rng.integers(len(self.closest))][1]
        if not self.records:
            return None
        weights = np.cumsum([1 / self.raised[flag] for flag, _ in self.records])
        chosen = int(weights.searchsorted(rng.random() * weights[-1]))
        return list(self.records.values())[chosen][1]


class Hunt(FaultKeys):
    """Two numbers are a range, and any other list is a choice. `expect` is the rule."""

    shots: int = Field(default=4 * CHAIN, ge=1, le=10_000_000)

    @model_validator(mode="after")
    def _has_a_rule_and_room(self) -> Self:
        if not self.is_judged:
            raise ValueError("a hunt needs a rule, such as expect = { trip = false }")
        if not any(len(axis.values) > 1 for axis in self.axes.values()):
            raise ValueError("a hunt needs a range, such as position = [-0.5, -0.01]")
        return self

    @cached_property
    def axes(self) -> dict[str, Axis]:
        return {key: Axis.of(key, values) for key, values in self.given.items()}

    @property
    def cases(self) -> int:
        return math.ceil(self.shots / CHAIN)

    @property
    def shots_a_case(self) -> int:
        return math.ceil(self.shots / self.cases)

    def trials(self, subject: Subject) -> Iterator[Trial]:
        """With each pair of keys at each of their ends or choices."""
        base = {key: axis.values[0] for key, axis in self.axes.items()}
        changes = [{key: value} for key, axis in self.axes.items() for value in axis.values[1:]]
        for first, second in combinations_with_replacement([{}, *changes], 2):
            yield self.trial(base | first | second, subject)

    def run(self, case: int, run: Run) -> list[Verdict]:
        """Its finds, each in its simplest form; or else its nearest miss."""
        leads, finds, rng = _Leads(), dict[str, list[Point]](), run.rng
        tripped = 0
        for number in range(self.shots_a_case):
            explores = number < _AT_RANDOM * self.shots_a_case or rng.random() < _AT_RANDOM
            point = self._vary(None if explores else leads.choose(rng), rng)
            seen, verdict = self._shoot(point, run)
            tripped += verdict.trip_time is not None
            # A rule against dropping a trip does not ask for one in every shot.
            if all(problem.kind == NOTHING_TO_HOLD for problem in verdict.problems):
                leads.add(point, seen, self._closeness(verdict))
            else:
                finds.setdefault(verdict.problems[0].kind, []).append(point)
        points = [
            self._reduce(point, kind, run) for kind in finds for point in finds[kind][:_REDUCED]
        ]
        nearest = leads.closest[0][1] if leads.closest else leads.choose(rng) or point
        verdicts = []
        for point in points or [nearest]:
            seen, verdict = self._shoot(point, run)
            if tripped and not finds:
                verdict.problems = [p for p in verdict.problems if p.kind != NOTHING_TO_HOLD]
            usual = self._usual(run.tester.subject)
            verdict.keys = {key: value for key, value in point.items() if value != usual[key]}
            verdicts.append(run.conclude(seen, verdict, keep=True))
        broken = {kind: len(found) for kind, found in finds.items()}
        verdicts[0].found = {"tried": self.shots_a_case, "tripped": tripped, "broken": broken}
        return verdicts

    def _shoot(self, point: Point, run: Run) -> tuple[Observation, Verdict]:
        seen = run.tester.apply(self.trial(point, run.tester.subject))
        return seen, judge(seen, self.expect)

    def _vary(self, lead: Point | None, rng: np.random.Generator) -> Point:
        if lead is None:
            return {key: axis.draw(rng) for key, axis in self.axes.items()}
        free = [key for key, axis in self.axes.items() if len(axis.values) > 1]
        moved = rng.permutation(free)[: 1 + rng.integers(3)].tolist()
        return lead | {key: self.axes[key].near(lead[key], rng) for key in moved}

    def _closeness(self, verdict: Verdict) -> float | None:
        """How much of the time allowed the trip took, or how little of the time demanded."""
        window, time = self.expect.trip, verdict.trip_time
        if not isinstance(window, tuple) or not time or window[1] <= 0:
            return None
        return max(time / window[1], window[0] / time)

    def _usual(self, subject: Subject) -> Point:
        return dict(FaultCase()) | {"frequency": subject.nominal}

    def _reduce(self, point: Point, kind: str, run: Run) -> Point:
        """Put each key back to its usual value, or else round it, while the fault stays."""
        usual = self._usual(run.tester.subject)

        def still_breaks(candidate: Point) -> bool:
            problems = self._shoot(candidate, run)[1].problems
            return bool(problems) and problems[0].kind == kind

        for rounding in (False, False, True, False):
            for key, axis in self.axes.items():
                plain = axis.plainest(usual[key])
                for value in axis.rounded(point[key], usual[key]) if rounding else [plain]:
                    if value == point[key]:
                        break
                    if still_breaks(point | {key: value}):
                        point = point | {key: value}
                        break
        return point
