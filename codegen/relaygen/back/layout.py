"""Where each value of a design lies in its struct, as a NumPy dtype and as a flat list."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from relaygen import ir, types
from relaygen.back.names import identifier
from relaygen.types import ArrayType, BlockType, EnumType, Int, RecordType, Type
from relaymodel import Array, Block
from relaymodel.lang.block import initial_values
from relaymodel.lang.plain import record_parts

_ORDER = {"setting": 0, "initial": 1, "state": 2, "block": 3}
_SCALARS = {types.F32: np.float32, types.C64: np.complex64, types.BOOL: np.bool_}


@dataclass(frozen=True)
class Leaf:
    """A number, a flag or an enum, or an array of them."""

    path: str  # in Python, from the root: "filter.sections[0].b0"
    cpp: str  # the same in C++
    type: Type
    role: str
    offset: int  # bytes, on the host


def members(program: ir.Program, kind: BlockType) -> list[ir.Member]:
    """A struct's members in order. Scalars lead, where the chip's short offsets reach them."""
    return sorted(
        program.structs[kind], key=lambda m: (_ORDER[m.role], isinstance(m.type, ArrayType))
    )


def value_of(block: Block, member: ir.Member) -> Any:
    return (initial_values(block) if member.role == "initial" else vars(block))[member.attribute]


@cache
def scalar_dtype(kind: Type) -> np.dtype[Any]:
    if isinstance(kind, Int):
        return np.dtype(f"{'i' if kind.signed else 'u'}{kind.bits // 8}")
    return np.dtype(np.int16 if isinstance(kind, EnumType) else _SCALARS[kind])  # type: ignore[index]


def columns(name: str, kind: Type) -> Iterator[tuple[tuple[str, ...], Type]]:
    """An input or a result as scalars, each with the names that lead to it."""
    if isinstance(kind, RecordType):
        for field, inner in kind.fields:
            yield from (((name, *path), leaf) for path, leaf in columns(field, inner))
    elif kind != types.VOID:
        yield (name,), kind


class Layout:
    """The host compiler's layout of a design's struct, with `lanes` floats in place of each."""

    def __init__(self, program: ir.Program, lanes: int = 1) -> None:
        self._lanes = lanes
        self._members = {id(kind): members(program, kind) for kind in program.structs}
        self._program = program
        self.dtype = self._dtype(program.root)
        self.leaves = list(self._leaves("", "", program.root, self.dtype, 0, "block"))

    def pack(self, block: Block) -> np.ndarray:
        """The struct that holds this block's settings and present state."""
        packed = np.zeros(1, self.dtype)
        packed[0] = self._plain(block, self._program.root)
        return packed

    def view(self, packed: np.ndarray, leaf: Leaf) -> np.ndarray:
        dtype = scalar_dtype(types.innermost(leaf.type))
        return np.ndarray(types.shape(leaf.type), dtype, packed.data, leaf.offset)

    def parts(self, packed: np.ndarray, leaf: Leaf) -> np.ndarray:
        """A leaf in each of several structs, by struct, number and lane. A c64 is two numbers."""
        dtype, numbers = scalar_dtype(types.innermost(leaf.type)), math.prod(types.shape(leaf.type))
        if dtype.kind == "c":
            dtype, numbers = np.dtype(np.float32), 2 * numbers
        lanes = self._lanes if dtype.kind == "f" else 1
        strides = packed.itemsize, lanes * dtype.itemsize, dtype.itemsize
        return np.ndarray((len(packed), numbers, lanes), dtype, packed.data, leaf.offset, strides)

    def _members_of(self, kind: BlockType) -> list[ir.Member]:
        if id(kind) not in self._members:  # by identity: comparing deep types takes too long
            self._members[id(kind)] = members(self._program, kind)
        return self._members[id(kind)]

    def _fields(self, kind: BlockType | RecordType, role: str) -> list[tuple[str, Type, str]]:
        if isinstance(kind, BlockType):
            return [(member.name, member.type, member.role) for member in self._members_of(kind)]
        return [(name, field, role) for name, field in kind.fields]

    def _dtype(self, kind: Type) -> np.dtype[Any]:
        if isinstance(kind, ArrayType):
            return np.dtype((self._dtype(types.innermost(kind)), types.shape(kind)))
        if isinstance(kind, BlockType | RecordType):
            fields = [(name, self._dtype(field)) for name, field, _ in self._fields(kind, "")]
            return np.dtype(fields or [("unused", np.dtype(np.int16))], align=True)
        if self._lanes > 1 and kind in (types.F32, types.C64):
            return np.dtype((scalar_dtype(kind), self._lanes))
        return scalar_dtype(kind)

    def _plain(self, value: Any, kind: Type) -> Any:
        if isinstance(kind, BlockType):
            held = self._members_of(kind)
            return tuple(self._plain(value_of(value, m), m.type) for m in held) or (0,)
        if isinstance(kind, ArrayType):
            if kind.element is types.F32 or isinstance(kind.element, Int):
                return value.tolist() if isinstance(value, Array) else value
            return [self._plain(item, kind.element) for item in value]
        if isinstance(kind, RecordType):
            return tuple(map(self._plain, record_parts(value), (field for _, field in kind.fields)))
        if isinstance(kind, EnumType):
            return value.value
        return complex(value) if kind is types.C64 else value

    def _leaves(
        self, path: str, cpp: str, kind: Type, dtype: np.dtype[Any], offset: int, role: str
    ) -> Iterator[Leaf]:
        element = types.innermost(kind)
        if not isinstance(element, BlockType | RecordType):
            yield Leaf(path[1:], cpp[1:], kind, role, offset)
        elif isinstance(kind, ArrayType):
            for n, index in enumerate(np.ndindex(types.shape(kind))):
                at = "".join(f"[{i}]" for i in index)
                start = offset + n * dtype.base.itemsize
                yield from self._leaves(path + at, cpp + at, element, dtype.base, start, role)
        else:
            assert dtype.fields
            for name, field, inner_role in self._fields(element, role):
                inner, start = dtype.fields[name][:2]
                names = f"{path}.{name}", f"{cpp}.{identifier(name)}"
                yield from self._leaves(*names, field, inner, offset + start, inner_role)
