"""The example schemes, between two generated relays on a simulated line."""

import runpy
import tomllib
from pathlib import Path

import pytest

from relaymodel import i16
from relaymodel.logic import Logic

EXAMPLES = Path(__file__).parents[2] / "examples"
POTT, DCB = EXAMPLES / "pott.toml", EXAMPLES / "dcb.toml"
SCRIPT = runpy.run_path(str(EXAMPLES / "teleprotection.py"))
trip_times = SCRIPT["trip_times"]

DELAY = 0.008  # s
TWO_CYCLES = 2 / 60  # s

schemes = pytest.mark.parametrize("scheme", [POTT, DCB], ids=["pott", "dcb"])
faults = pytest.mark.parametrize("fault_type", ["AG", "BC", "CAG", "ABC"])


@schemes
@faults
@pytest.mark.parametrize("position", [0.05, 0.95])
def test_both_ends_trip_fast_for_an_end_zone_fault(scheme, fault_type, position):
    times = trip_times(scheme, DELAY, fault_type=fault_type, position=position)
    assert all(time is not None and 0 < time < TWO_CYCLES for time in times), times


@schemes
@faults
@pytest.mark.parametrize("place", ["near-bus", "far-bus"])
def test_neither_end_trips_for_an_external_fault(scheme, fault_type, place):
    assert trip_times(scheme, DELAY, fault_type=fault_type, place=place) == [None, None]


def test_pott_waits_for_its_channel():
    quick, slow = (trip_times(POTT, delay, position=0.95) for delay in (1 / 60, 2 / 60))
    assert slow[0] - quick[0] == pytest.approx(1 / 60)
    assert slow[1] == quick[1]
    assert trip_times(POTT, None, position=0.95) == [None, quick[1]]


@pytest.mark.parametrize("delay", [None, 0.04], ids=["dead", "slower than the wait"])
def test_dcb_overtrips_without_its_channel(delay):
    near, far = trip_times(DCB, delay, place="far-bus")
    assert near < TWO_CYCLES
    assert far is None


@pytest.mark.parametrize(("was_behind", "trips"), [(True, False), (False, True)])
def test_pott_rides_through_a_current_reversal(was_behind, trips):
    """Zone 2 picks up at 60 ms, while the other end's permission lingers until 80 ms."""
    equations = tomllib.loads(POTT.read_text())["logic"]
    logic = Logic(1000, equations, ["z3", "z2", "receive", "z1_trip", "z2_trip", "z3_trip"])
    tripped = False
    for ms in range(150):
        for k, value in enumerate([was_behind and ms < 55, ms >= 60, ms < 80]):
            logic.set_input(i16(k), value)
        logic.step()
        tripped |= logic.output(i16(logic.index("trip")))
    assert tripped == trips


def test_the_script_prints_a_row_for_each_fault(capsys):
    SCRIPT["report"](POTT, DELAY)
    rows = capsys.readouterr().out.splitlines()
    assert len(rows) == 6
    assert rows[-1].split() == ["beyond", "the", "far", "end", "-", "-", "-", "-"]
