import numpy as np
import pytest
from scipy import signal

from relaymodel import f32, i16
from relaymodel.errors import SettingError
from relaymodel.filters import Biquad, Butterworth, Cascade, Delay, Fir, MovingSum, Rms

NOISE = np.random.default_rng(1).standard_normal(600).astype(np.float32).astype(float)


def run(block, samples):
    return np.array([block.step(f32(sample)) for sample in samples])


def test_delay_returns_the_past():
    delay = Delay(7)
    assert np.array_equal(run(delay, NOISE), np.r_[np.zeros(7), NOISE[:-7]])
    assert [delay.tap(i16(age)) for age in range(7)] == list(NOISE[:-8:-1])


@pytest.mark.parametrize("taps", [[2.0], [1, -9, 8, 8, -9, 1], [0.5, 0.25, -0.125]])
def test_fir_matches_scipy(taps):
    assert run(Fir(taps), NOISE) == pytest.approx(signal.lfilter(taps, 1, NOISE), abs=1e-5)


def test_cascade_matches_scipy():
    sections = signal.cheby1(3, 1, [0.1, 0.3], "bandpass", output="sos")
    assert run(Cascade(sections), NOISE) == pytest.approx(signal.sosfilt(sections, NOISE), abs=1e-5)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
@pytest.mark.parametrize(("rate", "cutoff"), [(960, 400), (1920, 200), (20_000, 600)])
def test_butterworth_matches_scipy(rate, cutoff, order):
    wanted = signal.sosfilt(signal.butter(order, cutoff, fs=rate, output="sos"), NOISE)
    assert run(Butterworth(rate, cutoff, order), NOISE) == pytest.approx(wanted, abs=1e-5)


def test_a_slow_filter_at_a_high_rate_passes_60_hz_to_within_a_millihertz():
    settled = run(Butterworth(20_000, 15), np.full(6000, 60.0))[-100:]
    assert settled == pytest.approx(60, abs=1e-3)


def test_moving_sum_matches_a_convolution():
    wanted = np.convolve(NOISE, np.ones(9))[: len(NOISE)]
    assert run(MovingSum(9), NOISE) == pytest.approx(wanted, abs=1e-5)


def test_rms_forgets_a_huge_transient():
    wave = np.sqrt(2) * np.sin(2 * np.pi * np.arange(96) / 32)
    rms = run(Rms(1920), np.r_[1e6 * NOISE[:77], 1e-3 * wave, np.zeros(64)])
    assert rms[77 + 64 : 77 + 96] == pytest.approx(1e-3, rel=1e-6)
    assert rms[-1] == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Delay(0), "length"),
        (lambda: Biquad((1, 0, 0, 1, -2.1, 0.9)), "not stable"),
        (lambda: Butterworth(1000, 500), "cutoff"),
        (lambda: Butterworth(1000, order=0), "order"),
        (lambda: Rms(100), "samples a cycle"),
        (lambda: Rms(1000, nominal=0), "nominal"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(SettingError, match=message):
        make()
