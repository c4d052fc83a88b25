"""What the meter adds to an estimator."""

import numpy as np
import pytest

from relaygen import build, verify
from relaymodel import f32
from relaymodel.errors import SettingError
from relaymodel.frequency.conditioning import Normaliser
from relaymodel.frequency.meter import FILTERS, METHODS, FrequencyMeter
from relaymodel.threephase import Phases, clarke

RATE = 1920
TIME = np.arange(2 * RATE) / RATE


def voltages(turns):
    return np.cos(2 * np.pi * (turns - np.arange(3)[:, None] / 3))


def measure(waves, method="abdollahi", **settings):
    return build(FrequencyMeter(RATE, 60, method, **settings)).run(Phases(*waves))


def test_clarke_keeps_the_peak_and_turns_forwards():
    vector = clarke(Phases(*map(f32, 2 * voltages(0.1)[:, 0] + 0.3)))
    assert complex(vector) == pytest.approx(2 * np.exp(0.2j * np.pi), abs=1e-6)


@pytest.mark.parametrize("peak", [1e-4, 1, 4e5])
@pytest.mark.parametrize("order", [[0, 1, 2], [0, 2, 1]])
def test_any_level_and_rotation_become_unit_abc(peak, order):
    waves = voltages(59 * TIME)
    unit = build(Normaliser(RATE)).run(Phases(*(peak * waves[order])))
    assert np.array(unit)[:, 100:] == pytest.approx(waves[:, 100:], abs=1e-4)


def test_a_modest_sag_reaches_the_estimator_and_stays_valid():
    waves = voltages(60 * TIME) * np.where(TIME < 1, 1, 0.75)
    assert build(Normaliser(RATE)).run(Phases(*waves)).a == pytest.approx(waves[0], abs=1e-4)
    assert measure(waves).valid[RATE // 2 :].all()


def test_rocof_is_the_slope_of_a_ramp():
    result = measure(voltages(61 * TIME - 0.75 * TIME**2))
    assert result.rocof[RATE:] == pytest.approx(-1.5, abs=0.01)


def test_one_phase_serves_a_three_phase_method():
    result = measure(voltages(59.5 * TIME) * [[1], [0], [0]], phases=1)
    assert result.valid[RATE:].all()
    assert result.frequency[RATE:] == pytest.approx(59.5, abs=0.005)


@pytest.mark.parametrize("lost", range(3))
def test_a_lost_phase_is_not_valid(lost):
    waves = voltages(60 * TIME)
    waves[lost, RATE:] = 0
    assert not measure(waves).valid[RATE + 64 :].any()


def test_the_range_is_limited():
    result = measure(voltages(150 * TIME))
    assert (result.frequency[RATE:] == 90).all()
    assert not result.valid.any()


@pytest.mark.parametrize("filters", FILTERS)
def test_the_filters_are_the_papers(filters):
    from scipy.signal import butter, lfilter

    waves = voltages(59.5 * TIME) + 1e-3 * np.random.default_rng(0).standard_normal((3, len(TIME)))
    signal = lfilter(*butter(2, 200, fs=RATE), waves) if filters in ("pre", "both") else waves
    expected = build(METHODS["abdollahi"](RATE, 60)).run(Phases(*signal))
    if filters in ("post", "both"):
        expected = lfilter(*butter(2, 15, fs=RATE), expected)
    result = measure(waves, filters=filters)
    assert result.frequency[RATE:] == pytest.approx(expected[RATE:], abs=1e-3)


@pytest.mark.parametrize("phases", [1, 3])
def test_a_supervised_method_is_bit_exact(phases):
    meter = FrequencyMeter(RATE, 60, "aghazadeh", phases=phases)
    assert verify(meter, samples=400).failure is None


@pytest.mark.parametrize("setting", [{"method": "zero"}, {"filters": "all"}, {"phases": 2}])
def test_a_bad_setting_is_refused(setting):
    with pytest.raises(SettingError, match=next(iter(setting))):
        FrequencyMeter(RATE, **setting)
