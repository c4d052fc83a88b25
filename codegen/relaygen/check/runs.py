"""An input for a design, from its starting state, and the parts of it that are to be compared."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from relaygen.host.signals import Signature
from relaymodel import Block


@dataclass(frozen=True, eq=False)
class Start:
    """A block before its first sample, in Python and as the C++ struct."""

    block: Block
    memory: np.ndarray = field(repr=False)
    stimulus: str | None = None  # that whose settings it has, if not the user's


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    start: Start
    columns: list[np.ndarray] = field(repr=False)  # one for each scalar input
    samples: int
    windows: tuple[range, ...] | None = None  # the samples to compare, in order; None for all

    @property
    def compared(self) -> tuple[range, ...]:
        return (range(self.samples),) if self.windows is None else self.windows

    @property
    def skipped(self) -> int:
        return self.samples - sum(map(len, self.compared))

    def part(self, samples: range) -> list[np.ndarray]:
        return [column[samples.start : samples.stop] for column in self.columns]

    def up_to(self, samples: int) -> "Run":
        cut = (range(window.start, min(window.stop, samples)) for window in self.compared)
        columns, windows = self.part(range(samples)), tuple(filter(None, cut))
        return replace(self, columns=columns, samples=samples, windows=windows)


def exact_columns(
    signature: Signature, columns: Sequence[ArrayLike], samples: int | None
) -> tuple[list[np.ndarray], int]:
    """Columns that the reference and the C++ take alike, and their length."""
    arrays = list(map(_flush, signature.arrays(columns, samples)))
    return arrays, len(arrays[0]) if arrays else samples or 0


def _flush(column: np.ndarray) -> np.ndarray:
    """An f32 cannot be subnormal, and C++ would hand such an input on untouched."""
    if column.dtype.kind not in "fc":
        return column
    parts = column.view(np.float32).copy()
    parts[np.abs(parts) < np.finfo(np.float32).smallest_normal] = 0
    return parts.view(column.dtype)


def clone(memory: np.ndarray) -> np.ndarray:
    """A struct's copy. NumPy's own goes field by field, slowly, and leaves out the padding."""
    return memory.view(np.uint8).copy()
