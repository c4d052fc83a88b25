"""Gives a type to each plain attribute that `step` uses, once its block is constructed.

The others stay as they are, in double precision, for the constructors that design with them.
"""

from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any, get_type_hints

from relaymodel.errors import RelaysmithError
from relaymodel.lang.arrays import Array, ListArray, NumpyArray, shape_of
from relaymodel.lang.floats import c64, f32
from relaymodel.lang.inputs import as_written
from relaymodel.lang.integers import Integer, i16, i32, u16, u32
from relaymodel.lang.plain import (
    MEANINGS,
    field_names,
    is_numpy,
    is_plain,
    make_record,
    record_parts,
)
from relaymodel.lang.stepping import Stepped
from relaymodel.lang.uses import CALLED, Use, uses

_BY_DTYPE: dict[str, type] = {
    "float64": f32, "float32": f32, "complex128": c64, "complex64": c64, "bool": bool,
    "int16": i16, "uint16": u16, "int32": i32, "int64": i32, "uint32": u32,
}  # fmt: skip


class Choice(str):
    """A string that `step` compares, and which is therefore fixed at generation."""

    __slots__ = ()


def typed_attributes(block: Stepped) -> Iterator[tuple[Any, str, Any]]:
    """Each block, name and new value, in this block and in those nested in it."""
    found: dict[tuple[int, str], tuple[Any, set[Use]]] = {}
    followed: set[tuple[int, str]] = set()

    def follow(owner: Any, use: Use) -> None:
        name, rest = use.names[0], use.names[1:]
        value = vars(owner).get(name)
        if isinstance(value, Stepped) and rest:
            follow(value, Use(rest, use.assigns))
        elif name in vars(owner) and rest != (CALLED,):
            found.setdefault((id(owner), name), (owner, set()))[1].add(Use(rest, use.assigns))
        elif (id(owner), name) not in followed:
            followed.add((id(owner), name))
            for method in _definitions(type(owner), name):
                for inner in uses(method.__code__):
                    follow(owner, inner)

    for entry in ("step", "reset"):
        follow(block, Use((entry, CALLED), False))
    twins: dict[int, Any] = {}  # one array under two names stays one
    for (_, name), (owner, how) in found.items():
        value = vars(owner)[name]
        try:
            typed = _typed(value, how)
        except (RelaysmithError, TypeError, ValueError, NameError, IndexError):
            continue  # such as an infinity or a ragged list: the generator will explain
        if typed is not value:
            yield (
                owner,
                name,
                twins.setdefault(id(value), typed) if isinstance(typed, Array) else typed,
            )


def _definitions(cls: type, name: str) -> Iterator[FunctionType]:
    for base in cls.__mro__:
        member = vars(base).get(name)
        function = as_written(member.fget if isinstance(member, property) else member)
        if isinstance(function, FunctionType) and name not in ("__init__", "__post_init__"):
            yield function


def _typed(value: Any, how: set[Use]) -> Any:
    assigned = Use((), True) in how
    members = {use.names[0] for use in how if use.names}
    if is_numpy(value) and not value.shape:
        value = value.item()
    if field_names(value) and not isinstance(value, type):
        return _record(value)
    if is_numpy(value) or type(value) in (list, tuple):
        # One that `step` appends to, say, must go on running in Python as it was written.
        return _array(value) if all(hasattr(Array, name) for name in members) else value
    if type(value) is str and not assigned:
        return Choice(value)
    if type(value) in MEANINGS and (assigned or type(value) is not int):
        return MEANINGS[type(value)](value)
    return value


def _record(record: Any) -> Any:
    """A copy: a default argument is shared with every other block."""
    hints, parts = get_type_hints(type(record)), []
    for name, part in zip(field_names(record), record_parts(record), strict=True):
        kind = MEANINGS.get(hints.get(name, object), hints.get(name))
        if is_plain(part) and isinstance(kind, type) and issubclass(kind, f32 | c64 | Integer):
            if issubclass(kind, Integer) and not isinstance(part, int):
                raise TypeError(f"{name} is not a whole number")
            part = kind(part)
        parts.append(_record(part) if field_names(part) else part)
    same = all(new is old for new, old in zip(parts, record_parts(record), strict=True))
    return record if same else make_record(type(record), parts)


def _array(items: Any) -> Any:
    """A list's rows that are arrays stay arrays, as `+` adds those and joins lists."""
    if isinstance(items, Array):
        return items
    typed: NumpyArray[Any]
    if is_numpy(items):
        if not (kind := _BY_DTYPE.get(items.dtype.name)):
            raise TypeError(f"firmware has no {items.dtype}")
        typed = _nested(kind, items.tolist(), items.ndim)
    elif any(isinstance(row, Array) or (is_numpy(row) and row.shape) for row in items):
        typed = ListArray(map(_array, items))
    else:
        flat = list(items)
        for _ in shape_of(items)[1:]:
            flat = [item for row in flat for item in row]
        if not (kind := element_type(flat)):
            return items
        typed = _listed(kind, items)
    typed.original = items
    return typed


def _nested(kind: Callable[..., Any], rows: Any, depth: int) -> Any:
    return NumpyArray(_nested(kind, row, depth - 1) for row in rows) if depth else kind(rows)


def _listed(kind: Callable[..., Any], rows: Any) -> Any:
    if not isinstance(rows, list | tuple):
        return kind(rows)
    typed = ListArray(_listed(kind, row) for row in rows)
    if len({shape_of(row) for row in typed}) > 1:
        raise ValueError("its rows differ in length")
    typed.original = rows
    return typed


def element_type(items: list[Any]) -> type | None:
    """The one type that a list's numbers or flags can all take."""
    own = {type(item) for item in items if not is_plain(item)}
    if own:
        is_whole = all(isinstance(item, int) for item in items)
        kind = own.pop()
        fits = kind in (f32, c64) or (issubclass(kind, Integer) and is_whole)
        return kind if not own and (fits or set(map(type, items)) == {bool}) else None
    return next(MEANINGS[k] for k in (complex, float, int) if any(isinstance(x, k) for x in items))
