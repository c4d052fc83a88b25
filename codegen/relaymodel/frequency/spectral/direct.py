"""Interpolators that find the peak by a formula. Equation numbers are Marchesan's."""

import math

from relaymodel import c64, clamp, f32, sqrt
from relaymodel.frequency.spectral.peak import SpectralPeak
from relaymodel.maths import abs2, atan2, exp, log, reciprocal

THREE_BINS = (-1, 0, 1)
FIVE_BINS = (-2, -1, 0, 1, 2)
FERREIRA_EXPONENT = 20 / 27.4  # 1/G
LARGEST_GAMMA = 1000.0  # Macleod's δ has levelled off long before


class Lavopa(SpectralPeak):
    """Three magnitudes of the Clarke vector's Hann-windowed spectrum (equation 36)."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        super().__init__(rate, nominal, FIVE_BINS, phases=3)

    def offset(self) -> f32:
        below = _hann(self.spectrum[0], self.spectrum[1], self.spectrum[2])
        peak = _hann(self.spectrum[1], self.spectrum[2], self.spectrum[3])
        above = _hann(self.spectrum[2], self.spectrum[3], self.spectrum[4])
        return 1.5 * peak * (above - below) * reciprocal((peak + below) * (peak + above))


class Quinn(SpectralPeak):
    """The ratio of one neighbour to the peak, on the Clarke vector (equation 38)."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        super().__init__(rate, nominal, THREE_BINS, phases=3)

    def offset(self) -> f32:
        power = abs2(self.spectrum[1])
        below = _dot(self.spectrum[0], self.spectrum[1])
        above = _dot(self.spectrum[2], self.spectrum[1])
        from_below = below * reciprocal(power - below)
        from_above = above * reciprocal(above - power)
        return from_above if from_below > 0 and from_above > 0 else from_below


class Jacobsen(SpectralPeak):
    """A parabola's formula on three complex bins of phase A (equation 39)."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        super().__init__(rate, nominal, THREE_BINS, phases=1)

    def offset(self) -> f32:
        curvature = 2 * self.spectrum[1] - self.spectrum[0] - self.spectrum[2]
        return _dot(self.spectrum[0] - self.spectrum[2], curvature) * reciprocal(abs2(curvature))


class Candan(Jacobsen):
    """Jacobsen's formula, with its bias in short windows taken out (equation 40)."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        super().__init__(rate, nominal)
        self.correction = f32(math.tan(math.pi / self.size) / (math.pi / self.size))

    def offset(self) -> f32:
        return self.correction * super().offset()


class Macleod(SpectralPeak):
    """Three bins of phase A, projected on the middle one (equations 41 and 42)."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        super().__init__(rate, nominal, THREE_BINS, phases=1)

    def offset(self) -> f32:
        below = _dot(self.spectrum[0], self.spectrum[1])
        above = _dot(self.spectrum[2], self.spectrum[1])
        ratio = (below - above) * reciprocal(2 * abs2(self.spectrum[1]) + below + above)
        gamma = clamp(ratio, -LARGEST_GAMMA, LARGEST_GAMMA)
        # Equation 41 with its numerator rationalised: as printed it is 0/0 at nominal.
        return 2 * gamma * reciprocal(1 + sqrt(1 + 8 * gamma**2))


class Ferreira(SpectralPeak):
    """The neighbours of the peak in phase A's sine-windowed odd DFT (equations 48 to 51).

    Each line of that transform is the sum of the two centred bins on either side of it.
    """

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        super().__init__(rate, nominal, FIVE_BINS, phases=1, centred=True)

    def offset(self) -> f32:
        lowest = abs2(self.spectrum[0] + self.spectrum[1])
        low = abs2(self.spectrum[1] + self.spectrum[2])
        high = abs2(self.spectrum[2] + self.spectrum[3])
        highest = abs2(self.spectrum[3] + self.spectrum[4])
        if low > high:
            start, below, above = f32(-1), lowest, high
        else:
            start, below, above = f32(0), low, highest
        if below == 0:
            return f32(0)
        # Equation 50, with the ratio turned over: `above` vanishes at nominal.
        ratio = exp(FERREIRA_EXPONENT / 2 * (log(above) - log(below)))
        return start + 3 / math.pi * atan2(math.sqrt(3) * ratio, ratio + 2)


def _dot(first: c64, second: c64) -> f32:
    """Re(first · conj(second))."""
    return first.real * second.real + first.imag * second.imag


def _hann(below: c64, middle: c64, above: c64) -> f32:
    """The magnitude of the middle bin, had the samples been weighed by a Hann window."""
    return abs(2 * middle - below - above)
