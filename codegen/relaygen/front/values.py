"""Constants, and the conversions between types."""

from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum
from numbers import Real
from typing import Any

import numpy as np

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import effects
from relaygen.front.remedies import converted, spelling
from relaygen.types import BOOL, C64, F32, PLAIN_COMPLEX, PLAIN_FLOAT, EnumType, Int, Type, is_plain
from relaymodel.errors import RelaysmithError
from relaymodel.lang.stepping import as_in_step

Label = tuple[types.BlockType | str, str]
COMPUTING_ERRORS = (ArithmeticError, LookupError, TypeError, ValueError, RelaysmithError)

_PLAIN: dict[type, Type] = {
    **dict.fromkeys((float, np.float64), PLAIN_FLOAT),
    **dict.fromkeys((complex, np.complex128), PLAIN_COMPLEX),
}
_WIDEST_REFUSED = 2**16  # a plain int with a wider range came from the data, and is checked instead


def constant(value: object, label: Label | None = None) -> ir.Constant:
    """A value that is known at generation."""
    if type(value) is int:
        return ir.Constant(types.plain_int((value, value)), value, label)
    if type(value) in _PLAIN:
        return ir.Constant(_PLAIN[type(value)], value, label)
    if isinstance(value, np.bool_):
        value = bool(value)
    kind = types.of_value(value)
    if kind is None or isinstance(types.innermost(kind), types.BlockType):
        return ir.Constant(types.PYTHON_OBJECT, value, label)
    if isinstance(kind, types.ArrayType):
        label = label or ("constant", "table")  # C++ has no array without a name
    return ir.Constant(kind, value, label)


def known(expr: ir.Expr) -> ir.Constant | None:
    """The expression as a constant, if its value is known at generation."""
    if isinstance(expr, ir.Constant):
        return expr
    if is_plain(expr.type) and expr.span and expr.span[0] == expr.span[1]:
        return None if effects.of_expression(expr).writes else constant(expr.span[0])
    return None


def fold(function: Callable[..., Any], *operands: ir.Constant) -> ir.Constant:
    """Do at generation what the reference does at each step, with the same Python."""
    try:
        return constant(as_in_step(function, *(operand.value for operand in operands)))
    except COMPUTING_ERRORS as error:
        raise Unsupported(f"this cannot be computed: {error}", "Check the constants.") from None


def describe(expr: ir.Expr) -> str:
    if isinstance(expr, ir.Constant) and expr.type == types.PYTHON_OBJECT:
        kind = type(expr.value)
        return (
            kind.__name__ if kind.__module__ == "builtins" else f"{kind.__module__}.{kind.__name__}"
        )
    return (
        f"{expr.type} or a plain number" if isinstance(expr.type, types.Loose) else str(expr.type)
    )


def is_number(kind: Type) -> bool:
    return isinstance(kind, Int) or kind in (F32, BOOL, PLAIN_FLOAT)


def expect(expr: ir.Expr, kind: Type, what: str) -> ir.Expr:
    """For a value that must already have its type."""
    if expr.type == kind:
        return expr
    given = expr.type.kind if isinstance(expr.type, types.Loose) else expr.type
    remedy, instead = f"Give it a {kind}.", None
    if kind == BOOL and is_number(given):
        remedy, instead = f"Write `{spelling(expr)} != 0`, or annotate it as bool.", True
    elif given == BOOL and types.is_plain_int(kind):
        remedy = f"Write `int({spelling(expr)})`."
    elif (given, kind) == (C64, F32):
        remedy = "Take its `.real`, its `.imag` or its `abs`."
    elif isinstance(kind, Int) and given in (F32, PLAIN_FLOAT):
        remedy = (
            "If it is to hold real numbers, start it from `0.0` and not from an integer. "
            f"Only to drop the fraction, convert it with {kind}(...)."
        )
    elif kind == F32 and isinstance(given, Int) and expr.source is None:  # of a whole array
        remedy = "If the array is to hold real numbers, start it from `0.0` and not from integers."
    elif kind in types.PYTHON_CLASS and is_number(given):
        remedy, instead = f"Write `{converted(replace(expr, type=given), kind)}`.", True
    placeholder = ir.Operation(kind, "convert", [replace(expr, type=given)]) if instead else None
    raise Unsupported(f"{what} must be {kind}, not {describe(expr)}", remedy, placeholder)


def adopt(expr: ir.Expr, kind: Type) -> ir.Expr:
    """A plain number takes the type of the other operand."""
    is_whole = types.is_plain_int(expr.type)
    if (kind == F32 and expr.type == PLAIN_FLOAT) or (
        is_whole and (kind == F32 or isinstance(kind, Int))
    ):
        return convert(expr, kind)
    return expr


def convert(expr: ir.Expr, kind: Type) -> ir.Expr:
    """`f32(x)`, `i16(x)` and their kin."""
    source = expr.type
    if source == kind:
        return expr
    if isinstance(expr, ir.Constant) and source == PLAIN_COMPLEX and kind == C64:
        return _convert_constant(expr, kind)
    is_real_constant = isinstance(expr, ir.Constant) and isinstance(expr.value, Real)  # NumPy's
    if not (is_number(source) or is_real_constant or is_int_enum(source)):
        raise Unsupported(
            f"{describe(expr)} cannot be converted to {kind}",
            "Convert a real number, a bool or a member of an IntEnum.",
        )
    span = ir.span_of(expr) if isinstance(source, Int) else (0, 1) if source == BOOL else None
    if isinstance(source, EnumType):
        members = [member.value for member in source.cls]
        span = min(members), max(members)
    if isinstance(kind, Int) and span and not kind.holds(span):
        if is_plain(source) and span[1] - span[0] >= _WIDEST_REFUSED:
            span = max(span[0], kind.span[0]), min(span[1], kind.span[1])
            limits = [convert(constant(limit), source) for limit in span]
            expr = ir.RuntimeCall(source, "checked_range", [expr, *limits], span=span)
        elif is_plain(source) or isinstance(source, EnumType):
            values = f"{span[0]}" if span[0] == span[1] else f"{span[0]} to {span[1]}"
            raise Unsupported(f"{values} does not fit in {kind}", "Use a wider integer type.")
        else:
            span = None
    if isinstance(expr, ir.Constant):
        return _convert_constant(expr, kind)
    return ir.Operation(kind, "convert", [expr], span=span if isinstance(kind, Int) else None)


def is_int_enum(kind: Type) -> bool:
    return isinstance(kind, EnumType) and issubclass(kind.cls, IntEnum)


def require_32_bits(span: ir.Span | None) -> ir.Span:
    """For a plain int that exists at run time."""
    if span is None or not types.PLAIN32.holds(span):
        raise Unsupported(
            "the range of this plain int is unknown, or wider than 32 bits",
            "Convert an operand to a fixed width first, as in i32(k).",
        )
    return span


def _convert_constant(expr: ir.Constant, kind: Type) -> ir.Constant:
    value = int(expr.value) if is_plain(kind) else fold(types.PYTHON_CLASS[kind], expr).value
    if (expr.type, kind) in ((PLAIN_FLOAT, F32), (types.PLAIN16, types.I16), (PLAIN_COMPLEX, C64)):
        return replace(expr, type=kind, value=value, source=None)
    return ir.Constant(kind, value, note=expr.label[1] if expr.label else expr.note)
