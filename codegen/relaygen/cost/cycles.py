"""The longest path through one `step`, with every loop run to its bound.

Code and data are taken to be in zero-wait RAM, with no call inlined and no delay slot filled.
"""

import math
import operator
from collections import Counter
from typing import TypeAlias

from relaygen import ir, types
from relaygen.cost import prices
from relaygen.cost.prices import CYCLES
from relaygen.errors import Location

Line: TypeAlias = tuple[str, Location | None]  # a block's class, and a line of one of its methods
Tally: TypeAlias = Counter[Line]
_Counters: TypeAlias = dict[ir.Variable, int]  # the loop counters whose values are known

_LONGEST_FOLLOWED = 64  # passes; a longer loop's inner loops are taken at their longest
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}


def worst_cycles(program: ir.Program) -> int:
    """The cycles of the worst sample, without the interrupt's own."""
    return worst_path(program).total()


def worst_path(program: ir.Program) -> Tally:
    """Those cycles by source line. A plain function's go to the line that calls it."""
    return _Walk(program.step, {}).whole()


class _Walk:
    """Through one function. `done` holds the tallies of those already walked."""

    def __init__(self, walked: ir.Function, done: dict[ir.Function, Tally]) -> None:
        self.function, self.frame = walked, prices.Frame(walked)
        self.block, self.done = str(walked.owner), done

    def whole(self) -> Tally:
        entry = {(self.block, self.function.location): prices.of_entry(self.frame, CYCLES)}
        return Counter(entry) + self.path(self.function.body, Counter(), {})

    def call(self, called: ir.Function) -> Tally:
        if called not in self.done:
            self.done[called] = _Walk(called, self.done).whole()
        return self.done[called]

    def path(self, body: list[ir.Statement], rest: Tally, known: _Counters) -> Tally:
        """The longest way through `body`, where `rest` follows unless it jumps or returns."""
        for statement in reversed(body):
            origin = statement.origin
            line = self.block, origin.location if origin else self.function.location
            own = Counter({line: prices.of_statement(statement, self.frame, CYCLES)})
            for expr in ir.expressions(statement):
                own.update(self.value(expr, line))
            match statement:
                case ir.If():
                    arms = [self.path(arm, rest, known) for arm in ir.bodies(statement)]
                    rest = max(arms, key=Counter.total)
                case ir.For():
                    own.update(self.loop(statement, line, known))
                case ir.Jump() | ir.Return():
                    rest = Counter()
            rest = rest.copy()
            rest.update(own)
        return rest

    def loop(self, loop: ir.For, line: Line, known: _Counters) -> Tally:
        values = _values(loop, known)
        tally = Counter({line: CYCLES["loop"] * len(values)})
        if len(values) <= _LONGEST_FOLLOWED and _bounds_an_inner_loop(loop, known):
            for value in values:
                tally.update(self.path(loop.body, Counter(), known | {loop.counter: value}))
        else:
            each = self.path(loop.body, Counter(), known)
            tally.update({key: len(values) * cycles for key, cycles in each.items()})
        return tally

    def value(self, expr: ir.Expr, line: Line) -> Tally:
        array = prices.whole_array(expr)
        elements = math.prod(types.shape(array)) if array else 1
        tally = Counter({line: elements * prices.of_node(expr, self.frame, CYCLES)})
        parts = [self.value(child, line) for child in prices.operands(expr)]
        match expr:
            case ir.Call() if isinstance(expr.function.owner, str):
                tally[line] += self.call(expr.function).total()
            case ir.Call():
                parts.append(self.call(expr.function))
            case ir.Operation(operator="if"):
                parts = [parts[0], max(parts[1:], key=Counter.total)]
        for part in parts:
            tally.update(part)
        return tally


def _values(loop: ir.For, known: _Counters) -> range:
    """The counter's values, or as many as it can take if its bounds are not known."""
    start, stop = _evaluate(loop.start, known), _evaluate(loop.stop, known)
    if start is not None and stop is not None:
        return range(start, stop, loop.stride)
    assert loop.counter.span is not None
    low, high = loop.counter.span
    return range(low, high + 1, abs(loop.stride))


def _bounds_an_inner_loop(loop: ir.For, known: _Counters) -> bool:
    """Whether the passes must be followed one by one, as over a triangular matrix."""
    return None not in (_evaluate(loop.start, known), _evaluate(loop.stop, known)) and any(
        isinstance(node, ir.Name) and node.variable is loop.counter
        for inner in ir.walk(loop.body)
        if isinstance(inner, ir.For)
        for bound in (inner.start, inner.stop)
        for node in ir.nodes(bound)
    )


def _evaluate(expr: ir.Expr, known: _Counters) -> int | None:
    match expr:
        case ir.Constant():
            return int(expr.value)
        case ir.Name():
            return known.get(expr.variable)
        case ir.Operation(operator="convert", operands=[inner]):
            return _evaluate(inner, known)
        case ir.Operation(operator=name, operands=[first, second]) if name in _ARITHMETIC:
            left, right = _evaluate(first, known), _evaluate(second, known)
            return None if left is None or right is None else int(_ARITHMETIC[name](left, right))
    return None
