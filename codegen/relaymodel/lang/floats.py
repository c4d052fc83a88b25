"""Single-precision real and complex numbers that behave as the F28335's FPU does."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable
from typing import Any, SupportsFloat, TypeVar

from relaymodel.errors import NonFiniteError
from relaymodel.lang.dispatch import FUNCTIONS, Dispatching
from relaymodel.lang.stepping import is_stepping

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


def _while_stepping(
    name: str, ordinary: Callable[[Any, Any], Any], reflected: bool = False
) -> Callable[[f32, float], f32]:
    """An operator that is Python's own in a constructor, and a function of ours in firmware."""

    def method(self: f32, other: float) -> Any:
        if not isinstance(other, int | float) or not is_stepping():
            return ordinary(self, other)
        return FUNCTIONS[name](*((f32(other), self) if reflected else (self, f32(other))))

    return method


class f32(float, Dispatching):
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
    __mod__ = _while_stepping("remainder", float.__mod__)
    __rmod__ = _while_stepping("remainder", float.__rmod__, reflected=True)
    __rpow__ = _while_stepping("power", float.__rpow__, reflected=True)  # type: ignore[assignment]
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

    def __pow__(self, exponent: float) -> f32:  # type: ignore[override]
        if not isinstance(exponent, int | float):
            return NotImplemented
        return self * self if exponent == 2 else FUNCTIONS["power"](self, f32(exponent))


_ZERO = _new(f32, 0.0)


def _complex_arithmetic(operation: Callable[[c64, Any], c64]) -> Callable[[c64, Any], c64]:
    """A plain complex operand is rounded first, as a plain real one is."""
    is_sum = operation.__name__ in ("__add__", "__sub__", "__rsub__")

    def method(self: c64, other: Any) -> c64:
        if type(other) is not c64 and type(other) is not f32:
            if hasattr(other, "__len__"):
                return NotImplemented  # type: ignore[no-any-return]
            if isinstance(other, complex) and (not is_sum or is_stepping()):
                other = c64(other)  # a constructor's sum is rounded only once, afterwards
        return operation(self, other)

    return method


class c64(Dispatching):
    """A complex number of two f32, with the textbook formulas for product and quotient."""

    __slots__ = ("imag", "real")
    real: f32
    imag: f32

    def __init__(self, real: complex | c64 = 0.0, imag: float = 0.0) -> None:
        if type(real) is f32 and type(imag) is f32:
            self.real, self.imag = real, imag
        else:
            self.real, self.imag = f32(real.real), f32(float(real.imag) + float(imag))

    @_complex_arithmetic
    def __add__(self, other: c64 | float) -> c64:
        if isinstance(other, c64):
            return c64(self.real + other.real, self.imag + other.imag)
        return c64(self.real + other, self.imag)

    @_complex_arithmetic
    def __sub__(self, other: c64 | float) -> c64:
        if isinstance(other, c64):
            return c64(self.real - other.real, self.imag - other.imag)
        return c64(self.real - other, self.imag)

    @_complex_arithmetic
    def __mul__(self, other: c64 | float) -> c64:
        if isinstance(other, c64):
            return c64(
                self.real * other.real - self.imag * other.imag,
                self.real * other.imag + self.imag * other.real,
            )
        return c64(self.real * other, self.imag * other)

    @_complex_arithmetic
    def __truediv__(self, other: c64 | float) -> c64:
        if isinstance(other, c64):
            return self * other.conjugate() / (other.real**2 + other.imag**2)
        return c64(self.real / other, self.imag / other)

    __radd__ = __add__
    __rmul__ = __mul__

    @_complex_arithmetic
    def __rsub__(self, other: c64 | float) -> c64:
        if isinstance(other, c64):
            return other - self
        return c64(other - self.real, -self.imag)

    @_complex_arithmetic
    def __rtruediv__(self, other: c64 | float) -> c64:
        if isinstance(other, c64):
            return other / self
        return self.conjugate() * other / (self.real**2 + self.imag**2)

    def __pow__(self, exponent: int) -> c64:
        return self * self if exponent == 2 else NotImplemented

    def __pos__(self) -> c64:
        return self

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
