"""Arrays whose length is fixed at generation."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from enum import Enum
from typing import Any, Generic, TypeVar, get_type_hints, overload

from relaymodel.errors import require

T = TypeVar("T")


class Array(Generic[T]):
    """A fixed-length array, indexed from 0. Make one with `zeros`, `array` or `matrix`."""

    __slots__ = ("_items",)

    def __init__(self, items: Iterable[T]) -> None:
        self._items = list(items)
        require(len(self._items) > 0, "an array needs at least one element")

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[T]:
        return iter(self._items)

    def __getitem__(self, index: int) -> T:
        if 0 <= index < len(self._items):
            return self._items[index]
        raise self._out_of_range(index)

    def __setitem__(self, index: int, value: T) -> None:
        if not 0 <= index < len(self._items):
            raise self._out_of_range(index)
        self._items[index] = value

    def fill(self, value: object) -> None:
        """Set every element, in every row of a matrix."""
        items: list[Any] = self._items
        if isinstance(items[0], Array):
            for row in items:
                row.fill(value)
        else:
            items[:] = [value] * len(items)

    def tolist(self) -> list[Any]:
        """A copy as nested lists, for use outside `step`."""
        if isinstance(self._items[0], Array):
            return [row.tolist() for row in self._items if isinstance(row, Array)]
        return self._items.copy()

    def __repr__(self) -> str:
        return f"Array({self._items})"

    def _out_of_range(self, index: int) -> IndexError:
        return IndexError(f"index {index} is outside an array of {len(self._items)}")


@overload
def zeros(kind: type[T], length: int, /) -> Array[T]: ...
@overload
def zeros(kind: type[T], rows: int, columns: int, /) -> Array[Array[T]]: ...
def zeros(kind: type[Any], length: int, columns: int | None = None, /) -> Array[Any]:
    """An array or a matrix of zeros. An enum's zero is its first member."""
    if columns is None:
        return Array([zero(kind)] * length)
    return Array(zeros(kind, columns) for _ in range(length))


def array(kind: type[T], values: Iterable[Any]) -> Array[T]:
    """An array of the given values, each converted to `kind`."""
    convert: Any = kind
    return Array(value if type(value) is kind else convert(value) for value in values)


def matrix(kind: type[T], rows: Iterable[Iterable[Any]]) -> Array[Array[T]]:
    """A matrix of the given rows, indexed `m[row][column]`."""
    result = Array(array(kind, row) for row in rows)
    require(len({len(row) for row in result}) == 1, "the rows of a matrix must be equally long")
    return result


def zero(kind: type[Any]) -> Any:
    """The value that `zeros` fills with."""
    if issubclass(kind, Enum):
        return next(iter(kind))
    if hasattr(kind, "_fields"):
        return kind(*map(zero, get_type_hints(kind).values()))
    return kind()
