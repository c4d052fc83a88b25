"""Python's operators on any operands: typed, loose or whole arrays."""

import operator
from collections.abc import Callable
from functools import partial

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import plain, rules, spans, values, views
from relaygen.front.builder import Builder
from relaygen.front.remedies import converted, spelling
from relaygen.front.views import View
from relaygen.types import C64, F32, PLAIN_COMPLEX, Int, Loose
from relaymodel.numerics import scalars

_ON_ARRAYS = ("+", "-", "*", "/", "%", "**", "<", "<=", ">", ">=")


def binary(builder: Builder, symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    """Arithmetic or a comparison, but for `@`."""
    if (views.is_array(left) or views.is_array(right)) and symbol not in ("is", "is not"):
        return _of_arrays(builder, symbol, left, right)
    firm = partial(of_typed, builder, symbol)
    if symbol in ("is", "is not"):
        return firm(plain.settled(left), plain.settled(right))
    if plain.is_doubtful(left, right, divides=symbol in ("/", "**")):
        return plain.tried(rules.EVALUATE[symbol], firm, left, right)
    if symbol in ("<<", ">>") and isinstance(left.type, Loose) and left.type.kind != right.type:
        raise plain.imprecise([left], left.type.kind, None)  # a plain int takes its count's type
    return firm(plain.beside(left, right.type), plain.beside(right, left.type))


def of_typed(builder: Builder, symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    if symbol in (*rules.COMPARISONS, "is", "is not"):
        return rules.compare(symbol, left, right)
    if symbol == "**" and left.type == C64:
        if getattr(values.known(right), "value", None) != 2:
            raise Unsupported("`**` can only square a c64", "Multiply it out.")
        return builder.call(scalars.square, left)
    if symbol in ("%", "**") and F32 in (left.type, right.type):
        return real_function(builder, symbol, *rules.unify(left, right, symbol))
    return rules.binary(symbol, left, right)


def real_function(builder: Builder, symbol: str, x: ir.Expr, y: ir.Expr) -> ir.Expr:
    """`%` or `**` of two f32. A constant exponent takes only its own branch of `power`."""
    x, y = (values.expect(operand, F32, f"an operand of `{symbol}`") for operand in (x, y))
    if symbol == "%" or not isinstance(y, ir.Constant):
        return builder.call(scalars.remainder if symbol == "%" else scalars.power, x, y)
    if y.value in (0.5, 2):
        return ir.RuntimeCall(F32, "square" if y.value == 2 else "sqrt", [x])
    if y.value in (3, 4):
        squared = ir.RuntimeCall(F32, "square", [ir.RuntimeCall(F32, "square", [x])])
        return squared if y.value == 4 else builder.call(scalars.cube, x)
    if y.value.is_integer() and abs(y.value) <= scalars.LARGEST_WHOLE_EXPONENT:
        return builder.call(scalars.whole_power, x, values.convert(y, types.I16))
    return builder.call(scalars.real_power, x, y)


def unary(builder: Builder, symbol: str, operand: ir.Expr) -> ir.Expr:
    rule = partial(rules.unary, symbol)
    if symbol == "neg" and is_ours(operand):
        return elementwise(builder, rule, [operand])
    return signless(operator.pos if symbol == "pos" else rules.EVALUATE[symbol], rule, operand)


def signless(python: Callable[..., object], rule: views.At, operand: ir.Expr) -> ir.Expr:
    """`-x` or `abs(x)`, which give the same whether a real number is rounded before or after."""
    if not isinstance(operand.type, Loose):
        return rule(operand)
    if operand.type.kind == F32 and any(p.value is None for p in operand.type.plains):
        return views.as_doubles(rule(plain.settled(operand)))
    return plain.tried(python, rule, operand)


def select(condition: ir.Expr, chosen: ir.Expr, otherwise: ir.Expr) -> ir.Expr:
    kind = plain.require_value(plain.common([chosen, otherwise]), "a branch", chosen)
    a, some = plain.carry(chosen, kind, "a branch")
    b, more = plain.carry(otherwise, kind, "the other branch")
    span = spans.union(ir.span_of(a), ir.span_of(b)) if isinstance(kind, Int) else None
    if types.is_plain(kind):
        values.require_32_bits(span)
    return plain.loosened(ir.Operation(kind, "if", [condition, a, b], span=span), some | more)


def _of_arrays(builder: Builder, symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    a, b = values.known(left), values.known(right)
    if a and b and not is_ours(a) and not is_ours(b) and symbol in rules.EVALUATE:
        return values.fold(rules.EVALUATE[symbol], a, b)
    if symbol == "+" and is_list(left) and is_list(right):
        return views.joined(builder, [views.as_view(builder, x) for x in (left, right)], "list")
    arrays = [x for x in (left, right) if views.is_array(x)]
    if symbol not in _ON_ARRAYS or all(map(is_list, arrays)):
        raise Unsupported(
            f"`{symbol}` does not apply to {'a list' if is_list(arrays[0]) else 'an array'}",
            "Make it a NumPy array, or write a loop."
            if symbol in _ON_ARRAYS
            else "Apply it to each element, as in `any(item == x for item in items)`.",
        )
    rule = real_function if symbol in ("%", "**") else of_typed
    return elementwise(builder, partial(rule, builder, symbol), [left, right])


def is_list(expr: ir.Expr) -> bool:
    flavour = getattr(expr.type, "flavour", None)
    return (
        flavour == "list"
        or expr.type == plain.LIST
        or isinstance(getattr(expr, "value", None), list)
    )


def is_ours(expr: ir.Expr) -> bool:
    """Whether it is an array that the reference computes with in our arithmetic, not in NumPy's."""
    kind = expr.type
    return isinstance(kind, types.ArrayType) and kind.flavour in views.OURS


def typed_operands(builder: Builder, operands: list[ir.Expr]) -> list[ir.Expr]:
    """As `relaymodel.numerics` takes them: arrays as views, and with every plain number typed."""
    if not any(map(_dispatches, operands)):
        first = next((x for x in operands if not values.known(x)), operands[0])
        is_array = views.is_array(first) or first.type == plain.TUPLE
        wanted = (
            f"array(f32, {spelling(first)})" if is_array else converted(plain.settled(first), F32)
        )
        raise Unsupported("NumPy would compute this in double precision", f"Write `{wanted}`.")
    given = [
        views.as_view(builder, x) if views.is_array(x) or plain.tuple_parts(x) else x
        for x in operands
    ]
    samples = list(map(views.sample, given))
    first = next(
        (
            x
            for x in samples
            if plain.is_firm(x) and (isinstance(x.type, Int) or x.type in (F32, C64))
        ),
        None,
    )  # type: ignore[assignment]
    whole = first.type if first and isinstance(first.type, Int) else F32

    def typed(item: ir.Expr) -> ir.Expr:
        if isinstance(item.type, Loose):
            is_complex = all(issubclass(p.cls, complex) for p in item.type.plains)
            if item.type.kind != (C64 if is_complex else whole):
                raise Unsupported(
                    f"{spelling(item)} may be a plain number, which would take another type here",
                    f"Write `{item.type.kind}({spelling(item)})`.",
                )
        elif types.is_plain(item.type):
            kind = (
                C64 if item.type == PLAIN_COMPLEX else whole if isinstance(item.type, Int) else F32
            )
            return values.convert(item, kind)
        return plain.settled(item)

    def of_view(items: View) -> View:
        return items if plain.is_firm(views.sample(items)) else views.mapped(items, typed)

    return [of_view(x) if isinstance(x, View) else typed(x) for x in given]


def _dispatches(expr: ir.Expr) -> bool:
    """Whether NumPy hands a call with this argument over to us."""
    if isinstance(expr.type, types.ArrayType):
        is_of_blocks = isinstance(types.innermost(expr.type), types.BlockType)
        return not is_of_blocks and (is_ours(expr) or not isinstance(expr, View))
    return plain.is_firm(expr) and (isinstance(expr.type, Int) or expr.type in (F32, C64))


def elementwise(builder: Builder, rule: Callable[..., ir.Expr], operands: list[ir.Expr]) -> ir.Expr:
    typed = typed_operands(builder, operands)
    if any(isinstance(x, View) for x in typed):
        typed = [x if isinstance(x, View) else builder.hold(x, "operand") for x in typed]
    return each(rule, *typed)


def each(rule: Callable[..., ir.Expr], *operands: ir.Expr) -> ir.Expr:
    shapes = [types.shape(x.type) for x in operands]
    whole = max(shapes, key=len)
    if not whole:
        result = rule(*operands)
        if not plain.is_firm(result):
            raise Unsupported("flags have no arithmetic here", "Multiply them by an f32 first.")
        return result
    if any(shape != whole[len(whole) - len(shape) :] for shape in shapes):
        kinds = " and ".join(str(x.type) for x in operands)
        raise Unsupported(f"{kinds} differ in shape", "Give the arrays one length.")
    return views.view(
        whole,
        lambda k: each(
            rule, *(x.at(k) if isinstance(x, View) and x.shape == whole else x for x in operands)
        ),
    )
