"""Gain, offset and delay of the three recorded channels, from a healthy sinusoid."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relayhil.bench.config import Scaling
from relayhil.daq import Acquisition
from relayhil.errors import BenchError
from relaymodel.settings.tomlfile import TomlModel

__all__ = ["Calibration", "CalibrationError", "Response", "calibrate"]

Floats = NDArray[np.float64]

CHANNELS = ("ratio", "secondary", "corrected")  # in the order of the DAQ's scan
_WORST_GAIN = 0.1  # departure from 1
_WORST_OFFSET = 200.0  # codes
_WORST_RESIDUAL = 0.02  # RMS, of the amplitude
_LEAST_LOOP_DELAY = 10e-6  # s; the corrector's converters and filter take longer than this
_WORST_SKEW = 30e-6  # s between the simulator's own two channels


class CalibrationError(BenchError):
    """A channel does not carry the healthy current that it should."""


class Response(TomlModel):
    gain: float
    offset: float  # DAC codes
    delay: float  # s behind the ratio channel, with the DAQ's skew taken out
    noise: float  # DAC codes RMS that the sinusoid does not explain


class Calibration(TomlModel):
    ratio: Response
    secondary: Response
    corrected: Response

    def currents(self, acquisition: Acquisition, scaling: Scaling) -> dict[str, Floats]:
        """Each current in amperes at the ratio channel's times, as long as all three last."""
        from scipy.interpolate import CubicSpline

        responses = dict(self)
        taken = [acquisition.times(row) - responses[n].delay for row, n in enumerate(CHANNELS)]
        time = taken[0][taken[0] <= min(times[-1] for times in taken)]
        currents = {}
        for name, times, volts in zip(CHANNELS, taken, acquisition.volts, strict=True):
            codes = (_codes(volts, scaling) - responses[name].offset) / responses[name].gain
            currents[name] = CubicSpline(times, codes)(time) * scaling.amps_per_code
        return currents


class Sinusoid(NamedTuple):
    phasor: complex
    mean: float
    residual: float  # RMS


def calibrate(
    acquisition: Acquisition,
    scaling: Scaling,
    nominal: float,
    expected: Sequence[Sinusoid],
) -> Calibration:
    """Compare a recording of the load with what each channel should carry, in codes from zero.

    The two need not start together. Comparing with the model, and not one channel with another,
    keeps the CT's own ratio and phase errors out of the calibration.
    """
    responses: dict[str, Response] = {}
    start = 0j
    for row, (name, wanted) in enumerate(zip(CHANNELS, expected, strict=True)):
        got = fit_sinusoid(acquisition.times(row), _codes(acquisition.volts[row], scaling), nominal)
        transfer = got.phasor / wanted.phasor
        start = start or transfer
        response = responses[name] = Response(
            gain=abs(transfer),
            offset=got.mean - abs(transfer) * wanted.mean,
            delay=cmath.phase(start * transfer.conjugate()) / (2 * math.pi * nominal),
            noise=got.residual,
        )
        if problem := _problem(response, abs(wanted.phasor), acquisition.clipped[row].any()):
            raise CalibrationError(
                f"cannot calibrate the {name} current on DAQ input {acquisition.channels[row]}: "
                f"{problem}"
            )
    calibration = Calibration(**responses)
    skew, loop = calibration.secondary.delay, calibration.corrected.delay
    if abs(skew) > _WORST_SKEW or loop - skew < _LEAST_LOOP_DELAY:
        raise CalibrationError(
            f"the secondary current lags the ratio current by {skew * 1e6:.0f} µs and the "
            f"corrected one by {loop * 1e6:.0f} µs, where only the corrected one should lag; "
            "check the wiring and [daq.channels]"
        )
    return calibration


def _problem(response: Response, amplitude: float, clipped: np.bool_) -> str:
    if response.gain < _WORST_GAIN:
        return "there is no signal; check the wiring and [daq.channels]"
    if clipped:
        return "the DAQ clips it; check range and polarity in [daq]"
    if abs(response.gain - 1) > _WORST_GAIN:
        return f"its gain is {response.gain:.3f}; check the wiring and scaling.volts_per_code"
    if abs(response.offset) > _WORST_OFFSET:
        return f"its offset is {response.offset:.0f} codes; check scaling.zero_volts"
    if response.noise > _WORST_RESIDUAL * amplitude:
        share = 100 * response.noise / amplitude
        return f"noise and distortion are {share:.1f} % of it; check the grounds and the filter"
    return ""


def _codes(volts: Floats, scaling: Scaling) -> Floats:
    return (volts - scaling.zero_volts) / scaling.volts_per_code


def fit_sinusoid(time: Floats, values: Floats, frequency: float) -> Sinusoid:
    angle = 2 * math.pi * frequency * time
    basis = np.column_stack([np.cos(angle), -np.sin(angle), np.ones_like(angle)])
    weights = np.linalg.lstsq(basis, values)[0]
    residual = float(np.std(values - basis @ weights))
    return Sinusoid(complex(*weights[:2]), float(weights[2]), residual)
