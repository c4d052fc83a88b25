"""The types of the block language, and how Python values and annotations map to them."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, Flag
from functools import cache
from types import FunctionType
from typing import Any, TypeAlias, get_type_hints

from relaygen.errors import Unsupported
from relaymodel import Array, Block, c64, f32, i16, i32, u16, u32
from relaymodel.lang.block import nested_blocks


@dataclass(frozen=True)
class Scalar:
    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Int:
    """A fixed-width integer, or a plain Python int whose range is known to fit that width."""

    bits: int
    signed: bool
    plain: bool = False

    @property
    def span(self) -> tuple[int, int]:
        low = -(1 << self.bits - 1) if self.signed else 0
        return low, low + (1 << self.bits) - 1

    def holds(self, span: tuple[int, int]) -> bool:
        return self.span[0] <= span[0] and span[1] <= self.span[1]

    def __str__(self) -> str:
        return "plain int" if self.plain else f"{'i' if self.signed else 'u'}{self.bits}"


@dataclass(frozen=True)
class EnumType:
    cls: type[Enum]

    def __str__(self) -> str:
        return self.cls.__name__


@dataclass(frozen=True)
class RecordType:
    """A NamedTuple."""

    cls: type
    fields: tuple[tuple[str, Type], ...] = field(hash=False)

    def __str__(self) -> str:
        return self.cls.__name__


@dataclass(frozen=True)
class ArrayType:
    element: Type
    length: int

    def __str__(self) -> str:
        return f"{self.element}[{self.length}]"


@dataclass(frozen=True)
class BlockType:
    """A block's shape: all that the generated code depends on, and none of its settings."""

    cls: type[Block]
    fields: tuple[tuple[str, Type], ...] = field(hash=False)  # a whole tree, and slow to hash
    constants: tuple[tuple[str, object], ...]
    python_only: tuple[tuple[str, str], ...]  # attribute, and the name of its Python type

    def __str__(self) -> str:
        return self.cls.__name__


Type: TypeAlias = Scalar | Int | EnumType | RecordType | ArrayType | BlockType

F32, C64, BOOL, VOID = Scalar("f32"), Scalar("c64"), Scalar("bool"), Scalar("None")
I16, U16, I32, U32 = Int(16, True), Int(16, False), Int(32, True), Int(32, False)
PLAIN16, PLAIN32 = Int(16, True, plain=True), Int(32, True, plain=True)
PLAIN_FLOAT = Scalar("plain float")
PYTHON_OBJECT = Scalar("Python object")  # a module, class, function or None: gone at run time

SCALARS: dict[type, Type] = {f32: F32, c64: C64, bool: BOOL, i16: I16, u16: U16, i32: I32, u32: U32}
PYTHON_CLASS: dict[Type, Any] = {kind: cls for cls, kind in SCALARS.items()}


def is_plain(kind: Type) -> bool:
    return kind in (PLAIN16, PLAIN32, PLAIN_FLOAT)


def is_reference(kind: Type) -> bool:
    return isinstance(kind, ArrayType | BlockType)


def is_value(kind: Type) -> bool:
    """Whether a variable or an attribute can hold this, by copy."""
    return kind in PYTHON_CLASS or isinstance(kind, EnumType | RecordType)


def innermost(kind: Type) -> Type:
    return innermost(kind.element) if isinstance(kind, ArrayType) else kind


def shape(kind: Type) -> tuple[int, ...]:
    return (kind.length, *shape(kind.element)) if isinstance(kind, ArrayType) else ()


def plain_int(span: tuple[int, int]) -> Int:
    return PLAIN16 if PLAIN16.holds(span) else PLAIN32


def of_class(cls: object) -> Type | None:
    """The value type that a class or an annotation stands for, if any."""
    return _of_class(cls) if isinstance(cls, type) else None


@cache
def _of_class(cls: type) -> Type | None:
    if issubclass(cls, Enum):
        return _enum(cls)
    if issubclass(cls, tuple) and hasattr(cls, "_fields"):
        return _record(cls)
    return SCALARS.get(cls)


def of_value(value: object) -> Type | None:
    """The type of a value that C++ can hold, or None for one that stays in Python."""
    if scalar := SCALARS.get(type(value)):
        return scalar
    if isinstance(value, Array):
        return _array(value)
    if isinstance(value, Block):
        return _block(value)
    if isinstance(value, list | tuple) and nested_blocks(value):
        return _block_list(value)
    kind = of_class(type(value))
    if isinstance(kind, RecordType):
        for name, expected in kind.fields:
            if of_value(getattr(value, name)) != expected:
                raise Unsupported(
                    f"{kind}.{name} is declared {expected} but holds {getattr(value, name)!r}",
                    f"Convert it where the {kind} is built: {expected}(...).",
                )
    return kind


def _enum(cls: type[Enum]) -> EnumType:
    if issubclass(cls, Flag) or not len(cls):
        raise Unsupported(
            f"{cls.__name__} is not a fixed list of members",
            "Use an Enum with at least one member, or the bits of a u16.",
        )
    if not all(type(item.value) is int and I16.holds((item.value,) * 2) for item in cls):
        raise Unsupported(
            f"the members of {cls.__name__} are not all 16-bit integers",
            "Give them small integer values, or use enum.auto().",
        )
    return EnumType(cls)


def _record(cls: Any) -> RecordType:
    try:
        hints = get_type_hints(cls)
    except NameError as error:
        raise Unsupported(
            f"an annotation of {cls.__name__} cannot be resolved: {error}",
            "Define or import it at the top level of the module.",
        ) from None
    if not cls._fields:
        raise Unsupported(f"{cls.__name__} has no fields", "Give it at least one.")
    fields = []
    for name in cls._fields:
        kind = of_class(hints.get(name))
        if kind is None:
            raise Unsupported(
                f"{cls.__name__}.{name} has no type that C++ can hold",
                "Annotate it as f32, c64, bool, a fixed-width integer, an enum or a NamedTuple.",
            )
        fields.append((name, kind))
    return RecordType(cls, tuple(fields))


def _array(items: Array[Any]) -> ArrayType:
    first = items[0]
    if type(first) in SCALARS:  # the usual case, and the long one
        kinds = {SCALARS.get(cls) for cls in set(map(type, items))}
    else:
        kinds = set(map(of_value, items))
    element = kinds.pop()
    if kinds or element is None or not is_value(innermost(element)):
        raise Unsupported(
            "an array's elements are not all of one value type",
            "Make it with array(f32, values), and store only f32(...) in it. Blocks go in a list.",
        )
    return ArrayType(element, len(items))


def _block_list(blocks: list[Any] | tuple[Any, ...]) -> ArrayType:
    kinds = set(map(of_value, blocks))
    element = kinds.pop()
    if kinds or element is None:
        raise Unsupported(
            "the blocks of a list differ in class, sizes or plain int attributes",
            "Make what differs a setting (f32, i16, ...), or give each block its own attribute.",
        )
    return ArrayType(element, len(blocks))


def _block(block: Block) -> BlockType:
    fields: list[tuple[str, Type]] = []
    constants: list[tuple[str, object]] = []
    python_only: list[tuple[str, str]] = []
    for name, value in vars(block).items():
        if name == "_initial":
            continue
        try:
            kind = of_value(value)
        except Unsupported as error:
            raise Unsupported(
                f"{type(block).__name__}.{name}: {error.reason}", error.remedy
            ) from None
        if kind is not None:
            fields.append((name, kind))
        elif value is None or type(value) in (int, FunctionType):
            constants.append((name, value))
        elif isinstance(value, list | tuple) and not value:  # a list of no blocks
            constants.append((name, ()))
        else:
            python_only.append(
                (name, "float" if isinstance(value, float) else type(value).__name__)
            )
    return BlockType(type(block), tuple(fields), tuple(constants), tuple(python_only))
