"""A block's generated C++, built for the host and driven through NumPy."""

import copy
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import cffi
import numpy as np
from numpy.typing import ArrayLike

from relaygen import ir, types
from relaygen.back import layout
from relaygen.back.files import DesignFiles
from relaygen.host import entry, lanes, trace
from relaygen.host.signals import BadSignal as BadSignal
from relaygen.host.signals import Signature
from relaygen.host.signals import input_columns as input_columns
from relaygen.host.toolchain import Compiler, build_library
from relaygen.project import runtime_files
from relaygen.translate import fits, translate
from relaygen.types import EnumType, RecordType, Type
from relaymodel import Block
from relaymodel.errors import RelaysmithError
from relaymodel.lang.plain import make_record, record_parts

FFI: Any = cffi.FFI()
FFI.cdef(entry.DECLARATIONS + lanes.DECLARATIONS + trace.DECLARATIONS)


class BadIndex(RelaysmithError, IndexError):
    """The design indexed outside one of its arrays."""


class Library:
    """One build, shared by every block that differs from its own only in settings."""

    def __init__(
        self, block: Block, compiler: Compiler | None, optimise: bool, flags: Sequence[str]
    ) -> None:
        self.program = translate(block)
        self.layout = layout.Layout(self.program)
        files = DesignFiles(self.program)
        entries = (
            write(self.program, files.names) for write in (entry.entry_points, trace.entry_point)
        )
        sources = {
            f"{files.names.file_stem}.h": files.header(),
            "rs_design.cpp": files.source() + "".join(entries),
            **runtime_files("rs_host.h"),
        }
        if optimise and entry.is_small(self.program):
            flags = [*entry.SMALL_FLAGS, *flags]
        path = build_library(sources, compiler=compiler, optimise=optimise, flags=flags)
        self.code: Any = FFI.dlopen(str(path))
        assert self.code.rs_size() == self.layout.dtype.itemsize

    @cached_property
    def signature(self) -> Signature:
        return Signature(self.program.step)

    @cached_property
    def settings(self) -> np.dtype[Any]:
        """The struct again, with a field for each setting by its path."""
        leaves = [leaf for leaf in self.layout.leaves if leaf.role == "setting"]
        kinds = [
            (layout.scalar_dtype(types.innermost(x.type)), types.shape(x.type)) for x in leaves
        ]
        names, offsets = [leaf.path for leaf in leaves], [leaf.offset for leaf in leaves]
        size = self.layout.dtype.itemsize
        return np.dtype({"names": names, "formats": kinds, "offsets": offsets, "itemsize": size})

    @cached_property
    def attributes(self) -> trace.Attributes:
        return trace.Attributes(self.program.root, self.layout.leaves)


_libraries: dict[tuple[object, ...], list[Library]] = {}


def build(
    block: Block,
    *,
    compiler: Compiler | None = None,
    optimise: bool = True,
    flags: Sequence[str] = (),
) -> "NativeBlock":
    """Generate and compile a block, and start it from the block's settings and present state.

    Builds are cached by content, and settings are not part of it.
    """
    built = _libraries.setdefault((type(block), compiler, optimise, *flags), [])
    library = next((known for known in built if fits(known.program, block)), None)
    if library is None:
        built.append(library := Library(block, compiler, optimise, flags))
    return NativeBlock(library, block)


def fresh(
    design: Callable[..., Block], /, *arguments: Hashable, **settings: Hashable
) -> "NativeBlock":
    """`build(design(...))` in microseconds, for a design that depends on its arguments alone."""
    return _prototype(design, *arguments, **settings).copy()


@lru_cache(maxsize=64, typed=True)
def _prototype(design: Callable[..., Block], /, *arguments: Any, **settings: Any) -> "NativeBlock":
    return build(design(*arguments, **settings))


class NativeBlock:
    """A block running as C++. It keeps its state between calls, and releases the GIL."""

    def __init__(self, library: Library, block: Block) -> None:
        self.library = library
        self._step = library.program.step
        self.memory = library.layout.pack(block)

    @property
    def _address(self) -> Any:
        return FFI.from_buffer(self.memory)

    @property
    def inputs(self) -> dict[str, np.dtype[Any]]:
        """The scalars that `step` takes, by name: `voltage.a` for a field of a NamedTuple."""
        inputs = self.library.signature.inputs
        return {name: layout.scalar_dtype(kind) for name, kind in inputs.items()}

    def step(self, *inputs: Any) -> Any:
        """Advance one sample, with the arguments and the result of the block's own `step`."""
        return _map(self.run(*inputs, samples=1), self._step.result, _first_sample)

    def run(self, *inputs: Any, samples: int | None = None) -> Any:
        """Advance over arrays, one for each argument of `step`; a scalar is held throughout.

        A NamedTuple goes in and comes out as a NamedTuple of arrays, and an enum as its values.
        Give `samples` when no input is an array.
        """
        signature = self.library.signature
        return signature.assemble(iter(self.run_columns(signature.split(inputs), samples).values()))

    def run_columns(
        self, columns: Sequence[ArrayLike], samples: int | None = None
    ) -> dict[str, np.ndarray]:
        """Like `run`, with a flat array for each of `inputs`, and a flat result by name."""
        results, pointers, length = self._columns(columns, samples)
        check_indices(
            self.library.program, self.library.code.rs_run(self._address, pointers, length)
        )
        return results

    def trace(
        self, names: str | Iterable[str], /, *inputs: Any, samples: int | None = None
    ) -> tuple[Any, dict[str, np.ndarray]]:
        """What `run` returns, and by name the value of some attributes after each sample.

        Names are as in Python: `timer.count`, `stages[2].level`, `history[-1]`, `phasor.real`.
        An array gives a row for each sample. A block, a list or a NamedTuple gives all its state.
        """
        signature = self.library.signature
        results, traces = self.trace_columns(names, signature.split(inputs), samples)
        return signature.assemble(iter(results.values())), traces

    def trace_columns(
        self, names: str | Iterable[str], columns: Sequence[ArrayLike], samples: int | None = None
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """Like `trace`, with the flat inputs and results of `run_columns`."""
        probes = self.library.attributes.probes(names)
        results, pointers, length = self._columns(columns, samples)
        try:
            traces = {name: np.empty((length, *p.shape), p.dtype) for name, p in probes.items()}
        except MemoryError:
            size = length * sum(probe.size for probe in probes.values())
            raise RelaysmithError(
                f"the trace needs {size / 1e9:.1f} GB of memory; trace fewer values or samples"
            ) from None
        places = [number for probe in probes.values() for number in (probe.offset, probe.size)]
        buffers = [FFI.from_buffer(array) for array in traces.values()]
        check_indices(
            self.library.program,
            self.library.code.rs_trace(
                self._address, pointers, length, len(probes), places, buffers
            ),
        )
        return results, traces

    def _columns(
        self, columns: Sequence[ArrayLike], samples: int | None
    ) -> tuple[dict[str, np.ndarray], list[Any], int]:
        """Room for the results, a pointer to each input and result, and their length."""
        signature = self.library.signature
        arrays = signature.arrays(columns, samples)
        length = len(arrays[0]) if arrays else samples or 0
        results = {name: np.empty(length, dtype) for name, dtype in signature.outputs.items()}
        return results, [FFI.from_buffer(array) for array in (*arrays, *results.values())], length

    def copy(self) -> "NativeBlock":
        """An independent instance with the same settings and present state."""
        twin = copy.copy(self)
        twin.memory = self.memory.view(np.uint8).copy().view(self.memory.dtype)
        return twin

    def reset(self) -> None:
        check_indices(self.library.program, self.library.code.rs_reset(self._address))

    def configure(self, block: Block) -> None:
        """Take the settings of another block of the same shape, and keep the present state."""
        if not fits(self.library.program, block):
            raise RelaysmithError("the new block differs in more than its settings; build it anew")
        layout, settings = self.library.layout, self.library.layout.pack(block)
        for leaf in layout.leaves:
            if leaf.role != "state":
                layout.view(self.memory, leaf)[...] = layout.view(settings, leaf)

    def assign(self, settings: Mapping[str, ArrayLike]) -> None:
        """Overwrite settings by their paths in Python. Unlike `configure`, it needs no block."""
        fields = np.ndarray((), self.library.settings, self.memory.view(np.uint8))
        for path, values in settings.items():
            if path not in (fields.dtype.fields or ()):
                raise RelaysmithError(f"{self.library.program.root} has no setting {path!r}")
            fields[path] = values

    def state(self) -> dict[str, np.ndarray]:
        """A copy of every state variable, by its path in Python."""
        layout = self.library.layout
        leaves = (leaf for leaf in layout.leaves if leaf.role == "state")
        return {leaf.path: layout.view(self.memory, leaf).copy() for leaf in leaves}


def check_indices(program: ir.Program, bad_index: int) -> None:
    if bad_index:
        raise BadIndex(
            f"{program.root} indexed outside an array, or took a plain int past its 16 or 32 bits. "
            "Verify it on the same input to find the line."
        )


def _map(value: Any, kind: Type, function: Any) -> Any:
    if isinstance(kind, RecordType):
        return make_record(
            kind.cls,
            [
                _map(part, field, function)
                for part, (_, field) in zip(record_parts(value), kind.fields, strict=True)
            ],
        )
    return None if kind == types.VOID else function(value, kind)


def _first_sample(column: np.ndarray, kind: Type) -> Any:
    value = column[0].item()
    return kind.cls(value) if isinstance(kind, EnumType) else value
