"""Translates a function's statements, following which names have a value on each path."""

import ast
from collections.abc import Callable
from functools import partial

from relaygen import ir, types
from relaygen.errors import AlreadyRefused, Unsupported
from relaygen.front import effects, plain, values
from relaygen.front.assignments import Assigner
from relaygen.front.builder import Body, Builder
from relaygen.front.expressions import ExpressionTyper
from relaygen.front.loops import Loop
from relaygen.front.scope import merged
from relaygen.types import EnumType, Type

RESULT = "return"  # its name among the types that are learnt


def falls_through(body: Body) -> bool:
    """Whether control can reach the end of these statements."""
    last = body[-1] if body else None
    if isinstance(last, ir.If):
        return falls_through(last.body) or falls_through(last.otherwise)
    return not isinstance(last, ir.Return | ir.Jump)


class StatementTyper:
    """`declared` is the result's annotated type, or None if it follows from what is returned."""

    def __init__(self, builder: Builder, declared: Type | None) -> None:
        self.builder, self.scope, self.declared = builder, builder.scope, declared
        self.typed = ExpressionTyper(builder)
        self.assigner = Assigner(self.typed)
        self.result_plains = plain.NONE

    def body(self, nodes: list[ast.stmt]) -> Body:
        body: Body = []
        for node in nodes:
            if not falls_through(body):
                break
            with self.builder.collecting() as statements:
                self._attempt(node)
            origin = self.builder.source.file.origin(node)
            for statement in ir.walk(statements):
                statement.origin = statement.origin or origin
                origin = ir.Origin(origin.location)  # the comments go with the first one alone
            body += statements
        return body

    def _attempt(self, node: ast.stmt) -> None:
        """After a refusal it goes on, to find the others too."""
        self.typed.hoisted = False
        try:
            with self.builder.at(node):
                self._translate(node)
        except AlreadyRefused:
            self.builder.statements[:] = [ir.Return(None)] if isinstance(node, ast.Return) else []
            self._survey(node)

    def _survey(self, node: ast.stmt) -> None:
        """Look into a refused statement's own statements, with no faith in what it assigns."""
        stored = {
            n.id for n in ast.walk(node) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
        }
        doubtful = stored - set(self.scope.assigned)
        doubtful |= {node.name} if isinstance(node, ast.FunctionDef | ast.ClassDef) else set()
        doubtful |= {a.asname or a.name for a in ast.walk(node) if isinstance(a, ast.alias)}
        self.scope.refused |= doubtful
        if isinstance(node, ast.If | ast.For | ast.While | ast.With | ast.Try):
            for name in doubtful:
                self.scope.bindings.pop(name, None)
            suites = []
            for suite in (node.body, getattr(node, "orelse", [])):
                with self.scope.suite():
                    suites.append(self.body(suite))
            self.scope.refused |= doubtful
            if not (
                falls_through(suites[0]) or (isinstance(node, ast.If) and falls_through(suites[1]))
            ):
                self.builder.emit(ir.Return(None))

    def _translate(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign(targets=[target]) | ast.AnnAssign(target=target, value=ast.expr()):
                assert node.value
                self.assigner.assign(target, self.typed(node.value))
            case ast.Assign():
                self.assigner.assign_each(node.targets, self.typed(node.value))
            case ast.AugAssign():
                self.assigner.update(node)
            case ast.If():
                condition = self._head(self.typed.condition(node.test))
                return self.builder.emit(
                    *self._branch(condition, node.body, partial(self.body, node.orelse))
                )
            case ast.Match():
                return self.builder.emit(*self._match(node))
            case ast.For():
                return self._loop(node)
            case ast.Break() | ast.Continue():
                self.builder.emit(ir.Jump("break" if isinstance(node, ast.Break) else "continue"))
            case ast.Return():
                self.builder.emit(self._return(node.value))
            case ast.Expr(value=value) if not isinstance(value, ast.Constant):
                self.builder.emit(ir.Evaluate(self._call_statement(value)))
            case ast.Expr() | ast.Pass() | ast.AnnAssign():
                pass
            case _:
                raise AlreadyRefused  # by the check of the subset
        self._check_hoisted(self.builder.statements)

    def _check_hoisted(self, statements: Body) -> None:
        if self.typed.hoisted and statements:
            effects.check_hoisted(statements, self.scope.parameters)

    def _head(self, expr: ir.Expr) -> ir.Expr:
        self._check_hoisted([*self.builder.statements, ir.Evaluate(expr)])
        return expr

    def _loop(self, node: ast.For) -> None:
        head = self.builder.statements

        def body(_: object) -> None:
            self._check_hoisted([*head, *self.builder.statements])
            self.builder.emit(*self.body(node.body))

        Loop(self.builder, self.typed, self.assigner.assign, body).run(node.target, node.iter)

    def _call_statement(self, node: ast.expr) -> ir.Expr:
        value = self.typed(node)
        if isinstance(value, ir.Call) or value.type == types.VOID:
            return plain.settled(value)
        raise Unsupported("this value is never used", "Assign it, or remove the line.")

    def _return(self, node: ast.expr | None) -> ir.Return:
        value = self.typed(node) if node else values.constant(None)
        is_none = isinstance(value, ir.Constant) and value.value is None
        given = types.VOID if is_none else plain.natural(value)
        kind = self.declared or plain.firmed(self.scope.hindsight.widen(RESULT, given))
        if kind == types.VOID and is_none:
            return ir.Return(None)
        if kind == types.VOID:
            raise Unsupported(
                "the function returns None elsewhere or by its annotation, and a value here",
                "Annotate its result type, and return a value on every path.",
            )
        typed, plains = plain.carry(
            value, plain.require_value(kind, "the result", value), "the result"
        )
        self.result_plains |= plains
        return ir.Return(typed)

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
            self.scope.assigned = merged(surviving)
        return [ir.If(condition, *suites)]

    def _match(self, node: ast.Match) -> Body:
        subject, origin = self._head(self.typed(node.subject)), self.builder.source.file.origin
        is_enum = isinstance(subject.type, EnumType)
        unmatched = set(subject.type.cls) if isinstance(subject.type, EnumType) else set()

        def chain(cases: list[ast.match_case]) -> Body:
            if not cases:
                return []
            choices = self.typed.all(_choices(cases[0].pattern))
            condition = (
                self.typed.equals_any(subject, choices) if choices else values.constant(True)
            )
            unmatched.difference_update(getattr(x, "value", None) for x in choices)
            if is_enum and not unmatched:
                condition = values.constant(True)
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
