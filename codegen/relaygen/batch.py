"""Many independent instances of one design, run together."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

from relaygen.back import lanes
from relaygen.back.lanes import LANES
from relaygen.layout import Layout
from relaygen.native import FFI, Library, build, check_indices
from relaygen.toolchain import Compiler, build_library
from relaygen.translate import fits
from relaymodel import Block
from relaymodel.errors import RelaysmithError, require


def build_batch(blocks: Iterable[Block], *, compiler: Compiler | None = None) -> "Batch":
    """Build blocks that differ only in settings and state. Each gives the bits it would alone."""
    instances = list(blocks)
    require(len(instances) > 0, "a batch needs at least one block")
    library = build(instances[0], compiler=compiler).library
    for position, block in enumerate(instances):
        if not fits(library.program, block):
            raise RelaysmithError(
                f"block {position} of the batch differs from the first in more than its settings"
            )
    return Batch(library, instances, compiler)


class Batch:
    """Instances of a design running as C++. They keep their state between calls.

    They are `vectorised` if every input is real or complex, no float is compared or made an
    integer, and their integers, flags and enums are equal. Otherwise they run in turn.
    """

    def __init__(self, library: Library, blocks: list[Block], compiler: Compiler | None) -> None:
        self._library, self._size = library, len(blocks)
        self._code = library.code
        self._memory = np.zeros(len(blocks), library.layout.dtype)
        for position, block in enumerate(blocks):
            self._memory[position] = library.layout.pack(block)[0]
        self.vectorised = lanes.runs_in_step(library.program) and self._integers_agree()
        if self.vectorised:
            wide, self._code = _lane_build(library, compiler)
            self._memory = self._interleaved(wide)

    def __len__(self) -> int:
        return self._size

    def run(self, *inputs: Any, samples: int | None = None) -> Any:
        """Like `NativeBlock.run`, with a row of each result for each instance.

        An input has a row for each instance, or is one row or a scalar that they all share.
        """
        signature = self._library.signature
        arrays = signature.arrays(signature.split(inputs), samples, self._size)
        shape = self._size, arrays[0].shape[-1] if arrays else samples or 0
        results = [np.empty(shape, dtype) for dtype in signature.outputs.values()]
        columns = [np.broadcast_to(array, shape) for array in arrays] + results
        strides = [column.strides[0] for column in columns]
        for number, state in enumerate(self._states()):
            row = number * LANES if self.vectorised else number
            pointers = [FFI.from_buffer(column[row]) for column in columns]
            if self.vectorised:
                bad = self._code.rs_run_lanes(state, pointers, strides, self._size - row, shape[1])
            else:
                bad = self._code.rs_run(state, pointers, shape[1])
            check_indices(self._library.program, bad)
        return signature.assemble(iter(results))

    def reset(self) -> None:
        for state in self._states():
            check_indices(self._library.program, self._code.rs_reset(state))

    def _states(self) -> list[Any]:
        structs = self._memory.view(np.uint8).reshape(len(self._memory), -1)
        return [FFI.from_buffer(struct) for struct in structs]

    def _integers_agree(self) -> bool:
        layout = self._library.layout
        shared = (leaf for leaf in layout.leaves if not lanes.is_real(leaf.type))
        values = (layout.parts(self._memory, leaf) for leaf in shared)
        return all((value == value[0]).all() for value in values)

    def _interleaved(self, wide: Layout) -> np.ndarray:
        """A struct for each group of instances. Spare lanes repeat the last instance."""
        narrow, groups = self._library.layout, -(-self._size // LANES)
        instances = np.minimum(np.arange(groups * LANES), self._size - 1).reshape(groups, LANES)
        memory = np.zeros(groups, wide.dtype)
        for source, target in zip(narrow.leaves, wide.leaves, strict=True):
            values, parts = narrow.parts(self._memory, source)[..., 0], wide.parts(memory, target)
            parts[...] = values[instances[:, : parts.shape[2]]].swapaxes(1, 2)
        return memory


@cache
def _lane_build(library: Library, compiler: Compiler | None) -> tuple[Layout, Any]:
    wide = Layout(library.program, LANES)
    # With no errno to set, a square root is one instruction for all its lanes.
    flags = ["-std=gnu++14", "-fno-math-errno"]
    path = build_library(lanes.sources(library.program), compiler=compiler, flags=flags)
    code: Any = FFI.dlopen(str(path))
    assert code.rs_size() == wide.dtype.itemsize
    return wide, code
