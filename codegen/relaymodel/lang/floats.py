"""Single-precision real and complex numbers that behave as the F28335's FPU does."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable
from typing import SupportsFloat, TypeVar

from relaymodel.errors import NonFiniteError

_FLOAT = struct.Struct("<f")
_pack, _unpack, _new = _FLOAT.pack, _FLOAT.unpack, float.__new__

_SMALLEST_NORMAL = 2.0**-126
# Magnitudes from here up round to the smallest normal number; smaller ones flush to zero.
_UNDERFLOW = _SMALLEST_NORMAL - 2.0**-151
_OVERFLOW = 2.0**128 - 2.0**103

_Result = TypeVar("_Result")


def _round(value: float) -> f32:
    size = abs(value)
    if _UNDERFLOW <= size < _OVERFLOW:
        return _new(f32, _unpack(_pack(value))[0])
    if size < _UNDERFLOW:
        return _ZERO
    raise NonFiniteError(f"{value:g} is not a finite float32")


def _arithmetic(operation: Callable[[float, float], float]) -> Callable[[f32, float], f32]:
    """Rounding twice is harmless: a double holds more than 2·24 + 2 bits (Figueroa, 1995)."""

    def method(self: f32, other: float) -> f32:
        if type(other) is not f32:
            if not isinstance(other, int | float):
                return NotImplemented
            other = _round(float(other))
        try:
            return _round(operation(self, other))
        except ZeroDivisionError:
            raise NonFiniteError("division by zero") from None

    return method


def _comparison(operation: Callable[[float, float], _Result]) -> Callable[[f32, object], _Result]:
    def method(self: f32, other: object) -> _Result:
        if type(other) is f32:
            return operation(self, other)
        if isinstance(other, int | float):
            return operation(self, _round(float(other)) if abs(other) < _OVERFLOW else other)
        return NotImplemented  # type: ignore[no-any-return]

    return method


class f32(float):
    """A float32 that rounds to nearest even and flushes subnormals to zero.

    A plain number on the other side of an operator is rounded to float32 first. A result that
    is not finite raises NonFiniteError.
    """

    __slots__ = ()

    def __new__(cls, value: SupportsFloat = 0.0) -> f32:
        return _round(float(value))

    __add__ = _arithmetic(float.__add__)
    __radd__ = _arithmetic(float.__radd__)
    __sub__ = _arithmetic(float.__sub__)
    __rsub__ = _arithmetic(float.__rsub__)
    __mul__ = _arithmetic(float.__mul__)
    __rmul__ = _arithmetic(float.__rmul__)
    __truediv__ = _arithmetic(float.__truediv__)
    __rtruediv__ = _arithmetic(float.__rtruediv__)
    __lt__ = _comparison(float.__lt__)
    __le__ = _comparison(float.__le__)
    __gt__ = _comparison(float.__gt__)
    __ge__ = _comparison(float.__ge__)
    __eq__ = _comparison(float.__eq__)
    __ne__ = _comparison(float.__ne__)
    __hash__ = float.__hash__

    def __neg__(self) -> f32:
        return _new(f32, 0.0 - float(self))

    def __pos__(self) -> f32:
        return self

    def __abs__(self) -> f32:
        return _new(f32, float.__abs__(self))

    def __pow__(self, exponent: int) -> f32:  # type: ignore[override]
        if exponent != 2:
            raise TypeError("an f32 can only be squared; use exp and log for other powers")
        return self * self


_ZERO = _new(f32, 0.0)


class c64:
    """A complex number of two f32, with the textbook formulas for product and quotient."""

    __slots__ = ("imag", "real")
    real: f32
    imag: f32

    def __init__(self, real: complex | c64 = 0.0, imag: float = 0.0) -> None:
        if type(real) is f32 and type(imag) is f32:
            self.real, self.imag = real, imag
        else:
            self.real, self.imag = f32(real.real), f32(float(real.imag) + float(imag))

    def __add__(self, other: c64 | float) -> c64:
        if isinstance(other, c64):
            return c64(self.real + other.real, self.imag + other.imag)
        return c64(self.real + other, self.imag)

    def __sub__(self, other: c64 | float) -> c64:
        if isinstance(other, c64):
            return c64(self.real - other.real, self.imag - other.imag)
        return c64(self.real - other, self.imag)

    def __mul__(self, other: c64 | float) -> c64:
        if isinstance(other, c64):
            return c64(
                self.real * other.real - self.imag * other.imag,
                self.real * other.imag + self.imag * other.real,
            )
        return c64(self.real * other, self.imag * other)

    def __truediv__(self, other: c64 | float) -> c64:
        if isinstance(other, c64):
            return self * other.conjugate() / (other.real**2 + other.imag**2)
        return c64(self.real / other, self.imag / other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: float) -> c64:
        return c64(other - self.real, -self.imag)

    def __rtruediv__(self, other: float) -> c64:
        return self.conjugate() * other / (self.real**2 + self.imag**2)

    def __neg__(self) -> c64:
        return c64(-self.real, -self.imag)

    def __abs__(self) -> f32:
        return f32(math.sqrt(self.real**2 + self.imag**2))

    def conjugate(self) -> c64:
        return c64(self.real, -self.imag)

    def __complex__(self) -> complex:
        return complex(self.real, self.imag)

    def __eq__(self, other: object) -> bool:
        return complex(self) == (complex(other) if isinstance(other, c64) else other)

    def __hash__(self) -> int:
        return hash(complex(self))

    def __repr__(self) -> str:
        return f"c64({self.real}, {self.imag})"
