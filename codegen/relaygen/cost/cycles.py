"""The longest path through one `step`, with every loop run to its bound.

Code and data are taken to be in zero-wait RAM, with no call inlined and no delay slot filled.
"""

import math
from collections import Counter
from typing import TypeAlias

from relaygen import ir, types
from relaygen.cost import prices
from relaygen.cost.passes import Loops, Nest
from relaygen.cost.prices import CYCLES
from relaygen.errors import Location

Line: TypeAlias = tuple[str, Location | None]  # a block's class, and a line of one of its methods
Tally: TypeAlias = Counter[Line]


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
        self.loops = Loops(walked)
        self.priced: dict[ir.Statement, Tally] = {}

    def whole(self) -> Tally:
        entry = {(self.block, self.function.location): prices.of_entry(self.frame, CYCLES)}
        return Counter(entry) + self.path(self.function.body, Counter(), Nest({}))

    def call(self, called: ir.Function) -> Tally:
        if called not in self.done:
            self.done[called] = _Walk(called, self.done).whole()
        return self.done[called]

    def path(self, body: list[ir.Statement], rest: Tally, nest: Nest) -> Tally:
        """The longest way through `body`, where `rest` follows unless it jumps or returns."""
        for statement in reversed(body):
            match statement:
                case ir.If():
                    arms = [self.path(arm, rest, nest) for arm in ir.bodies(statement)]
                    rest = max(arms, key=Counter.total)
                case ir.For():
                    rest = rest + self.loop(statement, nest)
                case ir.Jump() | ir.Return():
                    rest = Counter()
            rest = rest.copy()
            rest.update(self.own(statement))
        return rest

    def line(self, statement: ir.Statement) -> Line:
        return self.block, statement.origin.location if statement.origin else self.function.location

    def own(self, statement: ir.Statement) -> Tally:
        """A statement with its expressions, but without the statements inside it."""
        if statement not in self.priced:
            line = self.line(statement)
            tally = Counter({line: prices.of_statement(statement, self.frame, CYCLES)})
            for expr in prices.evaluated(statement):
                tally.update(self.value(expr, line))
            self.priced[statement] = tally
        return self.priced[statement]

    def loop(self, loop: ir.For, nest: Nest) -> Tally:
        tally: Tally = Counter()
        for passes, inside in self.loops.runs(loop, nest):
            tally[self.line(loop)] += passes * CYCLES["loop"]
            for line, cycles in self.path(loop.body, Counter(), inside).items():
                tally[line] += passes * cycles
        return tally

    def value(self, expr: ir.Expr, line: Line) -> Tally:
        array = prices.whole_array(expr)
        elements = math.prod(types.shape(array)) if array else 1
        tally = Counter({line: elements * prices.of_node(expr, self.frame, CYCLES)})
        tally[line] += prices.of_helper_call(expr, CYCLES)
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
