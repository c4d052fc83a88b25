"""Where a board finds a design's settings: runs of neighbours that are stored alike."""

import math
import re
from dataclasses import dataclass
from itertools import groupby

from relaygen import types
from relaygen.back import layout

_WIDE = ("LONG", "REAL")


@dataclass
class Run:
    """Scalars of one kind with nothing between them, under any compiler."""

    first: str  # in C++
    last: str
    kind: str  # as firmware/apps/design.h names it
    count: int  # a complex number is two


def runs(leaves: list[layout.Leaf]) -> list[Run]:
    """Those of every leaf that is not state, in order."""
    found: list[Run] = []
    unpadded, previous = _holders_of_one_kind(leaves), None
    for leaf in leaves:
        if leaf.role == "state":
            continue
        cpp, kind = f"self.{leaf.cpp}", _kind(leaf)
        count = math.prod(types.shape(leaf.type)) * (1 + (types.innermost(leaf.type) == types.C64))
        if previous and _follows(leaf, previous, unpadded):
            found[-1].last, found[-1].count = cpp, found[-1].count + count
        else:
            found.append(Run(cpp, cpp, kind, count))
        previous = leaf
    return found


def _follows(leaf: layout.Leaf, previous: layout.Leaf, unpadded: set[str]) -> bool:
    """Flags and words may be padded on the chip alone, at the edge of a struct of mixed kinds."""
    size = layout.scalar_dtype(types.innermost(previous.type)).itemsize
    end = previous.offset + size * math.prod(types.shape(previous.type))
    if _kind(leaf) != _kind(previous) or leaf.offset != end:
        return False
    apart = set(_holders(leaf)) ^ set(_holders(previous))
    return _kind(leaf) in _WIDE or apart <= unpadded


def _kind(leaf: layout.Leaf) -> str:
    element = types.innermost(leaf.type)
    if element in (types.F32, types.C64):
        return "REAL"
    return {1: "FLAG", 2: "WORD", 4: "LONG"}[layout.scalar_dtype(element).itemsize]


def _holders(leaf: layout.Leaf) -> list[str]:
    """The path of each struct that it lies in, below the design's own."""
    return [leaf.path[: dot.start()] for dot in re.finditer(r"\.", leaf.path)]


def _holders_of_one_kind(leaves: list[layout.Leaf]) -> set[str]:
    pairs = sorted({(holder, _kind(leaf)) for leaf in leaves for holder in _holders(leaf)})
    return {holder for holder, kinds in groupby(pairs, lambda x: x[0]) if len(list(kinds)) == 1}
