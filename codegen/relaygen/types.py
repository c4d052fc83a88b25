"""The types of the block language, and how Python values and annotations map to them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, is_dataclass
from enum import Enum, Flag
from functools import cache
from types import CodeType, FunctionType
from typing import Any, Literal, NamedTuple, TypeAlias, get_args, get_origin, get_type_hints

from relaygen.errors import Unsupported
from relaymodel import Array, Block, c64, f32, i16, i32, u16, u32
from relaymodel.lang.arrays import ListArray, NumpyArray
from relaymodel.lang.attributes import Choice
from relaymodel.lang.block import nested_blocks
from relaymodel.lang.plain import MEANINGS, field_names, record_parts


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
    """A NamedTuple, a dataclass, or a plain tuple, whose fields are item0, item1 and so on."""

    cls: type
    fields: tuple[tuple[str, Type], ...] = field(hash=False)

    def __str__(self) -> str:
        kinds = ", ".join(str(kind) for _, kind in self.fields)
        return f"tuple[{kinds}]" if self.cls is tuple else self.cls.__name__


# Our own Array; a NumPy attribute and a list, once converted; and NumPy's own array of doubles.
Flavour: TypeAlias = Literal["array", "numpy", "list", "doubles"]
_FLAVOURS: dict[type, Flavour] = {Array: "array", NumpyArray: "numpy", ListArray: "list"}


@dataclass(frozen=True)
class ArrayType:
    element: Type
    length: int
    flavour: Flavour = "array"  # decides what Python's operators mean; C++ has one kind

    def __str__(self) -> str:
        return f"{innermost(self)}{''.join(f'[{length}]' for length in shape(self))}"


class Plain(NamedTuple):
    """A plain Python number that may stand where C++ has a typed one."""

    cls: type
    value: Any  # None if it may be any
    path: tuple[str, ...] = ()  # its field, in a record


@dataclass(frozen=True)
class Loose:
    """A `kind` in C++, and in Python either that or one of `plains`. Only the front end sees it."""

    kind: Type
    plains: frozenset[Plain]

    def __str__(self) -> str:
        return str(self.kind)


@dataclass(frozen=True)
class BlockType:
    """A block's shape: all that the generated code depends on, and none of its settings."""

    cls: type[Block]
    fields: tuple[tuple[str, Type], ...] = field(hash=False)  # a whole tree, and slow to hash
    constants: tuple[tuple[str, object], ...]
    python_only: tuple[tuple[str, str], ...]  # attribute, and the name of its Python type

    def __str__(self) -> str:
        return self.cls.__name__


Type: TypeAlias = Scalar | Int | EnumType | RecordType | ArrayType | BlockType | Loose

F32, C64, BOOL, VOID = Scalar("f32"), Scalar("c64"), Scalar("bool"), Scalar("None")
I16, U16, I32, U32 = Int(16, True), Int(16, False), Int(32, True), Int(32, False)
PLAIN16, PLAIN32 = Int(16, True, plain=True), Int(32, True, plain=True)
PLAIN_FLOAT, PLAIN_COMPLEX = Scalar("plain float"), Scalar("plain complex")
PYTHON_OBJECT = Scalar("Python object")  # a module, class, function or None: gone at run time

_ENUM_HOOKS = ("eq", "ne", "lt", "le", "gt", "ge", "int", "index", "float")
_RECORD_HOOKS = (
    "__new__",
    "__init__",
    "__post_init__",
    "__iter__",
    "__getitem__",
    "__getattribute__",
)

SCALARS: dict[type, Type] = {f32: F32, c64: C64, bool: BOOL, i16: I16, u16: U16, i32: I32, u32: U32}
PYTHON_CLASS: dict[Type, Any] = {kind: cls for cls, kind in SCALARS.items()}


def is_plain(kind: Type) -> bool:
    return kind in (PLAIN16, PLAIN32, PLAIN_FLOAT, PLAIN_COMPLEX)


def is_plain_int(kind: Type) -> bool:
    return kind in (PLAIN16, PLAIN32)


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


def of_shape(element: Type, sizes: tuple[int, ...], flavour: Flavour = "array") -> Type:
    for length in reversed(sizes):
        element = ArrayType(element, length, flavour)
    return element


def tuple_of(kinds: Iterable[Type]) -> RecordType:
    return RecordType(tuple, tuple((f"item{n}", kind) for n, kind in enumerate(kinds)))


def of_class(cls: object) -> Type | None:
    """The value type that a class or an annotation stands for, if any. `float` means f32."""
    if get_origin(cls) is tuple:
        kinds = list(map(of_class, get_args(cls)))
        return tuple_of(filter(None, kinds)) if kinds and all(kinds) else None
    return _of_class(MEANINGS.get(cls, cls)) if isinstance(cls, type) else None


@cache
def _of_class(cls: type) -> Type | None:
    if issubclass(cls, Enum):
        return _enum(cls)
    is_named_tuple = issubclass(cls, tuple) and hasattr(cls, "_fields")
    if is_named_tuple or (is_dataclass(cls) and not issubclass(cls, Block)):
        return _record(cls)
    return SCALARS.get(cls)


def of_value(value: object) -> Type | None:
    """The type of a value that C++ can hold, or None for one that stays in Python."""
    cls = type(value)
    if cls in SCALARS or cls in MEANINGS:
        return SCALARS.get(cls)
    if isinstance(value, Array):
        return _array(value)
    if isinstance(value, Block):
        return _block(value)
    if isinstance(value, list | tuple) and nested_blocks(value):
        return _block_list(value)
    try:
        kind = of_class(cls)
    except Unsupported:
        if is_dataclass(cls):  # it may well be meant for Python alone
            return None
        raise
    if isinstance(kind, RecordType):
        held = list(map(of_value, record_parts(value)))
        return kind if held == [expected for _, expected in kind.fields] else None
    return kind


def _refuse_overrides(cls: type, names: Iterable[str]) -> None:
    """C++ would take no notice of them."""
    for base in cls.__mro__:
        for name in names:
            method = vars(base).get(name)
            code = getattr(
                method.fget if isinstance(method, property) else method, "__code__", None
            )
            if code and base.__module__ != "enum" and not _is_generated(method, code):
                raise Unsupported(
                    f"{cls.__name__} has its own {name}, which firmware would not run",
                    "Remove it, and do that work in a function.",
                )


def _is_generated(method: object, code: CodeType) -> bool:
    return code.co_filename == "<string>" or getattr(method, "__module__", "") == "enum"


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
    _refuse_overrides(cls, [f"__{name}__" for name in _ENUM_HOOKS])
    return EnumType(cls)


def _record(cls: Any) -> RecordType:
    try:
        hints = get_type_hints(cls)
    except NameError as error:
        raise Unsupported(
            f"an annotation of {cls.__name__} cannot be resolved: {error}",
            "Define or import it at the top level of the module.",
        ) from None
    if not (names := field_names(cls)):
        raise Unsupported(f"{cls.__name__} has no fields", "Give it at least one.")
    fields = []
    for name in names:
        kind = of_class(hints.get(name))
        if kind is None:
            raise Unsupported(
                f"{cls.__name__}.{name} has no type that C++ can hold",
                "Annotate it as f32, c64, bool, a fixed-width integer, an enum or a NamedTuple.",
            )
        fields.append((name, kind))
    _refuse_overrides(cls, [*_RECORD_HOOKS, *names])
    return RecordType(cls, tuple(fields))


def _array(items: Array[Any]) -> ArrayType:
    first = items[0]
    if type(first) in SCALARS:  # the usual case, and the long one
        kinds = {SCALARS.get(cls) for cls in set(map(type, items))}
    else:
        kinds = set(map(of_value, items))
    element = kinds.pop()
    if kinds or element is None or not is_value(innermost(element)) or type(items) not in _FLAVOURS:
        raise Unsupported(
            "an array's elements are not all of one value type",
            "Make it with array(f32, values), and store only f32(...) in it. Blocks go in a list.",
        )
    return ArrayType(element, len(items), _FLAVOURS[type(items)])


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
        elif value is None or type(value) in (int, FunctionType, Choice):
            constants.append((name, value))
        elif isinstance(value, list | tuple) and not value:  # a list of no blocks
            constants.append((name, ()))
        else:
            python_only.append(
                (name, "float" if isinstance(value, float) else type(value).__name__)
            )
    return BlockType(type(block), tuple(fields), tuple(constants), tuple(python_only))
