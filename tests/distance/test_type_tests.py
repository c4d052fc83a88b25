"""The whole relay on faults whose place is known, and so what it must and must not do."""

import numpy as np
import pytest

from distance.faults import NOMINAL, ONSET, RATE, Relay, cycles_to, waves
from relayhil import shoot
from relaymodel.designs import DistanceRelay
from relaymodel.distance import Line, Zone
from relaymodel.distance.faults import FaultType
from relaymodel.distance.locator import Finding

KINDS = ["AG", "CA", "BCG", "ABC"]
CYCLE = RATE // NOMINAL
SUPPRESSOR = (0.3, 1.0, 1.2, 0.03)
QUADRILATERALS = [Zone(0.8, shape="quadrilateral"), Zone(1.2, 0.3, "quadrilateral")]
PHASES = np.exp(-2j * np.pi / 3 * np.arange(3))[:, None]
PEAK = 138e3 * np.sqrt(2 / 3)


@pytest.fixture(scope="module")
def mho():
    return Relay()


@pytest.fixture(scope="module")
def quadrilateral():
    return Relay(zones=QUADRILATERALS)


def balanced(volts, amps, hertz=NOMINAL, samples=RATE):
    """From peak phasors, which may change with time."""
    turning = PHASES * np.exp(2j * np.pi * hertz * np.arange(samples) / RATE)
    return np.vstack([(volts * turning).real, (amps * turning).real, np.zeros(samples)])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("frequency", "rocof"), [(55, 0), (59.4, -2), (65, 0)])
class TestOffNominal:
    def test_a_bus_fault_stays_behind_for_a_second(self, mho, kind, frequency, rocof):
        seen = mho(waves(type=kind, position=-0.001, frequency=frequency, rocof=rocof, duration=1))
        assert seen["reverse"][ONSET + CYCLE // 2 :].all()
        assert not seen["z2"].any()

    def test_a_terminal_fault_stays_in_zone_1(self, mho, kind, frequency, rocof):
        seen = mho(waves(type=kind, position=0, frequency=frequency, rocof=rocof, duration=1))
        assert seen["z1_trip"][ONSET + CYCLE // 2 :].all()

    def test_zone_2_times_out(self, mho, kind, frequency, rocof):
        seen = mho(waves(type=kind, position=1, frequency=frequency, rocof=rocof))
        assert 18 < cycles_to(seen["trip"]) < 19
        assert seen["location.fault_type"][-1] == FaultType[kind]
        assert seen["location.distance_km"][-1] == pytest.approx(100, abs=1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("angle", [0, 60, 120])
@pytest.mark.parametrize("cvt", [{"cvt": 0.1}, {"suppressor": SUPPRESSOR}])
def test_a_cvt_behind_a_weak_source_is_secure_and_under_three_cycles(mho, kind, angle, cvt):
    def zone_1(position):
        x = waves(type=kind, position=position, angle=angle, sir=25, duration=0.15, **cvt)
        return cycles_to(mho(x)["z1_trip"])

    assert zone_1(0) < 3
    assert zone_1(0.6) < 3
    assert zone_1(0.83) is None


def test_a_cvt_does_not_delay_a_fault_that_is_beyond_doubt(mho):
    assert cycles_to(mho(waves(position=0.3, angle=0, sir=0.2, cvt=0.1))["trip"]) < 0.4


# Finds of hunts and of random trials, most of which tripped some form of the relay.
KEYS = "type", "position", "angle", "sir", "far_sir", "load", "saturation", "remanence"
OUTSIDE = [
    ("ABG", 1.07, 124, 0.51, 0.5, 13, 0.76, 0.7, {}),
    ("BC", -0.001, 90, 1, 1, 10, 0, 0, {"frequency": 57}),
    ("AG", -0.001, 40, 1, 1, -20, 0.9, 0, {}),
    ("CAG", -0.027, 120, 18.7, 0.5, 10, 1.85, -0.5, {}),
    ("AB", -0.001, 187, 6, 0.27, 10, 0.8, -0.57, {"evolve": "CA", "evolve_after": 0.03}),
    ("BG", -0.001, 255, 30, 4.3, -15, 0.82, 0.26, {"evolve": "CA", "evolve_after": 0.073}),
    ("BC", 0.82, 240, 0.1, 1, 30, 0.38, 0.7, {}),
    ("BC", 0.965, 40, 0.14, 0.6, -28, 0.23, 0.63, {"frequency": 55.1}),
    ("ABC", 0.82, 174, 0.17, 0.76, 24, 0.64, 0, {}),
    ("CAG", 0.82, 27, 0.15, 5.7, -17, 0.245, 0, {}),
    ("CG", 1.03, 12, 2.4, 6.4, 10, 0.45, 0, {"frequency": 57.8}),
    ("CG", 1.02, 106, 0.11, 0.3, 17, 0.4, 0, {"frequency": 56.2}),
    ("BG", 0.857, 91, 0.33, 2.9, -7, 1.6, 0, {"resistance": 13.5}),
    ("CG", 0.82, 304, 30, 2.7, -14, 0, 0, {"cvt": 0.06}),
    ("ABC", 0.82, 90, 30, 0.1, 30, 0, 0, {"resistance": 0.3}),
    ("AG", 0.82, 90, 5, 0.3, 40, 0, 0, {"resistance": 3}),
]


@pytest.mark.parametrize("row", OUTSIDE)
def test_faults_outside_zone_1_do_not_trip_it(mho, quadrilateral, row):
    x = waves(duration=0.28, **dict(zip(KEYS, row[:-1], strict=True)), **row[-1])
    assert not mho(x)["trip"].any()
    assert not quadrilateral(x)["trip"].any()


@pytest.mark.parametrize(
    "keys",
    [
        {"type": "BG", "position": -0.001, "load": -30, "saturation": 1.7, "remanence": -0.6},
        {"position": -0.001, "angle": 0, "sir": 0.2, "source_z0": 2, "load": -30}
        | {"saturation": 1, "remanence": -0.3},
        {"type": "ABC", "angle": 196, "source_angle": 77.6, "load": 30, "frequency": 55}
        | {"saturation": 0.7},
        {"type": "CAG", "angle": 120, "sir": 0.1, "far_sir": 30, "load": -20}
        | {"saturation": 1, "remanence": 0.37},
        {"type": "BG", "position": -0.08, "far_sir": 0.2, "source_z0": 2, "load": -20}
        | {"frequency": 65, "saturation": 1, "evolve": "CA", "evolve_after": 0.135},
        {"type": "BC", "sir": 0.3, "saturation": 0.4, "remanence": 0.7, "clears": 0.02},
        {"type": "CA", "angle": 0, "sir": 0.1, "load": -30, "saturation": 0.1, "remanence": -0.7},
        {"type": "BG", "angle": 0, "sir": 0.1, "saturation": 0.8, "remanence": -0.3}
        | {"evolve": "ABG", "evolve_after": 0.108},
        {"type": "BCG", "sir": 0.1, "load": 30, "frequency": 55.5, "saturation": 0.7}
        | {"clears": 0.096, "evolve": "ABC", "evolve_after": 0.08},
        {"type": "BG", "resistance": 8, "angle": 300, "sir": 0.4, "far_sir": 20}
        | {"saturation": 0.4, "remanence": 0.7, "evolve": "CA"},
        {"type": "ABC", "position": -0.001, "resistance": 4.3, "sir": 0.4, "far_sir": 0.1}
        | {"load": -30, "saturation": 2},
        {"type": "BCG", "angle": 0, "sir": 0.1, "far_sir": 30, "frequency": 61, "harmonics": 0.05}
        | {"saturation": 1.3, "remanence": 0.4},
        {"type": "BG", "position": -0.001, "angle": 300, "sir": 0.3, "source_z0": 3, "load": -30}
        | {"saturation": 2, "remanence": 0.4, "evolve": "ABC"},
        {"type": "CAG", "angle": 10, "saturation": 0.9, "remanence": 0.7},
        {"type": "BG", "angle": 331.75, "sir": 0.1, "load": 30, "harmonics": 0.03}
        | {"saturation": 1.78, "remanence": -0.41},
    ],
)
def test_saturated_cts_in_closed_loop_do_not_trip_zone_1(keys):
    for relay in (DistanceRelay(), DistanceRelay(zones=QUADRILATERALS)):
        assert not shoot(relay, **{"position": 0.82} | keys).flags.get("zones.z1")


@pytest.mark.parametrize("kind", KINDS[:3])
@pytest.mark.parametrize(("km", "far"), [(120, {"far_open": True}), (300, {"far_sir": 10})])
def test_a_lines_charging_current_does_not_turn_a_fault_behind_round(kind, km, far):
    relay = DistanceRelay(line=Line(km), nominal_voltage=500e3)
    assert shoot(relay, type=kind, position=-0.001, charging=True, **far).trip_time is None


def test_a_radial_load_does_not_turn_a_fault_behind_round(mho):
    x = balanced(PEAK, 600 * np.exp(1j * np.radians(10)))
    x[[0, 3], ONSET:] = 0
    x[3:6, ONSET:] -= x[3:6, ONSET:].mean(axis=0)  # the load is not earthed
    assert not mho(x)["trip"].any()


@pytest.mark.parametrize("position", [0.05, 0.2, 0.4])
def test_a_ground_fault_on_the_parallel_circuit_does_not_trip(position):
    relay = DistanceRelay(line=Line(mutual=0.2 + 0.7j))
    shot = shoot(relay, on_parallel=True, position=position, sir=0.3, far_sir=10, load=0)
    assert not shot.flags.get("zones.z1")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("load", [-40, 40])
def test_a_wide_load_angle_does_not_change_the_type(mho, kind, load):
    seen = mho(waves(type=kind, position=1, sir=0.3, far_sir=0.1, load=load))
    assert (seen["fault_type"][ONSET + 2 * CYCLE :] == FaultType[kind]).all()
    assert seen["z2_trip"].any()


@pytest.mark.parametrize("angle", [0, 28, 70, 130])
def test_a_three_phase_fault_ahead_is_never_behind(mho, angle):
    seen = mho(waves(type="ABC", position=0.058, angle=angle, sir=0.16, far_sir=2, load=4))
    assert seen["forward"][ONSET + CYCLE // 2 :].all()


@pytest.mark.parametrize("seconds", [0.1, 0.8])
def test_voltages_that_fade_under_a_steady_load_block(mho, seconds):
    share = np.clip(1 - (np.arange(RATE) - ONSET) / (seconds * RATE), 0.02, 1)
    seen = mho(balanced(PEAK * share, 800 * np.exp(-0.4j)))
    assert seen["vt_alarm"][-1]
    assert not seen["trip"].any()


def test_a_fault_that_evolves_in_the_window_is_not_located_by_it(mho):
    keys = {"angle": 171, "sir": 8.35, "far_sir": 0.14, "load": 17, "frequency": 61.2}
    seen = mho(waves(type="CG", position=0.775, evolve="AB", evolve_after=0.027, **keys))
    assert seen["location.distance_km"][seen["location.valid"]] == pytest.approx(77.5, abs=5)


def test_harmonics_behind_a_strong_source_do_not_restart_zone_2(mho):
    keys = {"sir": 0.1, "source_z0": 0.6, "frequency": 55, "harmonics": 0.04}
    assert cycles_to(mho(waves(type="CG", position=1.09, angle=169, **keys))["trip"]) < 19


def test_a_ct_that_saturates_again_and_again_does_not_hold_up_a_terminal_fault():
    keys = {"source_angle": 88, "frequency": 56, "saturation": 0.23, "remanence": 0.7, "cvt": 0.07}
    assert shoot(DistanceRelay(), type="CG", position=0, angle=290, **keys).trip_time < 0.1


def test_the_frequency_is_followed_while_a_ct_saturates():
    keys = {"source_angle": 88, "source_z0": 2, "saturation": 0.9, "cvt": 0.06, "breaker": False}
    shot = shoot(DistanceRelay(), position=0, angle=0, frequency=55, rocof=-2, **keys)
    assert shot.trip_time < 0.1


def test_cts_that_leave_saturation_are_not_taken_for_a_swing(quadrilateral):
    x = waves(type="ABC", position=0.94, angle=132, sir=0.15, far_sir=6, saturation=0.77)
    seen = quadrilateral(x)
    assert not seen["swing"].any()
    assert seen["z2_trip"].any()


def test_a_phase_whose_current_the_load_cancels_does_not_hide_the_fault(mho):
    x = waves(type="AB", position=0.6, sir=30, far_sir=0.22, load=22)
    assert abs(x[3:5, -CYCLE:]).max(axis=1).min() < 50 * np.sqrt(2)
    assert mho(x)["z1_trip"].any()


@pytest.mark.parametrize("kind", ["BC", "ABC"])
def test_an_arc_at_the_terminal_under_export_is_in_the_mho(mho, kind):
    seen = mho(waves(type=kind, position=0, load=20, resistance=2))
    assert seen["reactance"][-1] < 0
    assert cycles_to(seen["z1_trip"]) < 1


def test_a_ground_fault_with_no_inception_trips(mho):
    assert mho(waves(type="BG", position=0.5)[:, ONSET + 4 * CYCLE :])["z1_ground"].any()


def test_a_fault_that_evolves_keeps_its_zone_2_time(mho):
    seen = mho(waves(type="AG", position=0.95, evolve="ABG", evolve_after=0.15))
    assert seen["z2_phase"][-1]
    assert 18 < cycles_to(seen["trip"]) < 19


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("vt", ["bus", "line"])
@pytest.mark.parametrize("position", [0, 0.97])
def test_closing_onto_a_fault_anywhere_on_the_line_trips_at_once(kind, vt, position):
    shot = shoot(DistanceRelay(), type=kind, position=position, vt=vt, close_onto=True)
    assert shot.trip_time < 1 / NOMINAL
    assert shot.flags["elements.sotf"]


def test_without_its_window_closing_waits_for_zone_2():
    shot = shoot(DistanceRelay(sotf_window=0), position=0.97, vt="line", close_onto=True)
    assert shot.trip_time == pytest.approx(0.31, abs=0.01)


def test_the_window_closes_once_the_line_has_been_live(mho):
    x = waves(position=0.97)
    x = np.hstack([np.zeros((7, 6 * CYCLE)), x[:, :ONSET], x[:, :ONSET], x])
    seen = mho(x)
    assert seen["z2_trip"].any()
    assert not seen["sotf"].any()


def test_the_trip_is_held_until_the_current_stops_and_for_a_tenth_of_a_second():
    quick, slow = (shoot(DistanceRelay(), breaker=b, expect={"reset": True}) for b in (0.02, 0.2))
    assert quick.reset_time - quick.trip_time == pytest.approx(0.1, abs=0.002)
    assert 0 < slow.reset_time - slow.cleared_time < 1.1 / NOMINAL  # the phasors' window


def test_a_trip_outlasts_its_cause_unless_that_is_turned_off(mho):
    x = waves(clears=0.05)
    assert 0.25 < mho(x)["trip"].sum() / RATE < 0.4
    assert Relay(seal_in=False)(x)["trip"].sum() / RATE < 0.09


@pytest.mark.parametrize(
    ("degrees", "volts", "trips"), [(25, 0.9, False), (40, 0.9, True), (25, 0.7, True)]
)
def test_a_heavy_load_in_a_long_zone_is_no_fault(degrees, volts, trips):
    relay = Relay(zones=[Zone(0.8), Zone(3.0, 0.3)], swing_blocks=[])
    ohms = np.where(np.arange(RATE) < ONSET, 400, 50) * np.exp(1j * np.radians(degrees))
    seen = relay(balanced(volts * PEAK, volts * PEAK / ohms))
    assert (seen["trip"].any(), seen["load"][-1]) == (trips, not trips)


@pytest.mark.parametrize("hertz", [55, 65])
@pytest.mark.parametrize("lost", [[0], [0, 1, 2]])
def test_a_fuse_that_blows_off_nominal_frequency_blocks(mho, hertz, lost):
    x = balanced(PEAK, 800 * np.exp(-0.4j), hertz)
    x[lost, ONSET:] = 0
    seen = mho(x)
    assert seen["vt_alarm"][-1]
    assert not seen["trip"].any()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("position", [0.2, 0.8])
def test_a_fault_beyond_a_series_capacitor_is_not_located(mho, kind, position):
    seen = mho(waves(type=kind, position=position, compensation=0.5, sir=0.6, angle=20))
    assert not seen["location.valid"].any()
    assert seen["location.distance_km"][-1] == 0


def test_a_location_waits_for_a_cvt_to_settle(mho):
    seen = mho(waves(position=0.6, sir=10, angle=0, suppressor=SUPPRESSOR))
    assert seen["location.finding"][ONSET + 3 * CYCLE] == Finding.POOR_FIT
    assert seen["location.distance_km"][-1] == pytest.approx(60, abs=3)


@pytest.mark.parametrize("name", ["load", "sotf", "close", "lockout"])
def test_an_equation_keeps_a_name_that_a_bit_has_since_taken(name):
    seen = Relay(logic={name: "z2", "send": name})(waves(position=1, duration=0.1))
    assert seen[name][-1]
    assert seen["send"][-1]
