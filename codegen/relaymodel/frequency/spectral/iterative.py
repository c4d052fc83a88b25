"""Interpolators that search between the bins. Equation numbers are Marchesan's."""

import numpy as np

from relaymodel import array, c64, clamp, f32, matrix, sqrt
from relaymodel.errors import require
from relaymodel.frequency.spectral.peak import SpectralPeak
from relaymodel.maths import abs2, reciprocal

NODES = 11


class _Search(SpectralPeak):
    """The Clarke vector's spectrum at any place within a bin of nominal.

    A centred spectrum is so smooth that a polynomial through 11 lines at Chebyshev's nodes
    stands in for it, which spares a sum over the whole window at each place tried.
    """

    def __init__(self, rate: float, nominal: float, iterations: int) -> None:
        require(1 <= iterations <= 16, f"iterations must be 1 to 16, not {iterations}")
        nodes = np.polynomial.chebyshev.chebpts1(NODES)
        super().__init__(rate, nominal, nodes.tolist(), phases=3, centred=True)
        self.iterations = iterations
        self.nodes = array(f32, nodes)  # bins from nominal
        gaps = nodes[:, None] - nodes + np.eye(NODES)
        self.per_gap = matrix(f32, 1 / gaps)

    def fit(self) -> None:
        """Replaces the lines by their divided differences, for Newton's form."""
        for done in range(NODES - 1):
            for k in range(done + 1, NODES):
                self.spectrum[k] = (self.spectrum[k] - self.spectrum[done]) * self.per_gap[k][done]

    def power(self, place: f32) -> f32:
        """The squared magnitude at `place` bins from nominal, once fitted."""
        line = c64(0)
        for k in reversed(range(NODES)):
            line = line * (place - self.nodes[k]) + self.spectrum[k]
        return abs2(line)


class Aboutanios(_Search):
    """A dichotomous search for the peak (section 3.16). It ends on a grid of 1.5/2^Q bins."""

    def __init__(self, rate: float, nominal: float = 60.0, iterations: int = 10) -> None:
        super().__init__(rate, nominal, iterations)

    def offset(self) -> f32:
        self.fit()
        below, above = self.power(f32(-1)), self.power(f32(1))
        if below == 0 and above == 0 and self.power(f32(0)) == 0:
            return f32(0)
        reach = f32(0.75)
        if above > below:
            place = 1 - reach
            below = self.power(place - reach)
        else:
            place = reach - 1
            above = self.power(place + reach)
        for _ in range(self.iterations):
            middle = self.power(place)
            reach *= 0.5
            if above > below:
                below = middle
                place += reach
            else:
                above = middle
                place -= reach
        return place


class Mulgrew(_Search):
    """Balances the magnitudes half a bin either side of the peak (equations 44 to 47)."""

    def __init__(self, rate: float, nominal: float = 60.0, iterations: int = 2) -> None:
        super().__init__(rate, nominal, iterations)

    def offset(self) -> f32:
        self.fit()
        place = f32(0)
        for _ in range(self.iterations):
            below, above = sqrt(self.power(place - 0.5)), sqrt(self.power(place + 0.5))
            place = clamp(place + 0.5 * (above - below) * reciprocal(above + below), -0.5, 0.5)
        return place
