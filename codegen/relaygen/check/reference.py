"""Steps the Python reference on flat scalars, as the C++ and the boards take and give them."""

import traceback
from collections.abc import Iterator
from enum import Enum
from typing import Any

import numpy as np

from relaygen import ir, types
from relaygen.types import EnumType, RecordType, Type
from relaymodel.errors import NonFiniteError
from relaymodel.lang.plain import make_record, record_parts


def step_flat(block: Any, step: ir.Function, scalars: Iterator[Any]) -> list[Any]:
    result = block.step(*(_typed(scalars, parameter.type) for parameter in step.parameters[1:]))
    return list(_flatten(result, step.result))


def show(value: Any) -> str:
    if isinstance(value, np.float32):
        return f"{value!s} (0x{int(value.view(np.uint32)):08X})"
    return str(value)


def describe_error(error: Exception) -> str:
    frames = traceback.walk_tb(error.__traceback__)
    frame, line = [
        (f, n)
        for f, n in frames
        if not f.f_globals["__name__"].startswith(("relaymodel.lang", "relaymodel.numerics"))
    ][-1]
    consequence = (
        "; the chip has no NaN, and would differ" if isinstance(error, NonFiniteError) else ""
    )
    return f"{error} at {frame.f_code.co_filename}:{line}{consequence}"


def _typed(scalars: Iterator[Any], kind: Type) -> Any:
    if isinstance(kind, RecordType):
        return make_record(kind.cls, [_typed(scalars, field) for _, field in kind.fields])
    return (kind.cls if isinstance(kind, EnumType) else types.PYTHON_CLASS[kind])(next(scalars))


def _flatten(value: Any, kind: Type) -> Iterator[Any]:
    if isinstance(kind, RecordType):
        for part, (_, field) in zip(record_parts(value), kind.fields, strict=True):
            yield from _flatten(part, field)
    elif kind != types.VOID:
        yield (
            value.value
            if isinstance(value, Enum)
            else complex(value)
            if kind == types.C64
            else value
        )
