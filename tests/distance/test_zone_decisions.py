"""One zone's timer, and its decisions on impedances that are small or in doubt."""

import numpy as np
import pytest

from relaymodel import c64, f32
from relaymodel.distance.faults import Direction
from relaymodel.distance.line import Line
from relaymodel.distance.methods.estimate import Impedance
from relaymodel.distance.zones import DistanceZone, Zone

RATE, NOMINAL = 400, 50  # so a gap of three quarters of a cycle is 6 samples
LINE = Line(100, 0.3 + 0.4j, 0.9 + 1.2j)
REACH = 24 + 32j  # ohms, at 80 %


def timing(inside):
    """The pickup and the trip of a zone with a delay of 10 samples, as diagrams."""
    zone = DistanceZone(RATE, NOMINAL, LINE, Zone(1.2, delay=10 / RATE))
    decisions = [zone.decide(mark == "#", False, False, False) for mark in inside]
    return tuple("".join(".#"[flag] for flag in flags) for flags in zip(*decisions, strict=True))


def contains(shape, point, direction=Direction.FORWARD, doubt=0j):
    """`doubt` is the half axis of an error ellipse that has no width."""
    zone = DistanceZone(RATE, NOMINAL, LINE, Zone(0.8, shape=shape))
    r, x = doubt.real, doubt.imag
    z = Impedance(f32(point.real), f32(point.imag), True, f32(r * r), f32(r * x), f32(x * x))
    return zone.contains(z, direction, False, c64(0, 1))


def test_a_fault_cleared_just_before_the_delay_does_not_trip():
    assert timing("##########..........") == (
        "################....",
        "....................",
    )


def test_the_trip_ends_with_the_fault():
    assert timing("############........") == (
        "##################..",
        "..........##........",
    )


def test_the_timer_rides_through_three_quarters_of_a_cycle_and_no_more():
    assert timing("##......############") == (
        "####################",
        "..........##########",
    )
    assert timing("##.......###########") == (
        "########.###########",
        "...................#",
    )


@pytest.mark.parametrize("shape", ["mho", "quadrilateral"])
@pytest.mark.parametrize("direction", Direction)
def test_near_the_origin_the_direction_alone_decides(shape, direction):
    for point in 0.045 * REACH * np.exp(2j * np.pi * np.arange(8) / 8):
        assert contains(shape, point, direction) == (direction == Direction.FORWARD)


@pytest.mark.parametrize(("across", "inside"), [(True, False), (False, True)])
def test_doubt_counts_across_the_boundary_and_not_along_it(across, inside):
    outwards = REACH / abs(REACH)
    doubt = 2 * outwards * (1 if across else 1j)
    assert contains("mho", REACH - outwards, doubt=doubt) == inside
