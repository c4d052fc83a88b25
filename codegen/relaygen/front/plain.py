"""Plain Python numbers where firmware holds typed ones.

After `total = 0.0` or `max(0.3, x)`, Python may hold a double where C++ holds its rounding. Such a
value is `Loose`, and carries the plain numbers that it may be. Beside a typed operand, or when
stored, the reference rounds it too. Any other operation on it is tried on each of those numbers
both ways, and is refused if a bit differs.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from typing import Any

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import values
from relaygen.front.remedies import spelling
from relaygen.types import C64, F32, PLAIN_COMPLEX, PLAIN_FLOAT, Int, Loose, Plain, RecordType, Type
from relaymodel.lang.plain import is_plain as is_plain_value
from relaymodel.lang.stepping import as_in_step

Plains = frozenset[Plain]
NONE: Plains = frozenset()
TUPLE, LIST = types.Scalar("tuple"), types.Scalar("list")

_MOST_TRIED = 256  # plain numbers that one value may be; more count as any
_FIRMED: dict[Type, Type] = {
    types.PLAIN16: types.I32,
    types.PLAIN32: types.I32,
    PLAIN_FLOAT: F32,
    PLAIN_COMPLEX: C64,
}
_RANKS: dict[Type, int] = {types.PLAIN16: 0, types.PLAIN32: 1, PLAIN_FLOAT: 2, PLAIN_COMPLEX: 3}


@dataclass(eq=False)
class Display(ir.Expr):
    """`(a, b)` or `[a, b]`, until its use makes it a record or an array."""

    operands: list[ir.Expr]


def is_firm(expr: ir.Expr) -> bool:
    return not (types.is_plain(expr.type) or isinstance(expr.type, Loose))


def loosened(expr: ir.Expr, plains: Plains) -> ir.Expr:
    return replace(expr, type=Loose(expr.type, plains)) if plains else expr


def settled(expr: ir.Expr) -> ir.Expr:
    """As C++ holds it."""
    return replace(expr, type=expr.type.kind) if isinstance(expr.type, Loose) else expr


def plains_of(expr: ir.Expr) -> Plains:
    if isinstance(expr.type, Loose):
        return expr.type.plains
    if not types.is_plain(expr.type):
        return NONE
    if isinstance(expr, ir.Constant):
        return of_numbers([expr.value])
    low, high = ir.span_of(expr)
    return of_numbers(range(low, min(high, low + _MOST_TRIED) + 1))


def of_numbers(numbers: Iterable[Any]) -> Plains:
    return at_most(_MOST_TRIED, frozenset(Plain(type(number), number) for number in numbers))


def at_most(count: int, plains: Plains) -> Plains:
    return plains if len(plains) <= count else frozenset(p._replace(value=None) for p in plains)


def field(record: ir.Expr, name: str) -> ir.Expr:
    whole = settled(record)
    assert isinstance(whole.type, RecordType)
    own = (p._replace(path=p.path[1:]) for p in plains_of(record) if p.path[0] == name)
    return loosened(ir.Field(dict(whole.type.fields)[name], whole, name), frozenset(own))


def tuple_parts(expr: ir.Expr) -> list[ir.Expr] | None:
    """The items of a tuple that is written out or constant."""
    if isinstance(expr, Display) and expr.type == TUPLE:
        return expr.operands
    if isinstance(expr, ir.Constant) and type(expr.value) is tuple and expr.value:
        return list(map(values.constant, expr.value))
    return None


def natural(expr: ir.Expr) -> Type:
    """The type that it would give a new variable. A plain one may yet yield to a typed one."""
    if parts := tuple_parts(expr):
        return types.tuple_of(map(natural, parts))
    return settled(expr).type


def join(a: Type, b: Type) -> Type | None:
    """The type that can hold values of both, if there is one."""
    if a == b:
        return a
    if a in _RANKS and b in _RANKS:
        return max(a, b, key=_RANKS.__getitem__)
    if isinstance(a, RecordType) and isinstance(b, RecordType):
        fields = [join(x, y) for (_, x), (_, y) in zip(a.fields, b.fields, strict=False)]
        match = a.cls is b.cls is tuple and len(a.fields) == len(b.fields) and all(fields)
        return types.tuple_of(filter(None, fields)) if match else None
    soft, firm = (a, b) if a in _RANKS else (b, a)
    most = 1 if isinstance(firm, Int) else 2 if firm == F32 else 3 if firm == C64 else -1
    return firm if _RANKS.get(soft, 4) <= most else None


def firmed(kind: Type) -> Type:
    if isinstance(kind, RecordType) and kind.cls is tuple:
        return types.tuple_of(firmed(inner) for _, inner in kind.fields)
    return _FIRMED.get(kind, kind)


def holder(kind: Type) -> Type:
    """A variable's type. One that only ever holds plain ints stays plain, as Python's does."""
    return kind if types.is_plain_int(kind) else firmed(kind)


def common(operands: Sequence[ir.Expr]) -> Type:
    """The type for values that must share one. If there is none, the first's."""
    return holder(reduce(lambda a, b: join(a, b) or a, map(natural, operands)))


def require_value(kind: Type, what: str, expr: ir.Expr) -> Type:
    is_tuple = isinstance(kind, RecordType) and kind.cls is tuple
    for _, inner in kind.fields if isinstance(kind, RecordType) and is_tuple else ():
        require_value(inner, what, ir.Expr(inner))
    if not (types.is_value(kind) or types.is_plain_int(kind)):
        raise Unsupported(
            f"{what} cannot be a {values.describe(expr)}",
            "Use a number, a bool, an enum, or a tuple or a dataclass of those. "
            "For an array, fill one that the caller passes or the block keeps.",
        )
    return kind


def carry(expr: ir.Expr, kind: Type, what: str) -> tuple[ir.Expr, Plains]:
    """A value that Python passes on unconverted: as a `kind`, and the plain numbers it may be."""
    parts = tuple_parts(expr)
    if (
        parts
        and isinstance(kind, RecordType)
        and kind.cls is tuple
        and len(parts) == len(kind.fields)
    ):
        return build_record(kind, parts)
    if types.is_plain(expr.type) and join(expr.type, kind) in (kind, types.PLAIN32):
        if kind != C64:
            return values.convert(expr, kind), NONE if types.is_plain(kind) else plains_of(expr)
        # A c64 is divided by a real number and by a complex one in different ways.
        if isinstance(expr, ir.Constant) and (expr.type == PLAIN_COMPLEX or expr.value == 0):
            return values.convert(expr, kind), plains_of(expr)
    return values.expect(settled(expr), kind, what), plains_of(expr)


def settle(expr: ir.Expr, kind: Type, what: str) -> ir.Expr:
    """A value that the reference converts, as it does when it stores one."""
    return carry(expr, kind, what)[0]


def build_record(kind: RecordType, parts: list[ir.Expr]) -> tuple[ir.Expr, Plains]:
    fields, plains = [], NONE
    for part, (name, inner) in zip(parts, kind.fields, strict=True):
        value, own = carry(part, inner, f"{kind}.{name}")
        fields.append(value)
        plains |= {plain._replace(path=(name, *plain.path)) for plain in own}
    return ir.Construct(kind, fields), plains


def is_doubtful(*operands: ir.Expr, divides: bool = False) -> bool:
    """Whether Python may compute with these in its own precision, with a result not yet known."""
    if any(map(is_firm, operands)) or all(map(values.known, operands)):
        return False
    return divides or not all(types.is_plain_int(operand.type) for operand in operands)


def beside(expr: ir.Expr, other: Type) -> ir.Expr:
    """A loose operand beside a typed one, which makes the reference round it."""
    if not isinstance(expr.type, Loose):
        return expr
    kind = expr.type.kind
    is_whole = isinstance(kind, Int) and isinstance(other, Int)  # two widths are refused later
    if (
        is_whole
        or kind == other
        or (other in (F32, C64) and kind != C64)
        or not types.is_value(other)
    ):
        return settled(expr)
    raise imprecise([expr], kind, None)


def tried(python: Callable[..., Any], typed: Callable[..., ir.Expr], *operands: ir.Expr) -> ir.Expr:
    """`typed(*operands)` where none is firm, if `python` gives the same for their plain numbers."""
    kinds = {x.type.kind for x in operands if isinstance(x.type, Loose)}
    kind = next(iter(kinds), F32)
    if len(kinds) > 1 or any(join(natural(x), kind) != kind for x in operands):
        raise imprecise(operands, F32 if isinstance(kind, Int) else kind, None)
    # A real constant stays real beside a c64, as it does in the reference.
    becomes = [
        F32 if kind == C64 and natural(x) in _RANKS and x.type != PLAIN_COMPLEX else kind
        for x in operands
    ]
    pairs = zip(operands, becomes, strict=True)
    result = typed(*(values.convert(settled(x), to) for x, to in pairs))
    results = []
    for case in product(*map(plains_of, operands)):
        numbers = [plain.value for plain in case]
        if None in numbers:
            raise imprecise(operands, kind, result)
        rounded = [types.PYTHON_CLASS[to](n) for n, to in zip(numbers, becomes, strict=True)]
        in_python, on_chip = _outcome(python, numbers), _outcome(python, rounded)
        stored = _outcome(types.PYTHON_CLASS.get(firmed(result.type), bool), [in_python])
        if (in_python is None) != (on_chip is None) or (
            in_python is not None and stored != on_chip
        ):
            raise imprecise(operands, kind, result)
        results.append(in_python)
    if types.is_plain(result.type):
        return result
    return loosened(result, of_numbers(filter(is_plain_value, results)))


def _outcome(function: Callable[..., Any], arguments: list[Any]) -> Any:
    """None for an error, which stops the reference whichever way it computes."""
    try:
        return as_in_step(function, *arguments)
    except values.COMPUTING_ERRORS:
        return None


def imprecise(operands: Iterable[ir.Expr], kind: Type, instead: ir.Expr | None) -> Unsupported:
    doubtful = [x for x in operands if not values.known(x)]
    culprit = next((x for x in doubtful if isinstance(natural(x), Int)), doubtful[0])
    own = "with no wrap-around" if isinstance(kind, Int) else "in double precision"
    return Unsupported(
        f"{spelling(culprit)} may be a plain number, so Python would compute this {own}",
        f"Write `{kind}({spelling(culprit)})`.",
        instead,
    )
