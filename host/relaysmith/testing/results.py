"""A plan's results: gathered from its chunks, and written as JSON, JUnit, COMTRADE and a plan."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from relayhil.plans.plan import Plan, plan_text
from relayhil.plans.trial import Edges, Tester, Trace
from relaymodel.errors import RelaysmithError
from relaysmith.output.files import atomic_output
from relaysmith.output.junit import JunitCase, JunitSuite, write_suites
from relaysmith.records import Record, write_record
from relaysmith.studies.plan import Row, Tasks
from relaysmith.studies.store import Store
from relaysmith.testing.jobs import Job, unpacked

Results = dict[str, Any]  # as docs/test-plans.md lays it out

FORMAT_VERSION = 1
MOST_RECORDS = 100  # of each test's failed shots, when the host has to repeat them
MOST_FINDS = 10
_UNITS = {"V": "V", "I": "A"}
_OF_EVERY_TEST = ("trip", "expect")


class PlanStore(Store):
    noun = "test"

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.results = folder / "test-results.json"
        self.junit = folder / "junit.xml"
        self.found = folder / "found.toml"
        self.records = folder / "records"

    def clear(self) -> None:
        super().clear()
        ours = self.records.glob("[0-9]*-[0-9][0-9][0-9][0-9]*.[cd][fa][gt]")
        for path in (self.results, self.junit, self.found, *ours):
            path.unlink(missing_ok=True)

    def read_results(self) -> Results:
        try:
            results: Results = json.loads(self.results.read_bytes())
            found = results.get("version", 1), len(results["tests"])
        except (OSError, ValueError, AttributeError, KeyError, TypeError):
            raise RelaysmithError(
                f"{self.results} is missing or damaged; run the plan again"
            ) from None
        if found[0] != FORMAT_VERSION:
            raise RelaysmithError(
                f"{self.results} has format version {found[0]!r}; upgrade Relaysmith"
            )
        return results


def collect(plan: Plan, tester: Tester, batches: Sequence[Tasks], store: Store) -> Results:
    tests, subject, seed = [], tester.subject, plan.heading.seed
    for number, (test, batch) in enumerate(zip(plan.tests, batches, strict=True), 1):
        rows = [row for chunk in batch.chunks(seed) for row in store.finished_rows(chunk)]
        entry = {
            "name": test.name or f"{test.kind} {number}",
            "kind": test.kind,
            "judged": test.is_judged,
            "missing": test.cases - len({row["case"] for row in rows}),
        }
        entry["passed"] = not entry["missing"] and all(row["passed"] for row in rows)
        if test.kind == "hunt":
            entry |= {key: sum(row.pop(key, 0) for row in rows) for key in ("tried", "tripped")}
            entry["broken"] = dict(
                sum((Counter(r.pop("broken", {})) for r in rows), Counter[str]())
            )
            rows = _distinct_finds(rows)
        shots = [{"name": _label(row["keys"]) or entry["name"], **row} for row in rows]
        tests.append(entry | {"outline": test.outline(subject), "shots": shots})
    return {
        "version": FORMAT_VERSION,
        "relaysmith": version("relaysmith"),
        "name": plan.heading.name or plan.path.stem,
        "design": type(subject.block).__name__,
        "bench": tester.origin,
        "rate": subject.rate,
        "nominal": subject.nominal,
        "filter": subject.cutoff,
        "inputs": subject.inputs,
        "passed": all(test["passed"] for test in tests),
        "tests": tests,
    }


def export(results: Results, plan: Plan, batches: Sequence[Tasks], store: PlanStore) -> None:
    """Moves the waveforms out of `results` and into records, which it then names."""
    for number, (test, batch) in enumerate(zip(results["tests"], batches, strict=True), 1):
        assert isinstance(batch.task, Job)
        if batch.task.keep == "none" and test["kind"] != "hunt":
            again = replace(batch.task, keep="all")
            for shot in islice((s for s in test["shots"] if not s["passed"]), MOST_RECORDS):
                shot.update(again(shot["case"], np.random.default_rng(0))[0])
        for count, shot in enumerate(test["shots"], 1):
            shot["records"] = []
            for trace in map(unpacked, shot.pop("traces", ())):
                suffix = "" if trace.recorder == "relay" else f"-{trace.recorder}"
                path = store.records / f"{number}-{count:04}{suffix}.cfg"
                write_record(as_record(trace, shot["lines"], shot["flags"], results), path)
                shot["records"].append(path.relative_to(store.folder).as_posix())
    with atomic_output(store.results, durable=True) as scratch:
        scratch.write_text(json.dumps(results), encoding="utf-8")
    write_suites([_suite(test, results) for test in results["tests"]], store.junit)
    if found := list(_found_tests(results, plan)):
        comment = (
            f"The shots with which {results['name']} broke its rules, each in its simplest form."
        )
        with atomic_output(store.found) as scratch:
            text = plan_text(" ".join(comment.split()), plan.heading_for(store.folder), found)
            scratch.write_text(text, encoding="utf-8")


def as_record(trace: Trace, lines: Edges, flags: Edges, about: Mapping[str, Any]) -> Record:
    """Its trigger is the moment that times are counted from, if it holds that."""
    columns = dict(trace.channels)
    time = trace.start + np.arange(len(next(iter(columns.values())))) / trace.rate
    if trace.recorder == "relay":
        timed = {name: edges for name, edges in {"trip": (), **lines}.items() if name != "run"}
        for name, edges in (timed | {f"relay.{n}": edges for n, edges in flags.items()}).items():
            columns[name] = np.searchsorted(edges, time + 1e-8, side="right") % 2 == 1
    units = {name: _UNITS.get(name[0], "") for name in trace.channels}
    record = Record.from_arrays(
        trace.rate, columns, units=units, nominal_frequency=about["nominal"]
    )
    station = f"{about['bench'].capitalize()} bench"
    return replace(record, station=station, device=about["design"], trigger=-trace.start)


def problems(shot: Row) -> str:
    return "; ".join(problem["text"] for problem in shot["problems"])


def _label(keys: Mapping[str, Any]) -> str:
    def shown(key: str, value: object) -> str:
        if isinstance(value, bool) or value is None:
            return key if value else f"no {key}"
        text = f"{value:g}" if isinstance(value, float) else str(value)
        return text if key == "type" else f"{key} {text}"

    return ", ".join(shown(key, value) for key, value in keys.items())


def _distinct_finds(rows: list[Row]) -> list[Row]:
    """The simplest first, and one for each way of going wrong with each set of keys."""
    failed = sorted((row for row in rows if not row["passed"]), key=lambda row: len(row["keys"]))
    distinct: dict[tuple[str, ...], Row] = {}
    for row in failed:
        distinct.setdefault((row["problems"][0]["kind"], *row["keys"]), row)
    places: Counter[str] = Counter()

    def place(key: tuple[str, ...]) -> int:
        """So that every way of going wrong has a turn before any has a second."""
        places[key[0]] += 1
        return places[key[0]]

    finds = [distinct[key] for key in sorted(distinct, key=place)][:MOST_FINDS]
    return finds or sorted(rows, key=lambda row: -(row["trip_time"] or 0))[:1]


def _found_tests(results: Results, plan: Plan) -> Iterator[dict[str, Any]]:
    for test, keys in zip(results["tests"], plan.heading.test, strict=True):
        for shot in test["shots"] if test["kind"] == "hunt" else ():
            if not shot["passed"]:
                name = f"{test['name']}: {shot['name']}"
                rule = {key: keys[key] for key in _OF_EVERY_TEST if key in keys}
                yield {"name": name, "kind": "fault", **shot["keys"], **rule}


def _suite(test: Row, results: Results) -> JunitSuite:
    cases = [
        JunitCase(shot["name"], problems(shot), output="\n".join(shot["records"]))
        for shot in test["shots"]
    ]
    if test["missing"]:
        cases.append(
            JunitCase("the test is complete", error=f"{test['missing']} cases were not run")
        )
    judged = "" if test["judged"] else ", not judged"
    return JunitSuite(
        f"{test['name']} ({results['bench']}{judged})", {"bench": results["bench"]}, cases
    )
