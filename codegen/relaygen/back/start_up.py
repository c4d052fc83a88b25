"""The steps that give a design's struct its starting values, and their C++."""

from __future__ import annotations

import struct
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from relaygen import ir, types
from relaygen.back import layout, syntax
from relaygen.back.names import Names, identifier
from relaygen.back.printer import value_literal
from relaygen.types import ArrayType, BlockType, EnumType, RecordType, Type

Bits: TypeAlias = Any  # of a scalar, or a tuple of those of its parts; None where not yet known


@dataclass(frozen=True, eq=False)
class Place:
    """The struct or a part of it, with the value that it starts from."""

    cpp: str
    name: str  # in what holds it: a member's, or "[2]"
    type: Type
    value: Any
    parts: tuple[Place, ...]
    bits: Bits

    @property
    def is_scalar(self) -> bool:
        return not isinstance(self.type, ArrayType | BlockType | RecordType)

    @property
    def first(self) -> Place:
        """An array's first element, through all of its dimensions."""
        return self.parts[0].first if isinstance(self.type, ArrayType) else self


def place_of(program: ir.Program, value: Any, kind: Type, cpp: str = "*self") -> Place:
    def place(value: Any, kind: Type, cpp: str, name: str) -> Place:
        prefix = "self->" if cpp == "*self" else f"{cpp}."
        if isinstance(kind, ArrayType):
            parts = [place(x, kind.element, f"{cpp}[{n}]", f"[{n}]") for n, x in enumerate(value)]
        elif isinstance(kind, BlockType):
            parts = [
                place(layout.value_of(value, m), m.type, prefix + identifier(m.name), m.name)
                for m in layout.members(program, kind)
            ]
        elif isinstance(kind, RecordType):
            fields = zip(syntax.parts(value, kind), kind.fields, strict=True)
            parts = [place(*part, prefix + identifier(field), field) for part, (field, _) in fields]
        else:
            return Place(cpp, name, kind, value, (), _scalar_bits(value, kind))
        return Place(cpp, name, kind, value, tuple(parts), tuple(part.bits for part in parts))

    return place(value, kind, cpp, "")


def _scalar_bits(value: Any, kind: Type) -> Bits:
    if kind in (types.F32, types.C64):
        return struct.pack("<2f", value.real, value.imag)
    return value.value if isinstance(kind, EnumType) else int(value)


@dataclass(frozen=True)
class Assign:
    target: Place  # a scalar


@dataclass(frozen=True)
class Fill:
    target: Place  # an array of equal scalars


@dataclass(frozen=True)
class Load:
    """From a constant, which holds all of the target."""

    target: Place


@dataclass(frozen=True)
class Copy:
    """From a place that is already complete. Later steps mend what differs."""

    target: Place
    source: Place


@dataclass(frozen=True)
class Repeat:
    """An array's element `first`, into those after it and before `stop`."""

    target: Place
    first: int
    stop: int


@dataclass(frozen=True)
class Reset:
    """A call of the design's own `reset`."""


Step: TypeAlias = Assign | Fill | Load | Copy | Repeat | Reset


def statements(step: Step, program: ir.Program, names: Names) -> list[str]:
    match step:
        case Assign(target):
            return [f"{target.cpp} = {value_literal(target.value, target.type, names)};"]
        case Fill(target):
            value = value_literal(target.first.value, target.first.type, names)
            return [f"rs::fill({target.cpp}, {value});"]
        case Load(target):
            body = [*_constant(target, names), _copy(target.cpp, "values", target.type)]
            return ["{", *syntax.indent(body), "}"]
        case Copy(target, source):
            return syntax.wrap(_copy(target.cpp, source.cpp, target.type), syntax.WIDTH - 4)
        case Repeat(target, first, stop):
            counter, source = names.type(types.plain_int((0, stop))), target.parts[first]
            copy = _copy(f"{target.cpp}[i]", source.cpp, source.type)
            head = f"for ({counter} i = {first + 1}; i < {stop}; ++i) {{"
            return [head, *syntax.indent(syntax.wrap(copy, syntax.WIDTH - 8)), "}"]
    return [f"{names.function(program.reset)}(self);"]


def _copy(target: str, source: str, kind: Type) -> str:
    if isinstance(kind, ArrayType):
        return f"rs::copy({target}, {source});"
    return f"{target} = {source};"


def _holds_blocks(place: Place) -> bool:
    return isinstance(types.innermost(place.type), BlockType)


def _constant(place: Place, names: Names) -> list[str]:
    if not _holds_blocks(place):
        return syntax.static_constant("values", place.value, place.type, names)
    head = f"static const {syntax.declarator('values', place.type, names)} = {{"
    return [head, *syntax.indent(list(_named_values(place, names))), "};"]


def _named_values(place: Place, names: Names) -> Iterator[str]:
    """C++03 has no designated initialisers, so a comment names each member."""
    if not place.parts:
        yield "0"
    for part in place.parts:
        note = f"  // {syntax.safe(part.name)}"
        if _holds_blocks(part):
            yield from ["{" + note, *syntax.indent(list(_named_values(part, names))), "},"]
        else:
            text = syntax.initialiser(part.value, part.type, names) + ","
            first, *rest = textwrap.wrap(
                text, syntax.WIDTH * 2 // 3, break_long_words=False, break_on_hyphens=False
            )
            yield from [first + note, *syntax.indent(rest)]
