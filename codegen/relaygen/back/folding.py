"""Keeps a compiler from computing a subnormal number, which the chip would flush to zero.

A compiler does arithmetic on known values itself, with subnormals, wherever inlining and unrolling
make them known. This pass bounds the size of every value that it could come to know, and hides an
operand of each operation whose result could then be subnormal.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from functools import reduce
from typing import Any, NamedTuple

from relaygen import ir, types
from relaygen.back.syntax import parts as constant_parts
from relaygen.types import C64, F32, BlockType

_SMALLEST_NORMAL, _DIGITS = -126, 24  # powers of two; bits
_CHANGES_FOLLOWED = 6  # of one place, after which it is taken to go on changing


class _Sizes(NamedTuple):
    """Powers of two that bound the known values of a place, other than zero."""

    grain: float  # each is a multiple of it
    least: float
    most: float


_ZERO = _Sizes(math.inf, math.inf, -math.inf)
_WHOLE = _Sizes(0, 0, 32)
_ANY = _Sizes(-149, _SMALLEST_NORMAL, 128)


def forbid_subnormals(program: ir.Program) -> None:
    # No compiler sees from one entry into the other, as a call from outside lies between.
    for entry in (program.step, program.reset):
        for node in _Analysis(entry).risky:
            operands = ir.children(node)
            place = next(n for n, x in enumerate(operands) if x.type == node.type or x.type == C64)
            if getattr(operands[place], "name", None) != "opaque":
                operands[place] = ir.RuntimeCall(operands[place].type, "opaque", [operands[place]])


class _Analysis:
    def __init__(self, entry: ir.Function) -> None:
        self.risky: dict[ir.Expr, None] = {}
        self._known: dict[Hashable, _Sizes] = {}
        self._changes: Counter[Hashable] = Counter()
        self._readers: dict[Hashable, dict[_Work, None]] = defaultdict(dict)
        self._seen: set[ir.Function] = set()
        self._pending: dict[_Work, None] = {}
        self._enter(entry)
        while self._pending:
            self._work, _ = self._pending.popitem()
            self._run(*self._work)

    def _enter(self, function: ir.Function) -> None:
        if function not in self._seen:
            self._seen.add(function)
            steps = reversed(list(ir.walk(function.body)))
            self._pending |= dict.fromkeys((function, statement) for statement in steps)

    def _run(self, function: ir.Function, statement: ir.Statement) -> None:
        sizes = [self._of(expr) for expr in ir.expressions(statement)]
        match statement:
            case ir.Assign():
                self._learn(_place(statement.target), sizes[0])
            case ir.Declare() if sizes:
                self._learn(_place(ir.name_of(statement.variable)), sizes[0])
            case ir.Return() if sizes:
                self._learn(function, sizes[0])
            case ir.For():
                self._learn(statement.counter, _WHOLE)

    def _learn(self, place: Hashable, sizes: _Sizes | None) -> None:
        before = self._known.get(place)
        now = _union(before, sizes)
        if now is None or now == before:
            return
        self._changes[place] += 1
        if before and self._changes[place] > _CHANGES_FOLLOWED:
            now = _Sizes(
                *(
                    new if new == old else end
                    for new, old, end in zip(now, before, _ANY, strict=True)
                )
            )
        self._known[place] = now
        self._pending |= self._readers[place]

    def _read(self, place: Hashable) -> _Sizes | None:
        self._readers[place][self._work] = None
        return self._known.get(place)

    def _of(self, expr: ir.Expr) -> _Sizes | None:
        """None where no compiler can know the value."""
        if isinstance(expr, ir.Constant):
            return reduce(_union, map(_of_number, _numbers(expr.value, expr.type)), _ZERO)  # type: ignore[arg-type]
        parts = [self._of(child) for child in ir.children(expr)]
        if isinstance(expr, ir.Name) or (
            isinstance(expr, ir.Field) and isinstance(expr.base.type, BlockType)
        ):
            alias = getattr(getattr(expr, "variable", None), "alias", None)
            return self._of(alias) if alias else self._read(_place(expr))
        if isinstance(expr, ir.Field | ir.Index):
            return parts[0]
        if isinstance(expr, ir.Call):
            self._enter(expr.function)
            for parameter, argument, sizes in zip(
                expr.function.parameters, expr.operands, parts, strict=True
            ):
                self._learn(parameter, sizes)
                if isinstance(parameter.type, types.ArrayType):
                    self._learn(_place(argument), self._read(parameter))
            return self._read(expr.function)
        name = getattr(expr, "operator", getattr(expr, "name", "construct"))
        if name in ("fill", "copy"):
            self._learn(_place(ir.children(expr)[0]), parts[1])
        if name in ("construct", "if", "min", "max", "clamp"):  # any one of them may come through
            return reduce(_union, parts[name == "if" :], None)
        if expr.type == C64 and name in ("+", "-") and None in parts:  # as an imaginary part may
            return reduce(_union, parts, None)
        if None in parts or expr in self.risky or name == "opaque":
            return None
        result = _of_operation(name, expr, *filter(None, parts))
        if result.least < _SMALLEST_NORMAL:
            self.risky[expr] = None
            return None
        return result


_Work = tuple[ir.Function, ir.Statement]


def _place(expr: ir.Expr) -> Hashable:
    """A variable, or an attribute of every block of a class. An array or a record is one place."""
    if isinstance(expr, ir.Field) and isinstance(expr.base.type, BlockType):
        return expr.base.type.cls, expr.name
    if isinstance(expr, ir.Field | ir.Index):
        return _place(expr.base)
    if isinstance(expr, ir.Name):
        return _place(expr.variable.alias) if expr.variable.alias else expr.variable
    return expr


def _of_operation(
    name: str, expr: ir.Expr, a: _Sizes, b: _Sizes | None = None, *_: _Sizes
) -> _Sizes:
    if expr.type not in (F32, C64) or name == "convert":
        return _WHOLE
    of_complex = ir.children(expr)[-1].type == C64
    if name in ("+", "-") and b:
        return _sum(a, b)
    if name in ("*", "square"):
        result = _product(a, b or a)
        return _sum(result, result) if expr.type == C64 else result
    if name == "/" and b:
        if of_complex:  # a product with the conjugate, over a sum of squares
            a, b = _sum(_product(a, b), _product(a, b)), _product(b, b)
        least = min(
            a.least - b.most - 1,
            a.least if of_complex else math.inf,
            b.least if of_complex else math.inf,
        )
        return (
            _ZERO
            if a == _ZERO and not of_complex
            else _Sizes(least - _DIGITS, least, min(a.most - b.least, 128))
        )
    if name == "sqrt" or (name == "abs" and of_complex):
        inner = _product(a, a) if of_complex else a
        least = inner.least / 2 if inner.least >= _SMALLEST_NORMAL else inner.least
        return _Sizes(least - _DIGITS, least, inner.most / 2 + 1)
    return _ANY if name == "from_bits" else a


def _sum(a: _Sizes, b: _Sizes) -> _Sizes:
    grain = min(a.grain, b.grain)
    least = min(a.least, b.least) if _ZERO in (a, b) else grain
    return _Sizes(grain, least, min(max(a.most, b.most) + 1, 128))


def _product(a: _Sizes, b: _Sizes) -> _Sizes:
    least = a.least + b.least
    return _Sizes(max(a.grain + b.grain, least - _DIGITS), least, min(a.most + b.most, 128))


def _union(a: _Sizes | None, b: _Sizes | None) -> _Sizes | None:
    return (
        _Sizes(min(a.grain, b.grain), min(a.least, b.least), max(a.most, b.most))
        if a and b
        else a or b
    )


def _of_number(number: float) -> _Sizes:
    if not number:
        return _ZERO
    numerator, denominator = abs(number).as_integer_ratio()
    exponent = math.frexp(number)[1]
    return _Sizes(
        (numerator & -numerator).bit_length() - denominator.bit_length(), exponent - 1, exponent
    )


def _numbers(value: Any, kind: types.Type) -> Iterator[float]:
    if inner := constant_parts(value, kind):
        for part in inner:
            yield from _numbers(*part)
    else:
        yield float(value) if kind == F32 else 1.0
