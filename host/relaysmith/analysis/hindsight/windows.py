"""Quick fits of a sinusoid and an offset to many short windows at once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

DRIFT = 0.01  # of the phasor a radian: 1 % off the nominal frequency
X_OVER_R = np.geomspace(4, 200, 16)  # from a feeder to a generator

# These were chosen by trial.
ROUGH = 0.01  # of the size: the misfit that the priors are weighed against
CLOSE = 0.003  # of the size: no fit gains by being closer
OFFSET_TERMS = 4  # span those offsets to within CLOSE


class Fits(NamedTuple):
    fitted: np.ndarray
    squares: np.ndarray  # the sum of squared residuals, with the priors'
    samples: np.ndarray  # how many
    freedom: np.ndarray  # the log of the number of fits that could be told apart

    def evidence(self) -> np.ndarray:
        """The log likelihood, against that of samples as scattered as they are large."""
        variance = self.squares / np.maximum(self.samples, 1) + CLOSE**2
        return np.asarray(-self.samples / 2 * np.log(variance) - self.freedom)


def cut(values: np.ndarray, before: int, after: int) -> np.ndarray:
    """A row for each sample k, of values[k - before : k + after], with zeros beyond the ends."""
    return sliding_window_view(np.pad(values, (before, after - 1)), before + after)


def fit(current: np.ndarray, trusted: np.ndarray, step: float) -> Fits:
    """Fit the trusted samples along the last axis. The current is in sizes."""
    basis, products = _basis(current.shape[-1], step)
    terms, weights = basis.shape[1], trusted.astype(float)
    normal = (weights @ products).reshape(*weights.shape[:-1], terms, terms) + np.eye(terms)
    weighted = weights * current
    moments = weighted @ basis
    solution = np.linalg.solve(normal, moments[..., None])[..., 0]
    squares = np.vecdot(weighted, current) - np.vecdot(moments, solution)
    freedom = np.log(np.linalg.cholesky(normal).diagonal(0, -2, -1)).sum(-1)
    return Fits(solution @ basis.T, np.maximum(squares, 0), weights.sum(-1), freedom)


@lru_cache(8)
def _basis(length: int, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Columns scaled so that each coefficient's prior is as wide as the noise; their products."""
    time = step * np.arange(length)
    shapes, spreads, _ = np.linalg.svd(np.exp(-time[:, None] / X_OVER_R), full_matrices=False)
    offsets = (shapes * spreads)[:, :OFFSET_TERMS] / np.sqrt(len(X_OVER_R))
    wave = np.column_stack([np.cos(time), np.sin(time)])
    basis = np.hstack([wave, DRIFT * (time - time.mean())[:, None] * wave, offsets]) / ROUGH
    return basis, (basis[:, :, None] * basis[:, None, :]).reshape(length, -1)


def unfitted(values: np.ndarray, step: float, harmonics: bool) -> np.ndarray:
    """What is left along the last axis, once all of it has been fitted."""
    basis, solver = _solver(values.shape[-1], step, harmonics)
    return np.asarray(values - values @ solver @ basis.T)


@lru_cache(8)
def _solver(length: int, step: float, harmonics: bool) -> tuple[np.ndarray, np.ndarray]:
    orders = [n for n in (3, 5, 7) if harmonics and n * step < np.pi]
    waves = np.exp(1j * np.outer(step * np.arange(length), orders)).view(float)
    basis = np.hstack([_basis(length, step)[0], waves])
    return basis, np.linalg.solve(basis.T @ basis + np.eye(basis.shape[1]), basis.T).T
