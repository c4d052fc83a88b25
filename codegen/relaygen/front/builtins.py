"""The functions that the generator knows, as opposed to those that it translates."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import effects, rules, spans
from relaygen.types import C64, F32, U32, ArrayType, Int, Type
from relaymodel import c64, clamp, from_bits, sqrt, to_bits, zeros

_FOLDED_ON_CONSTANTS = (abs, min, max, len, round, int, float, divmod, pow)


def call(function: Any, operands: list[ir.Expr]) -> ir.Expr | None:
    """The translation of a call to a built-in function, or None if it is not one."""
    if function.__hash__ is None:
        return None
    values = [value for operand in operands if (value := rules.known(operand))]
    is_math = getattr(function, "__module__", None) == math.__name__
    if (is_math or function in _FOLDED_ON_CONSTANTS) and len(values) == len(operands):
        return rules.fold(function, *values)
    if function not in _BUILT_IN:
        return None
    translate, least, most = _BUILT_IN[function]
    if not least <= len(operands) <= most:
        raise Unsupported(
            f"{function.__name__} cannot take {len(operands)} argument(s) here",
            "Pass each value as an argument of its own; docs/language.md has the forms.",
        )
    return translate(*operands)


def method(receiver: ir.Expr, name: str, operands: list[ir.Expr]) -> ir.Expr:
    """A method of a c64 or an array."""
    element = types.innermost(receiver.type)
    match name, operands:
        case "conjugate", [] if receiver.type == C64:
            return ir.RuntimeCall(C64, "conj", [receiver])
        case "fill", [value] if isinstance(receiver.type, ArrayType) and types.is_value(element):
            return fill(receiver, rules.expect(value, element, "the value to fill with"))
    raise Unsupported(
        f"{receiver.type} has no such method in firmware: {name}",
        "A c64 has conjugate(), and an array has fill(value).",
    )


def fill(array: ir.Expr, value: ir.Expr) -> ir.Expr:
    return ir.RuntimeCall(types.VOID, "fill", [array, value])


def _absolute(x: ir.Expr) -> ir.Expr:
    if x.type in (F32, C64):
        return ir.RuntimeCall(F32, "abs", [x])
    if not isinstance(x.type, Int):
        raise Unsupported(f"abs does not apply to {rules.describe(x)}", "Give it a number.")
    if x.type.plain:
        return _extreme("max", x, rules.unary("neg", x))
    return ir.RuntimeCall(x.type, "abs", [x]) if x.type.signed else x


def _extreme(name: str, *operands: ir.Expr) -> ir.Expr:
    def pair(a: ir.Expr, b: ir.Expr) -> ir.Expr:
        if types.is_plain(a.type) != types.is_plain(b.type):
            rules.require_value(a if types.is_plain(a.type) else b, f"an argument of {name}")
        a, b = rules.unify(a, b, name)
        if isinstance(a.type, Int):
            span = spans.of_operation(name, ir.span_of(a), ir.span_of(b))
            return ir.RuntimeCall(a.type, name, [a, b], span=span)
        return ir.RuntimeCall(F32, name, [rules.expect(a, F32, f"an argument of {name}"), b])

    return reduce(pair, operands)


def _clamp(x: ir.Expr, low: ir.Expr, high: ir.Expr) -> ir.Expr:
    kind = rules.require_value(x, "the value to clamp").type
    low, high = (rules.expect(rules.adopt(y, kind), kind, "a limit") for y in (low, high))
    if not isinstance(kind, Int):
        return ir.RuntimeCall(F32, "clamp", [rules.expect(x, F32, "the value to clamp"), low, high])
    span = spans.union(ir.span_of(low), ir.span_of(high))
    return ir.RuntimeCall(kind, "clamp", [x, low, high], span=span)


def _length(array: ir.Expr) -> ir.Expr:
    if not isinstance(array.type, ArrayType):
        raise Unsupported(f"len does not apply to {rules.describe(array)}", "Give it an array.")
    effects.require_pure(array)
    return rules.constant(array.type.length)


def _zeros(element: ir.Expr, *sizes: ir.Expr) -> ir.Expr:
    kind = types.of_class(element.value) if isinstance(element, ir.Constant) else None
    lengths = [length.value for size in sizes if (length := rules.known(size))]
    if (
        kind is None
        or len(lengths) < len(sizes)
        or not all(type(n) is int and n > 0 for n in lengths)
    ):
        raise Unsupported(
            "zeros needs a value type and sizes that are fixed at generation",
            "Write zeros(f32, 5), with a positive plain int for each size.",
        )
    for length in reversed(lengths):
        kind = ArrayType(kind, length)
    assert isinstance(element, ir.Constant)
    return ir.RuntimeCall(kind, "zeros", [rules.constant(zeros(element.value, 1)[0])])


def _runtime(name: str, takes: Type, gives: Type, x: ir.Expr) -> ir.Expr:
    return ir.RuntimeCall(gives, name, [rules.expect(x, takes, f"the argument of {name}")])


def _convert(kind: Type, x: ir.Expr | None = None) -> ir.Expr:
    return rules.convert(x or rules.constant(0), kind)


# function: its translation, and the least and the most arguments that it takes
_BUILT_IN: dict[Any, tuple[Callable[..., ir.Expr], int, int]] = {
    **{cls: (partial(_convert, kind), 0, 1) for cls, kind in types.SCALARS.items()},
    c64: (lambda *parts: rules.make_complex(list(parts)), 0, 2),
    bool: (lambda x: rules.expect(x, types.BOOL, "the argument of bool"), 1, 1),
    abs: (_absolute, 1, 1),
    min: (partial(_extreme, "min"), 2, 64),
    max: (partial(_extreme, "max"), 2, 64),
    len: (_length, 1, 1),
    clamp: (_clamp, 3, 3),
    zeros: (_zeros, 2, 3),
    sqrt: (partial(_runtime, "sqrt", F32, F32), 1, 1),
    to_bits: (partial(_runtime, "to_bits", F32, U32), 1, 1),
    from_bits: (partial(_runtime, "from_bits", U32, F32), 1, 1),
}
