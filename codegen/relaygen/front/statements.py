"""Translates a function's statements, following which names have a value on each path."""

import ast
from collections.abc import Callable
from functools import partial

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import builtins, effects, rules
from relaygen.front.expressions import SYMBOLS, ExpressionTyper
from relaygen.types import ArrayType, EnumType, Int, RecordType, Type

Body = list[ir.Statement]


def falls_through(body: Body) -> bool:
    """Whether control can reach the end of these statements."""
    last = body[-1] if body else None
    if isinstance(last, ir.If):
        return falls_through(last.body) or falls_through(last.otherwise)
    return not isinstance(last, ir.Return | ir.Jump)


class StatementTyper:
    def __init__(self, typed: ExpressionTyper, result: Type) -> None:
        self.typed, self.scope, self.result = typed, typed.scope, result

    def body(self, nodes: list[ast.stmt]) -> Body:
        body: Body = []
        for node in nodes:
            if not falls_through(body):
                break
            with self.typed.at(node):
                statements = self._translate(node)
            origin = self.typed.source.file.origin(node)
            for statement in ir.walk(statements):
                statement.origin = statement.origin or origin
                origin = ir.Origin(origin.location)  # the comments go with the first one alone
            body += statements
        return body

    def _translate(self, node: ast.stmt) -> Body:
        match node:
            case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=values)):
                return self._assign_together(targets, [self.typed(value) for value in values])
            case ast.Assign(targets=[target]) | ast.AnnAssign(target=target, value=ast.expr()):
                assert node.value
                return self._assign(target, self.typed(node.value))
            case ast.AugAssign():
                place = effects.require_pure(self.typed(node.target))
                value = rules.binary(SYMBOLS[type(node.op)], place, self.typed(node.value))
                return self._assign(node.target, value)
            case ast.If():
                otherwise = partial(self.body, node.orelse)
                return self._branch(self.typed.condition(node.test), node.body, otherwise)
            case ast.Match():
                return self._match(node)
            case ast.For():
                return self._loop(node)
            case ast.Break():
                return [ir.Jump("break")]
            case ast.Continue():
                return [ir.Jump("continue")]
            case ast.Return():
                return self._return(node.value)
            case ast.Expr(value=value_node) if not isinstance(value_node, ast.Constant):
                return [ir.Evaluate(self._call_statement(value_node))]
        return []  # pass, a docstring, or an annotation alone

    def _call_statement(self, node: ast.expr) -> ir.Expr:
        value = self.typed(node)
        if isinstance(value, ir.Call) or value.type == types.VOID:
            return value
        raise Unsupported("this value is never used", "Assign it, or remove the line.")

    def _return(self, node: ast.expr | None) -> Body:
        value = self.typed(node) if node else rules.constant(None)
        if self.result != types.VOID:
            return [ir.Return(rules.expect(value, self.result, "the result"))]
        if isinstance(value, ir.Constant) and value.value is None:
            return [ir.Return(None)]
        raise Unsupported(
            "the function is annotated to return None, but returns a value",
            "Annotate its result type.",
        )

    def _assign(self, target: ast.expr, value: ir.Expr) -> Body:
        if isinstance(target, ast.Name):
            return self._assign_name(target.id, value)
        if isinstance(target, ast.Tuple):
            return self._unpack(target.elts, value)
        place = self.typed(target)
        if isinstance(place, ir.Constant):
            raise Unsupported(
                f"{ast.unparse(target)} is fixed at generation, so it cannot change",
                "Give it a type in __init__, such as i16(0), to make it state.",
            )
        if types.is_reference(place.type):
            raise Unsupported(
                "an array or a block cannot be replaced",
                "Assign its elements, or call fill() or reset().",
            )
        if not isinstance(place, ir.Index | ir.Field) or not types.is_reference(place.base.type):
            raise Unsupported(
                f"{ast.unparse(target)} is read-only",
                "Build a new c64 or NamedTuple, and assign that.",
            )
        return [ir.Assign(place, rules.expect(value, place.type, ast.unparse(target)))]

    def _assign_name(self, name: str, value: ir.Expr) -> Body:
        if name == "_":
            return [ir.Evaluate(value)] if effects.of_expression(value).writes else []
        if isinstance(value, ir.RuntimeCall) and value.name == "zeros":
            array = self.scope.bind(ir.Variable(name, value.type))
            clear = builtins.fill(ir.name_of(array), value.operands[0])
            return [ir.Declare(array), ir.Evaluate(clear)]
        if types.is_reference(value.type):
            return [ir.Declare(self.scope.bind(ir.Variable(name, value.type, alias=value)), value)]
        if isinstance(value.type, Int) and value.type.plain:
            value = rules.convert(value, types.plain_int(ir.span_of(value)))
            number = ir.Variable(name, value.type, ir.span_of(value))
            if not types.PLAIN32.holds(ir.span_of(value)):
                rules.require_value(value, name)
            return [ir.Declare(self.scope.bind(number), value)]
        variable = self.scope.assign(name, rules.require_value(value, name).type)
        return [ir.Assign(ir.name_of(variable), rules.expect(value, variable.type, name))]

    def _unpack(self, targets: list[ast.expr], value: ir.Expr) -> Body:
        if not isinstance(value.type, RecordType):
            raise Unsupported(
                f"{rules.describe(value)} cannot be unpacked", "Unpack only a NamedTuple."
            )
        _require_same_count(len(targets), len(value.type.fields))
        held = ir.Variable("result", value.type)
        body: Body = [ir.Declare(held, value)]
        for target, (name, kind) in zip(targets, value.type.fields, strict=True):
            body += self._assign(target, ir.Field(kind, ir.name_of(held), name))
        return body

    def _assign_together(self, targets: list[ast.expr], values: list[ir.Expr]) -> Body:
        """`a, b = b, a`: Python reads all the values before it assigns any."""
        _require_same_count(len(targets), len(values))
        body: Body = []
        if not all(self._is_new_name(target) for target in targets):
            for position, (target, value) in enumerate(zip(targets, values, strict=True)):
                if isinstance(value, ir.Constant) or types.is_plain(value.type):
                    continue
                name = getattr(target, "id", getattr(target, "attr", "element"))
                held = ir.Variable(f"new_{name}", rules.require_value(value, "this value").type)
                body.append(ir.Declare(held, value))
                values[position] = ir.name_of(held)
        for target, value in zip(targets, values, strict=True):
            body += self._assign(target, value)
        return body

    def _is_new_name(self, target: ast.expr) -> bool:
        return isinstance(target, ast.Name) and target.id not in self.scope.assigned

    def _branch(
        self, condition: ir.Expr, nodes: list[ast.stmt], otherwise: Callable[[], Body]
    ) -> Body:
        if isinstance(condition, ir.Constant):
            return self.body(nodes) if condition.value else otherwise()
        suites, surviving = [], []
        for translate in (partial(self.body, nodes), otherwise):
            with self.scope.suite():
                suites.append(translate())
                if falls_through(suites[-1]):
                    surviving.append(self.scope.assigned)
        if surviving:
            self.scope.assigned = set.intersection(*surviving)
        return [ir.If(condition, *suites)]

    def _match(self, node: ast.Match) -> Body:
        subject = self.typed(node.subject)
        is_enum = isinstance(subject.type, EnumType)
        unmatched = set(subject.type.cls) if isinstance(subject.type, EnumType) else set()

        def chain(cases: list[ast.match_case]) -> Body:
            if not cases:
                return []
            choices = _choices(cases[0].pattern)
            condition = self.typed.equals_any(subject, choices) if choices else rules.constant(True)
            unmatched.difference_update(getattr(self.typed(x), "value", None) for x in choices)
            if is_enum and not unmatched:
                condition = rules.constant(True)
            return self._branch(condition, cases[0].body, partial(chain, cases[1:]))

        effects.require_pure(subject)
        return chain(node.cases)

    def _loop(self, node: ast.For) -> Body:
        match node.target, node.iter:
            case ast.Name(id=name), ast.Call(func=ast.Name(id="range"), keywords=[]) as call if (
                1 <= len(call.args) <= 3
            ):
                return self._count(name, [self.typed(x) for x in call.args], node.body)
            case ast.Tuple(elts=[ast.Name(id=name), item]), ast.Call(
                func=ast.Name(id="enumerate"), args=[items], keywords=[]
            ):
                return self._visit(name, item, self.typed(items), node.body)
            case _, ast.Call() | ast.Tuple():
                raise _not_iterable()
        return self._visit(None, node.target, self.typed(node.iter), node.body)

    def _count(self, name: str, bounds: list[ir.Expr], nodes: list[ast.stmt]) -> Body:
        start, stop = (rules.constant(0), bounds[0]) if len(bounds) == 1 else bounds[:2]
        stride = rules.known(bounds[2]) if len(bounds) == 3 else rules.constant(1)
        is_plain = all(isinstance(x.type, Int) and x.type.plain for x in bounds)
        if not is_plain or not stride or stride.value == 0:
            raise Unsupported(
                "the loop's bounds are not known at generation",
                "Loop to a plain int, the most that can be needed, and break when done.",
            )
        first, limit = ir.span_of(start), ir.span_of(stop)
        span = (first[0], limit[1] - 1) if stride.value > 0 else (limit[0] + 1, first[1])
        if span[0] > span[1]:
            return []
        visited = [*first, *limit, span[0] + stride.value, span[1] + stride.value]
        kind = types.plain_int((min(visited), max(visited)))
        counter = ir.Variable(name, kind, span)
        with self.scope.suite():
            self.scope.bind(counter)
            body = self.body(nodes)
        start, stop = rules.convert(start, kind), rules.convert(stop, kind)
        return [ir.For(counter, start, stop, stride.value, body)]

    def _visit(
        self, name: str | None, item: ast.expr, items: ir.Expr, nodes: list[ast.stmt]
    ) -> Body:
        if not isinstance(items.type, ArrayType):
            raise _not_iterable()
        kind, before = items.type, []
        if any(isinstance(part, ir.Index) for part in ir.nodes(items)):
            row = ir.Variable("row", kind, alias=items)  # its index is evaluated once
            before, items = [ir.Declare(row, items)], ir.name_of(row)
        stop = rules.constant(kind.length)
        counter = ir.Variable(name or "_", stop.type, (0, kind.length - 1))
        with self.scope.suite():
            self.scope.bind(counter)
            body = self._assign(item, ir.Index(kind.element, items, ir.name_of(counter)))
            body += self.body(nodes)
        return [
            *before,
            ir.For(counter, rules.convert(rules.constant(0), stop.type), stop, 1, body),
        ]


def _choices(pattern: ast.pattern) -> list[ast.expr]:
    """The values that a pattern matches; none for `_`, which matches all."""
    if isinstance(pattern, ast.MatchOr):
        groups = [_choices(inner) for inner in pattern.patterns]
        return [choice for group in groups for choice in group] if all(groups) else []
    return [pattern.value] if isinstance(pattern, ast.MatchValue) else []


def _require_same_count(names: int, values: int) -> None:
    if names != values:
        raise Unsupported(f"{values} values cannot go to {names} names", "Give one name to each.")


def _not_iterable() -> Unsupported:
    return Unsupported(
        "a loop cannot run over this",
        "Loop over range(...), an array, a list of blocks, or enumerate() of those.",
    )
