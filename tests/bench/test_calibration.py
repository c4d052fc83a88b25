import numpy as np
import pytest

from relayhil.bench.calibration import CalibrationError, Sinusoid, calibrate
from relayhil.bench.config import Scaling
from relayhil.daq import Acquisition

RATE = 20_000
TIME = np.arange(2000) / RATE
SKEW = (0, 16e-6, 33e-6)
FINE, COARSE = Scaling(amps_per_code=0.004), Scaling()
PATHS = [(1.01, 3, 0), (0.98, -5, 2e-6), (1.03, 8, 95e-6)]  # gain, offset in codes, delay in s


def load(time):
    return 6 * np.sin(377 * time)


def fault(time):
    return 110 * (np.exp(-time / 0.03) - np.cos(377 * time))


def record(current, scaling, paths=PATHS, noise=0.0):
    rows = [
        gain * current(TIME + 0.0123 + skew - delay) / scaling.amps_per_code + offset
        for (gain, offset, delay), skew in zip(paths, SKEW, strict=True)
    ]
    codes = np.random.default_rng(0).normal(rows, noise)
    return Acquisition((101, 102, 103), 2.048 + codes / 1000, codes > 1e9, RATE, SKEW)


def calibrated(paths=PATHS, noise=1.5):
    expected = [Sinusoid(6 / FINE.amps_per_code, 0, 0)] * 3
    return calibrate(record(load, FINE, paths, noise), FINE, 377 / (2 * np.pi), expected)


def test_gain_offset_and_delay_are_found_without_the_skew():
    for (_, found), (gain, offset, delay) in zip(calibrated(), PATHS, strict=True):
        assert found.gain == pytest.approx(gain, abs=1e-4)
        assert found.offset == pytest.approx(offset, abs=0.1)
        assert found.delay == pytest.approx(delay, abs=3e-7)


def test_a_calibrated_fault_is_right_to_a_twentieth_of_a_percent():
    currents = calibrated().currents(record(fault, COARSE), COARSE)
    for current in currents.values():
        assert np.abs(current - fault(TIME[: len(current)] + 0.0123)).max() < 110 * 5e-4


@pytest.mark.parametrize(
    ("paths", "noise", "message"),
    [
        ([*PATHS[:2], (0, 0, 0)], 1, "corrected current on DAQ input 103: there is no signal"),
        ([(0.5, 0, 0), *PATHS[1:]], 1, "gain is 0.500"),
        ([(1, -2048, 0), *PATHS[1:]], 1, "zero_volts"),
        (PATHS, 100, "noise and distortion"),
        ([PATHS[0], PATHS[2], PATHS[1]], 1, "only the corrected one should lag"),
    ],
)
def test_bad_wiring_is_not_calibrated_away(paths, noise, message):
    with pytest.raises(CalibrationError, match=message):
        calibrated(paths, noise)
