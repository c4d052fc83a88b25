"""Gives each Python expression its type."""

import ast
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from relaygen import ir, types
from relaygen.errors import AlreadyRefused, Unsupported
from relaygen.front import (
    calls,
    comprehensions,
    effects,
    members,
    numpy_calls,
    operators,
    plain,
    reductions,
    rules,
    subscripts,
    values,
    views,
)
from relaygen.front.builder import Builder
from relaygen.types import BOOL, C64, PYTHON_OBJECT, ArrayType, BlockType, RecordType

SYMBOLS: dict[type[ast.AST], str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%",
    ast.Pow: "**", ast.MatMult: "@", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^",
    ast.LShift: "<<", ast.RShift: ">>", ast.And: "and", ast.Or: "or",
    ast.USub: "neg", ast.UAdd: "pos", ast.Invert: "~", ast.Not: "not",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
    ast.Is: "is", ast.IsNot: "is not", ast.In: "in", ast.NotIn: "not in",
}  # fmt: skip


class ExpressionTyper:
    def __init__(self, builder: Builder) -> None:
        self.builder, self.source, self.scope = builder, builder.source, builder.scope
        self.hoisted = False  # whether an expression has emitted statements; the caller clears it

    def __call__(self, node: ast.expr) -> ir.Expr:
        emitted = len(self.builder.statements)
        try:
            expr = self._translate(node)
        except Unsupported as error:
            self.builder.refuse(node, error)
            if error.instead is None:
                raise AlreadyRefused from None
            expr = error.instead
        self.hoisted |= len(self.builder.statements) > emitted
        if isinstance(expr, ir.Constant) and not expr.label and _was_folded(node):
            expr = replace(expr, note=ast.unparse(node))
        expr.source = node
        return expr

    def all(self, nodes: Iterable[ast.expr]) -> list[ir.Expr]:
        return every(partial(self, node) for node in nodes)

    def condition(self, node: ast.expr) -> ir.Expr:
        with self.builder.at(node):
            return values.expect(self(node), BOOL, "a condition")

    def keys(self, node: ast.expr) -> list[subscripts.Key]:
        parts = node.elts if isinstance(node, ast.Tuple) else [node]
        return every(partial(self._key, part) for part in parts)

    def equals_any(self, subject: ir.Expr, choices: Sequence[ir.Expr]) -> ir.Expr:
        pure = effects.require_pure
        tests = [self._relation("==", pure(subject), pure(choice)) for choice in choices]
        if any(isinstance(test, ir.Constant) and test.value for test in tests):
            return values.constant(True)
        return rules.logical("or", tests)

    def _translate(self, node: ast.expr) -> ir.Expr:
        builder = self.builder
        match node:
            case ast.Constant():
                return values.constant(node.value)
            case ast.Name(id=name) if name in self.source.locals or name in self.scope.bindings:
                return self.scope.read(name)
            case ast.Name(id=name):
                value = self.source.lookup(name, self.source.file.location(node))
                return values.constant(value, (self.source.module, name))
            case ast.Attribute():
                return self._attribute(self(node.value), node)
            case ast.Subscript():
                base, keys = every([partial(self, node.value), partial(self.keys, node.slice)])
                return subscripts.subscript(builder, base, keys)
            case ast.UnaryOp():
                return operators.unary(builder, SYMBOLS[type(node.op)], self(node.operand))
            case ast.BinOp():
                return self.binary(node.op, *self.all([node.left, node.right]))
            case ast.BoolOp():
                tests = [partial(self.condition, value) for value in node.values]
                return self._logical(SYMBOLS[type(node.op)], tests)
            case ast.Compare():
                return self._compare(node)
            case ast.IfExp():
                return self._select(node)
            case ast.Call():
                return self._call(node)
            case ast.Tuple() | ast.List():
                return self._display(node)
            case ast.GeneratorExp():
                return comprehensions.generator(builder, self, node)
            case ast.ListComp():
                return comprehensions.listed(builder, self, node)
        raise AlreadyRefused  # by the check of the subset

    def binary(self, operator: ast.operator, left: ir.Expr, right: ir.Expr) -> ir.Expr:
        if isinstance(operator, ast.MatMult) and (views.is_array(left) or views.is_array(right)):
            return reductions.product(self.builder, left, right)
        return operators.binary(self.builder, SYMBOLS[type(operator)], left, right)

    def _display(self, node: ast.Tuple | ast.List) -> ir.Expr:
        is_list = isinstance(node, ast.List)
        if is_list and any(isinstance(item, ast.Starred) for item in node.elts):
            return views.joined(
                self.builder, every(partial(self._spread, x) for x in node.elts), "list"
            )
        parts = self.all(node.elts)
        constants = [part.value for part in parts if isinstance(part, ir.Constant)]
        if len(constants) == len(parts) and not any(types.is_reference(x.type) for x in parts):
            return ir.Constant(PYTHON_OBJECT, constants if is_list else tuple(constants))
        return plain.Display(plain.LIST if is_list else plain.TUPLE, parts)

    def _spread(self, node: ast.expr) -> ir.Expr:
        """An item of `[*older, newest]`."""
        if isinstance(node, ast.Starred):
            return views.as_view(self.builder, self(node.value))
        return self.builder.hold(self(node))

    def _key(self, node: ast.expr) -> subscripts.Key:
        if not isinstance(node, ast.Slice):
            return self(node)
        written = (node.lower, node.upper, node.step)
        ends = [values.known(self(end)) if end else values.constant(None) for end in written]
        bounds = [
            end.value for end in ends if end and (type(end.value) is int or end.value is None)
        ]
        if len(bounds) < 3 or bounds[2] == 0:
            raise Unsupported(
                "the bounds of this slice are not known at generation",
                "Slice with constants and plain int attributes, or loop over the indices.",
            )
        return slice(*bounds)

    def _logical(self, symbol: str, tests: Sequence[Callable[[], ir.Expr]]) -> ir.Expr:
        """`and` or `or`. What a later operand hoists must run only if Python would reach it."""
        operands: list[ir.Expr] = []
        failed = False
        for test in tests:
            try:
                with self.builder.collecting() as hoisted:
                    operand = test()
            except AlreadyRefused:
                failed = True
                continue
            if hoisted and operands:
                held = self.builder.variable("holds", rules.logical(symbol, operands))
                goes_on = held if symbol == "and" else rules.unary("not", held)
                hoisted = [ir.If(goes_on, [*hoisted, ir.Assign(held, operand)], [], invented=True)]
                operands, operand = [], held
            self.builder.emit(*hoisted)
            operands.append(operand)
            if isinstance(operand, ir.Constant) and operand.value == (symbol == "or"):
                break  # Python never reaches the rest, which may not make sense for this block
        if failed:
            raise AlreadyRefused
        return rules.logical(symbol, operands)

    def _select(self, node: ast.IfExp) -> ir.Expr:
        def branch(inner: ast.expr) -> tuple[ir.Expr, list[ir.Statement]]:
            with self.builder.collecting() as hoisted:
                return self(inner), hoisted

        try:
            condition = self.condition(node.test)
        except AlreadyRefused:
            self.all([node.body, node.orelse])
            raise
        if isinstance(condition, ir.Constant):
            return self(node.body if condition.value else node.orelse)
        (a, before_a), (b, before_b) = every(partial(branch, x) for x in (node.body, node.orelse))
        result = operators.select(condition, a, b)
        if not (before_a or before_b):
            return result
        kind, (_, a, b) = plain.settled(result).type, ir.children(result)
        held = ir.name_of(ir.Variable("chosen", kind))
        self.builder.emit(
            ir.If(condition, [*before_a, ir.Assign(held, a)], [*before_b, ir.Assign(held, b)])
        )
        return replace(held, type=result.type, span=result.span)

    def _compare(self, node: ast.Compare) -> ir.Expr:
        symbols = [SYMBOLS[type(op)] for op in node.ops]
        if "in" in symbols or "not in" in symbols:
            subject, container, *more = self.all([node.left, *node.comparators])
            is_fixed = isinstance(container, ir.Constant) and isinstance(
                container.value, tuple | list
            )
            if more or not (is_fixed or isinstance(container, plain.Display)):
                raise Unsupported(
                    "`in` needs its choices written out",
                    "Write `x in (A, B)`, or `any(x == item for item in items)`.",
                )
            choices = (
                list(map(values.constant, container.value))
                if isinstance(container, ir.Constant)
                else ir.children(container)
            )
            found = self.equals_any(subject, choices)
            return found if symbols == ["in"] else rules.unary("not", found)
        operands = self.all([node.left, node.comparators[0]])
        if len(symbols) == 1:
            return operators.binary(self.builder, symbols[0], *operands)

        def link(position: int) -> ir.Expr:
            if position:
                effects.require_pure(operands[-1])  # C++ evaluates it for both its neighbours
                operands.append(self(node.comparators[position]))
            return self._relation(symbols[position], *operands[-2:])

        return self._logical("and", [partial(link, n) for n in range(len(symbols))])

    def _relation(self, symbol: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
        return values.expect(
            operators.binary(self.builder, symbol, left, right), BOOL, "a comparison"
        )

    def _attribute(self, base: ir.Expr, node: ast.Attribute) -> ir.Expr:
        function = numpy_calls.PROPERTIES.get(node.attr, "") if operators.is_ours(base) else ""
        if result := calls.of_numpy(self.builder, function, [base]):
            return result
        return members.attribute(self.builder, base, node.attr, self.source.file.location(node))

    def _call(self, node: ast.Call) -> ir.Expr:
        arguments = [*node.args, *(keyword.value for keyword in node.keywords)]
        (callee, receiver), given = every(
            [partial(self._callee, node.func), partial(self.all, arguments)]
        )
        if any(keyword.arg is None for keyword in node.keywords):
            raise AlreadyRefused
        operands = given[: len(node.args)]
        keywords = {
            str(k.arg): x for k, x in zip(node.keywords, given[len(operands) :], strict=True)
        }
        if isinstance(callee, str) and receiver:
            return calls.value_method(self.builder, receiver, "" if keywords else callee, operands)
        operands = [receiver, *operands] if receiver else operands
        return calls.call(self.builder, callee, operands, keywords, node.func)

    def _callee(self, node: ast.expr) -> tuple[Any, ir.Expr | None]:
        """What is called, and the value that is passed as its `self`."""
        match node:
            case ast.Attribute(value=ast.Call(func=ast.Name(id="super"), args=[])):
                receiver = self.scope.read(self.source.function.__code__.co_varnames[0])
                if not isinstance(receiver.type, BlockType):
                    return super, None
                parent = super(self.source.lookup("__class__"), receiver.type.cls)
                read = partial(getattr, parent, node.attr, None)
                return self.source.lookups.note(parent, node.attr, read), receiver
            case ast.Attribute():
                receiver = self(node.value)
                kind = plain.settled(receiver).type
                if kind == C64 or isinstance(kind, ArrayType):
                    return node.attr, receiver
                is_instance = isinstance(kind, BlockType | RecordType)
                if is_instance and (found := members.method(self.builder, kind, node.attr)):  # type: ignore[arg-type]
                    return found, receiver
                callee = self._attribute(receiver, node)
            case _:
                callee = self(node)
        if isinstance(callee.type, BlockType):
            raise Unsupported("a block is not callable", f"Write `{ast.unparse(node)}.step(...)`.")
        is_object = callee.type == PYTHON_OBJECT and isinstance(callee, ir.Constant)
        return getattr(callee, "value", None) if is_object else None, None


def every(parts: Iterable[Callable[[], Any]]) -> list[Any]:
    """Translate them all, even after one is refused, so that each refusal is found."""
    results, failed = [], False
    for part in parts:
        try:
            results.append(part())
        except AlreadyRefused:
            failed = True
    if failed:
        raise AlreadyRefused
    return results


def _was_folded(node: ast.expr) -> bool:
    """Whether a constant's value alone would hide something that the author wrote."""
    if isinstance(node, ast.Call) and len(node.args) == 1 and ast.unparse(node.func) != "len":
        return False  # a conversion keeps the note of its argument
    return any(isinstance(inner, ast.Name | ast.BinOp) for inner in ast.walk(node))
