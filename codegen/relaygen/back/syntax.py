"""The smallest pieces of C++: literals, declarators and comments."""

import re
import textwrap
from enum import Enum
from typing import Any

import numpy as np

from relaygen import types
from relaygen.back.names import Names, to_ascii
from relaygen.types import ArrayType, Int, RecordType, Type
from relaymodel.lang.plain import record_parts

WIDTH = 100
INDENT = "    "


def safe(text: str) -> str:
    """Text that cannot end its comment, or continue it on the next line."""
    text = re.sub(r"[\x00-\x1f\x7f]", " ", to_ascii(text))
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", text).rstrip("\\ ")


def comment(text: str, marker: str = "//") -> list[str]:
    return [f"{marker} {safe(line)}".rstrip() for line in text.splitlines()]


def indent(lines: list[str]) -> list[str]:
    return [INDENT + line if line else line for line in lines]


def float_literal(value: float) -> str:
    """The shortest decimal that a compiler reads back as the same float.

    It must survive a compiler that reads it as a double first and so rounds twice.
    """
    text = str(np.float32(value))
    if np.float32(float(text)) != np.float32(value):
        text = f"{float(value):.9e}"
    return f"{text}f"


def literal(value: Any, kind: Type, names: Names) -> str:
    """A constant of a type that needs no braces."""
    if isinstance(value, Enum):
        return names.member(value)
    if kind == types.BOOL:
        return "true" if value else "false"
    if not isinstance(kind, Int):
        return float_literal(value)
    if not kind.signed:
        return f"0x{int(value):X}U" if value > 0x3FFF else f"{int(value)}U"
    return f"({int(value) + 1} - 1)" if value == kind.span[0] else str(int(value))


def parts(value: Any, kind: Type) -> list[tuple[Any, Type]]:
    """The elements of an array, the fields of a NamedTuple or the halves of a c64."""
    if isinstance(kind, ArrayType):
        return [(item, kind.element) for item in value]
    if isinstance(kind, RecordType):
        return [
            (item, field) for item, (_, field) in zip(record_parts(value), kind.fields, strict=True)
        ]
    return [(value.real, types.F32), (value.imag, types.F32)] if kind == types.C64 else []


def initialiser(value: Any, kind: Type, names: Names) -> str:
    if inner := parts(value, kind):
        return "{" + ", ".join(initialiser(*part, names) for part in inner) + "}"
    return literal(value, kind, names)


def dimensions(kind: Type) -> str:
    return "".join(f"[{length}]" for length in types.shape(kind))


def declarator(name: str, kind: Type, names: Names) -> str:
    return f"{names.type(types.innermost(kind))} {name}{dimensions(kind)}"


def static_constant(name: str, value: Any, kind: Type, names: Names) -> list[str]:
    head, text = f"static const {declarator(name, kind, names)} =", initialiser(value, kind, names)
    if len(head) + len(text) < WIDTH or not text.startswith("{"):
        return [f"{head} {text};"]
    rows = textwrap.wrap(text[1:-1], WIDTH - 2 * len(INDENT), break_on_hyphens=False)
    return [f"{head} {{", *indent(rows), "};"]


def wrap(line: str, room: int) -> list[str]:
    """Break a long line of code after a comma or before an operator, as far out as possible."""
    if len(line) <= room:
        return [line]
    depth, breaks = 0, []
    for found in re.finditer(r"/\*.*?\*/|[(\[]|[)\]]|, | (?=(?:&&|\|\||[-+*?:&|^]) )", line[:room]):
        token = found.group()
        depth += (token in "([") - (token in ")]")
        if token in (", ", " ") and found.end() > room // 3:
            breaks.append((-depth, not line.startswith("* ", found.end()), found.end()))
    if not breaks:
        return [line]
    position = max(breaks)[-1]
    rest = wrap(line[position:], room - 2 * len(INDENT))
    return [line[:position].rstrip(), *(2 * INDENT + part.lstrip() for part in rest)]
