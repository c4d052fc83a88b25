"""The tracking estimators against their equations as printed, closed forms and the tables."""

import numpy as np
import pytest
from scipy import signal

from relaygen import build
from relaymodel.errors import RelaysmithError
from relaymodel.frequency.tracking import Adaline, Dpll, Grnn, KalmanDash, KalmanPradhan, Lms
from relaymodel.threephase import Phases

RATE = 5760


def angles(hertz, rate=RATE):
    return 2 * np.pi * np.cumsum(hertz) / rate


def step(rate=RATE):
    """A second at 60 Hz and half a second at 59.5 Hz."""
    return np.repeat([60.0, 59.5], [rate, rate // 2])


def balanced(angle):
    return np.cos(angle - 2 * np.pi / 3 * np.arange(3)[:, None])


def run(native, wave):
    native.reset()
    return native.run(Phases(*wave)).astype(float)


def step_response(native, shift=0.0, filtered=False, rate=RATE):
    """Settling in ms and overshoot in Hz, between SciPy's filters if `filtered`."""
    wave = balanced(angles(step(rate), rate) + shift)
    if filtered:
        wave = signal.lfilter(*signal.butter(2, 200, fs=rate), wave)
    error = run(native, wave) - 59.5
    if filtered:
        error = signal.lfilter(*signal.butter(2, 15, fs=rate), error)
    error = error[rate:]
    return 1e3 * (np.flatnonzero(abs(error) > 0.05)[-1] + 1) / rate, -error.min()


@pytest.mark.parametrize(
    ("method", "filtered", "settling", "overshoot"),
    [
        (Dpll, False, 46.5, 0.00156),
        (Dpll, True, 64.6, 0.0109),
        (KalmanPradhan, False, 41.3, 0.0231),
        (KalmanPradhan, True, 59.4, 0.0296),
        (Grnn, False, 5.0, 0.00449),
        (Grnn, True, 32.3, 0.0214),
    ],
)
def test_a_step_matches_tables_5_and_6(method, filtered, settling, overshoot):
    measured = step_response(build(method(RATE)), filtered=filtered)
    assert measured[0] == pytest.approx(settling, abs=0.5)
    assert measured[1] == pytest.approx(overshoot, abs=0.002)


@pytest.mark.parametrize(
    ("method", "settling", "overshoot"), [(KalmanDash, 41.7, 0.0217), (Adaline, 62.3, 0.0733)]
)
def test_a_filtered_step_is_near_the_tables_over_the_wave(method, settling, overshoot):
    native = build(method(RATE))
    responses = [step_response(native, shift, True) for shift in np.arange(12) * np.pi / 12]
    assert np.median(responses, axis=0) == pytest.approx([settling, overshoot], rel=0.15)


@pytest.mark.parametrize("rate", [960, 2000, 15360])
def test_pradhan_is_a_butterworth_tracker_at_any_rate(rate):
    hertz = step(rate)
    estimate = run(build(KalmanPradhan(rate, bandwidth=5)), balanced(angles(hertz, rate)))
    expected = 60 + signal.lfilter(*signal.butter(2, 5, fs=rate), hertz - 60)
    assert estimate[rate:] == pytest.approx(expected[rate:], abs=0.01)


def test_dash_equals_the_complex_filter_of_equations_90_to_95():
    """To first order in the error, so the start from nothing is left out."""
    rate, size = 960, 1920
    block = KalmanDash(rate, bandwidth=0)
    samples = np.cos(angles(np.repeat([60.0, 59.5], [size, 100]), rate))
    measured = run(build(block), [samples] * 3)

    start = np.diag([0.015 * 6**3, 10, 10]).astype(complex)
    state, covariance = np.array([np.exp(2j * np.pi / 16), 0, 0]), start
    observe = np.array([0, 0.5, 0.5])
    expected, flag = [], False
    for sample in samples:
        error = sample - observe @ state
        gain = covariance @ observe / (observe @ covariance @ observe + 1)
        turn, forward, backward = state + gain * error
        covariance = covariance - np.outer(gain, observe @ covariance)
        slope = np.array([[1, 0, 0], [forward, turn, 0], [-backward / turn**2, 0, 1 / turn]])
        state = np.array([turn, turn * forward, backward / turn])
        flag = abs(error) > (0.01 if flag else 0.035)
        covariance = start if flag else slope @ covariance @ slope.conj().T
        expected.append(np.angle(turn) * rate / (2 * np.pi))
    assert np.ptp(expected[size:]) > 0.49
    assert measured[size:] == pytest.approx(expected[size:], abs=5e-3)


@pytest.mark.parametrize(("rate", "nominal"), [(960, 60), (RATE, 60), (12800, 50)])
def test_dash_locks_again_after_noise(rate, nominal):
    native = build(KalmanDash(rate, nominal))
    random = np.random.default_rng(3)
    for _ in range(30):
        hertz = nominal + random.uniform(-8, 8)
        wave = balanced(angles(np.full(rate * 3 // 2, hertz), rate) + random.uniform(0, 7))
        wave[:, : rate // 2] = random.standard_normal(rate // 2)
        assert run(native, wave)[-rate // 10 :] == pytest.approx(hertz, abs=0.01)


@pytest.mark.parametrize("iterations", [1, 40])
def test_lms_equals_the_iteration_as_printed(iterations):
    rate, cycle, window = 1920, 32, 8
    wave = balanced(angles(np.repeat([60.0, 58.0], 100), rate)) * [[1.0], [0.4], [1.3]]
    measured = run(build(Lms(rate, iterations=iterations, tolerance=0)), wave)

    unit = wave / np.sqrt(2 * signal.lfilter(np.ones(cycle) / cycle, 1, wave**2))
    vector = 2 / 3 * np.exp(2j * np.pi / 3 * np.arange(3)) @ unit
    weights = np.exp(-2j * np.pi * np.arange(1, window + 1) / cycle) / window
    first = cycle + window
    fitted, size, correlation, last = [vector[first - 1]], 0.001, 0, 0
    for n in range(first, len(vector)):
        inputs = vector[n - window : n][::-1]
        for _ in range(iterations):
            error = vector[n] - np.vdot(weights, inputs)
            weights = weights + size * np.conj(error) * inputs
            correlation = 0.99 * correlation + 0.01 * error * np.conj(last)
            size, last = np.clip(0.97 * size + 0.01 * abs(correlation) ** 2, 0.001, 0.18), error
        fitted.append(np.vdot(weights, inputs))
    expected = np.diff(np.unwrap(np.angle(fitted))) * rate / (2 * np.pi)
    assert measured[first:] == pytest.approx(expected, abs=1e-3)


def test_the_lms_post_filter_is_a_butterworth():
    wave = balanced(angles(step(1920), 1920))
    raw = run(build(Lms(1920)), wave)
    expected = 60 + signal.lfilter(*signal.butter(2, 5, fs=1920), raw - 60)
    assert run(build(Lms(1920, post_filter=5)), wave) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        (Dpll, "gain", 0),
        (KalmanPradhan, "bandwidth", -1),
        (KalmanDash, "restart_variance", 0),
        (Grnn, "spread", 0),
        (Adaline, "learning_rate", 0.1),
        (Lms, "iterations", 1001),
        (Lms, "tolerance", float("nan")),
        (Lms, "post_filter", -5),
    ],
)
def test_a_bad_setting_is_refused_by_name(method, name, value):
    with pytest.raises(RelaysmithError, match=name):
        method(RATE, **{name: value})
