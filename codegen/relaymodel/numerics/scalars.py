"""NumPy's functions of single numbers, in the language. Both the reference and the C++ run them."""

import math
import operator
from collections.abc import Callable
from typing import Any

from relaymodel import maths
from relaymodel.lang.floats import c64, f32
from relaymodel.lang.integers import i16, i32, u32
from relaymodel.lang.intrinsics import from_bits, sqrt, to_bits
from relaymodel.maths import atan2, cis, exp, log

ALL_WHOLE = 2.0**23  # every float from here up is a whole number
LARGEST_WHOLE_EXPONENT = 32767


def remainder(x: f32, y: f32) -> f32:
    """Python's `x % y`, exactly while |x / y| is under 2^24. Beyond, x's own rounding exceeds y."""
    if y == 0:
        return x / y  # not finite, and reported as such
    rest = abs(x)
    if rest >= abs(y):
        # Long division of the significands, eight bits at a time.
        dividend, divisor = to_bits(rest), to_bits(abs(y))
        places = min((dividend >> 23) - (divisor >> 23), u32(24))
        modulus = (divisor & 0x7FFFFF) | 0x800000
        digits = (dividend & 0x7FFFFF) | 0x800000
        for _ in range(3):
            shift = min(places, u32(8))
            digits = (digits << (shift & 15)) % modulus
            places -= shift
            if places == 0:
                break
        rest = f32(i32(digits)) * 2.0**-23 * from_bits(divisor & 0x7F800000)
    if rest != 0 and (x < 0) != (y < 0):
        rest = abs(y) - rest
    return -rest if y < 0 else rest


def power(x: f32, y: f32) -> f32:
    """x to the y."""
    if y == 0.5:
        return sqrt(x)
    if abs(y) <= LARGEST_WHOLE_EXPONENT and f32(i16(y)) == y:
        return whole_power(x, i16(y))
    return real_power(x, y)


def whole_power(x: f32, n: i16) -> f32:
    """By repeated squaring, from the exponent's lowest bit."""
    product, bits = f32(1), abs(n)
    for _ in range(15):
        if (bits & 1) != 0:
            product *= x
        bits >>= 1
        if bits == 0:
            break
        x *= x
    return 1 / product if n < 0 else product


def cube(x: f32) -> f32:
    """As `whole_power` multiplies it."""
    return x * (x * x)


def real_power(x: f32, y: f32) -> f32:
    """exp(y·log(x)). It is not finite for a negative x, or for zero to a negative power."""
    if x > 0:
        return exp(y * log(x))
    return sqrt(x) if y > 0 else 1 / sqrt(x)


def floor(x: f32) -> f32:
    if abs(x) >= ALL_WHOLE:
        return x
    whole = f32(i32(x))
    return whole - 1 if whole > x else whole


def ceil(x: f32) -> f32:
    return -floor(-x)


def rint(x: f32) -> f32:
    """The nearest whole number; of two, the even one."""
    if abs(x) >= ALL_WHOLE:
        return x
    whole = (abs(x) + ALL_WHOLE) - ALL_WHOLE
    return -whole if x < 0 else whole


def sign(x: f32) -> f32:
    return f32(x > 0) - f32(x < 0)


def tan(angle: f32) -> f32:
    turn = cis(angle)
    return turn.imag / turn.real


def atan(x: f32) -> f32:
    return atan2(x, f32(1))


def tanh(x: f32) -> f32:
    if abs(x) < 0.3:  # Taylor's series, where the quotient would lose digits
        square = x * x
        series = 2 / 15 + square * (-17 / 315 + square * (62 / 2835 - square * (1382 / 155925)))
        return x + x * square * (-1 / 3 + square * series)
    decay = exp(-2 * min(abs(x), f32(20)))
    size = (1 - decay) / (1 + decay)
    return -size if x < 0 else size


def log2(x: f32) -> f32:
    return log(x) * (1 / math.log(2))


def log10(x: f32) -> f32:
    return log(x) * (1 / math.log(10))


def hypot(x: f32, y: f32) -> f32:
    return abs(c64(x, y))


def degrees(angle: f32) -> f32:
    return angle * (180 / math.pi)


def radians(angle: f32) -> f32:
    return angle * (math.pi / 180)


def square(x: Any) -> Any:
    return x * x


def clip(x: Any, low: Any, high: Any) -> Any:
    return min(max(x, low), high)


def where(condition: bool, chosen: Any, otherwise: Any) -> Any:
    return chosen if condition else otherwise


def real(z: c64) -> f32:
    return z.real


def imag(z: c64) -> f32:
    return z.imag


def conjugate(z: c64) -> c64:
    return z.conjugate()


# By NumPy's names.
ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "add": operator.add, "subtract": operator.sub, "multiply": operator.mul,
    "divide": operator.truediv, "remainder": remainder, "power": power, "negative": operator.neg,
    "less": operator.lt, "less_equal": operator.le, "equal": operator.eq,
    "greater": operator.gt, "greater_equal": operator.ge, "not_equal": operator.ne,
    "absolute": abs, "fabs": abs, "sign": sign, "square": square, "sqrt": sqrt, "hypot": hypot,
    "minimum": min, "maximum": max, "clip": clip, "where": where,
    "floor": floor, "ceil": ceil, "rint": rint, "round": rint,
    "sin": maths.sin, "cos": maths.cos, "tan": tan, "tanh": tanh,
    "arcsin": maths.asin, "arccos": maths.acos, "arctan": atan, "arctan2": atan2,
    "exp": exp, "log": log, "log2": log2, "log10": log10,
    "degrees": degrees, "rad2deg": degrees, "radians": radians, "deg2rad": radians,
    "real": real, "imag": imag, "conjugate": conjugate, "angle": maths.phase,
}  # fmt: skip
