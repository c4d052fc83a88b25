"""The indices of section 4.2, and their means over the noisy records."""

import math
from collections.abc import Iterable

import numpy as np

from relaysmith.studies.frequency.signals import NOMINAL, TABLE_RATE
from relaysmith.studies.plan import Row
from relaysmith.studies.tally import tally

BAND, DWELL = 0.05, 0.1  # settled is within this many Hz for this many seconds
NEVER = math.inf
_SCORES = ("settled", "settling_ms", "mse", "overshoot", "peak_error")


def score(estimated: np.ndarray, true: np.ndarray, rate: float) -> Row:
    """From the event on. Errors are in Hz, and `mse` in Hz²."""
    error = estimated.astype(np.float64) - true
    error[~np.isfinite(error)] = NOMINAL  # as if it read zero
    outside = np.concatenate([[-1], np.flatnonzero(np.abs(error) > BAND), [len(error)]])
    entries = outside[:-1][np.diff(outside) > DWELL * rate] + 1
    crossed = np.logical_or.accumulate(error * error[0] <= 0)
    return {
        "settled": bool(len(entries)),
        "settling_ms": 1e3 * entries[0] / rate if len(entries) else None,
        "mse": float(np.mean(error**2)),
        "overshoot": float(np.abs(error[crossed]).max(initial=0)),
        "peak_error": float(np.abs(error).max()),
    }


class Results:
    """The scores of each method, looked up by test."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._groups = tally(rows, ("method", "case", "variant", "filters", "rate"), _SCORES)
        self._rates = {key[1]: key[4] for key in self._groups} | {
            "II": TABLE_RATE,
            "IV": TABLE_RATE,
        }
        self.methods: list[str] = list(dict.fromkeys(key[0] for key in self._groups))

    def mean(
        self,
        method: str,
        column: str,
        case: str,
        variant: int | str | None = None,
        filters: str = "both",
        rate: int | None = None,
        *,
        if_settled: bool = False,
    ) -> float:
        """With `if_settled`, NEVER unless every record settles, as in the published tables."""
        group = self._groups[method, case, variant, filters, rate or self._rates[case]]
        return NEVER if if_settled and not group["settled"].least else group[column].mean
