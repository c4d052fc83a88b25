"""Translates `for` loops, each to a counter whose range is known at generation."""

import ast
import builtins
from collections.abc import Callable

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import rules
from relaygen.front.expressions import ExpressionTyper
from relaygen.types import ArrayType, Int

Body = list[ir.Statement]


class LoopTyper:
    def __init__(
        self,
        typed: ExpressionTyper,
        body: Callable[[list[ast.stmt]], Body],
        assign: Callable[[ast.expr, ir.Expr], Body],
    ) -> None:
        self.typed, self.scope, self.body, self.assign = typed, typed.scope, body, assign

    def loop(self, node: ast.For) -> Body:
        match node.target, self._built_in(node.iter):
            case ast.Name(id=name), ("range", bounds) if 1 <= len(bounds) <= 3:
                return self._count(name, *self._bounds(bounds), node.body)
            case ast.Name(id=name), ("reversed", [inner]):
                function, bounds = self._built_in(inner)
                if function != "range" or not 1 <= len(bounds) <= 2:
                    raise _not_iterable()
                start, stop, _ = self._bounds(bounds)
                last, before = (rules.binary("-", x, rules.constant(1)) for x in (stop, start))
                return self._count(name, last, before, -1, node.body)
            case ast.Tuple(elts=[ast.Name(id=name), item]), ("enumerate", [items]):
                return self._visit(name, self._sources(item, items), node.body)
        return self._visit("_", self._sources(node.target, node.iter), node.body)

    def _built_in(self, node: ast.expr) -> tuple[str, list[ast.expr]]:
        """The name and the arguments of a call to one of Python's own functions."""
        match node:
            case ast.Call(func=ast.Name(id=name)) if name not in self.typed.source.locals:
                allowed = ("strict",) if name == "zip" else ()
                is_own = self.typed.source.lookup(name) is getattr(builtins, name, None)
                if is_own and all(keyword.arg in allowed for keyword in node.keywords):
                    return name, node.args
        return "", []

    def _bounds(self, nodes: list[ast.expr]) -> tuple[ir.Expr, ir.Expr, int]:
        bounds = [self.typed(node) for node in nodes]
        start, stop = (rules.constant(0), bounds[0]) if len(bounds) == 1 else bounds[:2]
        stride = rules.known(bounds[2]) if len(bounds) == 3 else rules.constant(1)
        is_plain = all(isinstance(x.type, Int) and x.type.plain for x in bounds)
        if not is_plain or not stride or stride.value == 0:
            raise Unsupported(
                "the loop's bounds are not known at generation",
                "Loop to a plain int, the most that can be needed, and break when done.",
            )
        return start, stop, stride.value

    def _count(
        self, name: str, start: ir.Expr, stop: ir.Expr, stride: int, nodes: list[ast.stmt]
    ) -> Body:
        first, limit = ir.span_of(start), ir.span_of(stop)
        span = (first[0], limit[1] - 1) if stride > 0 else (limit[0] + 1, first[1])
        if span[0] > span[1]:
            return []
        visited = [*first, *limit, span[0] + stride, span[1] + stride]
        kind = types.plain_int(rules.require_32_bits((min(visited), max(visited))))
        counter = ir.Variable(name, kind, span)
        with self.scope.suite():
            self.scope.bind(counter)
            body = self.body(nodes)
        start, stop = rules.convert(start, kind), rules.convert(stop, kind)
        return [ir.For(counter, start, stop, stride, body)]

    def _sources(self, target: ast.expr, node: ast.expr) -> list[tuple[ast.expr, ir.Expr]]:
        """Each target of the loop, with the array that it runs over."""
        match target, self._built_in(node):
            case ast.Tuple(elts=names), ("zip", arrays) if len(names) == len(arrays) and all(
                isinstance(name, ast.Name) for name in names
            ):
                pairs = zip(names, arrays, strict=True)
                return [source for pair in pairs for source in self._sources(*pair)]
        if isinstance(node, ast.Call | ast.Tuple):
            raise _not_iterable()
        return [(target, self.typed(node))]

    def _visit(
        self, name: str, sources: list[tuple[ast.expr, ir.Expr]], nodes: list[ast.stmt]
    ) -> Body:
        lengths = {_length(items) for _, items in sources}
        if len(lengths) != 1:
            raise Unsupported("zip needs arrays of one length", "Loop over range(...) and index.")
        stop = rules.constant(lengths.pop())
        if stop.value == 0:
            return []
        counter = ir.Variable(name, stop.type, (0, stop.value - 1))
        before: Body = []
        body: Body = []
        with self.scope.suite():
            self.scope.bind(counter)
            for target, items in sources:
                kind = items.type
                assert isinstance(kind, ArrayType)
                if any(isinstance(part, ir.Index) for part in ir.nodes(items)):
                    row = ir.Variable("row", kind, alias=items)  # its index is evaluated once
                    before.append(ir.Declare(row, items))
                    items = ir.name_of(row)
                body += self.assign(target, ir.Index(kind.element, items, ir.name_of(counter)))
            body += self.body(nodes)
        start = rules.convert(rules.constant(0), stop.type)
        return [*before, ir.For(counter, start, stop, 1, body)]


def _length(items: ir.Expr) -> int:
    if isinstance(items.type, ArrayType):
        return items.type.length
    if isinstance(items, ir.Constant) and isinstance(items.value, tuple) and not items.value:
        return 0  # an empty list of blocks
    raise _not_iterable()


def _not_iterable() -> Unsupported:
    return Unsupported(
        "a loop cannot run over this",
        "Loop over range(...), reversed(range(...)), an array, a list of blocks, "
        "or zip() or enumerate() of those.",
    )
