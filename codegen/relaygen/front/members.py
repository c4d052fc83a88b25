"""What `x.name` means: a field, a constant, a property or a method."""

import inspect
import math
from functools import partial
from types import FunctionType

from relaygen import ir, types
from relaygen.errors import Location, Unsupported
from relaygen.front import effects, plain, values
from relaygen.front.builder import Builder
from relaygen.types import C64, F32, ArrayType, BlockType, RecordType

_MISSING = object()
# Why a value of each Python type was left untyped, and what to write for it.
_UNTYPED = {
    "float": ("f32(...)", "It must be finite. "),
    "complex": ("c64(...)", ""),
    **dict.fromkeys(
        ("list", "tuple", "ndarray"), ("array(f32, ...)", "Its length cannot change. ")
    ),
    **dict.fromkeys(("int32", "int64"), ("int(...)", "")),
    **dict.fromkeys(("bool", "bool_"), ("bool(...)", "")),
    "str": ("Mode.FAST", "A changing choice is an Enum. "),
}


def attribute(builder: Builder, base: ir.Expr, name: str, location: Location) -> ir.Expr:
    kind = plain.settled(base).type
    found: ir.Expr | None = None
    if isinstance(kind, ArrayType):
        if name in ("shape", "size"):
            shape = types.shape(effects.require_pure(base).type)
            found = values.constant(shape if name == "shape" else math.prod(shape))
    elif isinstance(base, ir.Constant):
        read = partial(getattr, base.value, name, _MISSING)
        if (value := builder.source.lookups.note(base.value, name, read, location)) is not _MISSING:
            found = values.constant(value)
            if types.is_reference(found.type) or found.type == types.PYTHON_OBJECT:
                owner = str(getattr(base.value, "__name__", "")).rpartition(".")[2]
                found = values.constant(value, (owner, name))
    elif isinstance(kind, types.EnumType) and name == "value":
        members = [member.value for member in kind.cls]
        span = min(members), max(members)
        return ir.Operation(types.PLAIN16, "convert", [base], span=span)
    elif kind == C64 and name in ("real", "imag"):
        parts = (
            p.value if p.value is None else getattr(p.value, name) for p in plain.plains_of(base)
        )
        part = ir.Field(F32, plain.settled(base), name)
        return plain.loosened(part, frozenset(types.Plain(float, value) for value in parts))
    elif isinstance(kind, BlockType | RecordType) and kind.cls is not tuple:
        found = _of_instance(builder, base, kind, name)
    if found is None:
        raise Unsupported(
            f"{values.describe(base)} has no attribute {name}",
            "Check the spelling. A block's attributes are all created in __init__.",
        )
    return found


def method(builder: Builder, kind: BlockType | RecordType, name: str) -> FunctionType | None:
    """The function that a call of this name runs, unless the instance hides it."""
    member = class_member(builder, kind.cls, name)
    return member if isinstance(member, FunctionType) and name not in own_names(kind) else None


def own_names(kind: BlockType | RecordType) -> set[str]:
    others = kind.constants + kind.python_only if isinstance(kind, BlockType) else ()
    return {name for name, _ in kind.fields + others}


def class_member(builder: Builder, cls: type, name: str) -> object:
    builder.source.lookups.note(cls, name, partial(getattr, cls, name, _MISSING))
    return inspect.getattr_static(cls, name, _MISSING)


def _of_instance(
    builder: Builder, base: ir.Expr, kind: BlockType | RecordType, name: str
) -> ir.Expr | None:
    if isinstance(kind, RecordType) and name in own_names(kind):
        return plain.field(base, name)
    is_own = name in own_names(kind)
    member = (
        inspect.getattr_static(kind.cls, name, _MISSING)
        if is_own
        else class_member(builder, kind.cls, name)
    )
    if isinstance(member, property) and isinstance(member.fget, FunctionType):
        return builder.call(member.fget, base)
    is_function = isinstance(member, FunctionType | staticmethod | classmethod)
    if hasattr(type(member), "__set__" if is_own else "__get__") and not is_function:
        raise Unsupported(
            f"{kind}.{name} is a descriptor, which firmware would not run",
            "Make it a plain attribute or a @property.",
        )
    if name in dict(kind.fields):
        return ir.Field(dict(kind.fields)[name], base, name)
    effects.require_pure(base)
    if isinstance(kind, BlockType) and is_own:
        return _instance_constant(kind, name)
    if member is _MISSING or isinstance(member, FunctionType):
        return None
    label = (kind, name) if isinstance(kind, BlockType) else None
    return values.constant(getattr(kind.cls, name), label)


def _instance_constant(kind: BlockType, name: str) -> ir.Constant:
    if name in dict(kind.constants):
        return values.constant(dict(kind.constants)[name], (kind, name))
    held = dict(kind.python_only)[name]
    remedy = f"Keep what `step` needs of it in attributes of their own, as in `self.x = {name}.x`."
    if held in _UNTYPED:
        spelling, condition = _UNTYPED[held]
        remedy = f"{condition}Give it a type in __init__, such as `self.{name} = {spelling}`."
    raise Unsupported(f"{kind}.{name} is a Python {held}, which firmware cannot hold", remedy)
