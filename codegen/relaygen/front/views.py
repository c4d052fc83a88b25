"""Arrays as values. A view says how to find each element, and takes storage only if it must."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import effects, plain, rules, spans, values
from relaygen.front.builder import Builder
from relaygen.front.plain import Display
from relaygen.types import ArrayType, Flavour, Int, Plain, Type
from relaymodel import Array
from relaymodel.lang.arrays import shape_of

At = Callable[[ir.Expr], ir.Expr]
OURS = ("array", "numpy")  # the flavours that compute in our arithmetic


@dataclass(eq=False)
class View(ir.Expr):
    """`at` takes an index that is in range and has no effects, and gives an element or a row."""

    type: ArrayType
    at: At
    backing: ir.Expr | None = None  # the array that holds just these elements, if there is one
    is_private: bool = False  # nothing else can change that array
    is_slice: bool = False

    def __len__(self) -> int:
        return self.type.length

    @property
    def shape(self) -> tuple[int, ...]:
        return types.shape(self.type)


def view(shape: tuple[int, ...], at: At, flavour: Flavour = "numpy") -> View:
    """Its type is that of the element that `at` gives."""
    with whole_array():
        return View(ArrayType(plain.natural(at(_any_index(shape[0]))), shape[0], flavour), at)


def sample(expr: ir.Expr) -> ir.Expr:
    """An element that stands for them all."""
    return sample(expr.at(_any_index(len(expr)))) if isinstance(expr, View) else expr


def _any_index(length: int) -> ir.Expr:
    return ir.name_of(ir.Variable("_", types.plain_int((0, length)), (0, length - 1)))


def mapped(items: View, function: At, flavour: Flavour = "numpy") -> View:
    def at(index: ir.Expr) -> ir.Expr:
        item = items.at(index)
        return mapped(item, function, flavour) if isinstance(item, View) else function(item)

    return view(items.shape, at, flavour)


def over(array: ir.Expr, finish: At = lambda x: x, **marks: bool) -> View:
    """The view of an array in storage. `finish` gives an element the type that Python has."""
    kind = array.type
    assert isinstance(kind, ArrayType)

    def at(index: ir.Expr) -> ir.Expr:
        item = ir.Index(kind.element, array, index)
        return over(item, finish, **marks) if isinstance(item.type, ArrayType) else finish(item)

    return replace(view((kind.length,), at, kind.flavour), backing=array, **marks)  # type: ignore[arg-type]


def is_array(expr: ir.Expr) -> bool:
    if isinstance(expr, ir.Constant) and isinstance(expr.value, list | np.ndarray):
        return True
    return isinstance(expr.type, ArrayType) or expr.type == plain.LIST


def as_view(builder: Builder, expr: ir.Expr) -> View:
    """Any array, list or tuple of like values."""
    if isinstance(expr, View):
        return expr
    if isinstance(expr.type, ArrayType):
        return over(pinned(builder, expr))
    if isinstance(expr, ir.Constant) and isinstance(expr.value, list | tuple | np.ndarray):
        return _tabulated(expr)
    kind = plain.settled(expr).type
    if isinstance(kind, types.RecordType) and issubclass(kind.cls, tuple):
        record = builder.hold(expr, "items")
        return stacked(builder, [plain.field(record, name) for name, _ in kind.fields])
    if isinstance(expr, Display):
        return stacked(builder, expr.operands)
    raise Unsupported(f"{values.describe(expr)} is not an array", "Give it an array.")


def pinned(builder: Builder, array: ir.Expr) -> ir.Expr:
    """An array in storage, with any index that leads to it evaluated once."""
    if not any(isinstance(part, ir.Index) for part in ir.nodes(array)):
        return array
    builder.emit(ir.Declare(row := ir.Variable("row", array.type, alias=array), array))
    return ir.name_of(row)


def _tabulated(table: ir.Constant) -> View:
    """A constant tuple, list or NumPy array, whose plain numbers stay plain."""
    is_numpy = isinstance(table.value, np.ndarray)
    flavour: Flavour = "doubles" if is_numpy else "list"
    try:
        shape, flat = shape_of(table.value), _flattened(table.value, shape_of(table.value))
    except (IndexError, TypeError, ValueError):
        shape, flat = (), []
    items = list(map(values.constant, flat))
    kind = plain.common(items) if items and shape else types.VOID
    if not (types.is_value(kind) or types.is_plain_int(kind)):
        raise Unsupported(
            f"this {values.describe(table)} cannot be a table in firmware",
            "Make it with array(f32, values), array(i16, values) or matrix(f32, rows).",
        )
    if (is_numpy or len(shape) == 1) and all(
        type(x) is type(flat[0]) and x == flat[0] for x in flat
    ):
        return uniform(shape, items[0], flavour)
    held = kind if types.is_value(kind) else replace(kind, plain=False)  # type: ignore[arg-type]
    cells: list[Any] = [plain.settle(item, held, "an element").value for item in items]  # type: ignore[attr-defined]
    for length in reversed(shape):
        cells = [Array(cells[start : start + length]) for start in range(0, len(cells), length)]
    kinds = _flavoured(held, table.value, len(shape))
    whole = replace(values.constant(cells[0], table.label), type=kinds)
    return over(whole, _finish(items, kind), is_private=True)


def _flavoured(element: Type, rows: Any, depth: int) -> Type:
    """A tuple's rows may be NumPy's arrays or ours, and each level keeps its own operators."""
    if not depth:
        return element
    kinds = {_flavoured(element, row, depth - 1) for row in rows}
    if len(kinds) > 1:
        raise Unsupported("these rows differ in kind", "Make them with matrix(f32, rows).")
    known = types.of_value(rows)
    own: Flavour = known.flavour if isinstance(known, ArrayType) else "list"
    return ArrayType(kinds.pop(), len(rows), "doubles" if isinstance(rows, np.ndarray) else own)


def _flattened(rows: Any, shape: tuple[int, ...]) -> list[Any]:
    if not shape:
        return [rows]
    if len(rows) != shape[0]:
        raise ValueError
    return [item for row in rows for item in _flattened(row, shape[1:])]


def uniform(shape: tuple[int, ...], value: ir.Expr, flavour: Flavour = "numpy") -> View:
    inner = uniform(shape[1:], value, flavour) if shape[1:] else value
    return view(shape, lambda _: inner, flavour)


def _finish(samples: Sequence[ir.Expr], kind: Type) -> At:
    """From storage back to what Python holds, if the elements were like these."""
    if isinstance(kind, Int) and kind.plain:
        span = values.require_32_bits(reduce(spans.union, map(ir.span_of, samples)))
        return lambda item: ir.Operation(kind, "convert", [item], span=span)
    plains = plain.at_most(
        256, plain.NONE.union(*(plain.carry(x, kind, "an element")[1] for x in samples))
    )
    return lambda item: plain.loosened(item, plains)


def allocate(
    builder: Builder,
    shape: tuple[int, ...],
    like: Sequence[ir.Expr],
    flavour: Flavour,
    name: str,
    **marks: bool,
) -> tuple[View, View]:
    """A new local array for such elements: its view for writing, and its view for reading."""
    samples = list(map(sample, like))
    kind = plain.require_value(plain.common(samples), "an element", samples[0])
    builder.emit(ir.Declare(array := ir.Variable(name, types.of_shape(kind, shape, flavour))))
    with whole_array():
        whole, finish = ir.name_of(array), _finish(samples, kind)
    return over(whole), over(whole, finish, is_private=True, **marks)


def stored(builder: Builder, items: View, name: str = "items") -> View:
    """The elements as they are now, in storage that nothing else changes."""
    if items.is_private:
        return items
    target, result = allocate(
        builder, items.shape, [items], items.type.flavour, name, is_slice=items.is_slice
    )
    copy(builder, target, items)
    return result


def as_item(builder: Builder, part: ir.Expr) -> ir.Expr:
    """What a list may hold: a value, or a row that is itself a new list."""
    if not is_array(part):
        return part
    row = as_view(builder, part)
    if row.type.flavour != "list" or (row.backing and not row.is_private):
        raise Unsupported(
            "a list or a tuple would share its arrays in Python, and copy them in firmware",
            "Keep them as the rows of one matrix, or pass each to a helper in turn.",
        )
    return row


def stacked(builder: Builder, parts: list[ir.Expr], flavour: Flavour = "list") -> View:
    """An array with an element, or a row, for each part."""
    parts = [as_item(builder, part) for part in parts]
    shapes = {types.shape(x.type) for x in parts}
    if len(shapes) != 1:
        raise Unsupported("these rows differ in length", "Make them equally long.")
    target, result = allocate(builder, (len(parts), *shapes.pop()), parts, flavour, "items")
    for position, part in enumerate(parts):
        copy(builder, target.at(values.constant(position)), part)
    return result


def joined(builder: Builder, parts: list[ir.Expr], flavour: Flavour) -> View:
    """Numbers and one-dimensional views, end to end."""
    if any(len(types.shape(part.type)) > 1 for part in parts):
        raise Unsupported("matrices cannot be joined or rolled in firmware", "Loop over the rows.")
    lengths = [len(part) if isinstance(part, View) else 1 for part in parts]
    target, result = allocate(builder, (sum(lengths),), parts, flavour, "joined")
    for position, (part, length) in enumerate(zip(parts, lengths, strict=True)):
        start = sum(lengths[:position])
        place = sliced(target, slice(start, start + length)) if isinstance(part, View) else None
        copy(builder, place or target.at(values.constant(start)), part)
    return result


def sliced(items: View, part: slice) -> View:
    if items.type.flavour == "list" and len(items.shape) > 1:
        raise Unsupported(
            "a slice of a list of rows would share them", "Make it a NumPy array, or write a loop."
        )
    places = range(len(items))[part]
    if not places:
        raise Unsupported("this slice is empty", "An array needs at least one element.")

    def at(index: ir.Expr) -> ir.Expr:
        start, stride = values.constant(places.start), values.constant(abs(places.step))
        index = rules.binary("*", index, stride) if stride.value > 1 else index
        if places.step < 0:
            return items.at(rules.binary("-", start, index))
        return items.at(rules.binary("+", index, start) if places.start else index)

    flavour = "numpy" if items.type.flavour in OURS else items.type.flavour
    return replace(view((len(places),), at, flavour), is_slice=True)


def copy(builder: Builder, target: ir.Expr, value: ir.Expr, backwards: bool = False) -> None:
    """Element by element. A number goes to every element, and a row to every row."""
    if not isinstance(target, View):
        builder.emit(ir.Assign(target, _element(value, target.type)))
    elif target.backing and isinstance(same := sample(value), ir.Constant):
        builder.emit(
            ir.Evaluate(fill(target.backing, _element(same, types.innermost(target.type))))
        )
    else:
        whole = value if isinstance(value, View) and value.shape == target.shape else None
        builder.loop(
            len(target),
            lambda k: copy(builder, target.at(k), whole.at(k) if whole else value),
            backwards,
        )


def _element(value: ir.Expr, kind: Type) -> ir.Expr:
    with whole_array():
        return plain.settle(value, kind, "an element")


@contextmanager
def whole_array() -> Iterator[None]:
    """What stands in for one refused element cannot stand in for its array."""
    try:
        yield
    except Unsupported as error:
        error.instead = None
        raise


def fill(array: ir.Expr, value: ir.Expr) -> ir.Expr:
    return ir.RuntimeCall(types.VOID, "fill", [array, value])


def overwrite(builder: Builder, target: View, value: ir.Expr) -> None:
    """`copy`, where the value may read what it replaces. Python reads it all before it writes."""
    given = types.shape(value.type)
    if given != target.shape[len(target.shape) - len(given) :]:
        raise Unsupported(f"{value.type} does not fit {target.type}", "Give them the same shape.")
    with builder.collecting() as trial:
        copy(builder, target, value)
    offsets = {
        _offset(step.target, read)
        for step in ir.walk(trial)
        if isinstance(step, ir.Assign)
        for read in ir.nodes(step.value)
        if isinstance(read, ir.Index) and not isinstance(read.type, ArrayType)
        if effects.may_overlap(read, step.target, builder.scope.parameters)
    }
    leads = [offset for offset in offsets if offset is not None]
    if None in offsets or (min(leads, default=0) < 0 < max(leads, default=0)):
        assert isinstance(value, View)
        copy(builder, target, stored(builder, replace(value, is_private=False)))
    else:
        copy(builder, target, value, backwards=min(leads, default=0) < 0)


def _offset(written: ir.Expr, read: ir.Index) -> int | None:
    """How many places ahead of the element written the one read lies, if that is fixed."""
    if _alike(written, read):
        return 0
    if not isinstance(written, ir.Index) or not _alike(written.base, read.base):
        return None
    if isinstance(written.base, ir.Index):
        return None  # only the outermost loop can run backwards
    (counter, start), (other, later) = _shifted(written.index), _shifted(read.index)
    return later - start if isinstance(counter, ir.Name) and _alike(counter, other) else None


def _shifted(index: ir.Expr) -> tuple[ir.Expr, int]:
    match index:
        case ir.Operation(operator="+", operands=[inner, ir.Constant(value=shift)]):
            base, more = _shifted(inner)
            return base, more + shift
    return index, 0


def _alike(a: ir.Expr, b: ir.Expr) -> bool:
    own = ("variable", "name", "operator", "value", "function")
    if type(a) is not type(b) or any(getattr(a, n, None) != getattr(b, n, None) for n in own):
        return False
    return len(ir.children(a)) == len(ir.children(b)) and all(
        map(_alike, ir.children(a), ir.children(b))
    )


def as_doubles(item: ir.Expr) -> ir.Expr:
    """An f32 that Python has widened, as `float` and `np.array` do."""
    anything = frozenset([Plain(float, None)])
    return (
        plain.loosened(plain.settle(item, types.F32, "the number"), anything)
        if not isinstance(item, ir.Constant)
        else values.fold(float, item)
    )
