"""What every published method owes the meter, whatever its weaknesses."""

import numpy as np
import pytest

from relaygen import build
from relaymodel import f32
from relaymodel.frequency.meter import METHODS, FrequencyMeter
from relaymodel.threephase import Phases

pytestmark = pytest.mark.parametrize("method", METHODS)

RATE = 960


def balanced(hertz, rate, seconds):
    angle = 2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate
    return np.sin(angle + 0.4 - 2 * np.pi / 3 * np.arange(3)[:, None]).astype(np.float32)


def tolerance(method, rate, nominal):
    """Hz, for the mean half a hertz off nominal."""
    if method == "autocorrelation":  # counts whole samples
        return nominal**2 / rate
    return 0.25 if method in ("ferreira", "phadke") else 0.03


@pytest.mark.parametrize(("rate", "nominal"), [(RATE, 60), (2000, 60), (12800, 50)])
def test_it_starts_at_nominal_and_finds_the_frequency(method, rate, nominal):
    meter = build(FrequencyMeter(rate, nominal, method))
    for hertz in (nominal - 0.5, nominal + 0.5):
        meter.reset()
        result = meter.run(Phases(*(187e3 * balanced(hertz, rate, 1.5))))
        assert result.frequency[0] == pytest.approx(nominal, abs=0.2)
        assert not result.valid[0]
        assert result.valid[-rate // 2 :].all()
        mean = result.frequency[-rate // 2 :].mean(dtype=float)
        assert mean == pytest.approx(hertz, abs=tolerance(method, rate, nominal))


def upsets(samples):
    noise = np.random.default_rng(1).standard_normal((3, samples))
    return {
        "dead": 0 * noise,
        "faint noise": 1e-4 * noise,
        "loud noise": 1e3 * noise,
        "direct voltage": 0 * noise + [[1], [-0.3], [0.1]],
    }


def test_it_recovers_from_an_upset(method):
    meter = build(FrequencyMeter(RATE, 60, method))
    after = balanced(59.5, RATE, 3)
    undisturbed = meter.run(Phases(*after)).frequency[-RATE:].mean(dtype=float)
    for name, upset in upsets(2 * RATE).items():
        meter.reset()
        result = meter.run(Phases(*np.hstack([balanced(60.5, RATE, 1), upset, after])))
        assert np.isfinite([result.frequency, result.rocof]).all(), name
        assert not result.valid[RATE + 32 : 3 * RATE].any(), name
        assert result.valid[-RATE:].all(), name
        mean = result.frequency[-RATE:].mean(dtype=float)
        assert mean == pytest.approx(undisturbed, abs=0.02), name


def test_no_intermediate_is_ever_infinite(method):
    """The reference raises on one, where the C++ could hide it behind a limit."""
    estimator = METHODS[method](RATE, 60)
    stretches = upsets(56)
    signal = np.hstack([stretches["dead"], stretches["faint noise"], balanced(60, RATE, 0.06)])
    for sample in signal.T:
        assert np.isfinite(float(estimator.step(Phases(*map(f32, sample)))))


def test_it_does_not_drift_in_an_hour(method):
    meter = build(FrequencyMeter(RATE, 60, method))
    minute = Phases(*balanced(59.5 + 1 / 60, RATE, 60))  # a whole number of cycles
    meter.run(minute)
    early = meter.run(minute).frequency.astype(float)
    for _ in range(58):
        late = meter.run(minute).frequency
    assert late.mean(dtype=float) == pytest.approx(early.mean(), abs=1e-3)
    assert late.std(dtype=float) < 1.5 * early.std() + 1e-3
