"""Gives Python's own numbers the types of the language."""

from collections.abc import Iterable
from enum import Enum
from typing import Any

from relaymodel.lang.dispatch import Dispatching
from relaymodel.lang.floats import c64, f32
from relaymodel.lang.integers import Integer, i32

# What `float` and its kin mean in an annotation.
MEANINGS: dict[type, type] = {float: f32, complex: c64, int: i32}


def is_plain(value: object) -> bool:
    is_number = isinstance(value, int | float | complex)
    return is_number and not isinstance(value, bool | Enum | Dispatching)


def is_numpy(value: object) -> bool:
    """Whether it is an array or a scalar of NumPy's, which need not be imported to tell."""
    return type(value).__module__ == "numpy" and hasattr(value, "dtype")


def field_names(value: object) -> list[str]:
    """Of a NamedTuple or a dataclass, or of its class. Anything else has none."""
    if hasattr(value, "__dataclass_fields__"):
        from dataclasses import fields

        return [field.name for field in fields(value)]  # type: ignore[arg-type]
    return list(getattr(value, "_fields", ()))


def record_parts(record: Any) -> list[Any]:
    """The fields of a tuple, a NamedTuple or a dataclass, in order."""
    if isinstance(record, tuple):
        return list(record)
    return [getattr(record, name) for name in field_names(record)]


def make_record(cls: Any, parts: Iterable[Any]) -> Any:
    """The reverse of `record_parts`. No constructor runs."""
    if issubclass(cls, tuple):
        return tuple.__new__(cls, parts)
    record = object.__new__(cls)
    for name, part in zip(field_names(cls), parts, strict=True):
        object.__setattr__(record, name, part)
    return record


def is_record(value: object) -> bool:
    return isinstance(value, tuple) or hasattr(type(value), "__dataclass_fields__")


def like(held: Any, value: Any) -> Any:
    """A value to store in place of `held`, whose type a plain number takes."""
    if is_record(held) and type(value) is type(held):
        return _with_parts(value, list(map(like, record_parts(held), record_parts(value))))
    if isinstance(held, f32 | c64 | Integer) and is_plain(value):
        return type(held)(value)
    return bool(value) if type(held) is bool and is_numpy(value) else value


def rounded(value: Any) -> Any:
    """With each plain real or complex number, in a record too, as the chip would hold it."""
    if is_record(value):
        return _with_parts(value, list(map(rounded, record_parts(value))))
    if not is_plain(value) or isinstance(value, int):
        return value
    return c64(value) if isinstance(value, complex) else f32(value)


def _with_parts(record: Any, parts: list[Any]) -> Any:
    same = all(new is old for new, old in zip(parts, record_parts(record), strict=False))
    return record if same else make_record(type(record), parts)
