"""Generator expressions and list comprehensions."""

import ast
from collections.abc import Callable
from functools import partial

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import values, views
from relaygen.front.builder import Builder
from relaygen.front.loops import Loop
from relaygen.front.reductions import GENERATOR, Consume, Counts, Stream
from relaygen.front.subscripts import unpacked
from relaygen.front.views import View

Typed = Callable[[ast.expr], ir.Expr]


def generator(builder: Builder, typed: Typed, node: ast.GeneratorExp) -> Stream:
    def run(clauses: list[ast.comprehension], consume: Consume) -> Counts:
        if not clauses:
            consume(typed(node.elt))
            return 1, 1
        inner: Counts = 0, 0

        def body(tests: list[ast.expr]) -> None:
            nonlocal inner
            if not tests:
                inner = run(clauses[1:], consume)
                return
            condition = values.expect(typed(tests[0]), types.BOOL, "a condition")
            with builder.collecting() as chosen:
                body(tests[1:])
            builder.emit(ir.If(condition, chosen, []))
            inner = 0, inner[1]

        outer = _loop(builder, typed, clauses[0], lambda _: body(clauses[0].ifs))
        return outer[0] * inner[0], outer[1] * inner[1]

    return Stream(GENERATOR, partial(run, node.generators))


def listed(builder: Builder, typed: Typed, node: ast.ListComp) -> View:
    clause, *more = node.generators
    made: list[tuple[ir.Expr, ir.Expr, list[ir.Statement]]] = []

    def body(position: Callable[[], ir.Expr]) -> None:
        item = views.as_item(builder, typed(node.elt))
        made.append((item, position(), builder.statements))

    # The array's type is that of its first item, so the loop is made before it and emitted after.
    with builder.collecting() as loop:
        fewest, most = _loop(builder, typed, clause, body)
    if more or clause.ifs or fewest != most or not made:
        raise Unsupported(
            "the length of this list is not fixed at generation",
            "Give it one `for`, over something of a fixed length, and no `if`.",
        )
    item, position, statements = made[0]
    shape = (most, *types.shape(item.type))
    target, result = views.allocate(builder, shape, [item], "list", "items")
    with builder.collecting() as store:
        views.copy(builder, target.at(position), item)
    statements += store
    builder.emit(*loop)
    return result


def _loop(
    builder: Builder,
    typed: Typed,
    clause: ast.comprehension,
    body: Callable[[Callable[[], ir.Expr]], None],
) -> Counts:
    with builder.scope.suite(shadowing=True):
        loop = Loop(builder, typed, partial(_bind, builder), body, may_write=False)
        return loop.run(clause.target, clause.iter)


def _bind(builder: Builder, target: ast.expr, value: ir.Expr) -> None:
    if isinstance(target, ast.Tuple):
        for name, part in zip(target.elts, unpacked(builder, value, len(target.elts)), strict=True):
            _bind(builder, name, part)
    elif not isinstance(target, ast.Name):
        raise Unsupported("a comprehension can assign only names", "Give the item a name.")
    elif types.is_reference(value.type):
        builder.scope.bind(target.id, value)  # its indices are counters, which cannot change
    else:
        builder.scope.bind(target.id, builder.hold(value, target.id))
