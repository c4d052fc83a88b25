"""The typing rules: which operators take which types, and what becomes of plain numbers."""

import operator
from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum
from numbers import Real
from typing import Any

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import effects, spans
from relaygen.types import BOOL, C64, F32, PLAIN_FLOAT, EnumType, Int, Type, is_plain
from relaymodel import c64

_EVALUATE: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "//": operator.floordiv, "%": operator.mod, "**": operator.pow,
    "&": operator.and_, "|": operator.or_, "^": operator.xor,
    "<<": operator.lshift, ">>": operator.rshift,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "==": operator.eq, "!=": operator.ne, "is": operator.is_, "is not": operator.is_not,
    "neg": operator.neg, "~": operator.invert, "not": operator.not_,
}  # fmt: skip
_REAL_OPERATORS = ("+", "-", "*", "/")
_BITWISE_OPERATORS = ("&", "|", "^")
_EQUALITIES = {"==": "==", "!=": "!=", "is": "==", "is not": "!="}


def constant(value: object, label: tuple[types.BlockType | str, str] | None = None) -> ir.Constant:
    """A value that is known at generation."""
    if type(value) is int:
        return ir.Constant(types.plain_int((value, value)), value, label)
    if type(value) is float:
        return ir.Constant(PLAIN_FLOAT, value, label)
    kind = types.of_value(value)
    if kind is None or isinstance(types.innermost(kind), types.BlockType):
        return ir.Constant(types.PYTHON_OBJECT, value)
    return ir.Constant(kind, value, label)


def known(expr: ir.Expr) -> ir.Constant | None:
    """The expression as a constant, if its value is known at generation."""
    if isinstance(expr, ir.Constant):
        return expr
    if is_plain(expr.type) and expr.span and expr.span[0] == expr.span[1]:
        return constant(expr.span[0])
    return None


def fold(function: Callable[..., Any], *operands: ir.Constant) -> ir.Constant:
    """Do at generation what the reference does at each step, with the same Python."""
    try:
        return constant(function(*(operand.value for operand in operands)))
    except (ArithmeticError, TypeError, ValueError) as error:
        raise Unsupported(f"this cannot be computed: {error}", "Check the constants.") from None


def describe(expr: ir.Expr) -> str:
    if isinstance(expr, ir.Constant) and expr.type == types.PYTHON_OBJECT:
        kind = type(expr.value)
        return (
            kind.__name__ if kind.__module__ == "builtins" else f"{kind.__module__}.{kind.__name__}"
        )
    return str(expr.type)


def expect(expr: ir.Expr, kind: Type, what: str) -> ir.Expr:
    """For a value that is stored, passed or returned, where Python converts nothing."""
    if expr.type == kind:
        return expr
    if kind == BOOL:
        remedy = "Write a comparison, such as `x != 0`."
    elif kind in types.PYTHON_CLASS:
        remedy = f"Write {kind}(...) around it."
    else:
        remedy = f"Give it a {kind}."
    raise Unsupported(f"{what} must be {kind}, not {describe(expr)}", remedy)


def require_value(expr: ir.Expr, what: str) -> ir.Expr:
    if types.is_value(expr.type):
        return expr
    if is_plain(expr.type):
        wrapper = "f32" if expr.type == PLAIN_FLOAT else "i16"
        remedy = f"Give it a type: {wrapper}(...). Python would not round or wrap it."
    else:
        remedy = "Use f32, c64, bool, a fixed-width integer, an enum or a NamedTuple."
    raise Unsupported(f"{what} cannot be a {describe(expr)}", remedy)


def adopt(expr: ir.Expr, kind: Type) -> ir.Expr:
    """A plain number takes the type of the other operand."""
    if is_plain(expr.type) and (
        kind == F32 or (isinstance(kind, Int) and expr.type != PLAIN_FLOAT)
    ):
        return convert(expr, kind)
    return expr


def convert(expr: ir.Expr, kind: Type) -> ir.Expr:
    """`f32(x)`, `i16(x)` and their kin."""
    source = expr.type
    if source == kind:
        return expr
    is_number = isinstance(source, Int) or source in (F32, BOOL, PLAIN_FLOAT)
    is_real_constant = isinstance(expr, ir.Constant) and isinstance(expr.value, Real)  # NumPy's
    if not (is_number or is_real_constant or _is_int_enum(source)):
        raise Unsupported(
            f"{describe(expr)} cannot be converted to {kind}",
            "Convert a real number, a bool or a member of an IntEnum.",
        )
    span = ir.span_of(expr) if isinstance(source, Int) else (0, 1) if source == BOOL else None
    if isinstance(source, EnumType):
        members = [member.value for member in source.cls]
        span = min(members), max(members)
    if isinstance(kind, Int) and span and not kind.holds(span):
        if is_plain(source) or isinstance(source, EnumType):
            values = f"{span[0]}" if span[0] == span[1] else f"{span[0]} to {span[1]}"
            raise Unsupported(f"{values} does not fit in {kind}", "Use a wider integer type.")
        span = None
    if isinstance(expr, ir.Constant):
        return _convert_constant(expr, kind)
    return ir.Operation(kind, "convert", [expr], span=span if isinstance(kind, Int) else None)


def _is_int_enum(kind: Type) -> bool:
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
    value = expr.value if is_plain(kind) else fold(types.PYTHON_CLASS[kind], expr).value
    if (expr.type, kind) in ((PLAIN_FLOAT, F32), (types.PLAIN16, types.I16)):
        return replace(expr, type=kind, value=value)
    return ir.Constant(kind, value, note=expr.label[1] if expr.label else expr.note)


def unify(left: ir.Expr, right: ir.Expr, symbol: str) -> tuple[ir.Expr, ir.Expr]:
    if is_plain(left.type) and is_plain(right.type):
        if PLAIN_FLOAT in (left.type, right.type) or symbol in ("/", "**"):
            raise Unsupported(
                "Python would compute this in double precision",
                "Convert the integer first: f32(k).",
            )
        require_32_bits(spans.union(ir.span_of(left), ir.span_of(right)))
        wider = types.PLAIN32 if types.PLAIN32 in (left.type, right.type) else types.PLAIN16
        return convert(left, wider), convert(right, wider)
    left, right = adopt(left, right.type), adopt(right, left.type)
    if left.type != right.type:
        raise Unsupported(
            f"`{symbol}` cannot mix {describe(left)} and {describe(right)}",
            "Convert one of them, as in f32(n) or i32(n).",
        )
    return left, right


def binary(symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    a, b = known(left), known(right)
    if a and b and symbol in _EVALUATE and not _reads_better_unfolded(symbol, left, right):
        if is_plain(a.type) and is_plain(b.type):
            return fold(_EVALUATE[symbol], a, b)
        _binary(symbol, a, b)  # typed constants obey the same rules as variables
        return fold(_EVALUATE[symbol], a, b)
    return _binary(symbol, left, right)


def _reads_better_unfolded(symbol: str, *operands: ir.Expr) -> bool:
    """`size - 1` says more than `332`."""
    named = any(not isinstance(x, ir.Constant) or x.label for x in operands)
    if not named or symbol not in ("+", "-") or any(x.type != types.PLAIN16 for x in operands):
        return False
    span = spans.of_operation(symbol, *map(ir.span_of, operands))
    return span is not None and types.PLAIN16.holds(span)  # or a 16-bit int would overflow


def _binary(symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    if symbol == "**":
        exponent = known(right)
        if left.type != F32 or not exponent or exponent.value != 2:
            raise Unsupported(
                "`**` can only square an f32",
                "Multiply it out, or use exp and log from relaymodel.maths.",
            )
        return ir.RuntimeCall(F32, "square", [left])
    if C64 in (left.type, right.type) and symbol in _REAL_OPERATORS:
        operands = [x if x.type == C64 else adopt(x, F32) for x in (left, right)]
        if all(x.type in (C64, F32) for x in operands):
            return ir.Operation(C64, symbol, operands)
    if symbol in ("<<", ">>") and isinstance(left.type, Int) and isinstance(right.type, Int):
        return _shift(symbol, left, right)
    left, right = unify(left, right, symbol)
    kind = left.type
    if isinstance(kind, Int) and symbol not in ("/", "@"):
        return _integer(symbol, left, right)
    if (kind == F32 and symbol in _REAL_OPERATORS) or (
        kind == BOOL and symbol in _BITWISE_OPERATORS
    ):
        return ir.Operation(kind, symbol, [left, right])
    raise Unsupported(
        f"`{symbol}` does not apply to {describe(left)}",
        "Use `/` on f32, and `//`, `%` and the bitwise operators on integers.",
    )


def _shift(symbol: str, value: ir.Expr, count: ir.Expr) -> ir.Expr:
    if not is_plain(count.type):
        value = adopt(value, count.type)
    assert isinstance(value.type, Int)
    limit = 31 if value.type.plain else value.type.bits
    if value.type.plain:
        require_32_bits(ir.span_of(value))
    low, high = ir.span_of(count)
    if low < 0 or high >= limit:
        raise Unsupported(
            f"the shift count may lie outside 0 to {limit - 1}",
            f"Use a constant, or bound it with clamp(n, 0, {limit - 1}).",
        )
    if value.type.plain and high >= 16:
        value = convert(value, types.PLAIN32)
    return _integer(symbol, value, count)


def _integer(symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    kind = left.type
    assert isinstance(kind, Int)
    span = spans.of_operation(symbol, ir.span_of(left), ir.span_of(right))
    if kind.plain:
        if not kind.holds(require_32_bits(span)):
            kind = types.PLAIN32
            left, right = convert(left, kind), convert(right, kind)
    elif span and not kind.holds(span):
        span = None
    return ir.Operation(kind, symbol, [left, right], span=span)


def unary(symbol: str, operand: ir.Expr) -> ir.Expr:
    kind = operand.type
    if symbol == "not":
        expect(operand, BOOL, "the operand of `not`")
    elif not isinstance(kind, Int) and (symbol == "~" or kind not in (F32, C64, PLAIN_FLOAT)):
        raise Unsupported(
            f"this operator does not apply to {describe(operand)}",
            "Use `not` on a bool, `~` on an integer, and a sign on a number.",
        )
    if symbol == "pos":
        return operand
    if value := known(operand):
        return fold(_EVALUATE[symbol], value)
    if isinstance(kind, Int) and (symbol == "neg" or kind.plain):
        return binary("-", constant(0 if symbol == "neg" else -1), operand)
    return ir.Operation(kind, symbol, [operand])


def compare(symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    a, b = known(left), known(right)
    if symbol in ("is", "is not"):
        if any(x and x.value is None for x in (a, b)):
            for operand in (left, right):
                if effects.require_pure(operand).type == types.VOID:
                    raise Unsupported("this call returns nothing", "Make it a statement.")
            return constant(bool(a and b and a.value is b.value) == (symbol == "is"))
        if not isinstance(left.type, EnumType) and left.type not in (BOOL, types.PYTHON_OBJECT):
            raise Unsupported("`is` compares identity, not value", "Use `==`.")
    if a and b:
        return fold(_EVALUATE[symbol], a, b)
    left, right = unify(left, right, symbol)
    kind = left.type
    ordered = isinstance(kind, Int) or kind == F32 or _is_int_enum(kind)
    if ordered or (symbol in _EQUALITIES and (isinstance(kind, EnumType) or kind == BOOL)):
        return ir.Operation(BOOL, _EQUALITIES.get(symbol, symbol), [left, right])
    raise Unsupported(
        f"`{symbol}` does not apply to {describe(left)}",
        "Compare real numbers or integers; a plain Enum and a bool have only `==` and `!=`.",
    )


def logical(symbol: str, operands: list[ir.Expr]) -> ir.Expr:
    neutral = symbol == "and"
    operands = [x for x in operands if not (isinstance(x, ir.Constant) and x.value == neutral)]
    if len(operands) < 2:
        return operands[0] if operands else constant(neutral)
    return ir.Operation(BOOL, symbol, operands)


def select(condition: ir.Expr, chosen: ir.Expr, otherwise: ir.Expr) -> ir.Expr:
    require_value(chosen, "a branch")
    expect(otherwise, chosen.type, "the other branch")
    is_int = isinstance(chosen.type, Int)
    span = spans.union(ir.span_of(chosen), ir.span_of(otherwise)) if is_int else None
    return ir.Operation(chosen.type, "if", [condition, chosen, otherwise], span=span)


def make_complex(parts: list[ir.Expr]) -> ir.Expr:
    if all(isinstance(part, ir.Constant) for part in parts):
        return fold(c64, *(part for part in parts if isinstance(part, ir.Constant)))
    if [part.type for part in parts] == [C64]:
        return parts[0]
    real, imag = (expect(adopt(x, F32), F32, "a part of a c64") for x in [*parts, constant(0)][:2])
    return ir.Construct(C64, [real, imag])
