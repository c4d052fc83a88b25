"""Collects the statements of the function in hand, and its refusals.

Work on a whole array needs a loop, which C++ cannot have inside an expression. It is hoisted: put
ahead of the statement that it belongs to.
"""

import ast
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import Any, Protocol

from relaygen import ir, types
from relaygen.errors import AlreadyRefused, Refusal, Unsupported
from relaygen.front import effects, plain, values
from relaygen.front.scope import Scope
from relaygen.front.source import FunctionSource

Body = list[ir.Statement]


class Callees(Protocol):
    """Where calls lead. An expression needs their translations, and not how they are made."""

    converting: set[types.Type]  # the blocks that rely on Block's own __setattr__

    def call(
        self,
        caller: "Builder",
        function: FunctionType,
        operands: list[ir.Expr],
        keywords: dict[str, ir.Expr],
    ) -> ir.Expr: ...


class Builder:
    def __init__(self, callees: Callees, source: FunctionSource, scope: Scope) -> None:
        self.callees, self.source, self.scope = callees, source, scope
        self.refusals: list[Refusal] = []
        self.statements: Body = []
        self.replaced: set[ir.Path] = set()  # the arrays that ordinary Python would rebind
        self.watched: list[ir.Expr] = []  # those that a loop or a call is going through

    def refuse(self, node: ast.AST, error: Unsupported) -> None:
        self.refusals.append(Refusal(self.source.file.location(node), error.reason, error.remedy))

    @contextmanager
    def at(self, node: ast.AST) -> Iterator[None]:
        """Locate at `node` any refusal that has no location yet."""
        try:
            yield
        except Unsupported as error:
            self.refuse(node, error)
            raise AlreadyRefused from None

    def emit(self, *statements: ir.Statement) -> None:
        self.statements += statements

    @contextmanager
    def collecting(self) -> Iterator[Body]:
        """What is emitted meanwhile goes to a body of its own."""
        outer, self.statements = self.statements, []
        try:
            yield self.statements
        finally:
            self.statements = outer

    def call(self, function: Any, *operands: ir.Expr) -> ir.Expr:
        return self.callees.call(self, function, list(operands), {})

    def replace(self, array: ir.Expr, text: str) -> None:
        """Firmware copies new elements in, where Python would leave other names on the old ones."""
        names = [*self.scope.bindings.values(), *self.watched]
        others = (x for x in names if isinstance(x.type, types.ArrayType) and x is not array)
        if any(effects.may_overlap(other, array, set()) for other in others):
            raise Unsupported(
                f"{text} is replaced while the old array is in use under another name",
                "Add `.copy()` where that name is given, or assign the elements with `[:] =`.",
            )
        self.replaced |= set(filter(None, [effects.path_of(array)]))

    def hold(self, expr: ir.Expr, name: str = "value") -> ir.Expr:
        """Evaluate it now, once, for use later. A plain number stays one."""
        if isinstance(expr, ir.Constant) or (isinstance(expr, ir.Name) and expr.variable.span):
            return expr
        kind = plain.require_value(plain.common([expr]), "this value", expr)
        value, plains = plain.carry(expr, kind, name)
        held = ir.Variable(name, kind, ir.span_of(value) if types.is_plain(kind) else None)
        self.emit(ir.Declare(held, value))
        return plain.loosened(ir.Name(kind, held, span=held.span, source=expr.source), plains)

    def variable(self, name: str, start: ir.Expr) -> ir.Name:
        """A new local that can be assigned again."""
        self.emit(ir.Assign(target := ir.name_of(ir.Variable(name, start.type)), start))
        return target

    def loop(self, length: int, body: Callable[[ir.Expr], object], backwards: bool = False) -> None:
        counter = ir.Variable("_", types.plain_int((-1, length)), (0, length - 1))
        with self.collecting() as statements:
            body(ir.name_of(counter))
        ends = (length - 1, -1) if backwards else (0, length)
        start, stop = (values.convert(values.constant(end), counter.type) for end in ends)
        self.emit(ir.For(counter, start, stop, -1 if backwards else 1, statements))
