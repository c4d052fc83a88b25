"""The sample-based estimators against their equations and Marchesan's tables 4 and 5."""

import numpy as np
import pytest

from relaygen import build
from relaymodel.frequency.meter import METHODS, FrequencyMeter
from relaymodel.threephase import Phases

RATE = 5760


def voltages(hertz, noise=0.0):
    angle = 2 * np.pi * np.cumsum(hertz) / RATE + 1 - 2 * np.pi / 3 * np.arange(3)[:, None]
    return np.sin(angle) + noise * np.random.default_rng(3).standard_normal(angle.shape)


def bare(method, waves):
    return build(METHODS[method](RATE, 60)).run(Phases(*waves))


def filtered(method, waves):
    return build(FrequencyMeter(RATE, 60, method)).run(Phases(*waves)).frequency


@pytest.mark.parametrize("method", ["zero-crossing", "three-sample", "aghazadeh", "abdollahi"])
@pytest.mark.parametrize("hertz", [47.3, 66.1])
def test_a_pure_sinusoid_is_read_at_every_sample(method, hertz):
    assert bare(method, voltages(np.full(2000, hertz)))[600:] == pytest.approx(hertz, abs=0.02)


def test_abdollahi_is_equation_34():
    v = voltages(np.full(500, 59.0), noise=1e-3)
    middle, neighbours = v[:, -12:-1], v[:, -13:-2] + v[:, -11:]
    cosine = np.sum(middle * neighbours) / np.sum(2 * middle**2)
    assert bare("abdollahi", v)[-1] == pytest.approx(RATE * np.arccos(cosine) / 2 / np.pi, abs=1e-3)


@pytest.mark.parametrize("hertz", [58.2, 59.5, 61.3])
def test_autocorrelation_counts_whole_samples(hertz):
    lags = RATE / bare("autocorrelation", voltages(np.full(2000, hertz)))[600:]
    assert lags == pytest.approx(np.round(lags), abs=1e-4)
    assert lags == pytest.approx(RATE / hertz, abs=1)


def test_aghazadeh_falls_back_on_the_crossings_in_noise():
    waves = voltages(np.full(RATE, 59.5), noise=1e-3)
    error = {m: np.median(abs(bare(m, waves) - 59.5)) for m in ("aghazadeh", "three-sample")}
    assert error["aghazadeh"] < 0.02
    assert error["three-sample"] > 1


@pytest.mark.parametrize(
    ("method", "milliseconds"),
    [("zero-crossing", 38.5), ("three-sample", 29.5), ("aghazadeh", 30.6), ("abdollahi", 30.6)],
)
def test_settling_is_that_of_table_5(method, milliseconds):
    hertz = np.repeat([60, 59.5], RATE // 2)
    outside = np.flatnonzero(abs(filtered(method, voltages(hertz)) - hertz) > 0.05)
    assert 1e3 * (outside[-1] / RATE - 0.5) == pytest.approx(milliseconds, rel=0.15)


@pytest.mark.parametrize(("method", "mse"), [("zero-crossing", 2.17e-4), ("abdollahi", 9.73e-5)])
def test_noise_error_is_that_of_table_4(method, mse):
    error = filtered(method, voltages(np.full(10 * RATE, 59.5), noise=0.01))[RATE:] - 59.5
    assert np.mean(error**2) == pytest.approx(mse, rel=0.5)
