"""On the virtual bench a run is the same, bit for bit, however it came to be made."""

import hashlib
import json
import os
import shutil
import sys

import pytest

from relayhil.bench.rig import Rig
from relayhil.bench.scenario import Case, Scenario
from relayhil.bench.stimulus import case_seed
from relayhil.daq import U2354A, DaqTimeout
from relaymodel.errors import RelaysmithError
from relaysmith.capture.sweep import run_scenario


def sweep(folder, distances=(8, 30), noises=(0, 0.05)):
    fault = {"distance_km": distances, "noise": noises}
    run_scenario(Scenario(rate=4000, duration=0.02, fault=fault), "virtual", folder)


def contents(folder):
    paths = [folder / "results.json", *folder.glob("runs/*")]
    return {path.name: path.read_bytes() for path in paths}


@pytest.fixture(scope="module", autouse=True)
def _no_plots():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("relaysmith.capture.sweep.write_capture_report", lambda *_: None)
        yield


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory, _no_plots):
    sweep(folder := tmp_path_factory.mktemp("unbroken"))
    return folder


@pytest.fixture
def copy(unbroken, tmp_path):
    return shutil.copytree(unbroken, tmp_path / "copy")


def repeated(capsys):
    return [int(line[4]) for line in capsys.readouterr().out.splitlines() if line[:4] == "run "]


def test_a_resumed_sweep_equals_an_unbroken_one(unbroken, tmp_path, monkeypatch, capsys):
    apply = Rig.apply

    def until_the_third(rig, case, waveform):
        if case.distance_km == 30:
            raise KeyboardInterrupt
        return apply(rig, case, waveform)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Rig, "apply", until_the_third)
        sweep(tmp_path)
    assert repeated(capsys) == [1, 2]
    sweep(tmp_path)
    assert repeated(capsys) == [3, 4]
    assert contents(tmp_path) == contents(unbroken)


def test_a_case_alone_equals_itself_in_a_sweep(unbroken, tmp_path):
    sweep(tmp_path, distances=30, noises=0.05)
    assert contents(tmp_path)["0001.dat"] == contents(unbroken)["0004.dat"]


def test_a_timeout_does_not_change_a_run(unbroken, tmp_path, monkeypatch):
    read = U2354A.wait_and_read

    def late_once(daq, **options):
        monkeypatch.undo()
        read(daq, **options)
        raise DaqTimeout("the host stalled")

    monkeypatch.setattr(U2354A, "wait_and_read", late_once)
    sweep(tmp_path, distances=8, noises=0)
    assert contents(tmp_path)["0001.dat"] == contents(unbroken)["0001.dat"]


def test_cases_and_seeds_have_their_own_noise(unbroken):
    runs = json.loads(contents(unbroken)["results.json"])["runs"]
    assert len({run["calibration"]["ratio"]["noise"] for run in runs}) == 4
    seed = case_seed(Case(8.0, 0.0), Scenario())
    assert case_seed(Case(8, -0.0), Scenario()) == seed != case_seed(Case(), Scenario(seed=1))


def test_damaged_runs_are_repeated(unbroken, copy, capsys):
    (copy / "runs/0002.dat").write_bytes(b"")
    data = bytearray((copy / "runs/0004.dat").read_bytes())
    data[-4] ^= 1
    (copy / "runs/0004.dat").write_bytes(data)
    sweep(copy)
    assert repeated(capsys) == [2, 4]
    aside = copy / "runs/damaged/0004-1"
    assert (aside / "0004.dat").read_bytes() == data
    assert json.loads((aside / "run.json").read_bytes())["number"] == 4
    shutil.rmtree(aside.parent)
    assert contents(copy) == contents(unbroken)


def test_runs_without_checksums_are_kept_unless_damaged(copy, capsys):
    for path in copy.glob("runs/*.sha256"):
        path.unlink()
    (copy / "runs/0003.cfg").write_bytes(b"")
    sweep(copy)
    assert repeated(capsys) == [3]


def test_checksums_are_those_of_sha256sum(unbroken):
    files = contents(unbroken)
    assert files["0001.sha256"].decode().splitlines() == [
        f"{hashlib.sha256(files[name]).hexdigest()}  {name}" for name in ("0001.cfg", "0001.dat")
    ]


def test_a_refusal_points_to_the_report(copy):
    with pytest.raises(RelaysmithError, match="relaysmith report "):
        sweep(copy, distances=9)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot flush a folder")
def test_a_run_is_on_the_disk_before_it_counts(tmp_path, monkeypatch):
    before, after = set(), set()

    def fsync(descriptor):
        results = tmp_path / "results.json"
        counted = results.exists() and json.loads(results.read_bytes())["runs"]
        (after if counted else before).add(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(os, "fsync", fsync)
    sweep(tmp_path, distances=8, noises=0)
    names = ("runs", "runs/0001.cfg", "runs/0001.dat", "runs/0001.sha256", "results.json")
    assert {(tmp_path / name).stat().st_ino for name in names} <= before
    assert tmp_path.stat().st_ino in after
