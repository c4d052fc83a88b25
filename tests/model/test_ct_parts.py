import numpy as np
import pytest
from scipy.optimize import curve_fit

from relaymodel import f32
from relaymodel.ct import (
    CusumDetector,
    CycleDetector,
    LanczosDetector,
    LmEstimator,
    SampleDetector,
    ThirdDifferenceDetector,
    metrics,
)
from relaymodel.errors import SettingError

RATE, CYCLE = 3840, 64
TIME = np.arange(10 * CYCLE) / CYCLE  # cycles
WAVE = np.sin(2 * np.pi * TIME)
FAULT = np.where((TIME >= 3) & (TIME < 6), 60, 6) * WAVE


def run(block, samples, *rest):
    return np.array([block.step(f32(sample), *rest) for sample in samples])


@pytest.mark.parametrize("detector", [CusumDetector, SampleDetector, CycleDetector])
def test_fault_detectors_ignore_load_and_see_a_fault_in_an_eighth_of_a_cycle(detector):
    assert 3 <= TIME[run(detector(RATE, pickup=7.5), FAULT)][0] < 3.125


@pytest.mark.parametrize(("pickup", "scale"), [(7.5, 1), (None, 1), (None, 1e-6), (None, 1e6)])
def test_cusum_holds_through_the_fault_and_drops_out(pickup, scale):
    on = run(CusumDetector(RATE, pickup=pickup), scale * FAULT)
    assert on[(TIME > 3.125) & (TIME < 6)].all()
    assert not on[(TIME < 3) | (TIME > 7.1)].any()


def test_cusum_rides_through_a_spike():
    assert not run(CusumDetector(20_000, pickup=7.5), [0, 18, 0, 0, -18, 0]).any()


@pytest.mark.parametrize("detector", [LanczosDetector, ThirdDifferenceDetector])
def test_saturation_detectors_mark_corners_only(detector):
    collapsed = np.where((TIME > 4.25) & (TIME < 4.5), 0, WAVE)
    marked = TIME[run(detector(RATE), collapsed, f32(1)) & (TIME > 1)]
    assert 4.25 < marked[0] < 4.3
    assert 4.5 < marked[-1] < 4.75


def fault_current(time, cosine, sine, offset, decay):
    turn = 2 * np.pi * time
    return cosine * np.cos(turn) + sine * np.sin(turn) + offset * np.exp(-decay * time)


@pytest.mark.parametrize("rate", [960, 3840, 20_000])
@pytest.mark.parametrize("decay", [0.1, 0.5, 1.5])
def test_the_estimator_predicts_half_a_cycle_of_unseen_current(rate, decay):
    time = np.arange(0, 1.9, 60 / rate)
    current = fault_current(time, -80, 30, 80, decay)
    estimator = LmEstimator(rate)
    clean = time < 1.4
    pairs = zip(np.where(clean, current, 0), clean.tolist(), strict=True)
    estimate = np.array([estimator.step(f32(sample), flag) for sample, flag in pairs])
    assert estimate[~clean] == pytest.approx(current[~clean], abs=1.0)


def test_the_estimator_finds_scipys_least_squares_fit():
    time = TIME[:90]
    noisy = fault_current(time, -80, 30, 80, 0.4) + np.random.default_rng(2).normal(0, 2, 90)
    estimator = LmEstimator(RATE, guard=0)
    run(estimator, noisy, True)
    for _ in range(4):
        estimator.step(f32(0), False)
    wanted, _ = curve_fit(fault_current, time, noisy, (0, 0, 1, 1))
    assert estimator.waveform == pytest.approx(wanted, rel=0.01)


def test_metrics_of_a_known_error():
    current = 0.9 * WAVE
    assert metrics.transient_error(current, WAVE, 2.0) == pytest.approx(5)
    assert metrics.mse(current, WAVE) == pytest.approx(0.005)
    assert metrics.nmse(current, WAVE) == pytest.approx(0.99)
    assert metrics.nrmse(current, WAVE) == pytest.approx(0.9)
    with pytest.raises(SettingError, match="equally long"):
        metrics.mse(current[1:], WAVE)
