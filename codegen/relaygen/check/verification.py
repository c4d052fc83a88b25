"""Runs the Python reference and the C++ side by side, and compares every bit."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relaygen.check import stimuli
from relaygen.check.reference import describe_error, show, step_flat
from relaygen.host.native import BadIndex, BadSignal, NativeBlock, build, input_columns
from relaymodel import Block
from relaymodel.errors import NonFiniteError

_SAMPLES_AFTER_RESET = 32


@dataclass(frozen=True)
class Verification:
    """What `verify` found. It is true if the C++ and the Python agreed throughout."""

    samples: int
    values: int  # how many numbers were compared
    failure: str | None = None  # the first difference: its sample, its field and both values

    def __bool__(self) -> bool:
        return self.failure is None

    def __str__(self) -> str:
        return self.failure or f"bit-exact: {self.values:,} values over {self.samples:,} samples"


def verify(
    block: Block,
    columns: Sequence[ArrayLike] | None = None,
    *,
    samples: int = 2000,
    rate: float = 1920.0,
    nominal: float = 60.0,
    seed: int = 0,
    against: Sequence[NativeBlock] = (),
) -> Verification:
    """Compare outputs and state after every sample, then after a reset and a few more.

    `columns` has an array for each scalar input; without it, `samples` of stimuli are generated.
    `against` gives the builds to compare, if not the default one. The block is left untouched.
    """
    natives = list(against) or [build(block)]
    comparison = _Comparison(copy.deepcopy(block), natives)
    if columns is None:
        if samples < 1:
            raise BadSignal(f"there is nothing to verify in {samples} samples")
        kinds = [kind for _, kind in input_columns(comparison.step)]
        columns = stimuli.generate(kinds, samples, rate, nominal, seed)
    signature = natives[0].library.signature
    arrays = list(map(_flush, signature.arrays(columns, None if len(columns) else samples)))
    count = len(arrays[0]) if arrays else samples
    schedule = [(f"sample {n}", n) for n in range(count)] + [("reset", None)]
    schedule += [(f"sample {n} after reset", n) for n in range(min(count, _SAMPLES_AFTER_RESET))]
    for moment, n in schedule:
        inputs = None if n is None else [array[n : n + 1] for array in arrays]
        if difference := comparison.advance(inputs):
            return Verification(count, comparison.values, f"{moment}: {difference}")
    return Verification(count, comparison.values)


class _Comparison:
    def __init__(self, reference: Any, natives: list[NativeBlock]) -> None:
        self.reference, self.natives = reference, natives
        self.layout, self.step = natives[0].library.layout, natives[0].library.program.step
        self.values = 0
        # Floats are compared as floats, so that −0 equals +0; the rest as bytes, without padding.
        self._floats = np.zeros(self.layout.dtype.itemsize, bool)
        self._others = self._floats.copy()
        self._state_size = 0
        for leaf in self.layout.leaves:
            view = self.layout.view(natives[0].memory, leaf)
            mask = self._floats if view.dtype.kind in "fc" else self._others
            mask[leaf.offset : leaf.offset + view.nbytes] = True
            self._state_size += view.size * (leaf.role == "state")

    def advance(self, inputs: list[np.ndarray] | None) -> str | None:
        """Step everything, or reset it if there are no inputs, and describe any difference."""
        try:
            outputs = self._advance_reference(inputs)
        except (NonFiniteError, IndexError) as error:
            return describe_error(error)
        state = self.layout.pack(self.reference)
        for native in self.natives:
            results = {}
            try:
                if inputs is None:
                    native.reset()
                else:
                    results = native.run_columns(inputs, 1)
            except BadIndex:
                return "the C++ indexed outside an array, and the reference did not"
            for expected, (name, column) in zip(outputs, results.items(), strict=True):
                if difference := _differ(name, np.array(expected, column.dtype), column[0]):
                    return difference
            if not self._same_state(state, native.memory):
                for leaf in self.layout.leaves:
                    views = (self.layout.view(packed, leaf) for packed in (state, native.memory))
                    if difference := _differ(f"self.{leaf.path}", *views):
                        return difference
        self.values += len(outputs) + self._state_size
        return None

    def _advance_reference(self, inputs: list[np.ndarray] | None) -> list[Any]:
        if inputs is None:
            self.reference.reset()
            return []
        scalars = (column[0].item() for column in inputs)
        return step_flat(self.reference, self.step, scalars)

    def _same_state(self, a: np.ndarray, b: np.ndarray) -> bool:
        a, b = a.view(np.uint8), b.view(np.uint8)
        x, y = (packed[self._floats].view(np.float32) for packed in (a, b))
        return np.array_equal(x, y) and np.array_equal(a[self._others], b[self._others])


def _flush(column: np.ndarray) -> np.ndarray:
    """An f32 cannot be subnormal, and C++ would hand such an input on untouched."""
    if column.dtype.kind not in "fc":
        return column
    parts = column.view(np.float32).copy()
    parts[np.abs(parts) < np.finfo(np.float32).smallest_normal] = 0
    return parts.view(column.dtype)


def _differ(name: str, expected: np.ndarray, actual: np.ndarray) -> str | None:
    unequal = np.asarray(expected != actual)
    if not unequal.any():
        return None
    index = np.unravel_index(np.argmax(unequal), unequal.shape)
    place = name + "".join(f"[{i}]" for i in index)
    reference, native = (show(np.asarray(x)[index]) for x in (expected, actual))
    return f"{place} is {reference} in the reference and {native} in C++"
