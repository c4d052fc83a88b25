"""What blocks what in the distance relay, by the manual's table of relay bits."""

import numpy as np
import pytest

from relaygen import build
from relaymodel.designs.distance_relay import ELEMENT_BITS, ZONE_BITS, DistanceRelay
from relaymodel.plants import TransmissionLine
from relaymodel.threephase import Phases

RATE = 1920
TIME = np.arange(RATE // 2) / RATE
OVERCURRENT = {"setting": 50, "curve": "definite", "dial": 0.1, "direction": "none"}


def waves(fault_at=np.inf, **plant):
    near = build(TransmissionLine(RATE, **plant)).run(fault_at <= TIME, False).near
    return np.array(near.voltage), np.array(near.current)


def raised(voltage, current, breaker_open=False, **settings):
    """The names of the bits that stand at the end, with `trip` if it ever rose."""
    relay = build(DistanceRelay(RATE, **settings))
    out = relay.run(Phases(*voltage), Phases(*current), 0, False, breaker_open, False)
    words = (ELEMENT_BITS, int(out.elements[-1])), (ZONE_BITS, int(out.zones[-1]))
    bits = {name for names, word in words for n, name in enumerate(names) if word >> n & 1}
    return bits | ({"trip"} if out.trip.any() else set())


def test_a_frozen_input_blocks_a_zone_and_leaves_its_pickup_to_be_seen():
    voltage, current = waves(0.3, fault_type="AB", position=0.3)
    assert {"z1_phase", "z1", "z1_trip", "trip"} <= raised(voltage, current)
    current[2] = 150
    bits = raised(voltage, current)
    assert {"self_test_alarm", "z1_phase"} <= bits
    assert not bits & {"z1", "z1_trip", "trip"}


@pytest.mark.parametrize("breaker_open", [False, True])
def test_an_open_breaker_blocks_undervoltage(breaker_open):
    dead = np.zeros((3, TIME.size))
    bits = raised(dead, dead, breaker_open, undervoltage={"setting": 0.8, "delay": 0.1})
    assert bits == (
        {"breaker_open"} if breaker_open else {"undervoltage", "undervoltage_trip", "trip"}
    )


@pytest.mark.parametrize("element", ["ground", "negative"])
def test_an_open_ct_blocks_overcurrent_and_a_fault_does_not(element):
    settings = {f"{element}_overcurrent": OVERCURRENT}
    assert f"{element}_oc_trip" in raised(*waves(0.2), **settings)
    voltage, current = waves(load_angle=25)
    current[0, TIME >= 0.2] = 0
    bits = raised(voltage, current, **settings)
    assert "ct_failure" in bits
    assert not bits & {f"{element}_oc", "trip"}
