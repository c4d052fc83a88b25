"""Arrays whose length is fixed at generation."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from typing import Any, Generic, TypeVar, get_type_hints, overload

from relaymodel.errors import require
from relaymodel.lang.dispatch import FUNCTIONS, Dispatching
from relaymodel.lang.plain import MEANINGS, field_names, is_numpy, is_record, like, make_record
from relaymodel.lang.stepping import is_stepping

T = TypeVar("T")
Operator = Callable[["Array[Any]", Any], Any]


def _operator(name: str, reflected: bool = False) -> Operator:
    def method(self: Array[Any], other: Any) -> Any:
        if is_numpy(other) and not is_stepping():
            return NotImplemented  # a constructor goes on in double precision
        return FUNCTIONS[name](other, self) if reflected else FUNCTIONS[name](self, other)

    return method


def _operators(name: str) -> tuple[Operator, Operator, Operator]:
    """As in `a + x`, `x + a` and `a += x`."""

    def in_place(self: Array[Any], other: Any) -> Any:
        if (result := forward(self, other)) is NotImplemented:
            return result
        self[:] = result
        return self

    forward = _operator(name)
    return forward, _operator(name, reflected=True), in_place


def _function(name: str) -> Callable[..., Any]:
    return lambda *operands: FUNCTIONS[name](*operands)


class Array(Dispatching, Generic[T]):
    """A fixed-length array, indexed from 0. Make one with `zeros`, `array` or `matrix`.

    Arithmetic is element by element, as in NumPy, but a slice is a copy. A negative index counts
    from the end only if it is a plain int: a ring buffer's i16 that runs below zero is an error.
    """

    __slots__ = ("_items",)

    def __init__(self, items: Iterable[T]) -> None:
        self._items = list(items)
        require(len(self._items) > 0, "an array needs at least one element")

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[T]:
        return iter(self._items)

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice | tuple[int | slice, ...]) -> Any: ...
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, int) and 0 <= index < len(self._items):
            return self._items[index]
        first, *rest = index if isinstance(index, tuple) else (index,)
        items: list[Any] = self._items
        if isinstance(first, slice):
            return self._like(row[tuple(rest)] if rest else _copied(row) for row in items[first])
        item = items[self._position(first)]
        return item[tuple(rest)] if rest else item

    def __setitem__(self, index: int | slice | tuple[int | slice, ...], value: Any) -> None:
        items: list[Any] = self._items
        if isinstance(index, int) and 0 <= index < len(items):
            items[index] = stored(items[index], value)
            return
        first, *rest = index if isinstance(index, tuple) else (index,)
        if isinstance(first, slice):
            places = range(len(items))[first]
            value = _copied(value)  # it may be this very array
            one_each = len(shape_of(value)) == len(shape_of(self[index]))
            values = value if one_each else [value] * len(places)
        else:
            places, values = range(self._position(first), len(items))[:1], [value]
        require(len(values) == len(places), f"{len(values)} values for {len(places)} elements")
        for place, each in zip(places, values, strict=True):
            if isinstance(items[place], Array):
                items[place][tuple(rest) or slice(None)] = each
            else:
                items[place] = like(items[place], each)

    __add__, __radd__, __iadd__ = _operators("add")
    __sub__, __rsub__, __isub__ = _operators("subtract")
    __mul__, __rmul__, __imul__ = _operators("multiply")
    __truediv__, __rtruediv__, __itruediv__ = _operators("divide")
    __mod__, __rmod__, __imod__ = _operators("remainder")
    __pow__, __rpow__, __ipow__ = _operators("power")
    __matmul__, __rmatmul__, __imatmul__ = _operators("matmul")
    __lt__, __le__ = _operator("less"), _operator("less_equal")
    __gt__, __ge__ = _operator("greater"), _operator("greater_equal")
    __neg__, __abs__ = _function("negative"), _function("absolute")
    sum, mean, min, max, dot = map(_function, ("sum", "mean", "min", "max", "dot"))
    any, all, argmin, argmax = map(_function, ("any", "all", "argmin", "argmax"))
    conj = conjugate = _function("conjugate")
    real, imag = property(_function("real")), property(_function("imag"))

    @property
    def shape(self) -> tuple[int, ...]:
        return shape_of(self)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def copy(self) -> Array[T]:
        return self._like(map(_copied, self._items))

    def fill(self, value: object) -> None:
        """Set every element, in every row of a matrix."""
        items: list[Any] = self._items
        if isinstance(items[0], Array):
            for row in items:
                row.fill(value)
        else:
            items[:] = [stored(items[0], value)] * len(items)

    def tolist(self) -> list[Any]:
        """A copy as nested lists, for use outside `step`."""
        if isinstance(self._items[0], Array):
            return [row.tolist() for row in self._items if isinstance(row, Array)]
        return self._items.copy()

    def __repr__(self) -> str:
        return f"Array({self._items})"

    def _like(self, items: Iterable[Any]) -> Array[Any]:
        return NumpyArray(items)

    def _counts_back(self, index: int) -> bool:
        return not isinstance(index, Dispatching)

    def _position(self, index: int) -> int:
        lowest = -len(self._items) if self._counts_back(index) else 0
        if not lowest <= index < len(self._items):
            raise IndexError(f"index {index} is outside an array of {len(self._items)}")
        return operator.index(index) % len(self._items)


setattr(Array, "T", property(_function("transpose")))  # noqa: B010  # in its body, T is the type


class NumpyArray(Array[T]):
    """A NumPy attribute, a slice or a result. Any negative index counts from the end."""

    __slots__ = ("original",)

    original: object  # what an attribute was converted from, which others may share

    def _counts_back(self, index: int) -> bool:
        return True


def _not_for_lists(self: object, other: object) -> Any:
    return NotImplemented


class ListArray(NumpyArray[T]):
    """What a list of numbers becomes. `+` still joins, and there is no other arithmetic."""

    __slots__ = ()

    def __add__(self, other: Any) -> Any:
        return [*self, *other] if isinstance(other, list | ListArray) else NotImplemented

    def __radd__(self, other: Any) -> Any:
        return [*other, *self] if isinstance(other, list) else NotImplemented

    __iadd__ = __mul__ = __rmul__ = __imul__ = _not_for_lists

    def _like(self, items: Iterable[Any]) -> Array[Any]:
        return ListArray(items)


def shape_of(value: Any) -> tuple[int, ...]:
    """Of an array of ours or of NumPy's, or of nested lists. A number or a record has none."""
    if isinstance(value, Array | list) or type(value) is tuple:
        return (len(value), *shape_of(value[0]))
    return tuple(getattr(value, "shape", ()))


def stored(held: Any, value: Any) -> Any:
    """What an attribute or an element holds once `value` is assigned to it.

    In firmware its type and its storage are fixed, so a plain number is converted, and an array's
    elements are copied in.
    """
    if type(value) is type(held) and not isinstance(held, Array) and not is_record(held):
        return value
    if not isinstance(held, Array):
        return like(held, value) if held is not None and is_stepping() else value
    if value is held or not is_stepping():
        return value
    held[:] = value
    return held


def _copied(value: Any) -> Any:
    return value.copy() if isinstance(value, Array) else value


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
    if names := field_names(kind):
        hints = get_type_hints(kind)
        return make_record(kind, (zero(MEANINGS.get(hints[name], hints[name])) for name in names))
    return kind()
