"""Each kind of test, on relays whose right answers have closed forms."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest

from plans.relays import Definite, Mho, Odd, Reclosing
from relayhil import BenchError, shoot
from relaysmith import Record, write_record

pytestmark = pytest.mark.usefixtures("unplotted")
EXAMPLES = Path(__file__).parents[2] / "examples"
RATE, SAMPLE = 1920, 1 / 1920
LINE = {"length_km": 100, "r1": 0.05, "x1": 0.4, "r0": 0.15, "x0": 1.2}
SYSTEM = {"line": LINE, "voltage": 138e3}


def states(*levels, last=0.3):
    return [*({"seconds": 0.1, "IA": a} for a in levels[:-1]), {"seconds": last, "IA": levels[-1]}]


@pytest.mark.parametrize("nominal", [50, 60])
def test_a_step_trips_when_the_window_has_filled_enough(nominal):
    """From a zero, ∫ 2·sin² over a quarter of a cycle is a quarter: the RMS of 10 A reads 5."""
    rate = 64 * nominal
    shot = shoot(Definite(rate, nominal, delay=0.2), state=states(0, 10), filter=0)
    assert shot.trip_time == pytest.approx(0.2 + 0.25 / nominal, abs=1.5 / rate)
    assert shot.trip_time - shot.flags["start"][0] == pytest.approx(0.2, abs=1e-6)


@pytest.mark.parametrize(
    ("levels", "expect", "problem"),
    [
        ((0, 10), {"trip": False}, "wrong trip"),
        ((0, 4.9), {"trip": True}, "no trip"),
        ((0, 10), {"trip": [0.1, 0.2]}, "early trip"),
        ((0, 10), {"trip": [0, 0.001]}, "late trip"),
        ((10, 10), {"trip": [0, 0.2]}, "early trip"),
        ((10, 0), {"trip": False}, "wrong trip"),
        ((10, 10), {"reset": True}, "no reset"),
        ((10, 0), {"reset": [0, 0.02]}, None),
        ((0, 4), {"held": True}, "nothing to hold"),
        ((10, 0), {"held": True}, "trip dropped"),
        ((0, 10), {"flags": {"start": False}}, "wrong start"),
        ((0, 10), {"trip": [0, 0.01], "flags": {"start": True}, "held": True}, None),
    ],
)
def test_expectations(levels, expect, problem):
    shot = shoot(Definite(RATE, 60), state=states(*levels), expect=expect)
    assert [found.kind for found in shot.problems] == [problem] * bool(problem)


def test_harmonics_add_to_the_rms():
    amps = 5 / math.hypot(1, 0.3, 0.4)
    for share, trips in ((0.995, False), (1.005, True)):
        keys = {"state": states(share * amps), "harmonics": {"2": 0.3, "5": 0.4}, "filter": 0}
        assert shoot(Definite(RATE, 60), **keys, expect={"trip": trips}).passed


def test_a_state_may_end_at_the_trip():
    state = [{"seconds": 5, "IA": 10, "until": "trip"}, {"seconds": 0.1}]
    shot = shoot(Definite(RATE, 60, delay=0.3), state=state)
    assert -0.001 < shot.trip_time <= 0 and shot.lines["run"][0] == pytest.approx(-0.305, abs=0.002)


def test_a_timed_state_gives_the_trip_and_its_hold_before_a_post_fault_state():
    state = [{"seconds": 0.1}, {"seconds": 0.2, "IA": 10, "timed": True}, {"seconds": 0.1}]
    expect = {"trip": [0.1, 0.11], "reset": [0.2, 0.22], "held": True}
    assert shoot(Definite(RATE, 60, delay=0.1), state=state, expect=expect).passed


def test_a_trip_on_load_fails_a_fault_whatever_it_expects():
    shot = shoot(Definite(RATE, 60), **SYSTEM, expect={"cleared": False})
    assert [problem.kind for problem in shot.problems] == ["early trip"]


def test_a_ramp_that_trips_on_its_way_back_does_not_pass():
    keys = {"kind": "ramp", "signal": "IA", "start": 4, "stop": 5.5, "seconds": 1.2}
    assert not shoot(Definite(RATE, 60, delay=0.5), **keys, expect={"pickup": False}).passed


def test_a_reach_from_the_origin_is_the_chord():
    keys = {"kind": "reach", "type": "BC", "mho": 0.8, "centre": [0, 0], "angle": 50}
    chord = abs(4 + 32j) * math.cos(math.atan2(32, 4) - math.radians(50))
    assert shoot(Mho(RATE, 60), **SYSTEM, **keys).found["reach"] == pytest.approx(chord, rel=0.004)


def test_a_board_refuses_to_judge_a_breaker_that_it_does_not_open():
    with pytest.raises(BenchError, match="plays this fault in open loop"):
        shoot(Mho(RATE, 60), bench="virtual", **SYSTEM, parallel=True, expect={"cleared": False})


@pytest.mark.parametrize(("flaw", "cause"), [("gap", "has gaps"), ("missing", "is missing")])
def test_a_record_is_not_passed_on_a_part_of_it(run, plans, flaw, cause):
    time = np.arange(1200) / RATE + (np.arange(1200) >= 600) * (flaw == "gap")
    wave = np.where((time > 0.3) & (flaw == "missing"), np.nan, np.sin(math.tau * 60 * time))
    np.savetxt(plans / f"{flaw}.csv", np.c_[time, wave], "%.8f", ",", header="time,IA", comments="")
    done, _ = run("Definite", f'[[test]]\nkind = "playback"\nrecord = "{flaw}.csv"')
    assert done.status == 2 and cause in done.err


def test_a_ramp_finds_the_pickup_and_the_reset():
    keys = {"kind": "ramp", "signal": "IA", "start": 3, "stop": 6, "seconds": 6}
    shot = shoot(Definite(RATE, 60, delay=1), trip="start", **keys, expect={"ratio": [0.89, 0.91]})
    assert shot.passed and (shot.pickup, shot.reset) == pytest.approx((5, 4.5), abs=0.01)
    assert not shoot(Definite(RATE, 60), **keys | {"start": 5.5}).passed


def test_a_curve_passes_its_own_relay_and_fails_one_a_tenth_slow(run):
    test = '[[test]]\nkind = "curve"\ncurve = "iec-very-inverse"\npickup = 1\ndial = 0.05\n'
    done, (tested,) = run("Inverse", f"{test}multiple = [1.5, 2, 10]")
    times = [shot["trip_time"] for shot in tested["shots"]]
    assert done.status == 0 and times == pytest.approx([1.35, 0.675, 0.075], abs=1 / 60)
    done, (tested,) = run("Inverse", f"settings.error = 1.1\n{test}multiple = 1.5", "--restart")
    assert done.status == 1 and tested["shots"][0]["problems"][0]["kind"] == "late trip"


def test_a_reach_search_finds_the_circle(run):
    tests = "".join(f'[[test]]\nkind = "reach"\ntype = "BC"\nmho = {m}\n' for m in (0.8, 0.7))
    done, (right, wrong) = run("Mho", tests, line=True)
    points = [complex(shot["resistance"], shot["reactance"]) for shot in right["shots"]]
    assert [abs(z - (2 + 16j)) for z in points] == pytest.approx([abs(2 + 16j)] * 12, rel=0.004)
    assert done.status == 1 and right["passed"] and not wrong["passed"]


def test_a_fault_is_cleared_at_a_current_zero_after_the_breaker_time():
    shot = shoot(
        Mho(RATE, 60), **SYSTEM, type="BC", position=0.4, breaker=0.05, far_open=True, filter=0
    )
    (trace,), parted = shot.traces, shot.trip_time + 0.05
    time, amps = trace.start + np.arange(len(trace.channels["IB"])) / RATE, trace.channels["IB"]
    zero = time[(time > parted) & (amps * np.roll(amps, 1) <= 0)][0]
    assert shot.cleared_time == pytest.approx(zero, abs=SAMPLE)
    assert not amps[time > zero + SAMPLE].any()


@pytest.mark.parametrize(("clears", "trips"), [(0.1, 1), (False, 2)])
def test_a_recloser_restores_the_line_unless_the_fault_is_still_there(clears, trips):
    shot = shoot(Reclosing(RATE, 60), **SYSTEM, position=0.1, clears=clears, duration=0.3)
    opened, closed = shot.lines["breaker_open"][:2]
    assert closed - opened == pytest.approx(0.1 + 0.06, abs=2 * SAMPLE)
    assert len(shot.lines["trip"][::2]) == trips


def test_a_sweep_is_every_combination(run):
    test = '[[test]]\nkind = "fault"\ntype = ["BC", "ABC"]\nposition = [-0.2, 0.5, 1.1]\nangle = 30'
    _, (tested,) = run("Mho", test, line=True)
    tripped = {(*s["keys"].values(), s["trip_time"] is not None) for s in tested["shots"]}
    assert tripped == {(t, p, p == 0.5) for t in ("BC", "ABC") for p in (-0.2, 0.5, 1.1)}


def test_a_record_is_played_and_timed_from_its_origin(run, plans):
    time = np.arange(1500) / 5000
    wave = math.sqrt(2) * np.sin(math.tau * 60 * time) * np.where(time < 0.1, 1, 10)
    columns = {"IB": wave, "IA": wave / 10, "IC": wave / 10}
    record = Record.from_arrays(
        5000, columns, units=dict.fromkeys(columns, "A"), nominal_frequency=60
    )
    write_record(record, plans / "step.cfg")
    test = '[[test]]\nkind = "playback"\nrecord = "step.cfg"\norigin = 0.1\nstart = 0.05\n'
    _, tests = run("Definite", f'{test}{test}channels.IA = "IB"\n{test}scale = 10')
    by_name, chosen, scaled = (tested["shots"][0]["trip_time"] for tested in tests)
    assert by_name is None and chosen == scaled == pytest.approx(0.25 / 60, abs=1.5 * SAMPLE)


def test_a_hunt_reduces_its_find_to_what_matters_and_writes_it_as_a_plan(run, cli, tmp_path):
    """Fault resistance takes a fault out of a mho circle, whatever the rest is."""
    test = """[[test]]
        kind = "hunt"\ntype = "BC"\nshots = 150\nduration = 0.06\nprefault = 0.04\nload = 0
        resistance = [0, 9]\nangle = [0, 180]\nharmonics = [0, 0.02]\nfrequency = [59.9, 60.1]
        expect = { trip = true }"""
    done, (hunt,) = run("Mho", test, line=True)
    simplest = hunt["shots"][0]["keys"]
    assert done.status == 1 and hunt["tried"] == 150 and 0 < hunt["broken"]["no trip"] < 150
    assert simplest.keys() == {"type", "resistance", "load", "prefault", "duration"}
    seen = (5 + 40j) / 2 + simplest["resistance"] * 2  # equal infeed from both ends
    assert abs(seen - (2 + 16j)) > abs(2 + 16j)
    again = cli(
        "test", tmp_path / "out" / "found.toml", "--bench", "host", "-o", tmp_path / "again"
    )
    assert again.status == 1 and "0 of " in again.out

    done, (hunt,) = run("Mho", test.replace("[0, 9]", "[0, 1]"), "--restart", line=True)
    assert done.status == 0 and not (tmp_path / "out" / "found.toml").exists()


def test_a_hunt_for_a_dropped_trip_does_not_pass_a_relay_that_never_trips(run):
    test = '[[test]]\nkind = "hunt"\ntype = "BC"\nshots = 10\nexpect.held = true\nposition = '
    assert run("Mho", f"{test}[2, 3]", line=True)[0].status == 1
    assert run("Mho", f"{test}[0.2, 0.5, 3]", "--restart", line=True)[0].status == 0


def test_the_example_hunts_are_sound():
    from relayhil.plans.plan import load_plan

    path = EXAMPLES / "hunt.toml"
    tests = load_plan(path).tests
    assert [t.name for t in tests] == [t["name"] for t in tomllib.loads(path.read_text())["test"]]
    assert tests[0].axes["sir"].is_logarithmic and not tests[2].axes["close_onto"].is_range


def test_inputs_take_constants_and_none_is_left_undriven():
    keys = {"state": [{"seconds": 0.05, "VB": 10}], "rate": RATE}
    for level, trips in ((13, True), (15, False)):
        inputs = {"x": "VB", "enable": True, "level": level}
        assert shoot(Odd(), **keys, inputs=inputs, expect={"trip": trips}).passed
    with pytest.raises(BenchError, match=r"nothing drives the input enable .* inputs = "):
        shoot(Odd(), **keys, inputs={"x": "VB", "level": 1})
