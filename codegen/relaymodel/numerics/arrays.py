"""NumPy's functions of arrays, for the reference. Sums run from the first element to the last.

Each function first gives its plain operands a type, so nothing is computed in double precision.
"""

import operator
from collections.abc import Callable, Iterator
from typing import Any

from relaymodel.errors import require
from relaymodel.lang.arrays import NumpyArray, shape_of
from relaymodel.lang.floats import c64, f32
from relaymodel.lang.integers import Integer
from relaymodel.lang.intrinsics import sqrt
from relaymodel.lang.plain import is_numpy, is_plain
from relaymodel.numerics import ordering


def elementwise(function: Callable[..., Any], *operands: Any) -> Any:
    """A number stands for every element, and a row for every row."""
    return _each(function, *_typed(*operands))


def _each(function: Callable[..., Any], *operands: Any) -> Any:
    shapes = list(map(shape_of, operands))
    whole = max(shapes, key=len)
    if not whole:
        return function(*operands)
    require(
        all(shape == whole[len(whole) - len(shape) :] for shape in shapes),
        f"arrays of the shapes {' and '.join(map(str, shapes))} cannot be combined",
    )
    return NumpyArray(
        _each(function, *(x[k] if s == whole else x for x, s in zip(operands, shapes, strict=True)))
        for k in range(whole[0])
    )


def _typed(*operands: Any) -> list[Any]:
    """A whole number takes the type of the first typed number, if that is an integer's."""
    values = [x.tolist() if is_numpy(x) else x for x in operands]
    first = next((x for x in _flat(values) if isinstance(x, f32 | c64 | Integer)), None)
    whole = type(first) if isinstance(first, Integer) else f32

    def typed(value: Any) -> Any:
        if shape_of(value):
            return NumpyArray(map(typed, value))
        if not is_plain(value):
            return value
        return (c64 if isinstance(value, complex) else whole if isinstance(value, int) else f32)(
            value
        )

    return list(map(typed, values))


def _flat(value: Any) -> Iterator[Any]:
    if shape_of(value):
        for item in value:
            yield from _flat(item)
    else:
        yield value


def _total(items: Any) -> Any:
    return sum(_flat(items))


def _transpose(items: Any) -> Any:
    return (
        NumpyArray(map(NumpyArray, zip(*items, strict=True)))
        if len(shape_of(items)) > 1
        else NumpyArray(items)
    )


def _product(a: Any, b: Any) -> Any:
    if len(shape_of(a)) > 1:
        return NumpyArray(_product(row, b) for row in a)
    if len(shape_of(b)) > 1:
        return NumpyArray(_product(a, column) for column in _transpose(b))
    return _total(_each(operator.mul, a, b))


def _join(*parts: Any) -> Any:
    return NumpyArray(item for part in _typed(*parts) for item in _flat(part))


def _roll(items: Any, shift: int) -> Any:
    return NumpyArray(items[(k - shift) % len(items)] for k in range(len(items)))


def _on_typed(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: function(*_typed(*operands))


WHOLE: dict[str, Callable[..., Any]] = {
    "sum": _total,
    "mean": lambda items: _total(items) / items.size,
    "min": lambda items: min(_flat(items)),
    "max": lambda items: max(_flat(items)),
    "any": lambda items: any(_flat(items)),
    "all": lambda items: all(_flat(items)),
    "linalg.norm": lambda items: sqrt(_total(_each(operator.mul, items, items))),
    "dot": _on_typed(_product),
    "matmul": _on_typed(_product),
    "outer": _on_typed(lambda a, b: NumpyArray(_each(operator.mul, x, b) for x in a)),
    "transpose": _transpose,
    "copy": _on_typed(lambda items: items),
    "flip": lambda items: NumpyArray(items)[::-1],
    "roll": _roll,
    "diff": lambda items: _each(operator.sub, items[1:], items[:-1]),
    "append": _join,
    "concatenate": lambda parts: _join(*parts),
    "sort": lambda items: NumpyArray(sorted(items)),
    "var": ordering.variance,
    "std": lambda items: sqrt(ordering.variance(items)),
    "interp": _on_typed(ordering.interpolate),
    "median": ordering.median,
    "argmin": ordering.argmin,
    "argmax": ordering.argmax,
}
