"""The functions that the generator knows, as opposed to those that it translates."""

import cmath
import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import effects, operators, plain, reductions, rules, spans, values, views
from relaygen.front.builder import Builder
from relaygen.front.remedies import spelling
from relaygen.types import BOOL, C64, F32, PLAIN32, U32, ArrayType, Int, Loose, Type
from relaymodel import array, c64, clamp, from_bits, matrix, sqrt, to_bits, zeros
from relaymodel.lang.arrays import zero
from relaymodel.numerics import scalars

Translate = Callable[..., ir.Expr]

_FOLDED_ON_CONSTANTS = (abs, min, max, len, round, int, float, complex, divmod, pow)
# Those that take keywords in Python: the names of their arguments.
_KEYWORDS: dict[Any, tuple[str, ...]] = {
    clamp: ("x", "low", "high"), c64: ("real", "imag"), sqrt: ("x",), sum: ("", "start"),
}  # fmt: skip


def call(
    builder: Builder, function: Any, operands: list[ir.Expr], keywords: dict[str, ir.Expr]
) -> ir.Expr | None:
    """The translation of a call to a built-in function, or None if it is not one."""
    if type(function).__hash__ is None:
        return None
    later = _KEYWORDS.get(function, ())[len(operands) :][: len(keywords)]
    if set(later) != set(keywords):
        return None
    operands = [*operands, *(keywords[name] for name in later)]
    constants = [value for operand in operands if (value := values.known(operand))]
    is_math = getattr(function, "__module__", None) in (math.__name__, cmath.__name__)
    is_fixed = len(constants) == len(operands) and not any(map(operators.is_ours, operands))
    if is_fixed and (is_math or function in _FOLDED_ON_CONSTANTS):
        return values.fold(function, *constants)
    if function not in _BUILT_IN:
        return None
    translate, least, most = _BUILT_IN[function]
    if not least <= len(operands) <= most:
        raise Unsupported(
            f"{function.__name__} cannot take {len(operands)} argument(s) here",
            "Pass each value as an argument of its own; docs/language.md has the forms.",
        )
    return translate(builder, *operands)


def _absolute(builder: Builder, x: ir.Expr) -> ir.Expr:
    def of_number(x: ir.Expr) -> ir.Expr:
        if x.type in (F32, C64):
            return ir.RuntimeCall(F32, "abs", [x])
        if not isinstance(x.type, Int):
            raise Unsupported(f"abs does not apply to {values.describe(x)}", "Give it a number.")
        if x.type.plain:
            effects.require_pure(x)
            return _extreme("max", builder, x, rules.unary("neg", x))
        return ir.RuntimeCall(x.type, "abs", [x]) if x.type.signed else x

    if operators.is_ours(x):
        return operators.elementwise(builder, of_number, [x])
    return operators.signless(abs, of_number, x)


def _extreme(name: str, builder: Builder, *operands: ir.Expr) -> ir.Expr:
    if len(operands) == 1:
        return reductions.extreme(builder, name, reductions.stream(builder, operands[0]))
    kind = plain.common(list(operands))
    kind = kind if isinstance(kind, Int) else F32
    carried = [plain.carry(x, kind, f"an argument of {name}") for x in operands]

    def pair(a: ir.Expr, b: ir.Expr) -> ir.Expr:
        is_int = isinstance(kind, Int)
        span = spans.of_operation(name, ir.span_of(a), ir.span_of(b)) if is_int else None
        return ir.RuntimeCall(kind, name, [a, b], span=span)

    for value, _ in carried if types.is_plain(kind) else ():
        values.require_32_bits(ir.span_of(value))
    result = reduce(pair, (value for value, _ in carried))
    return plain.loosened(result, plain.NONE.union(*(plains for _, plains in carried)))


def _clamp(builder: Builder, *operands: ir.Expr) -> ir.Expr:
    def of_typed(x: ir.Expr, *limits: ir.Expr) -> ir.Expr:
        kind = x.type if isinstance(x.type, Int) and not x.type.plain else F32
        x = values.expect(x, kind, "the value to clamp")
        low, high = (plain.settle(limit, kind, "a limit") for limit in limits)
        span = spans.union(ir.span_of(low), ir.span_of(high)) if kind != F32 else None
        return ir.RuntimeCall(kind, "clamp", [x, low, high], span=span)

    if isinstance(operands[0].type, Loose) and plain.is_doubtful(*operands):
        return plain.tried(clamp, of_typed, *operands)
    return of_typed(*operands)


def _length(builder: Builder, items: ir.Expr) -> ir.Expr:
    kind = plain.settled(items).type
    if isinstance(kind, ArrayType):
        length = kind.length
    elif isinstance(items, plain.Display):
        length = len(items.operands)
    elif isinstance(kind, types.RecordType) and issubclass(kind.cls, tuple):
        length = len(kind.fields)
    else:
        raise Unsupported(f"len does not apply to {values.describe(items)}", "Give it an array.")
    effects.require_pure(items)
    return values.constant(length)


def _element_type(element: ir.Expr) -> Type | None:
    cls = element.value if isinstance(element, ir.Constant) else None
    return None if cls in (float, int, complex) else types.of_class(cls)


def _zeros(builder: Builder, element: ir.Expr, *sizes: ir.Expr) -> ir.Expr:
    lengths = tuple(length.value for size in sizes if (length := values.known(size)))
    is_fixed = len(lengths) == len(sizes) and all(type(n) is int and n > 0 for n in lengths)
    if not (_element_type(element) and isinstance(element, ir.Constant) and is_fixed):
        raise Unsupported(
            "zeros needs a value type and sizes that are fixed at generation",
            "Write zeros(f32, 5), with a positive plain int for each size.",
        )
    return views.uniform(lengths, values.constant(zero(element.value)), "array")


def _array(dimensions: int, builder: Builder, element: ir.Expr, source: ir.Expr) -> ir.Expr:
    kind, items = _element_type(element), views.as_view(builder, source)
    if kind is None or len(items.shape) != dimensions:
        raise Unsupported(
            "this is not a value type and its values",
            "Write array(f32, [a, b]) or matrix(f32, [[a, b], [c, d]]).",
        )
    cls = types.PYTHON_CLASS.get(kind)
    translate = (
        partial(_BUILT_IN[cls][0], builder)
        if cls
        else partial(values.expect, kind=kind, what="an element")
    )
    return views.mapped(items, translate, "array")


def _runtime(function: Any, takes: Type, gives: Type, builder: Builder, x: ir.Expr) -> ir.Expr:
    def of_typed(x: ir.Expr) -> ir.Expr:
        name = function.__name__
        return ir.RuntimeCall(gives, name, [values.expect(x, takes, f"the argument of {name}")])

    if types.is_plain(x.type) and (value := values.known(x)):
        return values.fold(function, value)
    return plain.tried(function, of_typed, x) if isinstance(x.type, Loose) else of_typed(x)


def _convert(kind: Type, builder: Builder, x: ir.Expr | None = None) -> ir.Expr:
    x = x or values.constant(0)
    if isinstance(x.type, Loose) and kind not in (F32, x.type.kind):
        return plain.tried(types.PYTHON_CLASS[kind], partial(values.convert, kind=kind), x)
    return values.convert(plain.settled(x), kind)


def _whole(python: Any, rounding: Any, builder: Builder, x: ir.Expr) -> ir.Expr:
    """`int` and its kin give a plain int. Unless it is clamped, the host checks that it fits."""

    def of_typed(x: ir.Expr) -> ir.Expr:
        if x.type != F32:
            if x.type == types.U32:
                raise Unsupported("a u32 may not fit a plain int", f"Use {spelling(x)} as it is.")
            return values.convert(x, PLAIN32)
        low, high = _bounds(x)
        if types.PLAIN32.span[0] <= low and high <= types.PLAIN32.span[1]:
            # A host's NaN passes a clamp, but not this, and so cannot become a wild index.
            x = ir.RuntimeCall(F32, "max", [values.convert(values.constant(low), F32), x])
            x = builder.call(rounding, x) if rounding else x
            return ir.Operation(PLAIN32, "convert", [x], span=(python(low), python(high)))
        x = builder.call(rounding, x) if rounding else x
        return values.convert(ir.RuntimeCall(F32, "checked_whole", [x]), PLAIN32)

    return plain.tried(python, of_typed, x) if isinstance(x.type, Loose) else of_typed(x)


def _bounds(x: ir.Expr) -> tuple[float, float]:
    """The least and the greatest that an f32 can be, as far as constant limits show."""
    match x:
        case ir.Constant():
            return float(x.value), float(x.value)
        case ir.RuntimeCall(name="abs"):
            return 0.0, math.inf
        case ir.RuntimeCall(name="clamp", operands=[_, low, high]):
            limits = *_bounds(low), *_bounds(high)
            return min(limits), max(limits)
        case ir.RuntimeCall(name="min" | "max"):
            lows, highs = zip(*map(_bounds, x.operands), strict=True)
            return (min(lows), min(highs)) if x.name == "min" else (max(lows), max(highs))
    return -math.inf, math.inf


def _float(builder: Builder, x: ir.Expr) -> ir.Expr:
    is_whole = isinstance(plain.natural(x), Int) or x.type == BOOL
    return views.as_doubles(values.convert(plain.settled(x), F32) if is_whole else x)


def _complex(builder: Builder, *parts: ir.Expr) -> ir.Expr:
    if all(isinstance(part, ir.Constant) for part in parts):
        return values.fold(c64, *(part for part in parts if isinstance(part, ir.Constant)))
    if list(map(plain.natural, parts)) == [C64]:
        return plain.settled(parts[0])
    given = [values.convert(x, F32) if isinstance(x.type, Int) else x for x in parts]
    real, imag = (plain.settle(x, F32, "a part of a c64") for x in [*given, values.constant(0)][:2])
    return ir.Construct(C64, [real, imag])


def _sum(builder: Builder, items: ir.Expr, start: ir.Expr | None = None) -> ir.Expr:
    return reductions.total(builder, reductions.stream(builder, items), start)


def _quantifier(name: str, builder: Builder, items: ir.Expr) -> ir.Expr:
    return reductions.quantifier(builder, name, reductions.stream(builder, items))


def as_list(builder: Builder, items: ir.Expr) -> ir.Expr:
    whole = views.as_view(builder, items)
    if len(whole.shape) > 1:
        raise Unsupported("a list of rows would share them", "Write `.copy()` after the matrix.")
    return views.mapped(whole, lambda item: item, "list")


# function: its translation, and the least and the most arguments that it takes
_BUILT_IN: dict[Any, tuple[Translate, int, int]] = {
    **{cls: (partial(_convert, kind), 0, 1) for cls, kind in types.SCALARS.items()},
    c64: (_complex, 0, 2),
    bool: (lambda _, x: values.expect(x, BOOL, "the argument of bool"), 1, 1),
    float: (_float, 1, 1),
    int: (partial(_whole, int, None), 1, 1),
    round: (partial(_whole, round, scalars.rint), 1, 1),
    math.floor: (partial(_whole, math.floor, scalars.floor), 1, 1),
    math.ceil: (partial(_whole, math.ceil, scalars.ceil), 1, 1),
    math.trunc: (partial(_whole, math.trunc, None), 1, 1),
    pow: (lambda builder, x, y: operators.binary(builder, "**", x, y), 2, 2),
    abs: (_absolute, 1, 1),
    min: (partial(_extreme, "min"), 1, 64),
    max: (partial(_extreme, "max"), 1, 64),
    sum: (_sum, 1, 2),
    any: (partial(_quantifier, "any"), 1, 1),
    all: (partial(_quantifier, "all"), 1, 1),
    sorted: (lambda b, items: reductions.in_order(b, views.as_view(b, items), "list"), 1, 1),
    list: (as_list, 1, 1),
    len: (_length, 1, 1),
    clamp: (_clamp, 3, 3),
    zeros: (_zeros, 2, 3),
    array: (partial(_array, 1), 2, 2),
    matrix: (partial(_array, 2), 2, 2),
    sqrt: (partial(_runtime, sqrt, F32, F32), 1, 1),
    to_bits: (partial(_runtime, to_bits, F32, U32), 1, 1),
    from_bits: (partial(_runtime, from_bits, U32, F32), 1, 1),
}
