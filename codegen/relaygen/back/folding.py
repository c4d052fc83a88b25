"""Keeps a compiler from computing a subnormal number, which the chip would flush to zero.

A compiler does arithmetic on known values itself, with subnormals, wherever inlining and unrolling
make them known. This pass follows the constants of a program as such a compiler might, and hides an
operand of each operation that would give a subnormal number.
"""

import math
import operator
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from relaygen import ir, types
from relaygen.back.syntax import parts as constant_parts
from relaygen.types import C64, F32, BlockType
from relaymodel import from_bits

Known = frozenset[float]  # empty where no compiler can know the value
_Work = tuple[ir.Function, ir.Statement]

_SMALLEST_NORMAL, _OVERFLOW = 2.0**-126, 2.0**128
_CHANGES_FOLLOWED = 32  # of one place: twice the passes that GCC unrolls in full
_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
}  # fmt: skip
_UNKNOWN: Known = frozenset()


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
        self._known: dict[Hashable, Known] = {}
        self._changes: Counter[Hashable] = Counter()
        self._readers: dict[Hashable, dict[_Work, None]] = defaultdict(dict)
        self._seen: set[tuple[ir.Function, bool]] = set()
        self._repeated: set[ir.Statement] = set()  # by a loop, here or in a caller
        self._pending: dict[_Work, None] = {}
        self._enter(entry, repeats=False)
        while self._pending:
            self._work, _ = self._pending.popitem()
            self._run(*self._work)
            if (
                self._work in self._pending
                and self._work[1] not in self._repeated
                and _is_simple(self._work[1])
            ):
                del self._pending[self._work]  # it cannot feed itself

    def _enter(self, function: ir.Function, repeats: bool) -> None:
        if (function, repeats) not in self._seen:
            self._seen.add((function, repeats))
            steps = list(ir.walk(function.body))
            for loop in (step for step in steps if isinstance(step, ir.For)):
                self._repeated.update(ir.walk(loop.body))
            self._repeated.update(steps if repeats else ())
            self._pending |= dict.fromkeys((function, step) for step in reversed(steps))

    def _run(self, function: ir.Function, statement: ir.Statement) -> None:
        values = [self._of(expr) for expr in ir.expressions(statement)]
        match statement:
            case ir.Assign():
                self._learn(_place(statement.target), values[0])
            case ir.Declare() if values:
                self._learn(_place(ir.name_of(statement.variable)), values[0])
            case ir.Return() if values:
                self._learn(function, values[0])
            case ir.For():
                self._learn(statement.counter, frozenset([1.0]))

    def _learn(self, place: Hashable, values: Known) -> None:
        before = self._known.get(place, _UNKNOWN)
        if not values <= before and self._changes[place] < _CHANGES_FOLLOWED:
            self._known[place] = _extremes(before | values)
            if self._known[place] != before:
                self._changes[place] += 1
                self._pending |= self._readers[place]

    def _read(self, place: Hashable) -> Known:
        self._readers[place][self._work] = None
        return self._known.get(place, _UNKNOWN)

    def _of(self, expr: ir.Expr) -> Known:
        match expr:
            case ir.Constant():
                return _extremes(_numbers(expr.value, expr.type))
            case ir.Name(variable=ir.Variable(alias=ir.Expr() as alias)):
                return self._of(alias)
            case ir.Name() | ir.Field(base=ir.Expr(type=BlockType())):
                return self._read(_place(expr))
        parts = [self._of(child) for child in ir.children(expr)]
        if isinstance(expr, ir.Field | ir.Index):
            return parts[0]
        if isinstance(expr, ir.Call):
            return self._of_call(expr, parts)
        name = getattr(expr, "operator", getattr(expr, "name", "construct"))
        if name in ("fill", "copy"):
            self._learn(_place(ir.children(expr)[0]), parts[1])
        passed_on = _UNKNOWN.union(*parts[name == "if" :])
        if name in ("construct", "if", "min", "max", "clamp"):
            return passed_on
        if not all(parts) or expr in self.risky or name == "opaque":
            return passed_on if expr.type == C64 and name in ("+", "-") else _UNKNOWN
        results = list(_results(name, expr, *parts))
        if any(0 < abs(result) < _SMALLEST_NORMAL for result in results):
            self.risky[expr] = None
            return _UNKNOWN
        return _extremes(float(np.float32(x)) for x in results if abs(x) < _OVERFLOW / 2)

    def _of_call(self, call: ir.Call, parts: list[Known]) -> Known:
        self._enter(call.function, self._work[1] in self._repeated)
        arguments = zip(call.function.parameters, call.operands, parts, strict=True)
        for parameter, argument, values in arguments:
            self._learn(parameter, values)
            if isinstance(parameter.type, types.ArrayType):
                self._learn(_place(argument), self._read(parameter))
        return self._read(call.function)


def _is_simple(statement: ir.Statement) -> bool:
    return not any(isinstance(node, ir.Call) for node in ir.nodes(*ir.expressions(statement)))


def _place(expr: ir.Expr) -> Hashable:
    """A variable, or an attribute of every block of a class. An array or a record is one place."""
    if isinstance(expr, ir.Field) and isinstance(expr.base.type, BlockType):
        return expr.base.type.cls, expr.name
    if isinstance(expr, ir.Field | ir.Index):
        return _place(expr.base)
    if isinstance(expr, ir.Name):
        return _place(expr.variable.alias) if expr.variable.alias else expr.variable
    return expr


def _results(name: str, expr: ir.Expr, a: Known, b: Known = _UNKNOWN, *_: Known) -> Iterator[float]:
    """Those of an operation, and those on the way to them. A c64 counts as its two parts."""
    last = ir.children(expr)[-1]
    if expr.type not in (F32, C64) or name == "convert":
        yield 1.0  # the least that an integer can be, but for zero
    elif name == "from_bits":
        is_fixed = isinstance(last, ir.Constant)
        yield from [float(from_bits(last.value))] if is_fixed else ()  # type: ignore[attr-defined]
    elif name in _ARITHMETIC:
        yield from (_ARITHMETIC[name](x, y) for x in a for y in b if y or name != "/")
        if name == "/" and last.type == C64:
            yield from (x * y for x in a | b for y in b)
    elif name == "square" or (name == "abs" and last.type == C64):
        yield from (x * x for x in a)
    elif name == "sqrt":
        yield from (math.sqrt(abs(x)) for x in a)
    else:
        yield from (sign * x for x in a for sign in (1, -1))


def _extremes(values: Iterable[float]) -> Known:
    """The few that could lead furthest: the smallest, and the largest as a divisor."""
    ordered = sorted(set(values), key=lambda value: (abs(value), value))
    return frozenset(ordered[:4] + ordered[-1:])


def _numbers(value: Any, kind: types.Type) -> Iterator[float]:
    if inner := constant_parts(value, kind):
        for part in inner:
            yield from _numbers(*part)
    else:
        yield float(value) if kind == F32 else 1.0
