"""The recloser's sequence as timing diagrams, and in closed loop with a breaker."""

import pytest

from relaygen import build
from relayhil import shoot
from relaymodel import RelaysmithError
from relaymodel.designs import DistanceRelay
from relaymodel.elements import Recloser

RATE = 10


def sequence(trip, breaker, start=None, block="", **settings):
    """C while it closes, L in lockout, - in a sequence and . when ready."""
    times = {"dead_times": [0.3, 0.5], "reclaim": 0.6, "breaker_time": 0.4} | settings
    rows = trip, trip if start is None else start, block, breaker
    out = build(Recloser(RATE, **times)).run(
        *([c == "#" for c in r.ljust(len(trip))] for r in rows)
    )
    return "".join(
        "C" if close else "L" if lockout else "-" if busy else "."
        for close, busy, lockout in zip(out.close, out.in_progress, out.lockout, strict=True)
    )


def test_a_fault_that_is_gone_takes_one_shot_and_then_the_reclaim_time():
    trip, breaker = ".##.............", "..######........"
    assert sequence(trip, breaker) == ".-----CC------.."


def test_a_lasting_fault_takes_each_shot_and_locks_out():
    trip = ".##......##.........##........."
    open_ = "..######..########...##########"
    assert sequence(trip, open_) == ".-----CC--------CC--LLLLLLLLLLL"


@pytest.mark.parametrize(
    ("why", "breaker", "others", "expected"),
    [
        ("not a trip to reclose after", "..##########", {"start": ""}, ".--LLLLLLLLL"),
        ("blocked in the dead time", "..##########", {"block": "....#"}, ".---LLLLLLLL"),
        ("it does not open", "", {"reclaim": 2}, ".----LLLLLLL"),
        ("it does not close", "..##########", {}, ".-----CCCCLL"),
        ("closed by hand meanwhile", "..###", {"reclaim": 2}, ".----LLLLLLL"),
    ],
)
def test_it_locks_out(why, breaker, others, expected):
    assert sequence(".##.........", breaker, **others) == expected


def test_a_breaker_that_is_opened_by_hand_stays_open_and_must_prove_itself():
    assert sequence("..............", "..###") == "..LLLLLLLL...."


def test_a_trip_just_after_closing_by_hand_is_final():
    assert "C" not in sequence(".....##...........", "####..############")


@pytest.mark.parametrize("times", [[], [0.5] * 5, [0], [float("nan")]])
def test_bad_dead_times_are_refused(times):
    with pytest.raises(RelaysmithError):
        Recloser(1920, times)


@pytest.mark.parametrize("vt", ["bus", "line"])
def test_the_relay_restores_a_line_whose_fault_has_gone(vt):
    relay = DistanceRelay(recloser={"dead_times": [0.3], "reclaim": 0.2})
    shot = shoot(relay, vt=vt, clears=0.1, duration=1.0)
    (_, ended), (closed, _) = shot.lines["trip"], shot.lines["close"]
    assert closed - ended == pytest.approx(0.3, abs=0.002)
    assert not shot.flags.get("elements.lockout")
    assert len(shot.flags["elements.reclosing"]) == 2


@pytest.mark.parametrize("vt", ["bus", "line"])
@pytest.mark.parametrize("kind", ["AG", "ABC"])
def test_the_relay_gives_up_on_a_lasting_fault(kind, vt):
    relay = DistanceRelay(recloser={"dead_times": [0.3, 0.6]})
    shot = shoot(relay, type=kind, position=0.1, vt=vt, duration=2.0)
    trips, closes = shot.lines["trip"][::2], shot.lines["close"][::2]
    assert (len(trips), len(closes)) == (3, 2)
    assert all(0.06 < t - c < 0.1 for t, c in zip(trips[1:], closes, strict=True))
    assert shot.flags["elements.lockout"][0] == pytest.approx(trips[-1], abs=0.002)


def test_a_delayed_trip_is_not_reclosed():
    shot = shoot(DistanceRelay(recloser={"dead_times": [0.3]}), position=1.0, duration=1.2)
    assert shot.trip_time > 0.3
    assert not shot.lines.get("close")
