"""`fault`: faults on a line, in closed loop. A list is swept."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from pydantic import create_model, model_validator

from relayhil.plans.judging import Expect, Verdict, judge
from relayhil.plans.kinds.base import Kind, Many, Run
from relayhil.plans.kinds.fault_case import FaultCase
from relayhil.plans.subject import Subject
from relayhil.plans.trial import Trial

MOST_CASES = 1_000_000

if TYPE_CHECKING:
    _Lists = Kind
else:  # each key of a FaultCase, as a list
    _Lists = create_model(
        "_Lists",
        __base__=Kind,
        **{
            key: (Many[field.rebuild_annotation()], ())
            for key, field in FaultCase.model_fields.items()
        },
    )


class FaultKeys(_Lists):
    expect: Expect = Expect()

    @cached_property
    def given(self) -> dict[str, tuple[Any, ...]]:
        return {key: values for key in FaultCase.model_fields if (values := getattr(self, key))}

    def trial(self, keys: dict[str, Any], subject: Subject) -> Trial:
        return _USUAL.model_copy(update=keys).trial(subject, self.trip, self.expect)


_USUAL = FaultCase()


class FaultTest(FaultKeys):
    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.cases > MOST_CASES:
            raise ValueError(f"{self.cases:,} combinations is over the limit of {MOST_CASES:,}")
        return self

    @property
    def cases(self) -> int:
        return math.prod(map(len, self.given.values()))

    def trials(self, subject: Subject) -> Iterator[Trial]:
        return (self.trial(self._keys(case), subject) for case in range(self.cases))

    def run(self, case: int, run: Run) -> list[Verdict]:
        keys = self._keys(case)
        seen = run.tester.apply(self.trial(keys, run.tester.subject))
        verdict = judge(seen, self.expect)
        verdict.keys = {key: value for key, value in keys.items() if len(self.given[key]) > 1}
        return [run.conclude(seen, verdict)]

    def outline(self, subject: Subject) -> dict[str, Any]:
        fixed = {key: self.given.get(key, [getattr(_USUAL, key)])[0] for key in ("position", "sir")}
        return {"fixed": fixed, "trip": self.expect.trip}

    def _keys(self, case: int) -> dict[str, Any]:
        """The last key changes fastest."""
        keys = {}
        for key, values in reversed(self.given.items()):
            case, place = divmod(case, len(values))
            keys[key] = values[place]
        return dict(reversed(keys.items()))
