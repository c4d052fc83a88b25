"""A test's cases as tasks for the studies' runner, here or on a worker."""

import base64
import secrets
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relayhil.plans.judging import Verdict
from relayhil.plans.kinds import Kind
from relayhil.plans.kinds.base import Keep, Run
from relayhil.plans.opening import open_tester
from relayhil.plans.plan import Heading, make_subject
from relayhil.plans.subject import Subject
from relayhil.plans.trial import Tester, Trace
from relaysmith.studies.own import OwnDesign
from relaysmith.studies.plan import Row

_testers: dict[str, Tester] = {}  # open in this process, by their set-up's token
_subjects: dict[str, Subject] = {}  # of a worker's latest plan, likewise


@dataclass(frozen=True)
class Setup:
    """All that a worker needs to open the bench for itself."""

    design: str | OwnDesign
    rate: float
    nominal: float
    arguments: Mapping[str, Any]
    heading: Heading
    bench: str
    daq: bool
    token: str = field(default_factory=secrets.token_hex)

    @contextmanager
    def opened(self, subject: Subject) -> Iterator[Tester]:
        with open_tester(self.bench, subject, seed=self.heading.seed, daq=self.daq) as tester:
            _testers[self.token] = tester
            try:
                yield tester
            finally:
                del _testers[self.token]

    def subject(self) -> Subject:
        design = self.design if isinstance(self.design, str) else self.design.locate()
        return make_subject(design, self.rate, self.nominal, self.arguments, self.heading)

    def tester(self) -> AbstractContextManager[Tester]:
        """The one that this process holds open. A worker, which has none, opens one for a job."""
        if self.token in _testers:
            return nullcontext(_testers[self.token])
        if self.token not in _subjects:
            _subjects.clear()
            _subjects[self.token] = self.subject()
        return self.opened(_subjects[self.token])


@dataclass(frozen=True)
class Job:
    setup: Setup
    test: Kind
    keep: Keep

    def __call__(self, case: int, rng: np.random.Generator) -> list[Row]:
        with self.setup.tester() as tester:
            verdicts = self.test.run(case, Run(tester, self.keep, rng))
        return [as_row(verdict) | {"case": case} for verdict in verdicts]


def as_row(verdict: Verdict) -> Row:
    measured = ("trip_time", "cleared_time", "reset_time", "pickup", "reset", "played", "keys")
    row = {"passed": verdict.passed, **{key: getattr(verdict, key) for key in measured}}
    row |= {"problems": [p._asdict() for p in verdict.problems], "remarks": verdict.remarks}
    if verdict.traces:
        row |= {"lines": verdict.lines, "flags": verdict.flags}
        row["traces"] = [_packed(trace) for trace in verdict.traces]
    return row | verdict.found


def _packed(trace: Trace) -> dict[str, Any]:
    channels = {
        name: [values.dtype.kind, base64.b64encode(values.astype("<f4").tobytes()).decode()]
        for name, values in trace.channels.items()
    }
    return vars(trace) | {"channels": channels}


def unpacked(stored: Mapping[str, Any]) -> Trace:
    channels = {
        name: np.frombuffer(base64.b64decode(text), "<f4").astype(bool if kind == "b" else float)
        for name, (kind, text) in stored["channels"].items()
    }
    return Trace(stored["recorder"], stored["start"], stored["rate"], channels)
