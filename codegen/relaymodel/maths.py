"""Elementary functions made of additions and multiplications, so that every target agrees.

Each is finite for every finite input. The polynomials are minimax fits of relative error;
docs/maths.md has their intervals and the measured errors.
"""

import math

from relaymodel.lang.floats import c64, f32
from relaymodel.lang.integers import i32, u32
from relaymodel.lang.intrinsics import clamp, from_bits, to_bits

__all__ = [
    "abs2",
    "acos",
    "asin",
    "atan2",
    "cis",
    "cos",
    "exp",
    "inverse_sqrt",
    "log",
    "phase",
    "reciprocal",
    "sin",
    "wrap_angle",
]

# Floats this large are 1 apart. Adding it rounds a number to an integer, which is left in the low
# bits of the sum in two's complement; subtracting it again gives that integer as a float.
ROUNDER = 1.5 * 2.0**23

# Constants split so that the leading parts times an integer are exact (Cody and Waite).
HALF_PI_HIGH = 201 / 2**7
HALF_PI_MIDDLE = 253 / 2**19
HALF_PI_LOW = math.pi / 2 - HALF_PI_HIGH - HALF_PI_MIDDLE
LN2_HIGH = 22713 / 2**15
LN2_LOW = math.log(2) - LN2_HIGH

LARGEST_ANGLE = 2.0**22  # neighbouring floats are half a radian apart here
LARGEST_DIVISOR = 2.0**125
LARGEST_ACCURATE_DIVISOR = 2.0**100  # beyond it, the reciprocal's last correction underflows
SMALLEST_NORMAL = 2.0**-126
LARGEST_PART = 1.3e19  # twice its square is still a float
SMALLEST_EXPONENT = -87.33654
LARGEST_EXPONENT = 88.72283

ONE_BITS = 0x3F800000
SQRT_HALF_BITS = 0x3F3504F3


def reciprocal(x: f32) -> f32:
    """1/x, cheaper than `/` and not correctly rounded. Gives 0 for 0 and beyond ±2^125."""
    if x == 0 or abs(x) > LARGEST_DIVISOR:
        return f32(0)
    # A float's bits are nearly its logarithm, so negating them is right to 5 %.
    y = from_bits(0x7EF311C7 - to_bits(x))
    # Each Newton step squares the error.
    y *= 2 - x * y
    y *= 2 - x * y
    return y + y * (1 - x * y)


def inverse_sqrt(x: f32) -> f32:
    """1/sqrt(x). Gives 0 for x <= 0, so a zero vector normalises to zero."""
    if x <= 0:
        return f32(0)
    y = from_bits(0x5F3759DF - (to_bits(x) >> 1))
    y *= 1.5 - 0.5 * (x * y * y)
    y *= 1.5 - 0.5 * (x * y * y)
    return y + y * (0.5 - 0.5 * (x * y * y))


def sin(angle: f32) -> f32:
    """The sine of an angle in radians. An angle beyond ±2^22 is held there."""
    return _advanced_sin(angle, u32(0))


def cos(angle: f32) -> f32:
    """The cosine of an angle in radians. An angle beyond ±2^22 is held there."""
    return _advanced_sin(angle, u32(1))


def cis(angle: f32) -> c64:
    """The unit phasor c64(cos(angle), sin(angle)), for less than the two calls cost."""
    held = clamp(angle, -LARGEST_ANGLE, LARGEST_ANGLE)
    rounded = held * (2 / math.pi) + ROUNDER
    rest = _less_quarter_turns(held, rounded - ROUNDER)
    quadrant = to_bits(rounded)
    real = _small_cos(rest)
    imag = _small_sin(rest)
    if (quadrant & 1) != 0:
        real, imag = -imag, real
    if (quadrant & 2) != 0:
        return c64(-real, -imag)
    return c64(real, imag)


def wrap_angle(angle: f32) -> f32:
    """The same direction, from -pi to pi. An angle beyond ±2^22 is held there first."""
    held = clamp(angle, -LARGEST_ANGLE, LARGEST_ANGLE)
    rounded = held * (0.5 / math.pi) + ROUNDER
    rest = _less_quarter_turns(held, 4 * (rounded - ROUNDER))
    # Close to half a turn, the count of turns can round the wrong way.
    if abs(rest) > math.pi:
        return _less_quarter_turns(rest, f32(4) if rest > 0 else f32(-4))
    return rest


def atan2(y: f32, x: f32) -> f32:
    """The angle of the point (x, y), from -pi to pi. Gives 0 at the origin."""
    smaller = min(abs(x), abs(y))
    larger = max(abs(x), abs(y))
    if larger > LARGEST_ACCURATE_DIVISOR:
        smaller *= 2.0**-32
        larger *= 2.0**-32
    angle = _small_atan(smaller * reciprocal(larger))
    if abs(y) > abs(x):
        angle = math.pi / 2 - angle
    if x < 0:
        angle = math.pi - angle
    return -angle if y < 0 else angle


def asin(x: f32) -> f32:
    """The arcsine, from -pi/2 to pi/2. An x beyond ±1 is held there."""
    if abs(x) <= 0.5:
        return _small_asin(x)
    angle = math.pi / 2 - _small_acos(abs(x))
    return -angle if x < 0 else angle


def acos(x: f32) -> f32:
    """The arccosine, from 0 to pi. An x beyond ±1 is held there."""
    if abs(x) <= 0.5:
        return math.pi / 2 - _small_asin(x)
    angle = _small_acos(abs(x))
    return math.pi - angle if x < 0 else angle


def exp(x: f32) -> f32:
    """e to the x. Gives 0 below -87.33654; an x above 88.72283 is held there, giving 3.4e38."""
    if x < SMALLEST_EXPONENT:
        return f32(0)
    held = min(x, f32(LARGEST_EXPONENT))
    # e^x = 2^octaves · e^rest
    rounded = held * (1 / math.log(2)) + ROUNDER
    octaves = rounded - ROUNDER
    rest = held - octaves * LN2_HIGH - octaves * LN2_LOW
    series = 0.041668262 + rest * (0.008368673 + rest * 0.0013820995)
    series = 0.49999994 + rest * (0.16666521 + rest * series)
    mantissa = 1 + (rest + rest * rest * series)
    return from_bits(to_bits(mantissa) + (to_bits(rounded) << 23))


def log(x: f32) -> f32:
    """The natural logarithm. Gives -87.33655, that of the smallest float, for x <= 0."""
    # x = 2^octaves · (1 + rest), with 1 + rest between sqrt(1/2) and sqrt(2)
    bits = to_bits(max(x, f32(SMALLEST_NORMAL))) + (ONE_BITS - SQRT_HALF_BITS)
    octaves = f32(i32(bits >> 23) - 127)
    rest = from_bits((bits & 0x7FFFFF) + SQRT_HALF_BITS) - 1
    series = 0.14916925 + rest * (-0.1430936 + rest * 0.087394305)
    series = -0.25001782 + rest * (0.19962151 + rest * (-0.16570109 + rest * series))
    series = -0.4999999 + rest * (0.33333948 + rest * series)
    return octaves * LN2_HIGH + (rest + (rest * rest * series + octaves * LN2_LOW))


def abs2(z: c64) -> f32:
    """The squared magnitude, with no square root. Each part is held within ±1.3e19 first."""
    real = min(abs(z.real), f32(LARGEST_PART))
    imag = min(abs(z.imag), f32(LARGEST_PART))
    return real * real + imag * imag


def phase(z: c64) -> f32:
    """The angle of a phasor, from -pi to pi. Gives 0 for zero."""
    return atan2(z.imag, z.real)


def _advanced_sin(angle: f32, quarter_turns: u32) -> f32:
    """sin(angle + quarter_turns · pi/2), without rounding the sum."""
    held = clamp(angle, -LARGEST_ANGLE, LARGEST_ANGLE)
    rounded = held * (2 / math.pi) + ROUNDER
    rest = _less_quarter_turns(held, rounded - ROUNDER)
    quadrant = to_bits(rounded) + quarter_turns
    value = _small_sin(rest) if (quadrant & 1) == 0 else _small_cos(rest)
    return value if (quadrant & 2) == 0 else -value


def _less_quarter_turns(angle: f32, count: f32) -> f32:
    """angle - count · pi/2, with no digits lost to cancellation for counts below 2^16."""
    return angle - count * HALF_PI_HIGH - count * HALF_PI_MIDDLE - count * HALF_PI_LOW


def _small_sin(x: f32) -> f32:
    """For |x| <= pi/4."""
    square = x * x
    return x + x * square * (-0.16666654 + square * (0.008332093 + square * -0.00019505146))


def _small_cos(x: f32) -> f32:
    """For |x| <= pi/4."""
    square = x * x
    series = 0.04166664 + square * (-0.001388713 + square * 2.441208e-05)
    return 1 + square * (-0.5 + square * series)


def _small_atan(x: f32) -> f32:
    """For |x| <= 1."""
    square = x * x
    series = 0.043209426 + square * (-0.01636652 + square * 0.0029203598)
    series = -0.14211024 + square * (0.10665893 + square * (-0.075519934 + square * series))
    return x + x * square * (-0.33333153 + square * (0.19993769 + square * series))


def _small_asin(x: f32) -> f32:
    """For |x| <= 1/2."""
    square = x * x
    series = 0.04546915 + square * (0.024184778 + square * 0.042158306)
    return x + x * square * (0.16666752 + square * (0.074953094 + square * series))


def _small_acos(x: f32) -> f32:
    """For x >= 1/2. Here 1 - x is exact, so a small angle keeps its digits."""
    # acos(x) = 2·asin(sqrt((1 - x)/2))
    square = 0.5 - 0.5 * x
    return 2 * _small_asin(square * inverse_sqrt(square))
