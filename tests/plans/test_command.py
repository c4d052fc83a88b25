"""`relaysmith test` and `plan`: refusals, what is written, and resuming."""

import json
import threading
from xml.etree import ElementTree

import numpy as np
import pytest

from relayhil.plans.host import HostTester
from relayhil.plans.plan import Heading, load_plan, make_subject, read_test
from relaymodel import catalog
from relaysmith import read_record
from relaysmith.testing.jobs import Job, Setup

STEP = '[[test]]\nkind = "sequence"\nstate = [{ seconds = 0.1 }, { seconds = 0.1, IA = 10 }]\n'
SWEEP = """[[test]]\nkind = "fault"\ntype = "BC"\nduration = 0.04\nprefault = 0.02\nsir = [1, 2]
    position = [0.1, 0.2, 0.3, 0.4, 0.5, 1.5]\nangle = [0, 50, 100]\nexpect.trip = [0, 0.03]\n"""
RAMP = '[[test]]\nkind = "ramp"\nstart = 1\nstop = 2\nseconds = 1\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "test: is missing"),
        ("version = 2\n" + STEP, "upgrade Relaysmith"),
        ('[[test]]\nkind = "sequense"', "did you mean 'sequence'"),
        (STEP + STEP.replace("IA", "IX"), "test[2]: state[2].IX: unknown key"),
        (STEP.replace("10 }", '"10@" }'), 'state[2].IA: must be an RMS value or "RMS@degrees"'),
        (STEP.replace("IA", "IB"), "it drives IB, and the design reads only IA"),
        (STEP + "expect.trip = [0.3, 0.2]", "expect.trip: the range must begin with its lower end"),
        (STEP + "expect.trip = [0.3, 0.4]", "the shot is over after 0.1 s"),
        (STEP + "expect.close = false", "no flag is on that line"),
        (STEP + "expect.flags.strat = false", "did you mean 'start'"),
        (STEP + 'trip = "z1"', "test[1]: trip: Definite has no flag 'z1'"),
        ('inputs.current = "IX"\n' + STEP, "inputs.current: must be VA, VB"),
        ("inputs.current = 3\n" + STEP, "given none of the analog signals"),
        ("settings.pikup = 3\n" + STEP, "did you mean 'pickup'"),
        (STEP + '[[test]]\nkind = "fault"', "test[2]: the plan needs the voltage"),
        ('voltage = 400\n[[test]]\nkind = "fault"', "a line is needed"),
        ('[[test]]\nkind = "fault"\nsir = [1, 0]', "sir[2]: must be greater than or equal to 0.01"),
        ('[[test]]\nkind = "fault"\ntype = []', "type: needs at least one value"),
        ('[[test]]\nkind = "hunt"\nsir = [1, 2]', "a hunt needs a rule"),
        (STEP.replace("0.1 }", "0.1, IA = 1 }").replace("IA = 10", "IB = 10"), "it drives IB"),
        (STEP.replace("10 }", '10, until = "trip" }') + "expect.held = true", "ends the state"),
        ("filter = 1\n" + STEP, "filter: under 120 Hz"),
        ('[[test]]\nkind = "fault"\nclears = 0.3\nduration = 0.2', "clears: 0.3 s is after"),
        (RAMP + 'signal = "VA"', "it drives VA"),
        ('[[test]]\nkind = "playback"\nrecord = "absent.cfg"', "absent.cfg"),
    ],
)
def test_a_bad_plan_is_refused_before_anything_is_done(run, tmp_path, monkeypatch, text, cause):
    monkeypatch.delattr(HostTester, "apply")
    done, _ = run("Definite", text)
    assert done.status == 2 and cause in done.err and not (tmp_path / "out").exists()


def test_what_a_sweep_writes(run, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("relaysmith.testing.report._MOST_PLOTS", 1)
    done, (test,) = run("Mho", SWEEP, line=True)
    out, failed = tmp_path / "out", [shot for shot in test["shots"] if not shot["passed"]]
    assert done.status == 1 and {shot["keys"]["position"] for shot in failed} == {1.5}
    assert json.loads((out / "test-results.json").read_bytes()) == json.loads(done.out)
    suite = ElementTree.parse(out / "junit.xml").find("testsuite").attrib
    assert (suite["tests"], suite["failures"], suite["errors"]) == ("36", "6", "0")
    assert [bool(shot["records"]) for shot in test["shots"]] == [
        not s["passed"] for s in test["shots"]
    ]

    record = read_record(out / failed[0]["records"][0])
    fault = next(channel.values for channel in record.status if channel.name == "fault")
    amps = np.abs(record.analog[4].values)
    assert record.time[fault.argmax()] == pytest.approx(record.trigger, abs=1 / 1920)
    assert amps[fault].max() > 3 * amps[~fault].max() and record.station == "Host bench"
    page = (out / "report.html").read_bytes()
    assert page.count(b"data:image/png") == 2 and b"No figure here comes from hardware" in page
    (out / "report.html").unlink()
    assert cli("report", out).status == 0 and (out / "report.html").read_bytes() == page


def test_an_interrupted_plan_cannot_pass_and_resumes(run, tmp_path, monkeypatch, unplotted):
    monkeypatch.setattr("relaysmith.testing.running._CHUNK_SHOTS", 10)
    plan, apply, shots = SWEEP.replace(", 1.5]", ", 0.6]"), HostTester.apply, []

    def counted(self, trial):
        shots.append(trial)
        if len(shots) == 25:
            raise KeyboardInterrupt
        return apply(self, trial)

    monkeypatch.setattr(HostTester, "apply", counted)
    assert run("Mho", plan, line=True)[0].status == 130
    partial = json.loads((tmp_path / "out" / "test-results.json").read_bytes())
    assert not partial["passed"] and partial["tests"][0]["missing"] == 16
    assert 'errors="1"' in (tmp_path / "out" / "junit.xml").read_text("utf-8")

    done, resumed = run("Mho", plan, line=True)
    assert done.status == 0 and len(shots) == 25 + 16
    assert resumed == run("Mho", plan, "--restart", line=True)[1]
    for other, cause in ((SWEEP, "another plan"), ("settings.x = 30\n" + plan, "another design")):
        done, _ = run("Mho", other, line=True)
        assert done.status == 2 and cause in done.err and "--restart" in done.err


def test_workers_give_the_same_results(run, unplotted):
    alone = run("Mho", SWEEP, "--workers", 1, line=True)[1]
    assert run("Mho", SWEEP, "--workers", 2, "--restart", line=True)[1] == alone


def test_a_workers_job_leaves_no_bench_open(plans):
    heading = Heading(design="", test=[{}])
    design = f"{plans / 'small_relays.py'}:Definite"
    setup = Setup(design, 1920, 60, {}, heading, "virtual", daq=False)
    test = read_test({"kind": "sequence", "state": [{"seconds": 0.05, "IA": 10}]}, "")
    threads = set(threading.enumerate())
    (row,) = Job(setup, test, "none")(0, np.random.default_rng(1))
    assert 0 < row["trip_time"] < 1 / 60 and set(threading.enumerate()) <= threads


@pytest.mark.parametrize(("error", "status"), [(1.0, 0), (1.2, 1)])
def test_a_ready_plan_fits_the_settings(cli, plans, tmp_path, unplotted, error, status):
    plan, design = tmp_path / "ready.toml", f"{plans / 'small_relays.py'}:Inverse"
    settings = ["--set", "pickup=3", "--set", "dial=0.02", "--set", f"error={error}"]
    assert cli("plan", design, *settings, "-o", plan).status == 0
    assert "no certification" in plan.read_text("utf-8")
    assert cli("test", plan, "--bench", "host", "-o", tmp_path / "out").status == status
    assert "exists" in cli("plan", design, "-o", plan).err
    assert "part 121 needs" in cli("plan", design, "--standard", 121, "-o", tmp_path / "x.toml").err


@pytest.mark.parametrize(("share", "status"), [(1.0, 0), (0.0, 1)])
def test_the_overcurrent_plan_tries_each_phase(cli, plans, tmp_path, unplotted, share, status):
    plan, design = tmp_path / "ready.toml", f"{plans / 'small_relays.py'}:Residual"
    assert cli("plan", design, "--set", f"share={share}", "-o", plan).status == 0
    assert cli("test", plan, "--bench", "host", "-o", tmp_path / "out").status == status
    assert cli("plan", design, "--set", "delay=none", "-o", tmp_path / "x.toml").status == 2


@pytest.mark.parametrize("design", ["distance-relay", "frequency-relay"])
def test_the_ready_plans_of_the_built_in_relays_are_sound(cli, tmp_path, design):
    assert cli("plan", design, "-o", tmp_path / "plan.toml").status == 0
    plan = load_plan(tmp_path / "plan.toml")
    subject = make_subject(design, *plan.arguments(catalog.find(design)), plan.heading)
    plan.check(HostTester(subject))
    assert len(plan.tests) > 15 and all(test.is_judged for test in plan.tests)


def test_the_fixture_runs_a_shot_and_fails_a_test_by_it(shoot, request, monkeypatch):
    from plans.relays import Definite

    monkeypatch.setattr(request.config.option, "bench", "host")
    state = [{"seconds": 0.05, "IA": 10}]
    assert 0 < shoot(Definite(1920, 60), state=state).trip_time < 1 / 60
    with pytest.raises(pytest.fail.Exception, match="where none is expected"):
        shoot(Definite(1920, 60), state=state, expect={"trip": False})
