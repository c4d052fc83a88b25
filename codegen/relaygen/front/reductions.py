"""Sums, extremes and products of arrays. Each runs from the first element to the last."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import operators, plain, rules, values, views
from relaygen.front.builder import Builder
from relaygen.front.views import View
from relaygen.types import BOOL, C64, F32, Int
from relaymodel.numerics import ordering

GENERATOR = types.Scalar("generator")
Consume = Callable[[ir.Expr], None]
Counts = tuple[int, int]  # the fewest and the most


@dataclass(eq=False)
class Stream(ir.Expr):
    """A generator expression. `run` emits its loops, hands on each value, and counts them."""

    run: Callable[[Consume], Counts]


def stream(builder: Builder, source: ir.Expr, flatten: bool = False) -> Stream:
    if isinstance(source, Stream):
        return source
    whole = views.as_view(builder, source)

    def visit(item: ir.Expr, consume: Consume) -> Counts:
        if isinstance(item, View) and (flatten or item is whole):
            builder.loop(len(item), lambda k: visit(item.at(k), consume))
        else:
            consume(item)
        return (math.prod(whole.shape),) * 2

    return Stream(GENERATOR, partial(visit, whole))


def _accumulate(
    builder: Builder,
    items: Stream,
    name: str,
    start: Callable[[ir.Expr], ir.Expr],
    update: Callable[[ir.Expr, ir.Expr], ir.Expr],
) -> tuple[ir.Expr | None, ir.Expr, Counts]:
    """The accumulator, a sample of the values, and their count. Its type follows from the first."""
    seen: list[tuple[ir.Name, ir.Expr]] = []

    def consume(item: ir.Expr) -> None:
        seen.append((held := ir.name_of(ir.Variable(name, start(item).type)), item))
        builder.emit(ir.Assign(held, update(held, item)))

    with builder.collecting() as loops:
        counts = items.run(consume)
    if not seen:  # a loop with no passes
        builder.emit(*loops)
        return None, values.constant(0), counts
    held, item = seen[0]
    builder.emit(ir.Assign(held, start(item)), *loops)
    return held, item, counts


def total(builder: Builder, items: Stream, first: ir.Expr | None = None) -> ir.Expr:
    first = builder.hold(first, "start") if first else values.constant(0)

    def term(item: ir.Expr) -> ir.Expr:
        if item.type == BOOL or types.is_plain_int(item.type):
            return values.convert(item, types.PLAIN32)
        if isinstance(item.type, Int) and item.type.bits == 16:
            raise Unsupported(
                f"a sum of {item.type} would wrap around",
                "Widen each factor, as in `sum(i32(h) * i32(x) for h, x in zip(a, b))`.",
            )
        if item.type not in (F32, C64, types.I32, types.U32):
            raise Unsupported(
                f"a sum of {values.describe(item)} is not exact in firmware",
                "Write f32(...) around each term, or make it an array(f32, ...).",
            )
        return item

    def start(item: ir.Expr) -> ir.Expr:
        return plain.settle(first, term(item).type, "the start of the sum")

    held, item, counts = _accumulate(
        builder, items, "total", start, lambda held, item: _add(held, term(item))
    )
    if held is None:
        return first
    if types.is_plain(held.type):
        (low, high), base = ir.span_of(term(item)), ir.span_of(first)
        span = base[0] + min(low, 0) * counts[1], base[1] + max(high, 0) * counts[1]
        return replace(held, span=values.require_32_bits(span))
    return plain.loosened(held, plain.NONE if counts[0] else plain.plains_of(first))


def _add(held: ir.Expr, term: ir.Expr) -> ir.Expr:
    if types.is_plain(held.type):  # `total` proves its range once the count is known
        return ir.Operation(held.type, "+", [held, term], span=types.PLAIN32.span)
    return rules.binary("+", held, term)


def extreme(builder: Builder, name: str, items: Stream) -> ir.Expr:
    plains = plain.NONE

    def start(item: ir.Expr) -> ir.Expr:
        kind = plain.common([item])
        if kind != F32 and not isinstance(kind, Int):
            raise Unsupported(f"{name} does not apply to {kind}", "Give it real numbers.")
        largest = float(np.finfo(np.float32).max)
        ends = kind.span if isinstance(kind, Int) else (-largest, largest)
        return values.convert(values.constant(ends[name == "min"]), kind)

    def update(held: ir.Expr, item: ir.Expr) -> ir.Expr:
        nonlocal plains
        value, plains = plain.carry(item, held.type, "an element")
        return ir.RuntimeCall(held.type, name, [held, value])

    held, _, counts = _accumulate(builder, items, name + "imum", start, update)
    if held is None or not counts[0]:
        raise Unsupported(
            f"{name} may have nothing to choose from", "Keep the best so far in a for loop."
        )
    return plain.loosened(held, plains)


def quantifier(builder: Builder, name: str, items: Stream) -> ir.Expr:
    """`any` or `all`, which stop at the first value that settles them."""
    found = builder.variable(f"{name}_true", values.constant(name == "all"))

    def consume(item: ir.Expr) -> None:
        flag = values.expect(item, BOOL, f"each value of {name}")
        builder.emit(ir.Assign(found, flag))
        builder.emit(ir.If(settles, [ir.Jump("break")], [], invented=True))

    settles = found if name == "any" else rules.unary("not", found)
    with builder.collecting() as loops:
        items.run(consume)
    for outer in [s for s in ir.walk(loops) if isinstance(s, ir.For)]:
        inner = (s for s in ir.walk(outer.body) if isinstance(s, ir.For))
        if any(
            found.variable is getattr(n, "variable", None) for s in inner for n in ir.all_nodes([s])
        ):
            outer.body.append(ir.If(settles, [ir.Jump("break")], [], invented=True))
    builder.emit(*loops)
    return found


def product(builder: Builder, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    """`@` of vectors and matrices."""
    a, b = operators.typed_operands(builder, [left, right])
    if (
        not (isinstance(a, View) and isinstance(b, View))
        or a.shape[-1] != b.shape[0]
        or len(a.shape + b.shape) > 4
    ):
        raise Unsupported(
            f"`@` cannot join {a.type} and {b.type}",
            "Give it two arrays, the rows of the first as long as the columns of the second.",
        )
    if len(a.shape) == len(b.shape) == 1:
        return dot(builder, a, b)
    a, b = (x if x.backing else views.stored(builder, x) for x in (a, b))  # each is read many times
    columns = transposed(b)
    term = rules.binary("*", views.sample(a), views.sample(b))
    target, result = views.allocate(builder, a.shape[:-1] + b.shape[1:], [term], "numpy", "product")

    def fill(place: ir.Expr, row: ir.Expr, column: ir.Expr) -> None:
        assert isinstance(row, View) and isinstance(column, View)
        if not isinstance(place, View):
            builder.emit(ir.Assign(place, dot(builder, row, column)))
        elif len(row.shape) > 1:
            builder.loop(len(place), lambda k: fill(place.at(k), row.at(k), column))
        else:
            builder.loop(len(place), lambda k: fill(place.at(k), row, column.at(k)))

    fill(target, a, columns)
    return result


def dot(builder: Builder, a: ir.Expr, b: ir.Expr) -> ir.Expr:
    terms = operators.each(partial(rules.binary, "*"), a, b)
    return total(builder, stream(builder, terms, flatten=True))


def transposed(items: View) -> View:
    if len(items.shape) == 1:
        return views.sliced(items, slice(None))

    def column(j: ir.Expr) -> ir.Expr:
        return views.view(items.shape[:1], lambda i: items.at(i).at(j))  # type: ignore[attr-defined]

    return replace(views.view(items.shape[1:], column), is_slice=True)


def in_order(builder: Builder, items: View, flavour: types.Flavour) -> View:
    sample = views.sample(items)
    if (
        len(items.shape) > 1
        or not plain.is_firm(sample)
        or not (sample.type == F32 or isinstance(sample.type, Int))
    ):
        raise Unsupported(
            f"this {items.type} cannot be sorted in firmware", "Give it an array(f32, ...)."
        )
    target, result = views.allocate(builder, items.shape, [items], flavour, "ordered")
    views.copy(builder, target, items)
    assert target.backing
    builder.emit(ir.Evaluate(builder.call(ordering.sort, target.backing)))
    return result
