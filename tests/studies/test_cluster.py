"""On a loopback cluster: the scheduler in this process, and each worker in one of its own."""

import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest

from relaygen import build
from relaymodel import catalog
from relaymodel.errors import RelaysmithError
from relaysmith.studies import cluster
from relaysmith.studies.executors import LocalExecutor
from relaysmith.studies.own import own_designs
from relaysmith.studies.plan import Findings, Options, Study, Tasks
from relaysmith.studies.runner import run_study

distributed = pytest.importorskip("distributed")

# Two threads each, as Dask's default is several.
WORKER = """
import asyncio, sys, distributed

async def main():
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Worker(sys.argv[1], nthreads=2, **local) as worker:
        await worker.finished()

asyncio.run(main())
"""
GAIN = """
from relaymodel import Block, f32

from cluster_constants import GAIN


class Gain(Block):
    def __init__(self, rate, nominal=60.0):
        self.gain = f32(GAIN)

    def step(self, current: f32) -> f32:
        return current * self.gain
"""


def scheduler():
    return distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.fixture(scope="module")
def loopback(tmp_path_factory):
    """The scheduler's address, and the workers' processes."""
    with ExitStack() as stack:
        address = stack.enter_context(scheduler()).scheduler_address
        workers = []
        for _ in range(2):
            command = [sys.executable, "-c", WORKER, address]
            folder = tmp_path_factory.mktemp("worker")
            workers.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(workers[-1].wait)
            stack.callback(workers[-1].kill)
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def run(folder, executor, task, count):
    batches = [Tasks("rows", count, task, chunk=2)]
    study = Study("Test", "", count, lambda _: batches, lambda *_: Findings([]))
    run_study("test", study, Options(count, 1), folder, executor)
    return (folder / "rows.csv").read_bytes()


def test_an_own_design_travels_as_text_and_is_never_stale(loopback, tmp_path):
    (file := tmp_path / "gain.py").write_text(GAIN)
    (constants := tmp_path / "cluster_constants.py").write_text("GAIN = 1.5\n")
    (design,) = own_designs("--corrector", [f"{file}:Gain"])

    def task(index, rng):
        block = catalog.instantiate(catalog.find(design.locate()), 1000.0, 60.0)
        current = rng.random(1, "float32")
        return [{"in": float(current[0]), "out": float(build(block).run(current)[0])}]

    local = run(tmp_path / "local", LocalExecutor(1), task, 8)

    def without_the_files(executor, jobs):
        for result in executor(jobs):
            file.unlink(missing_ok=True)
            constants.unlink(missing_ok=True)
            yield result

    with cluster.connect(loopback[0]) as executor:
        assert run(tmp_path / "far", partial(without_the_files, executor), task, 8) == local

    # The same workers and the same names, with another constant.
    file.write_text(GAIN)
    constants.write_text("GAIN = 1.0\n")
    with cluster.connect(loopback[0]) as executor:
        edited = run(tmp_path / "edited", executor, task, 8)
    for table, gain in ((local, 1.5), (edited, 1.0)):
        rows = [line.split(b",") for line in table.splitlines()[1:]]
        assert [float(out) / float(given) for given, out in rows] == pytest.approx([gain] * 8)


def test_a_test_plan_gives_the_same_shots_on_a_cluster(loopback, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("relaysmith.testing.running.write_plan_report", lambda store: None)
    shutil.copy(Path(__file__).parents[1] / "plans" / "relays.py", tmp_path / "far_relays.py")
    (plan := tmp_path / "plan.toml").write_text(
        'design = "far_relays.py:Inverse"\n[[test]]\nkind = "curve"\ncurve = "iec-very-inverse"\n'
        "pickup = 1\ndial = 0.05\n"
    )
    here, there = (
        cli("test", plan, "--bench", "host", "--json", "-o", tmp_path / name, *options)
        for name, options in (("here", []), ("there", ["--scheduler", loopback[0]]))
    )
    assert there.status == 0 and there.out == here.out


def test_workers_with_other_code_are_refused(loopback, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "code_fingerprint", lambda: "another")
    done = cli("study", "ct", "--scheduler", loopback[0], "-o", tmp_path / "out")
    assert done.status == 2
    assert "has other code" in done.err
    assert not (tmp_path / "out").exists()


def test_a_study_survives_an_interruption_and_a_killed_worker(loopback, tmp_path):
    address, workers = loopback
    victim, ran = workers[0], []

    def throw(index, rng):
        return [{"case": index, "value": rng.random()}]

    def fatal(pid, index, rng):
        if pid in (os.getpid(), os.getppid()) and index >= 20:  # a Windows venv has a launcher
            os.kill(os.getpid(), 9)
        return throw(index, rng)

    def interrupted(executor, jobs):
        for _, result in zip(range(5), executor(jobs), strict=False):
            yield result
        raise KeyboardInterrupt

    def counted(executor, jobs):
        for result in executor(jobs):
            ran.append(result)
            yield result

    with cluster.connect(address) as executor, pytest.raises(KeyboardInterrupt):
        run(tmp_path / "far", partial(interrupted, executor), throw, 100)
    with cluster.connect(address) as executor:
        table = run(tmp_path / "far", partial(counted, executor), partial(fatal, victim.pid), 100)
    assert victim.wait(10) != 0
    assert len(ran) == 45
    assert table == run(tmp_path / "local", LocalExecutor(1), throw, 100)


def test_a_cluster_without_workers_is_given_up(monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_TIMEOUT", 0.0)
    with (
        scheduler() as empty,
        cluster.connect(empty.scheduler_address) as executor,
        pytest.raises(RelaysmithError, match="no workers"),
    ):
        list(executor([int]))


def test_an_unreachable_scheduler(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = cli("study", "ct", "--scheduler", address, "-o", tmp_path / "out")
    assert done.status == 2
    assert f"cannot reach a Dask scheduler at {address}" in done.err


def test_without_the_extra(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = cli("study", "ct", "--scheduler", "unused", "-o", tmp_path / "out")
    assert done.status == 2
    assert "pip install distributed" in done.err


def test_a_lost_scheduler_stops_the_study():
    def jobs():
        yield int
        lost.close()

    with (
        scheduler() as lost,
        cluster.connect(lost.scheduler_address) as executor,
        pytest.raises(RelaysmithError, match="to resume it"),
    ):
        list(executor(jobs()))
