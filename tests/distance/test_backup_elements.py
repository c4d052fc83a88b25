"""The slower elements, against the standards' equations and closed-form networks."""

import numpy as np
import pytest

from relaygen import build
from relaymodel.distance.metering import Metering
from relaymodel.distance.supervision import (
    BreakerWear,
    CtFailure,
    FuseFailure,
    SelfTest,
    TripCircuit,
)
from relaymodel.distance.swing import PowerSwing
from relaymodel.elements.overcurrent import DirectionalOvercurrent, InverseTime
from relaymodel.elements.sequence import Phasors
from relaymodel.elements.voltage_stage import VoltageStage
from relaymodel.errors import RelaysmithError
from relaymodel.threephase import Phases
from relaysmith.records import read_record

NOMINAL, RATE = 50.0, 1600.0
E = 230e3 / np.sqrt(3)
T = np.arange(3200) / RATE
ABC = np.exp(-2j * np.pi / 3 * np.arange(3))[:, None]
UNIT = np.exp(1j * np.radians(85))
SOURCE, BEYOND = 20 * UNIT, 80 * UNIT  # ohms from the relay to each machine
STEADY = np.full(T.size, 25.0)  # degrees
INCEPTIONS = 0.3 + np.arange(0, 16, 3) / RATE


def waves(phasors, frequency=NOMINAL):
    return np.sqrt(2) * (phasors * np.exp(2j * np.pi * frequency * T)).real


def two_machines(degrees, remote=1.0, frequency=NOMINAL, source=SOURCE):
    current = E * (1 - remote * np.exp(-1j * np.radians(degrees))) / (source + BEYOND)
    return waves((E - source * current) * ABC, frequency), waves(current * ABC, frequency)


def faulted(degrees, start, phases, ohms=20, source=SOURCE):
    """The phases, uncoupled, are grounded `ohms` down the line; the current has its offset."""
    v, i = two_machines(degrees, source=source)
    current = E * ABC / (source + ohms * UNIT)
    fault_v, fault_i = waves(current * ohms * UNIT), waves(current)
    first = round(start * RATE)
    decay = np.exp(-(T[first:] - T[first]) * 2 * np.pi * NOMINAL * UNIT.real / UNIT.imag)
    for k in phases:
        offset = (i[k, first] - fault_i[k, first]) * decay
        v[k, first:] = fault_v[k, first:]
        i[k, first:] = fault_i[k, first:] + offset
    return v, i


def noisy(v, i):
    rng = np.random.default_rng(1)
    return v + rng.normal(0, 0.003 * E, v.shape), i + rng.normal(0, 3, i.shape)


def measure(v, i, rate=RATE):
    return build(Phasors(rate, NOMINAL)).run(Phases(*v), Phases(*i))


def swing(v, i, **settings):
    return build(PowerSwing(RATE, NOMINAL, **settings)).run(measure(*noisy(v, i)), False)


def fuse(v, i):
    v, i = noisy(v, i)
    return build(FuseFailure(RATE, NOMINAL)).run(Phases(*v), Phases(*i), measure(v, i))


def first(flags):
    assert flags.any()
    return T[flags.argmax()]


@pytest.mark.parametrize(
    ("curve", "seconds"),
    [
        ("iec-standard-inverse", lambda m: 0.14 / (m**0.02 - 1)),
        ("iec-very-inverse", lambda m: 13.5 / (m - 1)),
        ("iec-extremely-inverse", lambda m: 80 / (m**2 - 1)),
        ("iec-long-time-inverse", lambda m: 120 / (m - 1)),
        ("ieee-moderately-inverse", lambda m: 0.0515 / (m**0.02 - 1) + 0.114),
        ("ieee-very-inverse", lambda m: 19.61 / (m**2 - 1) + 0.491),
        ("ieee-extremely-inverse", lambda m: 28.2 / (m**2 - 1) + 0.1217),
        ("definite", lambda _: 1),
    ],
)
def test_curves_follow_the_standards(curve, seconds):
    for multiple in (1.5, 5, 20):
        expected = 0.5 * seconds(multiple) * RATE
        trips = build(InverseTime(RATE, curve, 0.5)).run(multiple, samples=int(expected) + 99)
        assert trips.argmax() + 1 == pytest.approx(expected, rel=1e-4, abs=1.01)


def test_an_ieee_curve_runs_back_and_an_iec_curve_resets():
    multiple = np.where((T >= 0.1) & (T < 0.6), 0, 5.0)
    ieee = build(InverseTime(RATE, "ieee-very-inverse", 0.1)).run(multiple)
    operate = 0.1 * (19.61 / 24 + 0.491)
    assert first(ieee) == pytest.approx(0.5 + operate * (1 + 0.5 / 2.16), abs=2 / RATE)
    iec = build(InverseTime(RATE, "iec-very-inverse", 0.1)).run(multiple)
    assert first(iec) == pytest.approx(0.6 + 1.35 / 4, abs=2 / RATE)


@pytest.mark.parametrize(("quantity", "share"), [("ground", 1), ("negative", 1 / 3)])
def test_overcurrent_is_directional(quantity, share):
    def run(v, i, direction):
        block = DirectionalOvercurrent(RATE, NOMINAL, quantity=quantity, direction=direction)
        return build(block).run(measure(v, i), False).trip

    v, i = faulted(0 * STEADY, 0.3, [0])
    expected = 0.3 + 0.2 * 0.14 / ((share * E / 40 / 200) ** 0.02 - 1)
    assert first(run(v, i, "forward")) == pytest.approx(expected + 0.01, abs=0.01)
    assert not run(v, -i, "forward").any()
    assert run(v, -i, "reverse").any()
    assert run(v, -i, "none").any()
    assert not run(*faulted(STEADY, 0.3, [0, 1, 2]), "none").any()


@pytest.mark.parametrize(("setting", "short", "past"), [(0.8, 0.81, 0.79), (1.2, 1.19, 1.21)])
def test_voltage_stages(setting, short, past):
    v, i = two_machines(0 * STEADY)
    v[1] *= np.where(T < 0.5, short, past)
    stage = build(VoltageStage(RATE, setting=setting)).run(measure(v, i), False)
    assert 0.5 < first(stage.pickup) <= 0.52
    assert first(stage.trip) == pytest.approx(first(stage.pickup) + 1)


@pytest.mark.parametrize("hertz", [0.3, 1, 2])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_stable_swing_blocks_and_does_not_trip(hertz, sign):
    degrees = 85 - 60 * np.cos(2 * np.pi * hertz * np.maximum(T - 0.1, 0))
    v, i = two_machines(sign * degrees)
    result = swing(v, i)
    assert result.blocking[degrees > 100].all()
    assert not result.slipped.any()
    assert not fuse(v, i).pickup.any()


@pytest.mark.parametrize("hertz", [0.6, -1, 3, -5, 5])
@pytest.mark.parametrize("remote", [0.85, 1, 1.1])
def test_a_slip_trips_on_the_way_out(hertz, remote):
    degrees = 25 + 360 * abs(hertz) * np.maximum(T - 0.2, 0)
    v, i = two_machines(np.sign(hertz) * degrees, remote)
    result = swing(v, i)
    assert result.blocking[abs(degrees % 360 - 180) < 55].all()
    assert 200 < degrees[result.trip.argmax()] < 245
    assert not fuse(v, i).pickup.any()
    if degrees[-1] > 620:
        assert 560 < degrees[swing(v, i, slips=2).trip.argmax()] < 605


def test_a_slip_beyond_the_reach_is_reported_without_a_trip():
    v, i = two_machines(25 + 360 * np.maximum(T - 0.2, 0))  # the centre is 30 ohms away
    assert swing(v, i, reach=33).trip.any()
    distant = swing(v, i, reach=27)
    assert distant.slipped.any()
    assert not distant.trip.any()


@pytest.mark.parametrize("remote", [0.7, 0.85, 1, 1.2])
@pytest.mark.parametrize("width", [5, 20, 60, 120])
def test_a_swing_through_zero_degrees_is_no_slip(remote, width):
    degrees = width * np.sin(2 * np.pi * T)
    assert not swing(*two_machines(degrees, remote)).slipped.any()


@pytest.mark.parametrize("phases", [[0], [1, 2], [0, 1, 2]])
@pytest.mark.parametrize("ohms", [0.1, 20, 70])
def test_a_fault_is_neither_a_swing_nor_a_lost_vt(phases, ohms):
    for start in INCEPTIONS:
        for source in (SOURCE / 4, SOURCE, SOURCE * 10):
            v, i = faulted(STEADY + 10 * T, start, phases, ohms, source)
            assert not swing(v, i).blocking[T < 1].any()
            assert not fuse(v, i).pickup.any()


@pytest.mark.parametrize(("phases", "within"), [([0], 0.02), ([1, 2], 0.02), ([0, 1, 2], 0.2)])
def test_a_fault_during_a_swing_unblocks(phases, within):
    degrees = 85 - 60 * np.cos(2 * np.pi * T)
    result = swing(*faulted(degrees, 0.4, phases))
    assert result.blocking[round(0.4 * RATE) - 1]
    assert not result.blocking[(0.4 + within < T) & (T < 0.7)].any()
    assert not result.slipped.any()


@pytest.mark.parametrize("angle", [60, 70, 85])
def test_a_recorded_pole_slip_is_reported(public_records, angle):
    record = read_record(public_records / "wisp-comtrade" / "2.cfg")
    channels = [record.analog[k].in_base_units(primary=True).values for k in (0, 1, 2, 35, 36, 37)]
    measured = measure(channels[:3], channels[3:], 1200.0)
    result = build(PowerSwing(1200.0, NOMINAL, 110e3, 600.0, angle, reach=30)).run(measured, False)
    assert 1.3 < result.trip.argmax() / 1200 < 2.3
    assert result.blocking[1200:2760].all()
    # From 4 to 8 s the current beats four times, with the centre far away.
    assert np.count_nonzero(np.diff(result.slipped[4800:9600].astype(int)) > 0) == 4
    assert not result.trip[3000:].any()
    fuses = build(FuseFailure(1200.0, NOMINAL, 110e3, 600.0))
    assert not fuses.run(Phases(*channels[:3]), Phases(*channels[3:]), measured).pickup.any()


@pytest.mark.parametrize("phases", [[0], [1, 2], [0, 1, 2]])
@pytest.mark.parametrize("frequency", [50, 49.5])
def test_a_lost_vt_blocks_within_six_samples_until_it_is_back(phases, frequency):
    for start in 0.3 + np.arange(16) / RATE:
        v, i = two_machines(STEADY, frequency=frequency)
        v[phases] *= (start > T) | (T > 1)
        result = fuse(v, i)
        assert not result.pickup[start > T].any()
        assert result.pickup[(start + 5.5 / RATE < T) & (T < 1)].all()
        assert result.trip.any()
        assert not result.pickup[T > 1.1].any()


def test_a_fuse_lost_without_load_is_found():
    v, i = two_machines(0 * STEADY)
    v[0] = 0
    assert first(fuse(v, i).pickup) == pytest.approx(0.52, abs=0.01)


@pytest.mark.parametrize("degrees", [1, 5, 25])
def test_switching_is_not_a_lost_vt(degrees):
    v, i = two_machines(np.full(T.size, degrees))
    for start in INCEPTIONS:
        closed = (start < T) & (start + 0.5 > T)
        assert not fuse(v * closed, i * closed).pickup.any()
        assert not swing(v * closed, i * closed).blocking.any()


def test_an_open_ct_is_told_from_a_ground_fault():
    v, i = two_machines(STEADY)
    i[2] *= T < 0.3
    assert 1.3 < first(build(CtFailure(RATE, NOMINAL)).run(measure(v, i)).trip) < 1.35
    fault = measure(*faulted(STEADY, 0.3, [0]))
    assert not build(CtFailure(RATE, NOMINAL)).run(fault).pickup.any()


@pytest.mark.parametrize("lost", [[2], [0, 1]])
@pytest.mark.parametrize("since", [0, 0.3])
def test_an_open_ct_is_found_despite_a_standing_unbalance(lost, since):
    v, i = two_machines(STEADY, frequency=49.8)
    v[0] *= 1.03
    i[lost] *= since > T
    assert build(CtFailure(RATE, NOMINAL)).run(measure(*noisy(v, i))).pickup[T > 0.4].all()


@pytest.mark.parametrize("exponent", [1, 1.6, 2])
def test_breaker_wear_adds_up_each_opening_once(exponent):
    measured = measure(waves(E * ABC), waves(np.array([[1e3], [8e3], [2e3]]) * ABC))
    trips = (T == 0.5) | ((T > 1) & (T < 1.5))
    wear = build(BreakerWear(RATE, exponent, limit=1.5 * 8**exponent)).run(measured, trips)
    assert wear.worst[-1] == pytest.approx(2 * 8**exponent, rel=1e-4)
    assert first(wear.alarm) == pytest.approx(1.03, abs=0.002)


def test_trip_circuit():
    assert first(build(TripCircuit(RATE)).run(T < 1, True, False)) == pytest.approx(1.4)
    assert not build(TripCircuit(RATE)).run(T < 1, T < 1.2, False).any()
    assert not build(TripCircuit(RATE)).run(T < 1, True, T > 1).any()


def test_self_test_finds_a_frozen_input():
    v, i = two_machines(STEADY)
    i[1, 1600:] = 900
    failed = build(SelfTest(RATE, NOMINAL)).run(Phases(*v), Phases(*i))
    assert first(failed) == pytest.approx(1.02, abs=0.002)


def test_self_test_finds_bad_arithmetic(monkeypatch):
    monkeypatch.setattr("relaymodel.distance.supervision.phase", lambda z: z.imag)
    block = SelfTest(RATE, NOMINAL)
    idle = Phases(*3 * [block.angle])
    assert block.step(idle, idle)


@pytest.mark.parametrize("frequency", [49, 50, 50.5])
def test_metering(frequency):
    measured = measure(waves(E * ABC, frequency), waves((400 - 300j) * ABC, frequency))
    readings = [column[-1] for column in build(Metering(RATE, NOMINAL)).run(measured)]
    assert readings[:4] == pytest.approx([230e3, 500, 3 * E * 400, 3 * E * 300], rel=2e-3)
    assert readings[4] == pytest.approx(frequency, abs=1e-3)


def test_an_unknown_curve_is_refused():
    with pytest.raises(RelaysmithError, match="one of iec-standard-inverse"):
        InverseTime(RATE, "steep")
