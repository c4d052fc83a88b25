"""A design's settings as the run of words that a board stores."""

import math
from dataclasses import dataclass

import numpy as np

from relaygen import ir, types
from relaygen.back import layout
from relayhil.errors import BenchError
from relayhil.target.directory import Run, runs
from relayhil.target.wiring import from_bits, to_bits
from relaymodel import Block

_SCALES = ("amps_per_code", "codes_per_amp")


@dataclass(frozen=True)
class Field:
    """A setting, or an array of them."""

    path: str  # in Python
    type: types.Type

    @property
    def element(self) -> types.Type:
        return types.innermost(self.type)

    @property
    def count(self) -> int:
        """Of scalars, a complex number being two."""
        return math.prod(types.shape(self.type)) * (2 if self.element == types.C64 else 1)

    @property
    def width(self) -> int:
        """Words for each scalar."""
        return 2 if layout.scalar_dtype(self.element).itemsize > 2 else 1


class SettingsImage:
    """The bench's scale, then every leaf of the design that is not state."""

    def __init__(self, program: ir.Program) -> None:
        self._layout = layout.Layout(program)
        self._leaves = [leaf for leaf in self._layout.leaves if leaf.role != "state"]
        self.fields = [Field(f"bench.{name}", types.F32) for name in _SCALES]
        self.fields += [Field(leaf.path, leaf.type) for leaf in self._leaves]
        self.runs = [Run(name, name, "REAL", 1) for name in _SCALES] + runs(self._layout.leaves)
        self.words = sum(field.count * field.width for field in self.fields)

    def pack(self, block: Block, amps_per_code: float) -> bytes:
        if not 1e-30 < amps_per_code < 1e30:
            raise BenchError(f"amps_per_code must be a positive number, not {amps_per_code:g}")
        packed = self._layout.pack(block)
        values = [np.array(amps_per_code), np.array(1 / float(np.float32(amps_per_code)))]
        values += [self._layout.view(packed, leaf) for leaf in self._leaves]
        return b"".join(
            to_bits(value, field.element).astype(f"<u{2 * field.width}").tobytes()
            for field, value in zip(self.fields, values, strict=True)
        )

    def unpack(self, data: bytes) -> dict[str, np.ndarray]:
        values, offset = {}, 0
        for field in self.fields:
            bits = np.frombuffer(data, f"<u{2 * field.width}", field.count, offset)
            values[field.path] = from_bits(bits, field.element).reshape(types.shape(field.type))
            offset += bits.nbytes
        return values
