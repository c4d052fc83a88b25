"""What every kind of test has."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

from relayhil.bench.scenario import listed
from relayhil.plans.judging import Keys, Verdict
from relayhil.plans.subject import Subject
from relayhil.plans.trial import Observation, Tester, Trial
from relaymodel.plants.sequencer import HIGHEST_ORDER

T = TypeVar("T")
Keep = Literal["all", "failed", "none"]  # the shots whose waveforms are wanted
LONGEST = 3600.0  # s, of a state

Many = Annotated[tuple[T, ...], BeforeValidator(lambda given: tuple(listed(given)))]
OrFalse = Annotated[T | None, BeforeValidator(lambda given: None if given is False else given)]
Seconds = Annotated[float, Field(ge=1e-4, le=LONGEST)]
Hertz = Annotated[float, Field(ge=1, le=1000)]


def _harmonics(given: Any) -> Any:
    if type(given) not in (int, float, dict):
        raise ValueError(f"must be shares by order, such as {{ 5 = 0.04 }}, not {given!r}")
    for order, share in given.items() if isinstance(given, dict) else [(3, given)]:
        if str(order) not in map(str, range(2, HIGHEST_ORDER + 1)):
            raise ValueError(f"an order must be 2 to {HIGHEST_ORDER}, not {order}")
        if type(share) not in (int, float) or not abs(share) <= 1:
            raise ValueError(f"a share must be -1 to 1 of the fundamental, not {share!r}")
    return {str(k): share for k, share in given.items()} if isinstance(given, dict) else given


Harmonics = Annotated[dict[str, float] | float, PlainValidator(_harmonics)]


def by_order(harmonics: Harmonics) -> dict[int, float]:
    """A number alone is the share of the third, of the fifth and of the seventh."""
    if isinstance(harmonics, dict):
        return {int(order): share for order, share in harmonics.items()}
    return dict.fromkeys((3, 5, 7), harmonics) if harmonics else {}


@dataclass(frozen=True)
class Run:
    """What a test's case is run with."""

    tester: Tester
    keep: Keep
    rng: np.random.Generator

    def conclude(self, seen: Observation, verdict: Verdict, *, keep: bool = False) -> Verdict:
        """Fetch the waveforms if they are wanted. Call it before the next shot."""
        verdict.origin = self.tester.origin
        if keep or self.keep == "all" or (self.keep == "failed" and not verdict.passed):
            traces = self.tester.record(seen)
            verdict.traces = [replace(trace, start=trace.start - seen.zero) for trace in traces]
            verdict.flags = seen.flags
        return verdict


class Kind(Keys):
    kind: str
    name: str = ""
    trip: str | None = None  # the flag on the trip line, if not the plan's

    @property
    def cases(self) -> int:
        """They are run apart, in any order."""
        return 1

    @property
    def shots_a_case(self) -> int:
        """Roughly."""
        return 1

    @property
    def is_judged(self) -> bool:
        expect: Any = getattr(self, "expect", None)
        fields = type(expect).model_fields if expect else {}
        return any(getattr(expect, key) != getattr(type(expect)(), key) for key in fields)

    @abstractmethod
    def trials(self, subject: Subject) -> Iterator[Trial]:
        """Its shots, or a search's extremes, for checking. Refuses what the keys get wrong."""

    @abstractmethod
    def run(self, case: int, run: Run) -> list[Verdict]: ...

    def outline(self, subject: Subject) -> dict[str, Any]:
        """What a report draws the results against."""
        return {}
