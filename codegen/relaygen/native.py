"""A block's generated C++, built for the host and driven through NumPy."""

from collections.abc import Iterator, Sequence
from enum import Enum
from typing import Any

import cffi
import numpy as np
from numpy.typing import ArrayLike

from relaygen import ir, layout, types
from relaygen.back import host
from relaygen.back.files import DesignFiles
from relaygen.project import runtime_files
from relaygen.toolchain import Compiler, build_library
from relaygen.translate import fits, translate
from relaygen.types import EnumType, RecordType, Type
from relaymodel import Block
from relaymodel.errors import RelaysmithError

_FFI: Any = cffi.FFI()
_FFI.cdef(host.DECLARATIONS)


class BadSignal(RelaysmithError, ValueError):
    """An input that a design cannot take."""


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
        sources = {
            f"{files.names.file_stem}.h": files.header(),
            "rs_design.cpp": files.source() + host.entry_points(self.program, files.names),
            **runtime_files("rs_host.h"),
        }
        path = build_library(sources, compiler=compiler, optimise=optimise, flags=flags)
        self.code: Any = _FFI.dlopen(str(path))
        assert self.code.rs_size() == self.layout.dtype.itemsize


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


class NativeBlock:
    """A block running as C++. It keeps its state between calls, and releases the GIL."""

    def __init__(self, library: Library, block: Block) -> None:
        self.library = library
        self._step = library.program.step
        self.memory = library.layout.pack(block)
        self._address = _FFI.from_buffer(self.memory.view(np.uint8))

    @property
    def inputs(self) -> dict[str, np.dtype[Any]]:
        """The scalars that `step` takes, by name: `voltage.a` for a field of a NamedTuple."""
        return {
            ".".join(path): layout.scalar_dtype(kind) for path, kind in input_columns(self._step)
        }

    def step(self, *inputs: Any) -> Any:
        """Advance one sample, with the arguments and the result of the block's own `step`."""
        return _map(self.run(*inputs, samples=1), self._step.result, _first_sample)

    def run(self, *inputs: Any, samples: int | None = None) -> Any:
        """Advance over arrays, one for each argument of `step`; a scalar is held throughout.

        A NamedTuple goes in and comes out as a NamedTuple of arrays, and an enum as its values.
        Give `samples` when no input is an array.
        """
        parameters = self._step.parameters[1:]
        if len(inputs) != len(parameters):
            names = ", ".join(parameter.name for parameter in parameters) or "none"
            raise BadSignal(f"{self._step.owner} has {len(parameters)} input(s): {names}")
        pairs = zip(inputs, parameters, strict=True)
        columns = [c for value, p in pairs for c in _split(value, p.type, p.name)]
        results = iter(self.run_columns(columns, samples).values())
        return _assemble(results, self._step.result)

    def run_columns(
        self, columns: Sequence[ArrayLike], samples: int | None = None
    ) -> dict[str, np.ndarray]:
        """Like `run`, with a flat array for each of `inputs`, and a flat result by name."""
        arrays = self.prepare(columns, samples)
        length = len(arrays[0]) if arrays else samples or 0
        results = {
            ".".join(path[1:] or path): np.empty(length, layout.scalar_dtype(kind))
            for path, kind in layout.columns("output", self._step.result)
        }
        pointers = [_FFI.from_buffer(array) for array in (*arrays, *results.values())]
        self._check(self.library.code.rs_run(self._address, pointers, length))
        return results

    def prepare(self, columns: Sequence[ArrayLike], samples: int | None) -> list[np.ndarray]:
        """The columns as equally long arrays of the inputs' own types."""
        expected = input_columns(self._step)
        if len(columns) != len(expected):
            raise BadSignal(
                f"{self._step.owner} needs a column for each of: {', '.join(self.inputs)}"
            )
        described = zip(columns, expected, strict=True)
        arrays = [_column(values, kind, ".".join(path)) for values, (path, kind) in described]
        lengths = {len(array) for array in arrays if array.ndim}
        if samples is not None:
            if samples < 0:
                raise BadSignal(f"the number of samples cannot be {samples}")
            lengths.add(samples)
        if len(lengths) != 1:
            raise BadSignal("the inputs must be equally long; with no array, give samples")
        length = lengths.pop()
        return [array if array.ndim else np.full(length, array) for array in arrays]

    def reset(self) -> None:
        self._check(self.library.code.rs_reset(self._address))

    def configure(self, block: Block) -> None:
        """Take the settings of another block of the same shape, and keep the present state."""
        if not fits(self.library.program, block):
            raise RelaysmithError("the new block differs in more than its settings; build it anew")
        layout, settings = self.library.layout, self.library.layout.pack(block)
        for leaf in layout.leaves:
            if leaf.role != "state":
                layout.view(self.memory, leaf)[...] = layout.view(settings, leaf)

    def state(self) -> dict[str, np.ndarray]:
        """A copy of every state variable, by its path in Python."""
        layout = self.library.layout
        leaves = (leaf for leaf in layout.leaves if leaf.role == "state")
        return {leaf.path: layout.view(self.memory, leaf).copy() for leaf in leaves}

    def _check(self, bad_index: int) -> None:
        if bad_index:
            raise BadIndex(
                f"{self._step.owner} indexed outside an array. "
                "Verify it on the same input to find the line."
            )


def input_columns(step: ir.Function) -> list[tuple[tuple[str, ...], Type]]:
    return [column for p in step.parameters[1:] for column in layout.columns(p.name, p.type)]


def _split(value: Any, kind: Type, name: str) -> Iterator[Any]:
    if not isinstance(kind, RecordType):
        yield value
        return
    if not hasattr(value, "__len__") or len(value) != len(kind.fields):
        raise BadSignal(f"{name} is a {kind}, which needs {len(kind.fields)} values or arrays")
    for item, (field, inner) in zip(value, kind.fields, strict=True):
        yield from _split(item, inner, f"{name}.{field}")


def _column(values: Any, kind: Type, name: str) -> np.ndarray:
    """A contiguous array of the input's own type. Nothing is rounded away but float precision."""
    try:
        given = np.asarray(values.value if isinstance(values, Enum) else values)
        if given.dtype == object and isinstance(kind, EnumType):
            given = np.array([kind.cls(item).value for item in given.flat]).reshape(given.shape)
    except ValueError:
        raise BadSignal(f"{name} must be one {kind} for each sample") from None
    if given.ndim > 1 or (given.dtype.kind == "c" and kind != types.C64):
        raise BadSignal(f"{name} must be one {kind} for each sample")
    try:
        with np.errstate(all="ignore"):
            column = np.asarray(given, layout.scalar_dtype(kind), order="C")
    except (TypeError, ValueError, OverflowError):
        raise BadSignal(f"{name} must be numbers of type {kind}") from None
    if kind in (types.F32, types.C64):
        valid = np.isfinite(column)
    elif isinstance(kind, EnumType):
        valid = np.isin(given, [member.value for member in kind.cls])
    else:
        valid = column == given
    if not valid.all():
        sample = int(np.argmin(valid))
        raise BadSignal(
            f"{name} is {given.flat[sample]} at sample {sample}, which is no valid {kind}"
        )
    return column


def _assemble(columns: Iterator[Any], kind: Type) -> Any:
    if isinstance(kind, RecordType):
        return kind.cls(*(_assemble(columns, field) for _, field in kind.fields))
    return next(columns, None)


def _map(value: Any, kind: Type, function: Any) -> Any:
    if isinstance(kind, RecordType):
        return kind.cls(*(_map(getattr(value, n), field, function) for n, field in kind.fields))
    return None if kind == types.VOID else function(value, kind)


def _first_sample(column: np.ndarray, kind: Type) -> Any:
    value = column[0].item()
    return kind.cls(value) if isinstance(kind, EnumType) else value
