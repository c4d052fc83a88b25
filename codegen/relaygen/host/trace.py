"""Records attributes after every sample: finds each in the struct, and has the C++ copy it out.

What to copy is data, so any trace runs on the one build. `rs_run` has no part in it.
"""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from relaygen import ir, types
from relaygen.back import syntax
from relaygen.back.layout import Leaf, scalar_dtype
from relaygen.back.names import Names
from relaygen.host import entry
from relaymodel.errors import RelaysmithError, suggestion

_ARGUMENTS = "void **columns, int64_t samples, int64_t probes, int64_t *places, void **traces"
DECLARATIONS = f"int rs_trace(void *state, {_ARGUMENTS});"

# A copy of a size that the compiler knows is one move, where any other is a call.
_RECORD = """\
static inline void rs_record(void *trace, int64_t sample, const char *from, int64_t bytes)
{
    char *const to = static_cast<char *>(trace) + sample * bytes;
    switch (bytes) {
    case 1: __builtin_memcpy(to, from, 1); break;
    case 2: __builtin_memcpy(to, from, 2); break;
    case 4: __builtin_memcpy(to, from, 4); break;
    default: __builtin_memcpy(to, from, bytes);
    }
}"""
_PART = re.compile(r"\.(\w+)|\[(-?[0-9]{1,9})\]")
_MOST_LISTED = 30

_Path = tuple[str | int, ...]


class BadTrace(RelaysmithError, ValueError):
    """A name that is none of a design's attributes."""


class Probe(NamedTuple):
    """A number or an array in the struct."""

    offset: int  # bytes
    dtype: np.dtype[Any]
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        return self.dtype.itemsize * math.prod(self.shape)


def entry_point(program: ir.Program, names: Names) -> str:
    """`rs_trace` is `rs_run` with probes. `places` has the offset and the size of each."""
    record = [
        "for (int64_t k = 0; k < probes; ++k) {",
        "    const char *const from = reinterpret_cast<const char *>(self) + places[2 * k];",
        "    rs_record(traces[k], n, from, places[2 * k + 1]);",
        "}",
    ]
    pointers, loop = entry.column_loop(program.step, names, record)
    state = f"static_cast<{names.design} *>(state)"
    lines = [
        _RECORD,
        "static __attribute__((noinline))",
        f"void rs_trace_design({names.design} *self, {_ARGUMENTS})",
        "{",
        *syntax.indent([*pointers, *loop]),
        "}",
        *entry.guarded(
            f"rs_trace(void *state, {_ARGUMENTS})",
            f"rs_trace_design({state}, columns, samples, probes, places, traces)",
        ),
    ]
    return "\n".join(lines) + "\n"


class Attributes:
    """A design's attributes, as a tree that is walked by their names in Python."""

    def __init__(self, root: types.BlockType, leaves: Sequence[Leaf]) -> None:
        self._root, self._design = root, str(root)
        self._leaves = {_parse(leaf.path): leaf for leaf in leaves if leaf.role != "initial"}
        self._children: dict[_Path, dict[str | int, None]] = {(): {}}
        for path in self._leaves:
            for depth, part in enumerate(path):
                self._children.setdefault(path[:depth], {})[part] = None

    def probes(self, names: str | Iterable[str]) -> dict[str, Probe]:
        """By name. That of a block, a list or a NamedTuple stands for all the state below it."""
        found: dict[str, Probe] = {}
        for name in [names] if isinstance(names, str) else names:
            found |= self._find(name)
        return found

    def _find(self, name: str) -> dict[str, Probe]:
        wanted = _parse(name)
        if wanted[0] == "self":
            wanted = wanted[1:]
        path: _Path = ()
        for depth, part in enumerate(wanted):
            if path in self._leaves:
                return {_spell(wanted): self._inside(path, wanted[depth:])}
            children = self._children[path]
            if isinstance(part, int) and 0 in children:
                part = self._position(path, part, len(children))
            elif part not in children:
                raise self._unknown(path, part, wanted[depth + 1 :])
            path = (*path, part)
        below = {at: leaf for at, leaf in self._leaves.items() if at[: len(path)] == path}
        changing = [at for at, leaf in below.items() if leaf.role == "state"]
        return {_spell(wanted + at[len(path) :]): self._inside(at, ()) for at in changing or below}

    def _inside(self, path: _Path, parts: _Path) -> Probe:
        """A leaf, or its row or element, or one part of a complex number."""
        leaf = self._leaves[path]
        probe = Probe(leaf.offset, scalar_dtype(types.innermost(leaf.type)), types.shape(leaf.type))
        for part in parts:
            offset, dtype, shape = probe
            if shape and isinstance(part, int):
                row = Probe(offset, dtype, shape[1:])
                probe = row._replace(
                    offset=offset + self._position(path, part, shape[0]) * row.size
                )
            elif not shape and dtype.kind == "c" and part in ("real", "imag"):
                half = np.dtype(np.float32)
                probe = Probe(offset + (part == "imag") * half.itemsize, half, ())
            else:
                held = "an array" if shape else "a single value"
                raise BadTrace(f"{self._title(path)} is {held}, and has no {_spell((part,))}")
            path = (*path, part)
        return probe

    def _position(self, path: _Path, index: int, length: int) -> int:
        if not -length <= index < length:
            raise BadTrace(f"{self._title(path)} has elements 0 to {length - 1}, not {index}")
        return index % length

    def _unknown(self, path: _Path, part: str | int, rest: _Path) -> BadTrace:
        children = self._children[path]
        if 0 in children:
            example = _spell((*path, 0, part, *rest))
            return BadTrace(f"{self._title(path)} is a list: give an index, as in {example!r}")
        if reason := self._left_out(path, part):
            return BadTrace(f"{self._title((*path, part))} cannot be traced: {reason}")
        wanted = _spell((*path, part, *rest))
        # It may be spelt rightly, and belong to a block further in.
        deeper = [at for at in self._leaves if at[-1 - len(rest) :] == (part, *rest)]
        if deeper:
            hint = f" (did you mean {_spell(min(deeper, key=len))!r}?)"
        elif suggestion(str(part), [str(child) for child in children]):
            hint = suggestion(wanted, [_spell((*path, child, *rest)) for child in children])
        else:
            hint = ""
        listed = ", ".join(map(str, list(children)[:_MOST_LISTED])) or "none"
        return BadTrace(
            f"{self._design} has no {wanted!r} to trace{hint}. "
            f"{self._title(path)} has: {listed}{', ...' * (len(children) > _MOST_LISTED)}. "
            "Locals, properties and sizes are not kept in the C++; store one in an attribute."
        )

    def _left_out(self, path: _Path, name: str | int) -> str | None:
        """Why an attribute that the Python has is not in the struct."""
        kind: types.Type = self._root
        for part in path:
            if isinstance(kind, types.BlockType) and isinstance(part, str):
                kind = types.innermost(dict(kind.fields)[part])
        if not isinstance(kind, types.BlockType):
            return None
        if name in dict(kind.python_only):
            return "`step` never uses it, so it is not kept in the C++"
        if name in dict(kind.constants):
            return "`step` never uses it, or only as a constant, and sizes are not kept in the C++"
        return None

    def _title(self, path: _Path) -> str:
        return _spell((self._design, *path))


def _parse(name: str) -> _Path:
    """`m[1, 2]` is `m[1][2]`."""
    text = "." + name.replace(" ", "").replace(",", "][") if isinstance(name, str) else "."
    if _PART.sub("", text):
        raise BadTrace(f"{name!r} is not an attribute's name, such as 'stages[0].timer.count'")
    return tuple(word or int(index) for word, index in _PART.findall(text))


def _spell(path: _Path) -> str:
    return "".join(f"[{x}]" if isinstance(x, int) else f".{x}" for x in path).removeprefix(".")
