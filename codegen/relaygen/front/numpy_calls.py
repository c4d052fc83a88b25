"""NumPy's functions, as `relaymodel.numerics` computes them while a block steps."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import operators, plain, reductions, rules, values, views
from relaygen.front.builder import Builder
from relaygen.front.remedies import spelling
from relaygen.front.views import View
from relaygen.types import F32
from relaymodel.numerics import ordering, scalars

Apply = Callable[[Any, list[ir.Expr]], ir.Expr]

# These make NumPy's own arrays, and have no argument that could hand the call to us.
_MAKERS = ("array", "asarray", "zeros", "ones", "full", "eye", "identity", "arange", "linspace")
_SYMBOLS = {python: symbol for symbol, python in rules.EVALUATE.items()}
_ARITIES = {
    "clip": 3,
    "interp": 3,
    "where": 3,
    "dot": 2,
    "matmul": 2,
    "outer": 2,
    "append": 2,
    "roll": 2,
}

# The members of an array: the function that each stands for.
METHODS = {
    **{name: name for name in ("sum", "mean", "min", "max", "dot", "any", "all", "copy")},
    **{name: name for name in ("argmin", "argmax", "conjugate")},
    "conj": "conjugate",
}
PROPERTIES = {"T": "transpose", "real": "real", "imag": "imag"}


def call(builder: Builder, name: str, operands: list[ir.Expr], apply: Apply) -> ir.Expr | None:
    """The translation of `np.name(...)`, or None if there is none. `apply` calls any function."""
    if name not in (*scalars.ELEMENTWISE, *_WHOLE, *_MAKERS):
        return None
    function = operator.attrgetter(name)(np)
    constants = [value for x in operands if (value := values.known(x))]
    is_numpys = all(types.is_plain(x.type) or x.type == types.PYTHON_OBJECT for x in constants)
    if len(constants) == len(operands) and is_numpys:
        return values.fold(function, *constants)
    if name in _MAKERS:
        return _doubles(builder, name, operands)
    if len(operands) != (count := _ARITIES.get(name, getattr(function, "nin", 1))):
        raise Unsupported(
            f"np.{name} takes {count} argument(s) in firmware",
            "Leave out its options, and write a loop for an axis.",
        )
    if name in _WHOLE:
        return _WHOLE[name](builder, *operands)
    return operators.elementwise(builder, partial(_scalar, builder, name, apply), operands)


def _scalar(builder: Builder, name: str, apply: Apply, *operands: ir.Expr) -> ir.Expr:
    function = scalars.ELEMENTWISE[name]
    if name in ("remainder", "power"):
        return operators.real_function(builder, "%" if name == "remainder" else "**", *operands)
    if name == "clip":  # written out, so that constant limits bound the result
        return apply(min, [apply(max, list(operands[:2])), operands[2]])
    if function is operator.neg:
        return rules.unary("neg", *operands)
    if function in _SYMBOLS:
        return operators.of_typed(builder, _SYMBOLS[function], *operands)
    return apply(function, list(operands))


def _doubles(builder: Builder, name: str, operands: list[ir.Expr]) -> ir.Expr:
    if name not in ("array", "asarray") or len(operands) != 1:
        raise Unsupported(
            f"np.{name} needs arguments that are fixed at generation",
            "Write `zeros(f32, n)`, with a plain int for n, and then fill it.",
        )
    if name == "asarray" and operators.is_ours(operands[0]):
        raise Unsupported("np.asarray would copy this array", f"Write `{spelling(operands[0])}`.")
    items = views.as_view(builder, operands[0])
    if plain.natural(views.sample(items)) != F32 or items.type.flavour == "doubles":
        kind = plain.firmed(plain.natural(views.sample(items)))
        raise Unsupported(
            f"NumPy's array of {kind} would not compute as firmware does",
            f"Write `array({kind}, {spelling(operands[0])})`.",
        )
    return views.mapped(items, views.as_doubles, "doubles")


def _ours(builder: Builder, items: ir.Expr, dimensions: tuple[int, ...] = (1, 2)) -> View:
    typed = _computed(*operators.typed_operands(builder, [items]))
    if not isinstance(typed, View) or len(typed.shape) not in dimensions:
        wanted = "an array" if len(dimensions) > 1 else "an array of one dimension"
        raise Unsupported(
            f"this function does not take {typed.type} in firmware", f"Give it {wanted}."
        )
    return typed


def _over_all(reduce: Callable[..., ir.Expr], *name: str) -> Callable[..., ir.Expr]:
    def translate(builder: Builder, items: ir.Expr) -> ir.Expr:
        return reduce(
            builder, *name, reductions.stream(builder, _ours(builder, items), flatten=True)
        )

    return translate


def _mean(builder: Builder, items: ir.Expr) -> ir.Expr:
    whole = _ours(builder, items)
    total = reductions.total(builder, reductions.stream(builder, whole, flatten=True))
    return operators.binary(builder, "/", total, values.constant(math.prod(whole.shape)))


def _norm(builder: Builder, items: ir.Expr) -> ir.Expr:
    whole = _ours(builder, items, (1,))
    squares = values.expect(reductions.dot(builder, whole, whole), F32, "a norm's square")
    return ir.RuntimeCall(F32, "sqrt", [squares])


def _outer(builder: Builder, *operands: ir.Expr) -> ir.Expr:
    a, b = operators.typed_operands(builder, list(operands))
    if not (isinstance(a, View) and isinstance(b, View)) or len(a.shape + b.shape) != 2:
        raise Unsupported("np.outer takes two vectors", "Give it two arrays of one dimension.")
    rows, columns = (x if x.backing else views.stored(builder, x) for x in (a, b))
    times = partial(rules.binary, "*")
    return views.view(rows.shape, lambda k: operators.each(times, rows.at(k), columns))


def _roll(builder: Builder, items: ir.Expr, shift: ir.Expr) -> ir.Expr:
    whole, places = _ours(builder, items, (1,)), values.known(shift)
    if not places or not types.is_plain_int(places.type):
        raise Unsupported("the shift is not known at generation", "Index with (k + n) % len(a).")
    cut = len(whole) - places.value % len(whole)
    parts = [slice(cut, None), slice(cut)] if cut < len(whole) else [slice(None)]
    return views.joined(builder, [views.sliced(whole, part) for part in parts], "numpy")


def _difference(builder: Builder, items: ir.Expr) -> ir.Expr:
    whole = _ours(builder, items, (1,))
    later, earlier = (views.sliced(whole, part) for part in (slice(1, None), slice(-1)))
    return operators.each(partial(rules.binary, "-"), later, earlier)


def _append(builder: Builder, *parts: ir.Expr) -> ir.Expr:
    return views.joined(builder, operators.typed_operands(builder, list(parts)), "numpy")


def _concatenate(builder: Builder, parts: ir.Expr) -> ir.Expr:
    if not isinstance(parts, plain.Display):
        raise Unsupported("the parts are not written out", "Write np.concatenate((a, b)).")
    return _append(builder, *parts.operands)


def _interpolate(builder: Builder, *operands: ir.Expr) -> ir.Expr:
    x, *tables = operators.typed_operands(builder, list(operands))
    knots, heights = (_ours(builder, _computed(table), (1,)) for table in tables)
    return builder.call(ordering.interpolate, x, knots.backing or knots, heights.backing or heights)


def _computed(items: ir.Expr) -> ir.Expr:
    """A typed list as the array that NumPy's functions take it for."""
    is_list = isinstance(items, View) and not operators.is_ours(items)
    return views.mapped(items, lambda item: item) if isinstance(items, View) and is_list else items


def _copy(builder: Builder, items: ir.Expr) -> ir.Expr:
    return views.mapped(_ours(builder, items), lambda item: item)


def _searching(function: Callable[..., Any]) -> Callable[..., ir.Expr]:
    def translate(builder: Builder, items: ir.Expr) -> ir.Expr:
        whole = _ours(builder, items, (1,))
        return builder.call(function, whole.backing or whole)

    return translate


_WHOLE: dict[str, Callable[..., ir.Expr]] = {
    "sum": _over_all(reductions.total),
    "min": _over_all(reductions.extreme, "min"),
    "max": _over_all(reductions.extreme, "max"),
    "any": _over_all(reductions.quantifier, "any"),
    "all": _over_all(reductions.quantifier, "all"),
    "mean": _mean,
    "linalg.norm": _norm,
    "dot": reductions.product,
    "matmul": reductions.product,
    "outer": _outer,
    "transpose": lambda builder, items: reductions.transposed(_ours(builder, items)),
    "copy": _copy,
    "flip": lambda builder, items: views.sliced(
        views.mapped(_ours(builder, items, (1,)), lambda x: x), slice(None, None, -1)
    ),
    "roll": _roll,
    "diff": _difference,
    "append": _append,
    "concatenate": _concatenate,
    "sort": lambda builder, items: reductions.in_order(builder, _ours(builder, items), "numpy"),
    "var": _searching(ordering.variance),
    "std": lambda builder, items: ir.RuntimeCall(F32, "sqrt", [_WHOLE["var"](builder, items)]),
    "interp": _interpolate,
    "median": _searching(ordering.median),
    "argmin": _searching(ordering.argmin),
    "argmax": _searching(ordering.argmax),
}
