"""Steps the Python reference and the C++ side by side, and compares every bit."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relaygen.check.borrowing import borrowed, load_state
from relaygen.check.coverage import Tally
from relaygen.check.reference import describe_error, show, step_flat
from relaygen.check.runs import Run, clone
from relaygen.check.unproved import checks
from relaygen.host.native import BadIndex, NativeBlock
from relaygen.host.probe import Observation, Probe
from relaymodel.errors import NonFiniteError

_UNSEEN_FAULT = "the C++ failed a check of an index or a range, and the reference did not"


class Difference(NamedTuple):
    text: str
    samples: int  # how much of the input shows it


def describe_failure(error: Exception) -> str:
    """Whatever the reference raised, with its line."""
    is_plain = isinstance(error, NonFiniteError | IndexError)
    return ("" if is_plain else f"{type(error).__name__}: ") + describe_error(error)


class Comparison:
    """Counts what it compares, and tells `tally` what ran in those samples and in no others."""

    def __init__(self, native: NativeBlock, tally: Tally | None) -> None:
        self.program, self.layout = native.library.program, native.library.layout
        self.tally = tally
        self.values = 0
        # Floats are compared as floats, so that −0 equals +0; the rest as bytes, without padding.
        self._floats = np.zeros(self.layout.dtype.itemsize, bool)
        self._others = self._floats.copy()
        self._state_size = 0
        for leaf in self.layout.leaves:
            view = self.layout.view(native.memory, leaf)
            mask = self._floats if view.dtype.kind in "fc" else self._others
            mask[leaf.offset : leaf.offset + view.nbytes] = True
            self._state_size += view.size * (leaf.role == "state")

    def compare(
        self, run: Run, natives: Sequence[NativeBlock], after_reset: int = 0
    ) -> Difference | None:
        """The run's windows, a reset, and its first few samples again. `natives` are at its start.

        Between windows the C++ runs alone, and the reference then takes over its state.
        """
        with borrowed(run.start.block):
            position = 0
            for window in run.compared:
                skipped = range(position, window.start)
                if found := self._skip(run, natives, skipped) or self._window(run, natives, window):
                    return Difference(f"sample {found[0]}: {found[1]}", found[0] + 1)
                position = window.stop
            before = clone(natives[0].memory)
            if text := self._advance(run.start.block, natives, None):
                if text == _UNSEEN_FAULT:
                    text = self._failed_check(self._probe.reset(before))
                return Difference(f"reset: {text}", position)
            if self.tally:
                self.tally.add(self.tally.probe.reset(before), run.start.stimulus is None)
            if found := self._window(run, natives, range(min(after_reset, position))):
                return Difference(f"sample {found[0]} after reset: {found[1]}", position)
        return None

    @cached_property
    def _probe(self) -> Probe:
        return self.tally.probe if self.tally else Probe(self.program)

    def _failed_check(self, seen: Observation) -> str:
        """The plain build knows only that a check failed. That with probes knows which."""
        if not (failed := self._probe.failed_check(seen)):
            return _UNSEEN_FAULT
        check, value = failed
        at, doubt = checks(self.program)[check]
        found = "is not" if check.name == "at" else f"is {value:.15g}"
        return f"{doubt}, and {found}, at {at.file}:{at.line}; the chip does not check it"

    def _skip(
        self, run: Run, natives: Sequence[NativeBlock], samples: range
    ) -> tuple[int, str] | None:
        """The sample that fails a check, and how."""
        if not samples:
            return None
        before = clone(natives[0].memory)
        try:
            for native in natives:
                native.run_columns(run.part(samples), len(samples))
        except BadIndex:
            seen = self._probe.run(before, run.part(samples), len(samples))
            return samples[seen.samples - 1], self._failed_check(seen)
        load_state(run.start.block, self.program, before, natives[0].memory)
        return None

    def _window(
        self, run: Run, natives: Sequence[NativeBlock], window: range
    ) -> tuple[int, str] | None:
        """The first sample that differs, and how."""
        memory, found = clone(natives[0].memory), None
        for n in window:
            if text := self._advance(run.start.block, natives, run.part(range(n, n + 1))):
                if text == _UNSEEN_FAULT:
                    again = range(window.start, n + 1)
                    seen = self._probe.run(clone(memory), run.part(again), len(again))
                    text = self._failed_check(seen)
                window, found = range(window.start, n), (n, text)
                break
        if self.tally and window:
            seen = self.tally.probe.run(memory, run.part(window), len(window))
            if not (found or self._same_state(memory, natives[0].memory)):
                return window[-1], "the build that measures coverage departs from the plain one"
            self.tally.add(seen, run.start.stimulus is None)
        return found

    def _advance(
        self, reference: Any, natives: Sequence[NativeBlock], inputs: list[np.ndarray] | None
    ) -> str | None:
        """Step everything, or reset it if there are no inputs, and describe any difference."""
        outputs = []
        try:
            if inputs is None:
                reference.reset()
            else:
                scalars = (column[0].item() for column in inputs)
                outputs = step_flat(reference, self.program.step, scalars)
        except Exception as error:
            return describe_failure(error)
        try:
            state = self.layout.pack(reference)
            dtypes = natives[0].library.signature.outputs.values()
            outputs = [np.array(*pair) for pair in zip(outputs, dtypes, strict=False)]
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            return f"the reference has a value that the C++ cannot hold: {error}"
        for native in natives:
            results = {}
            try:
                if inputs is None:
                    native.reset()
                else:
                    results = native.run_columns(inputs, 1)
            except BadIndex:
                return _UNSEEN_FAULT
            for expected, (name, column) in zip(outputs, results.items(), strict=True):
                if expected != column[0]:
                    return _differ(name, expected, column[0])
            if not self._same_state(state, native.memory):
                for leaf in self.layout.leaves:
                    views = (self.layout.view(packed, leaf) for packed in (state, native.memory))
                    if difference := _differ(f"self.{leaf.path}", *views):
                        return difference
        self.values += len(outputs) + self._state_size
        return None

    def _same_state(self, a: np.ndarray, b: np.ndarray) -> bool:
        a, b = a.view(np.uint8), b.view(np.uint8)
        x, y = (packed[self._floats].view(np.float32) for packed in (a, b))
        return np.array_equal(x, y) and np.array_equal(a[self._others], b[self._others])


def _differ(name: str, expected: np.ndarray, actual: np.ndarray) -> str | None:
    unequal = np.asarray(expected != actual)
    if not unequal.any():
        return None
    index = np.unravel_index(np.argmax(unequal), unequal.shape)
    place = name + "".join(f"[{i}]" for i in index)
    reference, native = (show(np.asarray(x)[index]) for x in (expected, actual))
    return f"{place} is {reference} in the reference and {native} in C++"
