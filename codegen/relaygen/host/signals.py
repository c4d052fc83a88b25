"""Checks a design's inputs and turns them into flat arrays, and its results back again."""

from collections.abc import Iterator, Sequence
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relaygen import ir, types
from relaygen.back import layout
from relaygen.types import EnumType, RecordType, Type
from relaymodel.errors import RelaysmithError
from relaymodel.lang.plain import make_record, record_parts


class BadSignal(RelaysmithError, ValueError):
    """An input that a design cannot take."""


class Signature:
    """The inputs and the results of a design's `step`, as named scalars."""

    def __init__(self, step: ir.Function) -> None:
        self._step = step
        self.inputs = {".".join(path): kind for path, kind in input_columns(step)}
        self.outputs = {
            ".".join(path[1:] or path): layout.scalar_dtype(kind)
            for path, kind in layout.columns("output", step.result)
        }

    def matches(self, other: "Signature") -> bool:
        mine, theirs = (
            [step.result, *(parameter.type for parameter in step.parameters[1:])]
            for step in (self._step, other._step)
        )
        return mine == theirs

    def split(self, inputs: Sequence[Any]) -> list[Any]:
        """The arguments of `step`, with each NamedTuple taken apart."""
        parameters = self._step.parameters[1:]
        if len(inputs) != len(parameters):
            names = ", ".join(parameter.name for parameter in parameters) or "none"
            raise BadSignal(f"{self._step.owner} has {len(parameters)} input(s): {names}")
        pairs = zip(inputs, parameters, strict=True)
        return [column for value, p in pairs for column in _split(value, p.type, p.name)]

    def arrays(
        self, columns: Sequence[ArrayLike], samples: int | None, rows: int | None = None
    ) -> list[np.ndarray]:
        """The columns as equally long arrays of the inputs' own types. Any may have `rows` rows."""
        if len(columns) != len(self.inputs):
            raise BadSignal(
                f"{self._step.owner} needs a column for each of: {', '.join(self.inputs)}"
            )
        described = zip(columns, self.inputs.items(), strict=True)
        arrays = [_column(values, kind, name, rows) for values, (name, kind) in described]
        lengths = {array.shape[-1] for array in arrays if array.ndim}
        if samples is not None:
            if samples < 0:
                raise BadSignal(f"the number of samples cannot be {samples}")
            lengths.add(samples)
        if len(lengths) != 1:
            raise BadSignal("the inputs must be equally long; with no array, give samples")
        length = lengths.pop()
        return [array if array.ndim else np.full(length, array) for array in arrays]

    def assemble(self, results: Iterator[Any]) -> Any:
        """What `step` returns, from its scalars."""
        return _assemble(results, self._step.result)


def input_columns(step: ir.Function) -> list[tuple[tuple[str, ...], Type]]:
    return [column for p in step.parameters[1:] for column in layout.columns(p.name, p.type)]


def _split(value: Any, kind: Type, name: str) -> Iterator[Any]:
    if not isinstance(kind, RecordType):
        yield value
        return
    if type(value) is kind.cls:
        value = record_parts(value)
    if not hasattr(value, "__len__") or len(value) != len(kind.fields):
        raise BadSignal(f"{name} is a {kind}, which needs {len(kind.fields)} values or arrays")
    for item, (field, inner) in zip(value, kind.fields, strict=True):
        yield from _split(item, inner, f"{name}.{field}")


def _column(values: Any, kind: Type, name: str, rows: int | None) -> np.ndarray:
    """A contiguous array of the input's own type. Nothing is rounded away but float precision."""
    try:
        given = np.asarray(values.value if isinstance(values, Enum) else values)
        if isinstance(kind, EnumType) and given.dtype == object:
            given = np.array([kind.cls(item).value for item in given.flat]).reshape(given.shape)
    except ValueError:
        raise BadSignal(f"{name} must be one {kind} for each sample") from None
    has_rows = given.ndim > 1
    if (has_rows and given.shape[:-1] != (rows,)) or (
        given.dtype.kind == "c" and kind != types.C64
    ):
        each = "" if rows is None else f", in one row or in {rows}"
        raise BadSignal(f"{name} must be one {kind} for each sample{each}")
    column = _converted(given, kind, name)
    if column.dtype.kind in "fc":
        valid = np.isfinite(column)
    elif isinstance(kind, EnumType):
        valid = np.isin(given, [member.value for member in kind.cls])
    elif column is given:
        return column
    else:
        valid = column == given
    if not valid.all():
        first = int(np.argmin(valid))
        row, sample = divmod(first, given.shape[-1] if has_rows else given.size)
        place = f"sample {sample}" + (f" of row {row}" if has_rows else "")
        raise BadSignal(f"{name} is {given.flat[first]} at {place}, which is no valid {kind}")
    return column


def _converted(given: np.ndarray, kind: Type, name: str) -> np.ndarray:
    dtype = layout.scalar_dtype(kind)
    if given.dtype == dtype and given.flags.c_contiguous and given.flags.aligned:
        return given
    try:
        with np.errstate(all="ignore"):
            return np.array(given, dtype, order="C")
    except (TypeError, ValueError, OverflowError):
        raise BadSignal(f"{name} must be numbers of type {kind}") from None


def _assemble(columns: Iterator[Any], kind: Type) -> Any:
    if isinstance(kind, RecordType):
        return make_record(kind.cls, [_assemble(columns, field) for _, field in kind.fields])
    return next(columns, None)
