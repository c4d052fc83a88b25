"""One key of a hunt: a range of numbers, or a choice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

_DIGITS = 5
_AT_AN_END = 0.1  # of the draws, for each end: the worst is often there
_STEPS = (0.02, 0.1, 0.3)  # of a range, the spreads of a move
_LOGARITHMIC = 20  # a range that spans this ratio is drawn evenly in its logarithm


@dataclass(frozen=True)
class Axis:
    values: Sequence[Any]
    is_range: bool
    is_logarithmic: bool = False

    @classmethod
    def of(cls, key: str, values: Sequence[Any]) -> "Axis":
        if len(values) != 2 or not all(type(value) in (int, float) for value in values):
            return cls(values, False)
        low, high = sorted(values)
        return cls((low, high), low < high, key.endswith("sir") and high >= _LOGARITHMIC * low)

    def draw(self, rng: np.random.Generator) -> Any:
        if not self.is_range:
            return self.values[int(rng.integers(len(self.values)))]
        return self._at(rng.uniform(-_AT_AN_END, 1 + _AT_AN_END))

    def near(self, value: Any, rng: np.random.Generator) -> Any:
        if not self.is_range:
            return self.draw(rng)
        low, high, here = (math.log(x) if self.is_logarithmic else x for x in (*self.values, value))
        return self._at((here - low) / (high - low) + rng.normal(0, _STEPS[rng.integers(3)]))

    def plainest(self, usual: Any) -> Any:
        """The usual value, or the nearest to it that is allowed."""
        if self.is_range:
            return self.values[0] if usual is None else self._within(usual)
        return usual if usual in self.values else self.values[0]

    def rounded(self, value: Any, usual: Any) -> list[Any]:
        """Ever closer to `value`, by the digits of its distance from a usual frequency or zero."""
        if not self.is_range:
            return []
        base = usual if usual and abs(value - usual) < 0.1 * abs(usual) else 0
        return [self._within(round(base + float(f"{value - base:.{n}g}"), 9)) for n in (1, 2, 3)]

    def _at(self, share: float) -> float:
        low, high = self.values
        value = low * (high / low) ** share if self.is_logarithmic else low + (high - low) * share
        return self._within(float(f"{value:.{_DIGITS}g}"))

    def _within(self, value: float) -> float:
        return float(min(max(value, self.values[0]), self.values[1]))
