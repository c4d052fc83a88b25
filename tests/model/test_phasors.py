import numpy as np
import pytest

from relaygen import build
from relaymodel import f32
from relaymodel.errors import SettingError
from relaymodel.phasors import ESTIMATORS, FullCycleMimic, LeastSquaresPhasor, SlidingFourier

RATES = [(960, 60), (1000, 60), (20_000, 60)]
every_rate = pytest.mark.parametrize(("rate", "nominal"), RATES)


def run(block, samples):
    return np.array([complex(block.step(f32(sample))) for sample in samples])


def worst_error(block, rate, nominal, extra):
    """Of a unit phasor once the window is full, with `extra(angle)` added to the signal."""
    angle = 2 * np.pi * nominal / rate * np.arange(round(2.2 * rate / nominal))
    wanted = np.exp(1j * (angle + 0.7))
    return np.abs(run(block, wanted.real + extra(angle)) - wanted)[block.span - 1 :].max()


def offset(cycles):
    return lambda angle: np.exp(-angle / (2 * np.pi * cycles))


@every_rate
@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_sinusoid_gives_its_rotating_peak_phasor(name, rate, nominal):
    limit = 2e-3 if (name, rate) == ("offset-free", 1000) else 2e-5
    assert worst_error(ESTIMATORS[name](rate, nominal), rate, nominal, np.zeros_like) < limit


@pytest.mark.parametrize(("rate", "limit"), [(960, 1e-5), (1000, 0.01), (20_000, 1e-4)])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_third_harmonic_is_rejected(name, rate, limit):
    assert worst_error(ESTIMATORS[name](rate, 60), rate, 60, lambda a: 0.2 * np.sin(3 * a)) < limit


@every_rate
def test_the_full_cycle_rejects_dc_at_any_rate(rate, nominal):
    assert worst_error(ESTIMATORS["full-cycle"](rate, nominal), rate, nominal, np.ones_like) < 1e-5


@every_rate
@pytest.mark.parametrize("name", ["full-cycle-mimic", "half-cycle-mimic"])
def test_the_mimic_cancels_its_own_time_constant(name, rate, nominal):
    block = ESTIMATORS[name](rate, nominal, time_constant=1.5 / nominal)
    assert worst_error(block, rate, nominal, offset(1.5)) < 2e-5


@pytest.mark.parametrize(("rate", "limit"), [(960, 1e-5), (1000, 2e-3), (20_000, 1e-4)])
@pytest.mark.parametrize("cycles", [0.5, 2, 20])
def test_an_offset_of_any_time_constant_is_removed(rate, limit, cycles):
    assert worst_error(ESTIMATORS["offset-free"](rate, 60), rate, 60, offset(cycles)) < limit


def test_the_sliding_sum_is_a_bin_of_the_dft():
    samples = np.random.default_rng(1).normal(size=200)
    windows = np.lib.stride_tricks.sliding_window_view(samples, 48)[:, ::-1]
    got = run(SlidingFourier(960, cycles=3, harmonic=4 / 3), samples)[47:]
    assert got == pytest.approx(np.fft.fft(windows)[:, -4], abs=1e-4)


def test_the_sliding_sum_has_the_taps_it_states():
    block = SlidingFourier(1000)
    assert run(block, np.eye(40)[0]) == pytest.approx(np.pad(block.taps, (0, 23)), abs=1e-5)


def test_least_squares_agrees_with_a_direct_fit():
    samples = np.random.default_rng(2).normal(size=100)
    angle = 2 * np.pi * 60 / 1300 * np.arange(-25, 1)
    waves = [np.cos(angle), -np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)]
    windows = np.lib.stride_tricks.sliding_window_view(samples, 26)
    fit = np.linalg.lstsq(np.column_stack([*waves, angle**0, angle]), windows.T)[0]
    got = run(LeastSquaresPhasor(1300, cycles=1.2, harmonics=2), samples)[25:]
    assert got == pytest.approx(fit[0] + 1j * fit[1], abs=1e-5)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_hour_and_a_surge_leave_no_trace(name):
    angle = 2 * np.pi * 60 / 1000 * np.arange(3_600_000)
    samples = np.cos(angle)
    samples[:-100] += np.random.default_rng(3).normal(0, 1e4, len(samples) - 100)
    late = build(ESTIMATORS[name](1000, 60)).run(samples)[-40:]
    assert late == pytest.approx(run(ESTIMATORS[name](1000, 60), samples[-100:])[-40:], abs=1e-5)


@pytest.mark.parametrize(
    ("block", "settings"),
    [
        (SlidingFourier, {"cycles": 0}),
        (SlidingFourier, {"harmonic": 9}),
        (FullCycleMimic, {"time_constant": 0}),
        (LeastSquaresPhasor, {"harmonics": 8}),
        (LeastSquaresPhasor, {"cycles": 0.5}),
    ],
)
def test_bad_settings_are_refused(block, settings):
    with pytest.raises(SettingError, match=next(iter(settings))):
        block(960, **settings)
