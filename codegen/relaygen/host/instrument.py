"""A copy of a lowered program that calls the probes of rs_probe.h, and where each of them is."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from relaygen import ir, types
from relaygen.errors import Location
from relaygen.types import BOOL, C64, F32, I32, VOID, BlockType, EnumType, Int

_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_CHECKS = ("checked_whole", "checked_range", "checked_add", "checked_sub", "checked_mul")
_MOST_INSTANCES = 16  # of one class that are told apart; the rest share their slots


@dataclass(frozen=True)
class Branch:
    """One way out of an `if`, a `case` or a conditional expression."""

    location: Location
    number: int  # among the conditions of its line, from 1
    outcome: bool


@dataclass(frozen=True)
class Point:
    """A run of statements, or an outcome of a condition, that a sample can reach."""

    lines: tuple[Location, ...] = ()
    branch: Branch | None = None
    hazard: bool = False  # a bad index, an overflow, a division by zero or the root of a negative
    check: ir.RuntimeCall | None = None  # the one that fails here, in the original program


class Instrumented:
    """Each point has a slot for each instance of the block whose method it is in."""

    def __init__(self, program: ir.Program) -> None:
        self.points: list[Point] = []
        self.slots: list[int] = []  # the point of each
        self.instances = 0  # the length of the table that tells them apart
        counts, twins = Counter(_instances(program.root)), dict[ir.Function, ir.Function]()
        for function in program.functions:
            probed = _FunctionProbes(twins)
            body = probed.suite(function.body, function.location)
            owner = function.parameters[0].type if function.parameters else None
            count = min(counts[owner], _MOST_INSTANCES) if isinstance(owner, BlockType) else 1
            base = _number(len(self.slots))
            if count > 1:
                numbers = self.instances, count, len(self.slots), len(probed.points)
                operands = [ir.name_of(function.parameters[0]), *map(_number, numbers)]
                base = ir.RuntimeCall(I32, "probe_enter", operands)
                self.instances += count
            first = len(self.points)
            self.points += probed.points
            self.slots += [*range(first, len(self.points))] * max(count, 1)
            twins[function] = replace(function, body=[ir.Declare(probed.base, base), *body])
        self.program = replace(
            program,
            step=twins[program.step],
            reset=twins[program.reset],
            functions=list(twins.values()),
        )


class _FunctionProbes:
    def __init__(self, twins: dict[ir.Function, ir.Function]) -> None:
        self.base = ir.Variable("slots", I32)
        self.points: list[Point] = []
        self._twins = twins
        self._location: Location | None = None
        self._conditions = Counter[int]()  # by line

    def suite(self, body: list[ir.Statement], outer: Location | None) -> list[ir.Statement]:
        probed: list[ir.Statement] = []
        for run in _straight_runs(body):
            lines = tuple(s.origin.location for s in run if s.origin)
            work = len(run) + sum(1 for s in run for _ in ir.nodes(*ir.expressions(s)))
            probed.append(ir.Evaluate(self._probe(VOID, "pass", [Point(lines)], _number(work))))
            probed += [self._statement(s, s.origin.location if s.origin else outer) for s in run]
        return probed

    def _statement(self, statement: ir.Statement, location: Location | None) -> ir.Statement:
        self._location = location
        match statement:
            case ir.Assign(target=target, value=value):
                return replace(statement, target=self._expr(target), value=self._finite(value))
            case ir.Declare() | ir.Evaluate() | ir.Return() if statement.value:
                return replace(statement, value=self._finite(statement.value))
            case ir.If():
                probe = self._flag if statement.invented else self._branch
                return replace(
                    statement,
                    condition=probe(statement.condition),
                    body=self.suite(statement.body, location),
                    otherwise=self.suite(statement.otherwise, location),
                )
            case ir.For():
                start, stop = self._expr(statement.start), self._expr(statement.stop)
                step = statement.step and self._expr(statement.step)
                body = self.suite(statement.body, location)
                return replace(statement, start=start, stop=stop, step=step, body=body)
        return statement

    def _expr(self, expr: ir.Expr) -> ir.Expr:
        match expr:
            case ir.Field():
                return replace(expr, base=self._expr(expr.base))
            case ir.Index():
                return replace(expr, base=self._expr(expr.base), index=self._expr(expr.index))
            case ir.Operation(operator="if", operands=[condition, *values]):
                return replace(expr, operands=[self._branch(condition), *map(self._expr, values)])
            case ir.Operation(operator="and" | "or"):
                return replace(expr, operands=[self._flag(x) for x in expr.operands])
            case ir.Operation(operands=[left, right]) if _compares_numbers(expr):
                sides = self._finite(left), self._finite(right)
                return self._probe(BOOL, _COMPARISONS[expr.operator], [Point()] * 2, *sides)
            case ir.Operation():
                return replace(expr, operands=[self._expr(x) for x in expr.operands])
            case ir.Call():
                operands = [self._finite(x) for x in expr.operands]
                return replace(expr, function=self._twins[expr.function], operands=operands)
            case ir.RuntimeCall():
                return self._runtime_call(expr)
            case ir.Construct():
                return replace(expr, operands=[self._finite(x) for x in expr.operands])
        return expr

    def _runtime_call(self, call: ir.RuntimeCall) -> ir.Expr:
        *others, last = map(self._finite, call.operands)
        limits = [Point(hazard=True, check=call)] * 2  # the lower and the upper
        if call.name in _CHECKS:
            return replace(self._probe(call.type, call.name, limits, *others, last), span=call.span)
        if call.name == "at":
            length = _number(types.shape(others[0].type)[0])
            last = self._probe(last.type, "index", limits, last, length)
        elif call.name in ("div", "sqrt") and last.type == F32:
            last = self._probe(F32, "zero", [Point(hazard=True)], last)
        return replace(call, operands=[*others, last])

    def _finite(self, expr: ir.Expr) -> ir.Expr:
        """+, − and × pass an infinity on, so only a whole expression of them needs the check."""
        probed = self._expr(expr)
        is_computed = isinstance(expr, ir.Operation) or (
            isinstance(expr, ir.RuntimeCall) and expr.name != "at"
        )
        if is_computed and expr.type in (F32, C64):
            return ir.RuntimeCall(expr.type, "probe_finite", [probed])
        return probed

    def _flag(self, expr: ir.Expr) -> ir.Expr:
        if _compares_numbers(expr):
            return self._expr(expr)
        return self._probe(BOOL, "choose", [Point()] * 2, self._expr(expr))

    def _branch(self, condition: ir.Expr) -> ir.Expr:
        if (location := self._location) is None:
            return self._flag(condition)
        self._conditions[location.line] += 1
        number = self._conditions[location.line]
        points = [Point(branch=Branch(location, number, outcome)) for outcome in (False, True)]
        return self._probe(BOOL, "choose", points, self._expr(condition))

    def _probe(
        self, kind: types.Type, name: str, points: list[Point], *operands: ir.Expr
    ) -> ir.Expr:
        place = [ir.name_of(self.base), _number(len(self.points))]
        self.points += points
        return ir.RuntimeCall(kind, f"probe_{name}", [*place, *operands])


def _number(value: int) -> ir.Expr:
    return ir.Constant(I32, value)


def _compares_numbers(expr: ir.Expr) -> bool:
    return (
        isinstance(expr, ir.Operation)
        and expr.operator in _COMPARISONS
        and all(x.type == F32 or isinstance(x.type, Int | EnumType) for x in expr.operands)
    )


def _straight_runs(body: list[ir.Statement]) -> Iterator[list[ir.Statement]]:
    """Statements that run together or not at all."""
    run: list[ir.Statement] = []
    for statement in body:
        run.append(statement)
        if ir.bodies(statement) or statement is body[-1]:
            yield run
            run = []


def _instances(kind: types.Type) -> list[BlockType]:
    if isinstance(kind, BlockType):
        return [kind, *(inner for _, field in kind.fields for inner in _instances(field))]
    return _instances(kind.element) * kind.length if isinstance(kind, types.ArrayType) else []
