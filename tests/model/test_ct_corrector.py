"""The `lm` corrector on the project's own plant, both running as generated C++."""

import numpy as np
import pytest

from relaygen import build, generate
from relaymodel import f32
from relaymodel.ct.metrics import transient_error
from relaymodel.designs import Corrector, Simulator
from relaymodel.errors import SettingError

PICKUP = 7.5


def shot(rate=20_000, nominal=60, distance_km=5, cycles=10, **settings):
    """Three cycles of load, a fault, and load again; also the symmetrical peak."""
    time = np.arange(round((cycles + 7) * rate / nominal)) * nominal / rate
    simulator = build(Simulator(rate, nominal, distance_km, **settings))
    currents = simulator.run((time > 2.9) & (time < 2.9 + cycles))
    impedance = 0.56 + 7.35j + distance_km * (0.0319 + 0.3311j)
    return currents, 230e3 * np.sqrt(2 / 3) / 180 / abs(impedance)


def correct(current, rate=20_000, nominal=60, pickup=PICKUP, **settings):
    corrector = build(Corrector(rate, nominal, "lm", pickup=pickup, **settings))
    return corrector.run(np.asarray(current, dtype=np.float32))


def fault_error(current, currents, peak):
    return transient_error(current[currents.fault], currents.ratio[currents.fault], peak)


@pytest.mark.parametrize("snr_db", [np.inf, 70])
@pytest.mark.parametrize("burden", [1.3, 0.4 + 1.2j, 2.1 + 0.8j])
def test_the_cases_of_tables_18_and_19_come_under_10_percent(burden, snr_db):
    currents, peak = shot(burden=burden)
    noise = np.random.default_rng(1).standard_normal(len(currents.ratio))
    measured = currents.secondary + noise * peak / np.sqrt(2) * 10 ** (-snr_db / 20)
    assert fault_error(measured, currents, peak) > 75
    assert fault_error(correct(measured).current, currents, peak) < 10


@pytest.mark.parametrize(("rate", "nominal"), [(800, 50), (960, 60), (4000, 50), (20_000, 50)])
def test_other_rates(rate, nominal):
    currents, peak = shot(rate, nominal, 20, angle=200)
    assert fault_error(currents.secondary, currents, peak) > 100
    assert fault_error(correct(currents.secondary, rate, nominal).current, currents, peak) < 10


@pytest.mark.parametrize("scale", [1e-9, 0.18, 1e9])
def test_any_unit_will_do_without_a_pickup(scale):
    currents, peak = shot()
    corrected = correct(scale * currents.secondary, pickup=None).current / scale
    assert fault_error(corrected, currents, peak) < 10


def test_the_third_difference_detector_serves_too():
    currents, peak = shot()
    corrected = correct(currents.secondary, detector="third-difference").current
    assert fault_error(corrected, currents, peak) < 10


@pytest.mark.parametrize("distance_km", [5, 85])
@pytest.mark.parametrize("angle", [0, 75, 150, 225])
def test_a_perfect_ct_is_left_alone_through_fault_and_clearing(angle, distance_km):
    currents, _ = shot(distance_km=distance_km, angle=angle)
    result = correct(currents.ratio)
    assert np.array_equal(result.current, currents.ratio)
    assert result.fault.any()
    assert not result.fault[-300:].any()


@pytest.mark.parametrize("angle", range(0, 360, 40))
def test_a_harmonic_is_not_taken_for_saturation(angle):
    time = np.arange(2000) / 20_000
    turn = 2 * np.pi * 60 * time + np.radians(angle)
    current = 50 * (np.sin(turn) - np.sin(turn[0]) * np.exp(-time / 0.03) + np.sin(5 * turn) / 50)
    assert not correct(current).saturated.any()


def test_the_next_clean_stretch_serves_when_the_first_is_too_short():
    currents, peak = shot(burden=2, remanence=0.99)
    error = np.abs(correct(currents.secondary).current - currents.ratio) / peak
    second_cycle = np.argmax(currents.fault) + 333
    assert error[:second_cycle].max() > 1
    assert error[second_cycle + 333 :][:2000].max() < 0.1


def test_correction_stops_after_the_set_cycles():
    currents, _ = shot()
    replaced = np.flatnonzero(correct(currents.secondary, cycles=2).saturated)
    assert 1 < (replaced[-1] - np.argmax(currents.fault)) / 333 < 2.2


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (Simulator(), Simulator(distance_km=40, angle=75, burden=1 + 1j, remanence=0.5)),
        (
            Corrector(method="lm"),
            Corrector(method="lm", pickup=3, cycles=4, tolerance=0.1, margin=3),
        ),
    ],
)
def test_settings_change_the_data_and_not_the_code(one, other):
    files, others = generate(one), generate(other)
    changed = [name for name in files if files[name] != others[name]]
    assert [name.rpartition("_")[2] for name in changed] == ["init.cpp"]


def test_wild_input_stays_finite():
    rng = np.random.default_rng(3)
    sizes = np.repeat(10.0 ** rng.uniform(-37, 37, 40), 50)
    wild = sizes * (np.sin(np.arange(2000) * np.pi / 8) + rng.choice([0, 0, 0, 1], 2000))
    for pickup in (None, 1e-12):
        reference = Corrector(960, method="lm", pickup=pickup)  # which raises on NaN or infinity
        assert np.isfinite([reference.step(f32(sample)).current for sample in wild]).all()


@pytest.mark.parametrize(
    "settings",
    [{"method": "x"}, {"pickup": -1}, {"window": 9}, {"cycles": 0}, {"detector": "x"}, {"y": 1}],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(SettingError, match=next(iter(settings))):
        Corrector(**{"method": "lm"} | settings)
