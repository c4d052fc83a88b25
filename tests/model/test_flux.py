"""The `flux` corrector, through `Corrector` and as generated C++."""

import numpy as np
import pytest

from relaygen import build
from relaygen.cost import worst_cycles
from relaygen.translate import translate
from relaymodel import f32
from relaymodel.ct.metrics import transient_error
from relaymodel.designs import Corrector, Simulator
from relaymodel.errors import SettingError
from relaysmith.records import read_record, waveforms

RATE = 20_000
OMEGA = 2 * np.pi * 60
TIME = np.arange(5000) / RATE - 0.05  # the event is at 0
ANGLES = np.radians(np.arange(5, 360, 30))


def correct(current, rate=RATE, nominal=60, pickup=7.5, **settings):
    corrector = build(Corrector(rate, nominal, "flux", pickup, **settings))
    return corrector.run(np.asarray(current, dtype=np.float32))


def shot(rate=RATE, nominal=60, distance_km=5, **settings):
    """Three cycles of load and ten of fault; also the symmetrical peak."""
    cycles = np.arange(round(13 * rate / nominal)) * nominal / rate
    currents = build(Simulator(rate, nominal, distance_km, **settings)).run(cycles > 2.9)
    impedance = 0.56 + 7.35j + distance_km * (0.0319 + 0.3311j)
    return currents, 230e3 * np.sqrt(2 / 3) / 180 / abs(impedance)


def error(rate=RATE, nominal=60, snr_db=np.inf, **settings):
    currents, peak = shot(rate, nominal, **settings)
    noise = np.random.default_rng(1).standard_normal(len(currents.ratio))
    measured = currents.secondary + noise * peak / np.sqrt(2) * 10 ** (-snr_db / 20)
    corrected = correct(measured, rate, nominal).current
    return transient_error(corrected[currents.fault], currents.ratio[currents.fault], peak)


def fault(angle, start=0.0, omega=OMEGA, time_constant=0.03):
    time = np.maximum(TIME - start, 0)
    return 80 * (np.sin(omega * time + angle) - np.sin(angle) * np.exp(-time / time_constant))


def opened(current):
    """The current, interrupted at its first zero after three cycles."""
    zeros = np.flatnonzero((current[1:] * current[:-1] < 0) & (TIME[1:] > 0.05))
    return np.where(np.arange(len(current)) > zeros[0], 0, current)


AFTER = np.maximum(TIME, 0)
HEALTHY = {
    "load": lambda a: 6 * np.sin(OMEGA * TIME + a) + np.sin(5 * OMEGA * TIME),
    "short offset": lambda a: fault(a, time_constant=0.008),
    "long offset": lambda a: fault(a, time_constant=0.15),
    "59 Hz": lambda a: fault(a, omega=2 * np.pi * 59) + 5 * np.sin(2 * np.pi * 59 * TIME),
    "61 Hz": lambda a: fault(a, omega=2 * np.pi * 61) + 5 * np.sin(2 * np.pi * 61 * TIME),
    "harmonics": lambda a: fault(a) + 2 * np.sin(5 * OMEGA * AFTER) + np.sin(7 * OMEGA * AFTER),
    "ringing": lambda a: fault(a) + 10 * np.exp(-AFTER / 0.01) * np.sin(5000 * AFTER),
    "decaying AC": lambda a: fault(a) + 30 * np.expm1(-AFTER / 0.04) * np.sin(OMEGA * AFTER + a),
    "opening": lambda a: opened(fault(a)),
    "reclosure": lambda a: opened(fault(a)) + fault(a + 1, start=0.12),
    "inrush": lambda a: (
        80 * np.maximum((0.7 + a / 8) * np.exp(-AFTER / 0.2) - 1 - np.cos(OMEGA * AFTER), 0)
    ),
}


@pytest.mark.parametrize(
    ("burden", "thesis"), [(1.3, 4.8), (0.4 + 1.2j, 5.1), (2.1 + 0.8j, 6.9)], ids=str
)
@pytest.mark.parametrize("snr_db", [np.inf, 70])
def test_the_cases_of_tables_18_and_19_beat_the_thesis(burden, thesis, snr_db):
    assert error(burden=burden, snr_db=snr_db) < thesis


@pytest.mark.parametrize(
    ("settings", "limit"),
    [
        ({}, 2),
        ({"core": "power-law"}, 2),
        ({"core": "frohlich"}, 5),
        ({"core": "tanh", "coercive": 0.05}, 5),
        ({"rate": 1920}, 10),
        ({"rate": 1200, "nominal": 50}, 15),
        ({"rate": 15_360}, 2),
        ({"rate": 11_520}, 2),
    ],
    ids=str,
)
def test_mean_error_over_random_faults(settings, limit):
    rng = np.random.default_rng(2)
    cases = rng.uniform((5, 0, -0.4), (85, 360, 0.4), (20, 3))
    errors = [
        error(distance_km=km, angle=angle, remanence=flux, burden=1.3 + 0.4j, **settings)
        for km, angle, flux in cases
    ]
    assert np.mean(errors) < limit


@pytest.mark.parametrize("scale", [1e-9, 0.18, 1e9])
def test_any_unit_will_do_without_a_pickup(scale):
    currents, peak = shot()
    corrected = correct(scale * currents.secondary, pickup=None).current / scale
    assert transient_error(corrected[currents.fault], currents.ratio[currents.fault], peak) < 3


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_ct_is_left_alone(name):
    noise = np.random.default_rng(3).normal(0, 0.02, len(TIME))
    for angle in ANGLES:
        current = HEALTHY[name](angle) + noise
        assert np.abs(correct(current).current - current).max() < 0.02 * np.abs(current).max()


def test_a_fault_that_evolves_is_spoilt_for_under_half_a_cycle():
    for angle in ANGLES:
        current = fault(0.3) + 0.6 * fault(angle, start=0.04 + angle / 300)
        assert (np.abs(correct(current).current - current) > 2).sum() < RATE / 120


@pytest.mark.parametrize("trip_cycles", [2, 2.5, 3, 4.5])
@pytest.mark.parametrize("burden", [1.3, 1 + 0.8j])
def test_no_current_is_invented_after_a_saturated_fault_clears(burden, trip_cycles):
    currents, peak = shot(burden=burden, trip_cycles=trip_cycles)
    cleared = (currents.ratio == 0) & (np.cumsum(currents.fault) > 0)
    corrected = correct(currents.secondary).current[cleared]
    assert (np.abs(corrected) - np.abs(currents.secondary[cleared])).max() < 0.05 * peak


def test_it_is_causal_and_flags_every_change():
    measured = shot()[0].secondary
    whole = correct(measured)
    cut = np.argmax(whole.saturated) + 20
    assert np.array_equal(correct(measured[:cut]).current, whole.current[:cut])
    assert np.array_equal(whole.current[~whole.saturated], measured[~whole.saturated])


@pytest.mark.parametrize("rate", [4040, 6740, 12_140, 14_840, RATE])
def test_the_worst_sample_leaves_30_percent_of_the_chip_free(rate):
    assert worst_cycles(translate(Corrector(rate, method="flux"))) < 0.7 * 150e6 / rate


def test_correction_stops_after_the_set_cycles():
    currents, _ = shot()
    replaced = np.flatnonzero(correct(currents.secondary, cycles=2).saturated)
    assert 1 < (replaced[-1] - np.argmax(currents.fault)) / 333 < 2.2


@pytest.mark.parametrize("pickup", [None, 1e-12])
def test_wild_input_stays_finite(pickup):
    rng = np.random.default_rng(3)
    sizes = np.repeat(10.0 ** rng.uniform(-37, 37, 16), 50)
    wild = sizes * (np.sin(np.arange(800) * np.pi / 8) + rng.choice([0, 0, 0, 1], 800))
    reference = Corrector(960, method="flux", pickup=pickup)  # which raises on NaN or infinity
    assert np.isfinite([reference.step(f32(sample)).current for sample in wild]).all()


@pytest.mark.parametrize("level", [0, 20])
def test_a_long_steady_input_does_not_wear_the_filter_out(level):
    currents, peak = shot(1920)
    before = level * np.sin(np.arange(1920 * 120) * np.pi / 16)
    corrected = correct(np.r_[before, currents.secondary[:64], currents.secondary], 1920).current
    assert np.abs(corrected[: len(before)] - before).max() < 0.4
    assert transient_error(corrected[-len(currents.ratio) :], currents.ratio, peak) < 10


@pytest.mark.parametrize(
    "settings",
    [
        {"cycles": 0},
        {"time_constant": 0},
        {"window": 1},
        {"knee_voltage": 200},
        {"knee_voltage": -1, "burden": 1},
        {"burden": 1 + 5j},
        {"burden": 0},
        {"ratio": 0},
        {"burden": "heavy"},
        {"knee_voltage": "high", "burden": 1},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(SettingError, match=next(iter(settings))):
        Corrector(method="flux", **settings)


def recorded(path, numbers):
    """Channels of a 50 Hz record, each as recorded and as corrected with default settings."""
    record = read_record(path)
    waves = waveforms(record, [record.analog[number - 1] for number in numbers])
    return [(x, correct(x, waves.rate, 50, None).current) for x in waves.values]


def test_a_real_saturated_ct_approaches_the_one_in_series(public_records):
    (raw, repaired), (series, kept) = recorded(public_records / "relaylab/motor_start.cfg", [3, 6])
    assert np.abs(raw - series).max() > 15
    assert np.abs(repaired - series).max() < 3
    assert np.abs(kept - series).max() < 0.5


@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("comtradeofpython/xtz.cfg", [13, 14, 15, 33, 34, 35]),
        ("comtradeofpython/ymz.cfg", [17, 18, 19]),
        ("wisp-comtrade/2.cfg", [36, 37, 38]),
        ("wisp-comtrade/3.cfg", [1, 2, 3]),
        ("rust-comtrade/real_1999_bin.cfg", [1, 2, 3]),
    ],
)
def test_unsaturated_records_change_by_2_percent_at_most(public_records, name, numbers):
    for raw, corrected in recorded(public_records / name, numbers):
        assert np.abs(corrected - raw).max() <= 0.02 * np.abs(raw).max()


def test_an_evolving_fault_that_saturates_both_ways_is_repaired(public_records):
    channels = recorded(public_records / "relaylab/two_phase_fault.cfg", [5, 6])
    for (raw, corrected), start in zip(channels, (830, 795), strict=True):
        added = (corrected - raw)[start : start + 3 * 36].reshape(3, 36) / np.abs(raw).max()
        assert (np.abs(added).max(axis=1) > 0.2).all()  # in each of three cycles
        assert added.max() > 0.2
        assert added.min() < -0.2
        assert np.abs(corrected).max() < 1.3 * np.abs(raw).max()
    raw, corrected = channels[1]  # its fault shrinks to a quarter at sample 922
    assert np.abs(corrected - raw)[930:].max() < 0.1 * np.abs(raw).max()
