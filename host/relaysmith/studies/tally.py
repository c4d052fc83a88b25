"""Statistics of a stream of rows, in memory that does not grow with their number."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from relaysmith.studies.plan import Row

EDGES = [10 ** (k / 10) for k in range(-20, 31)]  # of the histogram: 0.01 to 1000


class Tally:
    """Welford's mean and variance, the extremes, and a histogram whose end bins are open."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = math.nan
        self.least = math.inf
        self.most = -math.inf
        self.histogram = [0] * (len(EDGES) - 1)
        self._squares = 0.0

    def add(self, value: float) -> None:
        before = self.mean if self.count else value
        self.count += 1
        self.mean = before + (value - before) / self.count
        self._squares += (value - before) * (value - self.mean)
        self.least, self.most = min(self.least, value), max(self.most, value)
        self.histogram[bisect_right(EDGES, value, 1, len(EDGES) - 1) - 1] += 1

    @property
    def deviation(self) -> float:
        """The sample standard deviation."""
        return math.sqrt(self._squares / (self.count - 1)) if self.count > 1 else math.nan


Groups = dict[tuple[Any, ...], dict[str, Tally]]


def tally(rows: Iterable[Row], by: Sequence[str], columns: Sequence[str]) -> Groups:
    """A tally of each column, without its Nones, for each group in order of appearance."""
    groups: Groups = defaultdict(lambda: {column: Tally() for column in columns})
    for row in rows:
        for column, values in groups[tuple(row[key] for key in by)].items():
            if row[column] is not None:
                values.add(float(row[column]))
    return dict(groups)


def cell(value: float | None, decimals: int = 1) -> str:
    """A figure for a table, or a dash where there is none."""
    return "-" if value is None or not math.isfinite(value) else f"{value:.{decimals}f}"
