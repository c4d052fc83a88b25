"""The reference model: the block language, and the library written in it."""

from relaymodel import numerics, released  # noqa: F401  # each installs itself
from relaymodel.errors import RelaysmithError
from relaymodel.lang.arrays import Array, array, matrix, zeros
from relaymodel.lang.block import Block
from relaymodel.lang.floats import c64, f32
from relaymodel.lang.integers import i16, i32, u16, u32
from relaymodel.lang.intrinsics import clamp, from_bits, sqrt, to_bits
from relaymodel.stimulus import Stimulus

__all__ = [
    "Array",
    "Block",
    "RelaysmithError",
    "Stimulus",
    "array",
    "c64",
    "clamp",
    "f32",
    "from_bits",
    "i16",
    "i32",
    "matrix",
    "sqrt",
    "to_bits",
    "u16",
    "u32",
    "zeros",
]
