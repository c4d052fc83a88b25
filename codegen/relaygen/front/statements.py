"""Translates a function's statements, following which names have a value on each path."""

import ast
from collections.abc import Callable
from functools import partial

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import builtins, effects, rules
from relaygen.front.expressions import SYMBOLS, ExpressionTyper
from relaygen.front.loops import LoopTyper
from relaygen.types import EnumType, Int, RecordType, Type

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
                return self._assign_together(targets, [self.typed.assigned(x) for x in values])
            case ast.Assign(targets=[target]) | ast.AnnAssign(target=target, value=ast.expr()):
                assert node.value
                return self._assign(target, self.typed.assigned(node.value))
            case ast.Assign():
                return self._assign_each(node.targets, self.typed(node.value))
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
                return LoopTyper(self.typed, self.body, self._assign).loop(node)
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
            rules.require_32_bits(number.span)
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

    def _assign_each(self, targets: list[ast.expr], value: ir.Expr) -> Body:
        """`a = b = value`: Python computes it once, and assigns from the left."""
        body: Body = []
        if not isinstance(rules.require_value(value, "this value"), ir.Constant):
            held = ir.Variable("value", value.type)
            body, value = [ir.Declare(held, value)], ir.name_of(held)
        return body + [step for target in targets for step in self._assign(target, value)]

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
        subject, origin = self.typed(node.subject), self.typed.source.file.origin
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
            body = self._branch(condition, cases[0].body, partial(chain, cases[1:]))
            if not isinstance(condition, ir.Constant):
                own = origin(cases[0].pattern)
                above = origin(node).above if cases[0] is node.cases[0] else ()
                beside = "; ".join(filter(None, (" ".join(own.above), own.beside)))
                body[0].origin = ir.Origin(own.location, above, beside)
            return body

        effects.require_pure(subject)
        return chain(node.cases)


def _choices(pattern: ast.pattern) -> list[ast.expr]:
    """The values that a pattern matches; none for `_`, which matches all."""
    if isinstance(pattern, ast.MatchOr):
        groups = [_choices(inner) for inner in pattern.patterns]
        return [choice for group in groups for choice in group] if all(groups) else []
    return [pattern.value] if isinstance(pattern, ast.MatchValue) else []


def _require_same_count(names: int, values: int) -> None:
    if names != values:
        raise Unsupported(f"{values} values cannot go to {names} names", "Give one name to each.")
