"""The phasor and spectral-peak methods, against closed forms, an FFT and Marchesan's tables."""

import numpy as np
import pytest
from scipy import signal

from relaygen import build
from relaymodel.errors import RelaysmithError
from relaymodel.frequency.meter import METHODS, FrequencyMeter
from relaymodel.threephase import Phases

RATE = 5760
WINDOW = 288
AWKWARD = [(960, 60), (2000, 60), (15360, 60), (12800, 50)]


def balanced(hertz, rate=RATE, noise=0.0):
    """Three phases; `hertz` is a frequency for each sample, or one held for half a second."""
    hertz = np.full(rate // 2, hertz) if np.isscalar(hertz) else hertz
    angle = 2 * np.pi * (np.cumsum(hertz) / rate - np.arange(3)[:, None] / 3)
    return np.sin(angle) + noise * np.random.default_rng(5).standard_normal(angle.shape)


def estimate(method, wave, rate=RATE, nominal=60):
    return build(METHODS[method](rate, nominal)).run(Phases(*wave)).astype(float)


def steady(method, hertz, rate=RATE, nominal=60):
    return estimate(method, balanced(hertz, rate), rate, nominal)[rate // 4 :]


def space_vector(wave):
    return np.exp(2j * np.pi / 3 * np.arange(3)) @ wave


def line(samples, place):
    return samples @ np.exp(-2j * np.pi * place * np.arange(WINDOW) / WINDOW)


def lavopa(wave):
    hann = signal.get_window("hann", WINDOW)
    below, peak, above = np.abs(np.fft.fft(hann * space_vector(wave))[2:5])
    return 3 + 1.5 * peak * (above - below) / ((peak + below) * (peak + above))


def quinn(wave):
    bins = np.fft.fft(space_vector(wave))
    below, above = (bins[[2, 4]] / bins[3]).real
    first, second = below / (1 - below), -above / (1 - above)
    return 3 + (second if first > 0 and second > 0 else first)


def jacobsen(wave):
    below, peak, above = np.fft.fft(wave[0])[2:5]
    return 3 + ((below - above) / (2 * peak - below - above)).real


def macleod(wave):
    bins = np.fft.fft(wave[0])
    below, peak, above = (bins[2:5] * bins[3].conj()).real
    gamma = (below - above) / (2 * peak + below + above)
    return 3 + (np.sqrt(1 + 8 * gamma**2) - 1) / (4 * gamma)


def mulgrew(wave):
    place = 3.0
    for _ in range(2):
        below, above = (abs(line(space_vector(wave), place + side)) for side in (-0.5, 0.5))
        place += 0.5 * (above - below) / (above + below)
    return place


def ferreira(wave):
    windowed = wave[0] * signal.windows.cosine(WINDOW)
    sizes = [abs(line(windowed, k + 0.5)) for k in range(8)]
    k = int(np.argmax(sizes))
    ratio = (sizes[k - 1] / sizes[k + 1]) ** (20 / 27.4)
    return k + 3 / np.pi * np.arctan(np.sqrt(3) / (1 + 2 * ratio))


@pytest.mark.parametrize("equation", [lavopa, quinn, jacobsen, macleod, mulgrew, ferreira])
def test_the_sliding_spectrum_agrees_with_a_transform_of_the_window(equation):
    for hertz in (52.0, 59.5, 60.7, 68.0):
        wave = balanced(hertz, noise=0.02)
        found = estimate(equation.__name__, wave)
        for end in (WINDOW + 1, 1000, 2345):
            expected = equation(wave[:, end - WINDOW : end]) * RATE / WINDOW
            assert found[end - 1] == pytest.approx(expected, abs=5e-4)


def test_candan_stretches_jacobsens_deviation():
    stretch = np.tan(np.pi / 48) / (np.pi / 48)
    expected = 60 + stretch * (steady("jacobsen", 65.0, 960) - 60)
    assert steady("candan", 65.0, 960) == pytest.approx(expected, abs=5e-5)


def test_aboutanios_ends_within_its_last_step_of_the_peak():
    last_step = 20 * 0.75 / 2**10
    for hertz in np.linspace(51, 69, 14):
        assert np.abs(steady("aboutanios", hertz) - hertz).max() < last_step + 1e-3
    assert steady("aboutanios", 59.5) == pytest.approx(59.5 - 2.93e-3, abs=2e-5)  # table 6


@pytest.mark.parametrize(("rate", "nominal"), AWKWARD)
@pytest.mark.parametrize(
    ("method", "limit"),
    [("lavopa", 1e-3), ("mulgrew", 1e-3), ("begovic", 1e-3), ("wang", 2e-3)],
)
def test_a_clean_signal_is_read_at_any_rate(method, limit, rate, nominal):
    hertz = nominal + 0.3
    assert np.abs(steady(method, hertz, rate, nominal) - hertz).max() < limit


@pytest.mark.parametrize(("rate", "nominal"), AWKWARD)
@pytest.mark.parametrize("method", ["lobos-hamming", "lobos-blackman"])
def test_lobos_is_exact_far_from_nominal_in_single_precision(method, rate, nominal):
    hertz = nominal - 7.0
    assert np.abs(steady(method, hertz, rate, nominal) - hertz).max() < 0.01


def test_fourier_ripples_by_its_deviation():
    found = steady("fourier", 62.0)
    assert found.mean() == pytest.approx(62, abs=0.01)
    assert np.ptp(found) / 2 == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("deviation", [-0.5, 0.5])
def test_phadke_reads_the_mean_of_a_rectified_sine(deviation):
    mean = steady("phadke", 60 + deviation).mean() - 60
    assert mean == pytest.approx(4 / np.pi * deviation, rel=0.01)


def test_begovic_follows_a_ramp_half_its_span_late():
    hertz = 58 + 4 * np.arange(RATE) / RATE
    delay = (96 + 39 * 6) / 2 / RATE
    found = estimate("begovic", balanced(hertz))
    assert found[RATE // 4 :] == pytest.approx(hertz[RATE // 4 :] - 4 * delay, abs=1e-3)


# With both filters: settling in ms (table 5) and overshoot in mHz (table 6).
STEP_RESPONSES = {
    "fourier": (39.8, 27.0),
    "lobos-hamming": (39.4, 20.5),
    "lobos-blackman": (39.2, 21.0),
    "wang": (48.3, 17.3),
    "lavopa": (56.4, 17.3),
    "quinn": (57.8, 15.0),
    "jacobsen": (58.0, 15.1),
    "candan": (58.0, 15.1),
    "macleod": (58.0, 15.2),
    "aboutanios": (59.4, 16.0),
}


@pytest.mark.parametrize("method", STEP_RESPONSES)
def test_the_step_response_is_the_published_one(method):
    settling, overshoot = STEP_RESPONSES[method]
    wave = balanced(np.repeat([60, 59.5], RATE // 2))
    found = build(FrequencyMeter(RATE, 60, method, "both")).run(Phases(*wave)).frequency
    error = found[RATE // 2 :] - 59.5
    assert 1e3 * np.flatnonzero(np.abs(error) > 0.05)[-1] / RATE == pytest.approx(settling, abs=2.5)
    assert -1e3 * error.min() == pytest.approx(overshoot, abs=1)


@pytest.mark.parametrize(
    ("method", "setting"),
    [
        ("begovic", "points"),
        ("begovic", "order"),
        ("lobos-hamming", "points"),
        ("mulgrew", "iterations"),
    ],
)
def test_a_setting_out_of_range_is_refused(method, setting):
    with pytest.raises(RelaysmithError, match=setting):
        METHODS[method](RATE, 60, **{setting: 0})
