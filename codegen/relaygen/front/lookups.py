"""Remembers all that a translation took from outside its block, to tell when it is out of date."""

from collections.abc import Callable, Hashable
from enum import Enum
from types import BuiltinFunctionType, CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from relaygen.errors import Location
from relaygen.ir import Lookup
from relaymodel import Array, c64
from relaymodel.lang.plain import field_names, record_parts

_BY_VALUE = (int, float, complex, c64, str, np.generic, MethodType, BuiltinFunctionType)
_CLOSED = (*_BY_VALUE, type, Enum, FunctionType, ModuleType, Array, np.ndarray, np.ufunc)


class Lookups:
    def __init__(self) -> None:
        self._seen: dict[Hashable, Lookup] = {}
        self.tables: list[Array[Any]] = []  # every array among them
        self._owners: list[object] = []  # kept alive, as the keys hold their ids

    def note(
        self, owner: object, name: str, read: Callable[[], Any], location: Location | None = None
    ) -> Any:
        """Read `name` of `owner` now, and keep the way to read it again."""
        value = read()
        if (id(owner), name) not in self._seen or isinstance(value, dict | list):
            self._owners.append(owner)
            self.tables += _arrays(value)
            is_open = not isinstance(owner, (*_CLOSED, dict, CellType)) or isinstance(
                value, dict | list
            )
            lookup = Lookup(read, value, _contents(value), location if is_open else None)
            self._seen[id(owner), name] = lookup
        return value

    def all(self) -> list[Lookup]:
        return list(self._seen.values())


def _arrays(value: object) -> list[Array[Any]]:
    if isinstance(value, Array):
        return [value]
    items = (
        value.values()
        if isinstance(value, dict)
        else value
        if isinstance(value, list | tuple)
        else ()
    )
    return [array for item in items for array in _arrays(item)]


def holds(lookup: Lookup) -> bool:
    try:
        now = lookup.read()
    except Exception:  # whatever a user's property raises, the translation is not of today's code
        return False
    if lookup.contents is not None:
        return _contents(now) == lookup.contents
    if now is lookup.value:
        return True
    is_alike = type(now) is type(lookup.value) and isinstance(now, _BY_VALUE)
    return is_alike and bool(now == lookup.value)


def _contents(value: object) -> object:
    """A copy of all that can change inside a container, or None for anything else."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, dict):
        return list(value), _items(list(value.values()))
    if isinstance(value, Array):
        return id(value), _items(list(value))  # which array it is decides whether it is shared
    if isinstance(value, list | tuple):
        return type(value), _items(list(value))
    is_record = not isinstance(value, type) and field_names(type(value))
    return (id(value), _items(record_parts(value))) if is_record else None


def _items(items: list[object]) -> object:
    kinds = list(map(type, items))
    if all(issubclass(kind, _BY_VALUE) for kind in set(kinds)):  # a table: the usual case
        return kinds, items
    return kinds, [x if isinstance(x, _BY_VALUE) else _contents(x) or id(x) for x in items]
