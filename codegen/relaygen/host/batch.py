"""Many independent instances of one design, run together."""

import math
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from relaygen import ir
from relaygen.back.layout import Layout
from relaygen.host import lanes
from relaygen.host.lanes import LANES
from relaygen.host.native import FFI, Library, build, check_indices
from relaygen.host.toolchain import Compiler, build_library
from relaygen.translate import fits
from relaymodel import Block
from relaymodel.errors import require


def build_batch(blocks: Iterable[Block], *, compiler: Compiler | None = None) -> "Batch":
    """Build blocks that have the same inputs and results. Each gives the bits it would alone."""
    return Batch(list(blocks), compiler)


class Batch:
    """Blocks running as C++, side by side. They keep their state between calls.

    They are `vectorised` if they differ only in real and complex values, take no other input,
    and never compare a float, make it an integer or use its bits. Otherwise they run in turn.
    """

    def __init__(self, blocks: list[Block], compiler: Compiler | None) -> None:
        require(len(blocks) > 0, "a batch needs at least one block")
        natives = [build(block, compiler=compiler) for block in blocks]
        self._size, self._signature = len(blocks), natives[0].library.signature
        for position, native in enumerate(natives):
            require(
                native.library.signature.matches(self._signature),
                f"block {position} of the batch differs from the first in its inputs or results",
            )
        libraries = dict.fromkeys(native.library for native in natives)
        shared = (_lane_groups(library, blocks, compiler) for library in libraries)
        groups = next(filter(None, shared), None)
        self.vectorised = groups is not None
        self._groups = groups or [
            _Group(native.library.program, native.library.code, _address(native.memory))
            for native in natives
        ]

    def __len__(self) -> int:
        return self._size

    def run(self, *inputs: Any, samples: int | None = None) -> Any:
        """Like `NativeBlock.run`, with a row of each result for each block.

        An input has a row for each block, or is one row or a scalar that they all share.
        """
        signature = self._signature
        arrays = signature.arrays(signature.split(inputs), samples, self._size)
        shape = self._size, arrays[0].shape[-1] if arrays else samples or 0
        results = [np.empty(shape, dtype) for dtype in signature.outputs.values()]
        columns = [np.broadcast_to(array, shape) for array in arrays] + results
        strides = [column.strides[0] for column in columns]
        for number, (program, code, state) in enumerate(self._groups):
            row = number * LANES if self.vectorised else number
            pointers = [FFI.from_buffer(column[row]) for column in columns]
            if self.vectorised:
                bad_index = code.rs_run_lanes(state, pointers, strides, self._size - row, shape[1])
            else:
                bad_index = code.rs_run(state, pointers, shape[1])
            check_indices(program, bad_index)
        return signature.assemble(iter(results))

    def reset(self) -> None:
        for program, code, state in self._groups:
            check_indices(program, code.rs_reset(state))


class _Group(NamedTuple):
    """The blocks that one call advances."""

    program: ir.Program
    code: Any
    state: Any


def _address(struct: np.ndarray) -> Any:
    return FFI.from_buffer(struct.view(np.uint8))


def _lane_groups(
    library: Library, blocks: list[Block], compiler: Compiler | None
) -> list[_Group] | None:
    """The blocks in lanes of one library's design, or None if they cannot all run so."""
    program, narrow = library.program, library.layout
    if not lanes.runs_in_step(program) or not all(fits(program, block) for block in blocks):
        return None
    structs = np.zeros(len(blocks), narrow.dtype)
    for position, block in enumerate(blocks):
        structs[position] = narrow.pack(block)[0]
    leaves = [narrow.parts(structs, leaf)[..., 0] for leaf in narrow.leaves]
    if any(values.dtype.kind != "f" and (values != values[0]).any() for values in leaves):
        return None

    wide, code = _lane_build(library, compiler)
    count = math.ceil(len(blocks) / LANES)
    # Spare lanes repeat the last block.
    members = np.minimum(np.arange(count * LANES), len(blocks) - 1).reshape(count, LANES)
    memory = np.zeros(count, wide.dtype)
    for values, leaf in zip(leaves, wide.leaves, strict=True):
        parts = wide.parts(memory, leaf)
        parts[...] = values[members[:, : parts.shape[2]]].swapaxes(1, 2)
    return [_Group(program, code, _address(memory[n : n + 1])) for n in range(count)]


@cache
def _lane_build(library: Library, compiler: Compiler | None) -> tuple[Layout, Any]:
    wide = Layout(library.program, LANES)
    # With no errno to set, a square root is one instruction for all its lanes.
    flags = ["-std=gnu++14", "-O3", "-fno-math-errno"]
    path = build_library(lanes.sources(library.program), compiler=compiler, flags=flags)
    code: Any = FFI.dlopen(str(path))
    assert code.rs_size() == wide.dtype.itemsize
    return wide, code
