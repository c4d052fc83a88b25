"""Phasor estimators. Each takes a sample and returns the fundamental's phasor.

The phasor is in peak units and turns with the signal: A·cos(ωt + φ) gives A·e^j(ωt + φ), with t
the time of the newest sample. Its real part is therefore the fundamental's present value.
"""

from collections.abc import Callable

from relaymodel.phasors.estimator import PhasorEstimator
from relaymodel.phasors.fourier import (
    FullCycleFourier,
    FullCycleMimic,
    HalfCycleFourier,
    HalfCycleMimic,
    OffsetFreeFourier,
)
from relaymodel.phasors.least_squares import LeastSquaresPhasor
from relaymodel.phasors.sliding import SlidingFourier

# Each is built from (rate, nominal).
ESTIMATORS: dict[str, Callable[[float, float], PhasorEstimator]] = {
    "full-cycle": FullCycleFourier,
    "half-cycle": HalfCycleFourier,
    "full-cycle-mimic": FullCycleMimic,
    "half-cycle-mimic": HalfCycleMimic,
    "least-squares": LeastSquaresPhasor,
    "offset-free": OffsetFreeFourier,
}

__all__ = [
    "ESTIMATORS",
    "FullCycleFourier",
    "FullCycleMimic",
    "HalfCycleFourier",
    "HalfCycleMimic",
    "LeastSquaresPhasor",
    "OffsetFreeFourier",
    "PhasorEstimator",
    "SlidingFourier",
]
