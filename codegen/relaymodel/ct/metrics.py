"""How near a current is to the ratio current (Santos, section 5.1)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relaymodel.errors import require


def transient_error(current: ArrayLike, ratio: ArrayLike, symmetrical_peak: float) -> float:
    """The largest error of any sample, in percent of the symmetrical fault current's peak."""
    require(symmetrical_peak > 0, "the symmetrical peak must be positive")
    return float(100 * np.abs(_error(current, ratio)).max() / symmetrical_peak)


def mse(current: ArrayLike, ratio: ArrayLike) -> float:
    """The mean square error, in the current's unit squared."""
    return float(np.mean(_error(current, ratio) ** 2))


def nmse(current: ArrayLike, ratio: ArrayLike) -> float:
    """The fit 1 - ‖error‖² / ‖ratio - mean‖²: 1 is perfect, 0 no better than a constant."""
    error = mse(current, ratio)
    variance = float(np.var(np.asarray(ratio, dtype=np.float64)))
    require(variance > 0, "a fit cannot be scored against a constant current")
    return 1 - error / variance


def nrmse(current: ArrayLike, ratio: ArrayLike) -> float:
    """The fit 1 - ‖error‖ / ‖ratio - mean‖."""
    return float(1 - np.sqrt(1 - nmse(current, ratio)))


def _error(current: ArrayLike, ratio: ArrayLike) -> NDArray[np.float64]:
    got, wanted = (np.asarray(values, dtype=np.float64) for values in (current, ratio))
    require(got.shape == wanted.shape and got.size > 0, "the currents must be equally long")
    return got - wanted
