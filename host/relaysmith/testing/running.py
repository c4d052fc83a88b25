"""Runs a plan: what is still to do, and then its results."""

import hashlib
import json
import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from relayhil.bench.opening import VIRTUAL
from relayhil.errors import BenchError
from relayhil.plans.kinds import Kind
from relayhil.plans.kinds.base import Keep
from relayhil.plans.kinds.playback import PlaybackTest
from relayhil.plans.opening import HOST
from relayhil.plans.plan import Plan, citing, load_plan
from relayhil.plans.subject import Subject
from relaymodel import catalog
from relaymodel.errors import RelaysmithError
from relaysmith.output.terminal import note
from relaysmith.studies.cluster import connect
from relaysmith.studies.executors import Executor, LocalExecutor
from relaysmith.studies.own import generated_digest, own_designs
from relaysmith.studies.plan import Tasks
from relaysmith.studies.runner import complete
from relaysmith.studies.store import code_fingerprint
from relaysmith.testing.jobs import Job, Setup
from relaysmith.testing.playback import load_excerpt
from relaysmith.testing.report import write_plan_report
from relaysmith.testing.results import PlanStore, Results, collect, export

FEW_SHOTS = 30  # a plan of no more keeps the waveforms of those that pass too
_CHUNK_SHOTS = 200  # on the host. A board's shots are stored one by one.
_WORTH_WORKERS = {HOST: 1500, VIRTUAL: 12}  # shots that take as long as workers do to start


@dataclass(frozen=True)
class Choices:
    """What the command line adds to a plan."""

    bench: str = VIRTUAL
    restart: bool = False
    records: bool = False  # of every shot
    daq: bool = False
    workers: int | None = None
    scheduler: str | None = None


def run_plan(path: Path, folder: Path, choices: Choices) -> Results:
    """Run or resume a plan in a folder. What was done is reported, however it ends."""
    if folder.resolve() in path.resolve().parents:
        raise RelaysmithError(f"{folder} holds the plan; give a folder of its own to the results")
    plan, setup, subject = _prepare(load_plan(path), choices)
    shots = sum(test.cases * test.shots_a_case for test in plan.tests)
    keeps_all = choices.records or choices.daq or shots <= FEW_SHOTS
    # The host can repeat a shot exactly, so its failures are recorded afterwards.
    keep: Keep = "all" if keeps_all else "none" if choices.bench == HOST else "failed"
    batches = [_tasks(n, Job(setup, test, keep)) for n, test in enumerate(plan.tests, 1)]
    store = PlanStore(folder)
    with _executor(choices, shots) as executor, setup.opened(subject) as tester:
        plan.check(tester)
        identity = {
            "test": _digest(plan, subject),
            "design": generated_digest([subject.block]),
            "bench": Path(choices.bench).name,
            "origin": tester.origin,
            "records": keep,
            "daq": choices.daq,
            "code": code_fingerprint(),
        }
        with store.claim(identity, {}, choices.restart):
            note(f"{path.name}: about {shots:,} shot{'s' * (shots != 1)}, {tester.origin} bench")
            try:
                complete(path.name, batches, plan.heading.seed, store, executor)
            except (BenchError, KeyboardInterrupt):
                again = " without --restart" * choices.restart
                note(f"stopped; {folder} keeps what is done, and the same command{again} resumes")
                raise
            finally:
                results = collect(plan, tester, batches, store)
                export(results, plan, batches, store)
                write_plan_report(store)
    return results


def _prepare(plan: Plan, choices: Choices) -> tuple[Plan, Setup, Subject]:
    is_own = ".py" in plan.design
    with citing(f"{plan.path}: design"):
        cls = catalog.find(plan.design)
    design = own_designs("design", [plan.design])[0] if is_own else plan.design
    heading = plan.heading.model_copy(update={"test": []})
    setup = Setup(design, *plan.arguments(cls), heading, choices.bench, choices.daq)
    with citing(str(plan.path)):
        subject = setup.subject()
    tests: list[Kind] = []
    for number, test in enumerate(plan.tests, 1):
        with citing(f"{plan.path}: test[{number}]"):
            if isinstance(test, PlaybackTest):
                test = test.playing(load_excerpt(test, subject, plan.path.parent))
            next(test.trials(subject))  # before a bench is opened
            tests.append(test)
    return replace(plan, tests=tests), setup, subject


def _tasks(number: int, job: Job) -> Tasks:
    chunk = math.ceil(_CHUNK_SHOTS / job.test.shots_a_case) if job.setup.bench == HOST else 1
    return Tasks(f"test{number}", job.test.cases, job, chunk)


def _executor(choices: Choices, shots: int) -> AbstractContextManager[Executor]:
    if choices.bench not in _WORTH_WORKERS:
        if choices.scheduler is not None or (choices.workers or 1) > 1:
            raise RelaysmithError(
                "boards take one shot at a time: give no --workers or --scheduler"
            )
        return nullcontext(LocalExecutor(1))
    if choices.scheduler is not None:
        return connect(choices.scheduler)
    alone = 1 if shots < _WORTH_WORKERS[choices.bench] else None
    return nullcontext(LocalExecutor(choices.workers or alone))


def _digest(plan: Plan, subject: Subject) -> str:
    """Of the plan without its design and settings, which have a digest of their own."""
    keys = plan.heading.model_dump(exclude={"design", "settings", "set"})
    outlines = [test.outline(subject) for test in plan.tests]
    text = json.dumps([keys, outlines, subject.rate, subject.nominal, subject.rated_voltage])
    return hashlib.sha256(text.encode()).hexdigest()[:16]
