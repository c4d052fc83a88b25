"""Fixed-width integers. Arithmetic wraps around; `//` and `%` round down, as Python's do."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar, Self, SupportsInt, TypeVar

from relaymodel.errors import SettingError
from relaymodel.lang.dispatch import Dispatching
from relaymodel.lang.floats import f32

_Int = TypeVar("_Int", bound="Integer")


def _wrapping(operation: Callable[[int, int], int]) -> Callable[[_Int, int], _Int]:
    def method(self: _Int, other: int) -> _Int:
        if not isinstance(other, int):
            return NotImplemented
        try:
            return self._wrap(operation(self, other))
        except ZeroDivisionError:  # firmware cannot raise; NumPy gives 0 too
            return self._wrap(0)

    return method


class Integer(int, Dispatching):
    """What the four integer types share.

    Conversion from another fixed-width integer wraps, and from an f32 truncates and saturates.
    A plain number that does not fit is an error, so a setting never wraps unnoticed.
    """

    __slots__ = ()
    MIN: ClassVar[int]
    MAX: ClassVar[int]

    def __new__(cls, value: SupportsInt = 0) -> Self:
        whole = int(value)
        if cls.MIN <= whole <= cls.MAX:
            return int.__new__(cls, whole)
        if isinstance(value, Integer):
            return cls._wrap(whole)
        if isinstance(value, f32):
            return int.__new__(cls, cls.MIN if whole < 0 else cls.MAX)
        raise SettingError(f"{whole} does not fit in {cls.__name__} ({cls.MIN} to {cls.MAX})")

    @classmethod
    def _wrap(cls, value: int) -> Self:
        return int.__new__(cls, ((value - cls.MIN) & (cls.MAX - cls.MIN)) + cls.MIN)

    __add__ = _wrapping(int.__add__)
    __radd__ = _wrapping(int.__radd__)
    __sub__ = _wrapping(int.__sub__)
    __rsub__ = _wrapping(int.__rsub__)
    __mul__ = _wrapping(int.__mul__)
    __rmul__ = _wrapping(int.__rmul__)
    __floordiv__ = _wrapping(int.__floordiv__)
    __rfloordiv__ = _wrapping(int.__rfloordiv__)
    __mod__ = _wrapping(int.__mod__)
    __rmod__ = _wrapping(int.__rmod__)
    __and__ = _wrapping(int.__and__)
    __rand__ = _wrapping(int.__rand__)
    __or__ = _wrapping(int.__or__)
    __ror__ = _wrapping(int.__ror__)
    __xor__ = _wrapping(int.__xor__)
    __rxor__ = _wrapping(int.__rxor__)
    __lshift__ = _wrapping(int.__lshift__)
    __rlshift__ = _wrapping(int.__rlshift__)
    __rshift__ = _wrapping(int.__rshift__)
    __rrshift__ = _wrapping(int.__rrshift__)

    def __neg__(self) -> Self:
        return self._wrap(-int(self))

    def __pos__(self) -> Self:
        return self

    def __abs__(self) -> Self:
        return self._wrap(abs(int(self)))

    def __invert__(self) -> Self:
        return self._wrap(~int(self))


class i16(Integer):
    """The chip's native integer."""

    __slots__ = ()
    MIN, MAX = -(2**15), 2**15 - 1


class u16(Integer):
    """An unsigned 16-bit integer."""

    __slots__ = ()
    MIN, MAX = 0, 2**16 - 1


class i32(Integer):
    """A signed 32-bit integer."""

    __slots__ = ()
    MIN, MAX = -(2**31), 2**31 - 1


class u32(Integer):
    """An unsigned 32-bit integer."""

    __slots__ = ()
    MIN, MAX = 0, 2**32 - 1
