"""Indices and slices."""

import operator
from dataclasses import replace

import numpy as np

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import plain, rules, values, views
from relaygen.front.builder import Builder
from relaygen.front.remedies import spelling
from relaygen.front.views import View
from relaygen.types import ArrayType, Int, RecordType

Key = ir.Expr | slice


def subscript(builder: Builder, base: ir.Expr, keys: list[Key]) -> ir.Expr:
    """`base[keys]`. One element of an array in storage is a place, which can be assigned."""
    fixed = [
        key if isinstance(key, slice) else getattr(values.known(key), "value", None) for key in keys
    ]
    container = base.value if isinstance(base, ir.Constant) else None
    is_pythons = type(container) in (tuple, list, dict, np.ndarray) or hasattr(container, "_fields")
    if isinstance(base, ir.Constant) and is_pythons and None not in fixed:
        item = values.fold(operator.itemgetter(tuple(fixed) if keys[1:] else fixed[0]), base)
        return (
            replace(item, label=base.label)
            if types.is_reference(item.type) and base.label
            else item
        )
    if isinstance(base, plain.Display) and base.type == plain.TUPLE:
        base = builder.hold(base, "items")
    kind = plain.settled(base).type
    if (
        isinstance(kind, RecordType)
        and issubclass(kind.cls, tuple)
        and len(keys) == 1
        and isinstance(fixed[0], int)
    ):
        position = _position(values.constant(int(fixed[0])), len(kind.fields), True)
        assert isinstance(position, ir.Constant)
        return plain.field(base, kind.fields[position.value][0])
    is_sequence = isinstance(base, ir.Constant) and isinstance(base.value, tuple)
    if not (views.is_array(base) or is_sequence or isinstance(kind, RecordType)):
        raise Unsupported(
            f"{values.describe(base)} cannot be indexed in firmware",
            "Make it an array: array(f32, values).",
        )
    if not isinstance(base.type, ArrayType):
        base = views.as_view(builder, base)
    assert isinstance(base.type, ArrayType)
    is_nested_list = base.type.flavour == "list" and isinstance(base, View)
    if len(keys) > (1 if is_nested_list else len(types.shape(base.type))):
        raise Unsupported(f"{base.type} takes fewer indices", "Give one to each bracket.")
    if any(isinstance(key, slice) for key in keys):  # each is then used in a loop
        keys = [key if isinstance(key, slice) else builder.hold(key, "index") for key in keys]
    return _select(builder, base, keys)


def unpacked(builder: Builder, whole: ir.Expr, count: int) -> list[ir.Expr]:
    """The parts of a tuple or an array, for `count` names."""
    kind = plain.settled(whole).type
    if isinstance(whole, plain.Display):
        parts = whole.operands
    elif isinstance(whole, ir.Constant) and isinstance(whole.value, tuple | list):
        parts = list(map(values.constant, whole.value))
    elif isinstance(kind, RecordType) and issubclass(kind.cls, tuple):
        record = builder.hold(whole, "result")
        parts = [plain.field(record, name) for name, _ in kind.fields]
    elif views.is_array(whole):
        is_stored = isinstance(kind, ArrayType) and not isinstance(whole, View)
        items = views.pinned(builder, whole) if is_stored else views.as_view(builder, whole)
        length = types.shape(items.type)[0]
        parts = [_select(builder, items, [values.constant(k)]) for k in range(length)]
    else:
        raise Unsupported(
            f"{values.describe(whole)} cannot be unpacked", "Unpack a tuple or an array."
        )
    if len(parts) != count:
        raise Unsupported(
            f"{len(parts)} values cannot go to {count} names", "Give one name to each."
        )
    return list(parts)


def _select(builder: Builder, base: ir.Expr, keys: list[Key]) -> ir.Expr:
    if not keys:
        return base
    key, *rest = keys
    kind = base.type
    assert isinstance(kind, ArrayType)
    if isinstance(key, slice):
        whole = views.as_view(builder, base)
        part = views.sliced(
            views.stored(builder, whole) if rest and not whole.backing else whole, key
        )
        if not rest:
            return part
        columns = views.view(
            part.shape, lambda k: _select(builder, part.at(k), rest), part.type.flavour
        )
        return replace(columns, is_slice=True)
    index = _position(key, kind.length, kind.flavour != "array")
    if not isinstance(base, View):
        return _select(builder, ir.Index(kind.element, base, index), rest)
    if not base.backing and not isinstance(index, ir.Constant):
        base = views.stored(builder, base)  # so that the index is checked against its own length
    is_row = isinstance(kind.element, ArrayType) and not isinstance(key, ir.Name)
    return _select(builder, base.at(builder.hold(index, "index") if is_row else index), rest)


def _position(index: ir.Expr, length: int, all_count_back: bool) -> ir.Expr:
    """From the start. A plain int counts back from the end when negative, as it does in Python."""
    index = plain.settled(index)
    kind = index.type
    if not isinstance(kind, Int):
        raise Unsupported(
            f"an index must be an integer, not {values.describe(index)}",
            f"Write `i16({spelling(index)})`.",
        )
    low, high = ir.span_of(index)
    counts_back = low < 0 and (kind.plain or all_count_back)
    if values.known(index) and not -length * counts_back <= low < length:
        raise Unsupported(
            f"index {low} is outside an array of {length}",
            "Indices run from 0, and the last element is a[-1].",
        )
    if not counts_back:
        return index
    size = values.constant(length)
    if high < 0 and -length <= low:
        return values.constant(low + length) if low == high else rules.binary("+", index, size)
    if not kind.holds((0, length)):
        index = values.convert(index, kind := replace(kind, bits=32))
    span = (0, length - 1) if -length <= low and high < length else None
    return ir.RuntimeCall(kind, "from_end", [index, values.convert(size, kind)], span=span)
