"""The typing rules: which operators take which types. No operand here is loose or an array."""

import operator
from collections.abc import Callable
from typing import Any

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import effects, spans
from relaygen.front.remedies import converted, spelling
from relaygen.front.values import (
    adopt,
    constant,
    convert,
    describe,
    expect,
    fold,
    is_int_enum,
    known,
    require_32_bits,
)
from relaygen.types import BOOL, C64, F32, PLAIN_COMPLEX, PLAIN_FLOAT, EnumType, Int, is_plain

EVALUATE: dict[str, Callable[..., Any]] = {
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
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_EQUALITIES = {"==": "==", "!=": "!=", "is": "==", "is not": "!="}
_CHECKED = {"+": "checked_add", "-": "checked_sub", "*": "checked_mul"}


def unify(left: ir.Expr, right: ir.Expr, symbol: str) -> tuple[ir.Expr, ir.Expr]:
    """Both operands in one type. An integer or a flag beside an f32 is rounded to one."""
    if types.is_plain_int(left.type) and types.is_plain_int(right.type):
        require_32_bits(spans.union(ir.span_of(left), ir.span_of(right)))
        wider = types.PLAIN32 if types.PLAIN32 in (left.type, right.type) else types.PLAIN16
        return convert(left, wider), convert(right, wider)
    left, right = _beside(left, right.type), _beside(right, left.type)
    if left.type == right.type:
        return left, right
    reason, kinds = (
        f"`{symbol}` cannot mix {describe(left)} and {describe(right)}",
        (left.type, right.type),
    )
    whole = [x for x in (left, right) if isinstance(x.type, Int) or x.type == BOOL]
    if PLAIN_COMPLEX in kinds:
        plain = left if left.type == PLAIN_COMPLEX else right
        raise Unsupported(reason, f"Write `c64({spelling(plain)})`, or `cis(angle)` for a turn.")
    if not whole or (len(whole) == 1 and PLAIN_FLOAT not in kinds):
        raise Unsupported(reason, "Give it two numbers.")
    kind: types.Type = F32
    if len(whole) == 2:
        wide = [k for k in kinds if isinstance(k, Int) and (k.bits == 32 or BOOL in kinds)]
        kind = min(wide, key=lambda k: not k.signed, default=types.I32)
    edits = [x for x in whole if x.type != kind and not is_plain(x.type)]
    raise Unsupported(
        reason,
        f"Write {' and '.join(f'`{converted(x, kind)}`' for x in edits)}.",
        ir.Operation(BOOL if symbol in COMPARISONS else kind, symbol, [left, right]),
    )


def _beside(expr: ir.Expr, other: types.Type) -> ir.Expr:
    if other == F32 and (isinstance(expr.type, Int) or expr.type == BOOL):
        return convert(expr, F32)
    return adopt(expr, other)


def binary(symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    a, b = known(left), known(right)
    if a and b and symbol in EVALUATE and not _reads_better_unfolded(symbol, left, right):
        if not (is_plain(a.type) and is_plain(b.type)):
            _binary(symbol, a, b)  # typed constants obey the same rules as variables
        return fold(EVALUATE[symbol], a, b)
    return _binary(symbol, left, right)


def _reads_better_unfolded(symbol: str, *operands: ir.Expr) -> bool:
    """`size - 1` says more than `332`."""
    named = any(not isinstance(x, ir.Constant) or x.label for x in operands)
    if not named or symbol not in ("+", "-") or any(x.type != types.PLAIN16 for x in operands):
        return False
    span = spans.of_operation(symbol, *map(ir.span_of, operands))
    return span is not None and types.PLAIN16.holds(span)  # or a 16-bit int would overflow


def _binary(symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    if C64 in (left.type, right.type) and symbol in _REAL_OPERATORS:
        pair = (left, right)
        operands = [convert(x, C64) if x.type == PLAIN_COMPLEX else _beside(x, F32) for x in pair]
        if all(x.type in (C64, F32) for x in operands):
            return ir.Operation(C64, symbol, operands)
    if symbol in ("+", "-", "*") and all(
        x.type == BOOL or types.is_plain_int(x.type) for x in (left, right)
    ):
        left, right = (convert(x, types.PLAIN16) if x.type == BOOL else x for x in (left, right))
    if symbol in ("<<", ">>") and isinstance(left.type, Int) and isinstance(right.type, Int):
        return _shift(symbol, left, right)
    if symbol in ("/", "**") and isinstance(left.type, Int) and isinstance(right.type, Int):
        whole = "`//`" if symbol == "/" else "products"
        raise Unsupported(
            f"`{symbol}` does not apply to {describe(left)}",
            f"Write `{converted(left, F32)}` for a real result, or use {whole} for a whole one.",
        )
    left, right = unify(left, right, symbol)
    kind = left.type
    if isinstance(kind, Int) and symbol != "@":
        return _integer(symbol, left, right)
    if (kind == F32 and symbol in _REAL_OPERATORS) or (
        kind == BOOL and symbol in _BITWISE_OPERATORS
    ):
        return ir.Operation(kind, symbol, [left, right])
    raise Unsupported(
        f"`{symbol}` does not apply to {describe(left)}",
        "Write `np.floor(x / y)`."
        if (kind, symbol) == (F32, "//")
        else "Use arithmetic on numbers, the bitwise operators on integers, and `@` on arrays.",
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
    if kind.plain and span and not types.PLAIN32.holds(span) and symbol in _CHECKED:
        require_32_bits(spans.union(ir.span_of(left), ir.span_of(right)))
        low, high = types.PLAIN32.span
        operands = [convert(x, types.PLAIN32) for x in (left, right)]
        span = require_32_bits((max(span[0], low), min(span[1], high)))
        return ir.RuntimeCall(types.PLAIN32, _CHECKED[symbol], operands, span=span)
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
    elif not isinstance(kind, Int) and (
        symbol == "~" or kind not in (F32, C64, PLAIN_FLOAT, PLAIN_COMPLEX)
    ):
        raise Unsupported(
            f"this operator does not apply to {describe(operand)}",
            "Use `not` on a bool, `~` on an integer, and a sign on a number.",
        )
    if symbol == "pos":
        return operand
    if value := known(operand):
        return fold(EVALUATE[symbol], value)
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
        return fold(EVALUATE[symbol], a, b)
    if all(isinstance(x.type, Int) for x in (left, right)) and is_plain(left.type) != is_plain(
        right.type
    ):
        typed, plain = (right, left) if is_plain(left.type) else (left, right)
        assert isinstance(typed.type, Int)
        if not typed.type.holds(ir.span_of(plain)) and types.PLAIN32.holds(typed.type.span):
            left, right = convert(left, types.PLAIN32), convert(right, types.PLAIN32)
    left, right = unify(left, right, symbol)
    kind = left.type
    ordered = isinstance(kind, Int) or kind == F32 or is_int_enum(kind)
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
