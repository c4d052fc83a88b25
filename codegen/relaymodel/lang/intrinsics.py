"""The few functions that map to the C++ runtime instead of being translated."""

import math
import struct
from typing import TypeVar

from relaymodel.errors import NonFiniteError
from relaymodel.lang.floats import f32
from relaymodel.lang.integers import i16, i32, u16, u32

_Number = TypeVar("_Number", f32, i16, i32, u16, u32)


def sqrt(x: f32) -> f32:
    """The correctly rounded square root."""
    if x < 0:
        raise NonFiniteError(f"square root of {x:g}")
    return f32(math.sqrt(x))


def clamp(x: _Number, low: float, high: float) -> _Number:
    """`x` held between two limits, which may be plain numbers."""
    kind = type(x)
    return kind(low) if x < low else kind(high) if x > high else x


def to_bits(x: f32) -> u32:
    """The IEEE 754 pattern of `x`; zero has no sign."""
    return u32(struct.unpack("<I", struct.pack("<f", x))[0] if x else 0)


def from_bits(bits: u32) -> f32:
    """The f32 with this IEEE 754 pattern; a subnormal pattern gives zero."""
    return f32(struct.unpack("<f", struct.pack("<I", bits))[0])
