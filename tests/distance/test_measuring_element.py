"""The distance element on a simulated line, whose fault positions are known."""

import numpy as np
import pytest
from matplotlib.path import Path

from relaygen import build
from relaymodel import c64, f32
from relaymodel.distance.element import DistanceElement
from relaymodel.distance.faults import Direction, FaultEvent, FaultType
from relaymodel.distance.line import Line
from relaymodel.distance.methods import METHODS
from relaymodel.distance.methods.estimate import Impedance
from relaymodel.distance.zones import DistanceZone, Zone
from relaymodel.errors import RelaysmithError
from relaymodel.plants import TransmissionLine
from relaymodel.threephase import Phases

RATE, CYCLE, ONSET = 1920, 32, 128
LINE = Line(80, 0.12 + 0.49j, 0.36 + 1.62j)
ZONES = [Zone(0.8), Zone(1.2, 0.3), Zone(0.3, 0.1, reverse=True)]
TYPES = [fault.name for fault in FaultType][1:]


def waves(cycles=8, frequency=60, onset=ONSET, **plant):
    """Rows of three voltages, three currents and the parallel circuit's residual."""
    line = build(TransmissionLine(RATE, frequency, **plant))
    near = line.run(np.arange(cycles * CYCLE) >= onset, False).near
    return np.array([*near.voltage, *near.current, near.parallel])


def measure(x, blocked=0, **settings):
    element = DistanceElement(RATE, **{"line": LINE, "zones": ZONES} | settings)
    return build(element).run(Phases(*x[:3]), Phases(*x[3:6]), x[6], blocked)


def trip_cycles(reading, zone=1):
    tripped = np.flatnonzero((reading.phase_trip | reading.ground_trip) & (1 << zone - 1))
    return (tripped[0] - ONSET) / CYCLE if len(tripped) else None


@pytest.mark.parametrize("kind", TYPES)
def test_fault_is_typed_tripped_and_located(kind):
    reading = measure(waves(fault_type=kind, position=0.6, angle=37.0 * TYPES.index(kind)))
    single = kind in ("AG", "BG", "CG")
    event = FaultEvent.BALANCED if kind == "ABC" else FaultEvent.TWO_PHASE
    assert reading.event[ONSET + CYCLE // 4] == (FaultEvent.SINGLE_PHASE if single else event)
    assert 0 < trip_cycles(reading) < 0.45
    assert reading.ground_pickup.any() == single
    assert reading.phase_pickup.any() != single
    assert reading.location.fault_type[-1] == FaultType[kind]
    assert reading.location.distance_km[-1] == pytest.approx(48, rel=3e-3)


@pytest.mark.parametrize("shape", ["mho", "quadrilateral"])
@pytest.mark.parametrize("kind", ["BG", "CAG"])
def test_fault_just_beyond_the_reach_waits_for_zone_2(kind, shape):
    x = waves(24, fault_type=kind, position=0.83, near_z1=5 + 70j, near_z0=8 + 90j, angle=80.0)
    reading = measure(x, zones=[Zone(0.8, shape=shape), Zone(1.2, 0.3, shape)])
    assert trip_cycles(reading) is None
    assert 18 < trip_cycles(reading, 2) < 18.6


@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
def test_bolted_fault_behind_the_relay_trips_only_the_reverse_zone(kind):
    reading = measure(waves(40, fault_type=kind, place="near-bus", angle=70.0))
    assert not ((reading.phase_pickup | reading.ground_pickup) & 3).any()
    assert 6 < trip_cycles(reading, 3) < 7


def test_memory_holds_a_three_phase_fault_with_no_voltage():
    x = waves(40, fault_type="ABC", position=0.0)
    x[:3] += np.random.default_rng(1).normal(0, 100, x[:3].shape)
    reading = measure(x)
    assert (reading.phase_trip[ONSET + CYCLE // 2 :] & 1).all()
    assert trip_cycles(reading, 2) is not None
    assert trip_cycles(reading, 3) is None


@pytest.mark.parametrize("frequency", [58.5, 61])
def test_zone_2_times_out_off_the_nominal_frequency(frequency):
    reading = measure(waves(26, frequency, fault_type="CG", position=0.95))
    assert trip_cycles(reading) is None
    assert 18 < trip_cycles(reading, 2) < 19
    assert reading.location.fault_type[-1] == FaultType.CG


@pytest.mark.parametrize("load_angle", [-50.0, 50.0])
def test_picking_up_heavy_load_starts_nothing(load_angle):
    x = waves(onset=1000, load_angle=load_angle)
    x[3:, :ONSET] = 0
    reading = measure(x)
    assert reading.event[ONSET - 1] == FaultEvent.NO_CURRENT
    assert reading.event[-1] == FaultEvent.BALANCED
    assert not (reading.phase_pickup | reading.ground_pickup).any()
    assert not reading.location.valid.any()


@pytest.mark.parametrize("position", [0.4, 0.9])
@pytest.mark.parametrize("line_side_vt", [False, True])
def test_breaker_opening_after_two_cycles_spoils_nothing(position, line_side_vt):
    x, healthy = waves(12, fault_type="AG", position=position), waves(12, onset=1000)
    for phase in range(3):
        signs = np.sign(x[3 + phase, ONSET + 2 * CYCLE :])
        opens = ONSET + 2 * CYCLE + np.argmax(signs != signs[0])
        x[3 + phase, opens:] = 0
        x[phase, opens:] = 0 if line_side_vt else healthy[phase, opens:]
    reading = measure(x)
    assert (trip_cycles(reading) is not None) == (position < 0.8)
    assert not (reading.phase_pickup | reading.ground_pickup)[-3 * CYCLE :].any()
    assert reading.location.fault_type[-1] == FaultType.AG
    assert reading.location.distance_km[-1] == pytest.approx(80 * position, rel=3e-3)


@pytest.mark.parametrize("after", [1.5, 6])
def test_evolving_fault_changes_loop(after):
    x = waves(16, fault_type="AG", position=0.9)
    evolves = ONSET + int(after * CYCLE)
    x[:, evolves:] = waves(16, fault_type="ABG", position=0.9)[:, evolves:]
    reading = measure(x)
    assert reading.fault_type[-1] == FaultType.ABG
    assert reading.phase_pickup[-1] == 2
    assert trip_cycles(reading) is None


@pytest.mark.parametrize("load_angle", [-25.0, 25.0])
def test_quadrilateral_covers_resistance_that_a_mho_misses(load_angle):
    x = waves(fault_type="AG", position=0.5, resistance=25.0, load_angle=load_angle)
    reading = measure(x, zones=[Zone(0.8, shape="quadrilateral", resistance=60)])
    assert trip_cycles(reading) < (1 if load_angle > 0 else 2)  # imported, it is 2 % from the top
    assert reading.location.distance_km[-1] == pytest.approx(40, abs=2.5)
    assert trip_cycles(measure(x, zones=[Zone(0.6)])) is None


@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
@pytest.mark.parametrize("resistance", [5.0, 10.0])
def test_quadrilateral_does_not_overreach_with_exported_load(kind, resistance):
    zones = [Zone(0.8, shape="quadrilateral"), Zone(1.2, shape="quadrilateral")]
    x = waves(fault_type=kind, position=0.82, resistance=resistance, load_angle=30.0)
    reading = measure(x, zones=zones)
    assert trip_cycles(reading) is None
    assert trip_cycles(reading, 2) is not None


def test_mutual_compensation_removes_the_parallel_circuits_error():
    mutual = 0.24 + 0.9j
    x = waves(fault_type="BG", position=0.9, mutual=mutual)
    compensated = measure(x, line=Line(80, LINE.z1, LINE.z0, mutual))
    assert compensated.location.distance_km[-1] == pytest.approx(72, rel=5e-3)
    assert abs(measure(x).location.distance_km[-1] - 72) > 3


def test_blocking_stops_only_its_own_zone():
    reading = measure(waves(24, position=0.3), blocked=1)
    assert reading.ground_pickup[-1] == 3
    assert trip_cycles(reading) is None
    assert trip_cycles(reading, 2) is not None


def test_default_method_is_the_fastest():
    faults = [waves(fault_type=kind, angle=90.0, near_z1=3 + 40j) for kind in ("AG", "CA")]
    times = {m: sum(trip_cycles(measure(x, method=m)) for x in faults) for m in METHODS}
    assert min(times, key=times.get) == "growing-fit"


@pytest.mark.parametrize("shape", ["mho", "quadrilateral"])
@pytest.mark.parametrize("reverse", [False, True])
def test_zone_operates_within_its_outline(shape, reverse):
    settings = Zone(0.8, shape=shape, reverse=reverse, resistance=20)
    zone = DistanceZone(RATE, 60, LINE, settings)
    outline = Path([(z.real, z.imag) for z in settings.outline(LINE)])
    points = np.random.default_rng(2).uniform(-40, 40, (400, 2))
    for r, x in points[np.hypot(*points.T) > 2]:
        z = Impedance(f32(r), f32(x), True, f32(0), f32(0), f32(0))
        assert zone.contains(z, Direction.UNKNOWN, False, c64(0, 1)) == outline.contains_point(
            (r, x)
        )


@pytest.mark.parametrize(
    "make",
    [
        lambda: DistanceElement(RATE, method="guess"),
        lambda: DistanceElement(RATE, zones=[Zone()] * 5),
        lambda: DistanceElement(480),
        lambda: Zone(reach=-1),
        lambda: Line(z1=0.4j),
    ],
)
def test_bad_settings_are_refused(make):
    with pytest.raises(RelaysmithError):
        make()
