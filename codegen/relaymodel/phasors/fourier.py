"""The Fourier estimators: full and half cycle, with a mimic filter, and free of the offset."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from relaymodel import Block, c64, clamp, f32
from relaymodel.errors import require
from relaymodel.filters import Delay, samples_per_cycle
from relaymodel.maths import abs2, exp, log, reciprocal
from relaymodel.phasors.estimator import PhasorEstimator
from relaymodel.phasors.sliding import SlidingFourier

LAGS_PER_CYCLE = 32  # a difference over less than this would only amplify noise
FASTEST_OFFSET = 0.25  # time constant, cycles


class _Calibration(Block):
    """Turns the output of a filter with these `taps` into a phasor, exactly at nominal frequency.

    The filter gives gain·P + image·conj(P) for a phasor P; this is the inverse.
    """

    def __init__(self, taps: NDArray[np.complex128], cycle: float) -> None:
        turns = np.exp(2j * math.pi / cycle * np.arange(len(taps)))
        gain, image = complex(taps @ turns.conj()) / 2, complex(taps @ turns) / 2
        determinant = abs(gain) ** 2 - abs(image) ** 2
        self.direct = c64(gain.conjugate() / determinant)
        self.mirrored = c64(-image / determinant)

    def step(self, total: c64) -> c64:
        return self.direct * total + self.mirrored * total.conjugate()


class _Fourier(PhasorEstimator):
    def __init__(self, rate: float, nominal: float, cycles: float) -> None:
        self.fourier = SlidingFourier(rate, nominal, cycles)
        self.calibration = _Calibration(self.fourier.taps, rate / nominal)
        self.span = len(self.fourier.taps)

    def step(self, sample: f32) -> c64:
        return self.calibration.step(self.fourier.step(sample))


class FullCycleFourier(_Fourier):
    """The one-cycle Fourier filter. It rejects DC and harmonics, but not a decaying offset."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        super().__init__(rate, nominal, 1.0)


class HalfCycleFourier(_Fourier):
    """The half-cycle Fourier filter. It rejects odd harmonics only."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        super().__init__(rate, nominal, 0.5)


class _Mimic(PhasorEstimator):
    def __init__(self, rate: float, nominal: float, cycles: float, time_constant: float) -> None:
        require(time_constant > 0, f"time_constant must be positive, not {time_constant:g}")
        lag = _lag(rate, nominal)
        decay = math.exp(-lag / rate / time_constant)
        self.earlier = Delay(lag)
        self.decay = f32(decay)  # of the offset, over the lag
        self.fourier = SlidingFourier(rate, nominal, cycles)
        taps = np.pad(self.fourier.taps, (0, lag)) - decay * np.pad(self.fourier.taps, (lag, 0))
        self.calibration = _Calibration(taps, rate / nominal)
        self.span = len(taps)

    def step(self, sample: f32) -> c64:
        filtered = sample - self.decay * self.earlier.step(sample)
        return self.calibration.step(self.fourier.step(filtered))


class FullCycleMimic(_Mimic):
    """The one-cycle Fourier filter, after one that cancels an offset of `time_constant` s."""

    def __init__(self, rate: float, nominal: float = 60.0, time_constant: float = 0.033) -> None:
        super().__init__(rate, nominal, 1.0, time_constant)


class HalfCycleMimic(_Mimic):
    """The half-cycle Fourier filter, after one that cancels an offset of `time_constant` s."""

    def __init__(self, rate: float, nominal: float = 60.0, time_constant: float = 0.033) -> None:
        super().__init__(rate, nominal, 0.5, time_constant)


class OffsetFreeFourier(PhasorEstimator):
    """The one-cycle Fourier filter, less what a decaying offset of any time constant adds to it.

    The plain sum of a cycle holds the offset alone, so its fall gives the decay. An offset that
    loses a share d a sample adds sum·d / (d + e^jθ - 1) to the Fourier sum.
    """

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        cycle, lag = samples_per_cycle(rate, nominal), _lag(rate, nominal)
        self.fourier = SlidingFourier(rate, nominal)
        self.plain = SlidingFourier(rate, nominal, harmonic=0)
        self.earlier = Delay(lag)
        self.calibration = _Calibration(self.fourier.taps, cycle)
        self.nudge = c64(cmath.rect(1, 2 * math.pi / cycle) - 1)  # e^jθ - 1
        self.per_lag = f32(1 / lag)
        self.least_ratio = f32(math.exp(-lag / cycle / FASTEST_OFFSET))
        self.span = len(self.fourier.taps) + lag

    def step(self, sample: f32) -> c64:
        total = self.fourier.step(sample)
        offset = self.plain.step(sample).real
        before = self.earlier.step(offset)
        # Noise, or a window that holds the inception, gives ratios that no offset could.
        ratio = clamp(offset, -abs(before), abs(before)) * reciprocal(before)
        loss = 1 - exp(log(max(ratio, self.least_ratio)) * self.per_lag)
        pole = self.nudge + loss
        leak = pole.conjugate() * (offset * loss * reciprocal(abs2(pole)))
        return self.calibration.step(total - leak)


def _lag(rate: float, nominal: float) -> int:
    return max(round(samples_per_cycle(rate, nominal) / LAGS_PER_CYCLE), 1)
