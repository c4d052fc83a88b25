"""Each fault ends in recovery or a clear message, with zero current and the finished runs kept."""

import itertools
import json
import signal
from xml.etree import ElementTree

import pytest

from relayhil.bench.opening import open_bench
from relayhil.bench.scenario import Scenario
from relayhil.boards import HOLD, SimulatorBoard
from relayhil.daq import DaqOverflow
from relayhil.virtual.daq import VirtualU2354A

ZERO = 0.005  # V; the load alone is 0.048 V


@pytest.fixture
def capture(cli, lab, tmp_path, monkeypatch):
    monkeypatch.setattr("relaysmith.capture.report._MOST_PLOTS", 0)

    def run(*options, scenario="fault.distance_km = [8, 30]"):
        (tmp_path / "s.toml").write_text(f"duration = 0.03\n{scenario}")
        output = tmp_path / "out"
        return cli("capture", tmp_path / "s.toml", "--bench", lab.path, "-o", output, *options)

    return run


@pytest.fixture
def runs(tmp_path):
    return lambda: json.loads((tmp_path / "out" / "results.json").read_bytes())["runs"]


@pytest.fixture
def during_shots(monkeypatch):
    """Does something just after the faults with these numbers have been triggered."""

    def arrange(numbers, action):
        trigger, count = SimulatorBoard.trigger_fault, itertools.count(1)

        def triggered(board):
            trigger(board)
            if next(count) in numbers:
                action()

        monkeypatch.setattr(SimulatorBoard, "trigger_fault", triggered)

    return arrange


@pytest.mark.parametrize("role", ["simulator", "corrector"])
def test_a_reset_in_mid_run_is_repeated_and_noted(capture, lab, during_shots, runs, role):
    during_shots({1}, lambda: lab.served.reset(role, at=lab.served.now + 0.08))
    result = capture(scenario="limits.transient_error = 10")
    assert result.status == 0 and "run 1 was repeated" in result.err
    assert role in runs()[0]["recoveries"][0]


def test_damaged_bytes_cost_nothing(capture, lab, during_shots, runs):
    def damage():
        for skip, kind in enumerate(["corrupt", "lose", "repeat"]):
            lab.served.disturb("corrector", kind, direction="reply", skip=5 + 500 * skip)

    during_shots({1}, damage)
    assert capture(scenario="limits.transient_error = 10").status == 0
    assert not runs()[0]["recoveries"]


@pytest.mark.parametrize("device", ["simulator", "corrector", "daq"])
def test_an_unplugged_sweep_stops_and_resumes(capture, lab, during_shots, runs, tmp_path, device):
    lab.write(daq="timeout = 1")
    during_shots({2}, lambda: lab.served.unplug(device, at=lab.served.now + 0.08))
    result = capture()
    assert result.status == 2 and "1 of 2 runs kept" in result.err
    assert device in result.err.splitlines()[-1].lower()
    assert ElementTree.parse(tmp_path / "out" / "junit.xml").find(".//error") is not None
    assert lab.volts_from_zero(after=0.005 if device == "daq" else HOLD) < ZERO
    (kept,) = runs()

    lab.served.plug(device)
    result = capture()
    assert result.status == 0 and "run 1:" not in result.out and "run 2:" in result.out
    assert runs()[0] == kept and len(runs()) == 2


def test_ctrl_c_keeps_runs_for_this_scenario_only(capture, lab, during_shots, runs):
    def interrupt():
        assert lab.volts_from_zero() > 4 * ZERO
        signal.default_int_handler(signal.SIGINT, None)

    during_shots({2}, interrupt)
    assert capture().status == 130
    assert lab.volts_from_zero() < ZERO
    (kept,) = runs()

    refused = capture(scenario="fault.distance_km = 9")
    assert refused.status == 2 and "scenario.fault.distance_km was [8.0, 30.0]" in refused.err
    assert runs() == [kept]
    assert capture("--restart", scenario="fault.distance_km = 9").status == 0
    assert [run["settings"]["distance_km"] for run in runs()] == [9]


@pytest.mark.parametrize(("shots", "status"), [({1}, 0), ({1, 2, 3}, 2)])
def test_a_daq_timeout_is_tried_three_times(capture, lab, during_shots, monkeypatch, shots, status):
    lab.write(daq="timeout = 0.5")
    handle, stuck = lab.served.daq.handle, []

    def never_finishing(line):
        if line.startswith(b"STOP"):
            stuck.clear()
        return b"NO\n" if stuck and line.startswith(b"WAV:COMP?") else handle(line)

    monkeypatch.setattr(lab.served.daq, "handle", never_finishing)
    during_shots(shots, lambda: stuck.append(True))
    result = capture(scenario="")
    assert result.status == status and "the DAQ did not finish within" in result.err
    assert lab.volts_from_zero() < ZERO


def test_a_daq_overflow_leaves_zero_current(lab):
    world = lab.served._world
    lab.served.daq = VirtualU2354A(world, memory=4000)
    world.after_advance = lab.served.daq.catch_up
    with pytest.raises(DaqOverflow, match="read too slowly"), open_bench(lab.path) as bench:
        bench.corrector.configure(Scenario().corrector_block())
        bench.simulator.configure(Scenario().simulator_block())
        bench.simulator.set_output(True)
        bench.daq.configure([101], 20_000)
        for _ in bench.daq.stream(500):
            lab.served.advance(0.3)
    assert lab.volts_from_zero() < ZERO


def test_a_clipped_run_fails_unscored_and_the_sweep_goes_on(capture, runs):
    result = capture(scenario="amps_per_code = 0.06\nfault.distance_km = [1, 60]")
    assert result.status == 1 and "raise amps_per_code to 0.15" in result.out
    assert [run["corrected"] is None for run in runs()] == [True, False]


def test_a_design_that_overruns_does_not_pass(capture, lab):
    lab.served.slow_down("corrector", 9000)
    result = capture(scenario="")
    assert result.status == 2 and "relaysmith budget" in result.err


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"swapped": True}, "ports swapped"),
        ({"daq": "range = 2.5"}, "the DAQ clips it"),
        ({"daq": "channels.corrected = 104"}, "DAQ input 104: there is no signal"),
        ({"daq": "channels = {ratio = 102, secondary = 101}"}, "check [daq.channels]"),
    ],
)
def test_a_mistake_in_the_bench_file_is_named(capture, lab, mistake, message):
    lab.write(**mistake)
    result = capture()
    assert result.status == 2 and message in result.err
    assert lab.volts_from_zero() < ZERO


def test_a_second_user_is_turned_away_and_the_first_goes_on(capture, lab):
    with open_bench(lab.path) as first:
        before = first.simulator.status().commands
        result = capture()
        assert result.status == 2 and "the bench is in use" in result.err
        assert first.simulator.status().commands == before + 1
    with open_bench(lab.path) as second:
        assert second.virtual
