"""How many passes each loop makes, where its bounds depend on the counters of outer loops."""

import operator
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from relaygen import ir
from relaygen.front import spans
from relaygen.types import Int

# Passes of one nest that are followed singly. Beyond this they are taken in runs, each at its
# longest, which errs upwards. Such a nest is already far beyond any sample period in use.
_MOST_FOLLOWED = 16_384

_EXACT: dict[str, Callable[[int, int], int]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul,
    "//": operator.floordiv, "%": operator.mod, "<<": operator.lshift, ">>": operator.rshift,
    "&": operator.and_, "|": operator.or_, "^": operator.xor, "min": min, "max": max,
}  # fmt: skip
# What lowering made of Python's operators. It leaves `/` only where that rounds down.
_IN_PYTHON = {
    "/": "//", "floor_div": "//", "floor_mod": "%",
    "add": "+", "sub": "-", "mul": "*", "shift_left": "<<",
}  # fmt: skip

_Known: TypeAlias = dict[ir.Variable, ir.Span]


class Nest(NamedTuple):
    """What is known inside some loops: their counters' values, and the passes left to follow."""

    counters: _Known
    allowance: int = _MOST_FOLLOWED


class Loops:
    """The loops of one function."""

    def __init__(self, function: ir.Function) -> None:
        statements = list(ir.walk(function.body))
        changing = {
            statement.target.variable
            for statement in statements
            if isinstance(statement, ir.Assign) and isinstance(statement.target, ir.Name)
        }
        self._named = {
            statement.variable: statement.value
            for statement in statements
            if isinstance(statement, ir.Declare)
            and statement.value
            and statement.variable not in changing
        }
        self._in_bounds: set[ir.Variable] = set()
        for statement in statements:
            if isinstance(statement, ir.For):
                self._note_variables(*ir.expressions(statement))

    def runs(self, loop: ir.For, nest: Nest) -> Iterator[tuple[int, Nest]]:
        """The loop's passes in runs that cost alike: the length of each, and what holds in it."""
        known = dict(nest.counters)
        start, stop = self._span(loop.start, known), self._span(loop.stop, known)
        step = self._span(loop.step, known) if loop.step else (loop.stride, loop.stride)
        assert loop.counter.span is not None
        low, high = loop.counter.span
        if loop.stride > 0:
            low, high = max(low, start[0]), min(high, stop[1] - 1)
        else:
            low, high = max(low, stop[0] + 1), min(high, start[1])
        passes = len(range(low, high + 1, abs(step[0])))
        count = min(passes, nest.allowance if loop.counter in self._in_bounds else 1)
        for n in range(count):
            first, end = n * passes // count, (n + 1) * passes // count
            values = [x + k * by for x in start for k in (first, end - 1) for by in step]
            span = max(low, min(values)), min(high, max(values))
            yield end - first, Nest(nest.counters | {loop.counter: span}, nest.allowance // count)

    def _note_variables(self, *bounds: ir.Expr) -> None:
        for node in ir.nodes(*bounds):
            if isinstance(node, ir.Name) and node.variable not in self._in_bounds:
                self._in_bounds.add(node.variable)
                if node.variable in self._named:
                    self._note_variables(self._named[node.variable])

    def _span(self, expr: ir.Expr, known: _Known) -> ir.Span:
        """An integer's least and greatest value, which are equal where it is known exactly."""
        proved = ir.span_of(expr)
        found = self._evaluate(expr, known)
        assert isinstance(expr.type, Int)
        if found is None or not expr.type.holds(found):  # it may wrap around
            return proved
        low, high = max(found[0], proved[0]), min(found[1], proved[1])
        return (low, high) if low <= high else proved

    def _evaluate(self, expr: ir.Expr, known: _Known) -> ir.Span | None:
        match expr:
            case ir.Name(variable=variable):
                if variable in self._named and variable not in known:
                    known[variable] = self._span(self._named[variable], known)
                return known.get(variable)
            case ir.Operation(operator=name) | ir.RuntimeCall(name=name) if all(
                isinstance(operand.type, Int) for operand in expr.operands
            ):
                operands = [self._span(operand, known) for operand in expr.operands]
                if name == "convert":
                    return operands[0]
                if (name := _IN_PYTHON.get(name, name)) in _EXACT:
                    return _operation(name, *operands)
        return None


def _operation(name: str, a: ir.Span, b: ir.Span) -> ir.Span | None:
    if a[0] == a[1] and b[0] == b[1] and (b[0] or name not in ("//", "%")):
        value = _EXACT[name](a[0], b[0])
        return value, value
    return spans.of_operation(name, a, b)
