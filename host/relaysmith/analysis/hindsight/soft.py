"""A first guess for a core with no sharp knee, which may leave no sample alone.

Its loss is so gentle a function of flux that the two can be fitted together: in each window, the
current is a sinusoid and an offset, less a loss that grows exponentially with the flux.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from relaysmith.analysis.hindsight import windows
from relaysmith.analysis.hindsight.curve import Curve
from relaysmith.analysis.hindsight.suspicion import Levels, Suspicion
from relaysmith.analysis.hindsight.trace import STEEPEST, Trace

# These were chosen by trial.
ANGLES = np.arange(0, STEEPEST, 0.1)
WIDTHS = np.geomspace(0.05, 0.8, 4)  # of flux, in which the loss grows by e: knee over exponent
SEARCHED = 8  # windows that choose the angle and the width
# A window bears the guess out if its squares fall this many times, and to this.
GAIN, MISFIT = 7.0, 0.02


class _Fits(NamedTuple):
    """A row for each side, and a column for each window."""

    gain: np.ndarray
    misfit: np.ndarray  # RMS, in sizes
    peak: np.ndarray  # of the loss
    crest: np.ndarray  # of the flux


class _Windows:
    def __init__(self, trace: Trace, centres: np.ndarray, harmonics: bool) -> None:
        cycle, self.model = trace.cycle, (trace.step, harmonics)
        self.current = windows.cut(trace.current, cycle, cycle)[centres]
        self.charge = windows.cut(trace.charge, cycle, cycle)[centres]
        self.left = windows.unfitted(self.current, *self.model)
        self.energy = 2 * cycle * trace.size[centres] ** 2
        self.squares = np.vecdot(self.left, self.current) + windows.CLOSE**2 * self.energy

    def fit(self, angle: float, width: float) -> _Fits:
        sides = np.array([[1], [-1]])
        flux = sides[..., None] * (math.cos(angle) * self.charge + math.sin(angle) * self.current)
        crest = flux.max(axis=-1)
        shape = np.exp((flux - crest[..., None]) / width)
        power = np.vecdot(windows.unfitted(shape, *self.model), shape)
        peak = np.maximum(-sides * np.vecdot(shape, self.left) / power, 0)
        remaining = self.squares - peak**2 * power
        return _Fits(self.squares / remaining, np.sqrt(remaining / self.energy), peak, crest)

    def search(self) -> tuple[float, float]:
        """The angle and the width that gain most."""

        def cost(x: tuple[float, float]) -> float:
            return -float(np.log(self.fit(x[0], math.exp(x[1])).gain.max(axis=0)).sum())

        start = min(((angle, math.log(width)) for angle in ANGLES for width in WIDTHS), key=cost)
        simplex = np.array([(0, 0), (0.04, 0), (0, -0.4)]) + start
        options = {"initial_simplex": simplex, "maxfev": 25}
        bounds = (0, STEEPEST), (-4, 0)
        best = optimize.minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options)
        return best.x[0], math.exp(best.x[1])


def soft_guess(
    trace: Trace, centres: np.ndarray, promise: np.ndarray
) -> tuple[float, Suspicion] | None:
    """The burden's angle and the losses, if a third of the most promising windows agree."""
    whole = windows.cut(~trace.quiet, trace.cycle, trace.cycle)[centres].all(axis=1)
    centres, searched = centres[whole], np.argsort(-promise[whole])[:SEARCHED]
    # Odd harmonics are a large part of the loss's own mark, so they are allowed only at need.
    for harmonics in (False, True) if whole.any() else ():
        angle, width = _Windows(trace, centres[searched], harmonics).search()
        fits = _Windows(trace, centres, harmonics).fit(angle, width)
        good = (fits.gain > GAIN) & (fits.misfit < MISFIT) & (fits.gain == fits.gain.max(axis=0))
        if good[:, searched].sum() >= len(searched) / 3:
            curve = Curve.exponential(width)
            found = fits.crest - curve.flux(fits.peak)
            levels: Levels = {
                side: list(zip(centres[good[row]], found[row, good[row]], strict=True))
                for row, side in enumerate((1, -1))
            }
            return angle, Suspicion.of(trace, angle, curve, levels)
    return None
