"""Translates the head of a `for`, to a counter whose range is known at generation."""

import ast
import builtins
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import effects, plain, rules, values, views
from relaygen.front.builder import Builder
from relaygen.front.reductions import Counts
from relaygen.front.views import View
from relaygen.types import ArrayType

_MOST_PASSES = 2**24  # of a loop whose bounds vary; more means that the data decides them


@dataclass
class _Source:
    """One thing that a loop runs over."""

    target: ast.expr
    length: int
    at: views.At
    array: ir.Expr | None = None  # if it is read in place


@dataclass
class Loop:
    """`assign` gives an item to its target. `body` is told how to find the number of its pass."""

    builder: Builder
    typed: Callable[[ast.expr], ir.Expr]
    assign: Callable[[ast.expr, ir.Expr], None]
    body: Callable[[Callable[[], ir.Expr]], None]
    may_write: bool = True  # so that a slice or a sum of arrays must be copied first

    def run(self, target: ast.expr, items: ast.expr) -> Counts:
        match target, self._built_in(items):
            case ast.Name(id=name), ("range", bounds) if 1 <= len(bounds) <= 3:
                return self._count(target, name, *self._bounds(bounds))
            case ast.Name(id=name), ("reversed", [inner]):
                function, bounds = self._built_in(inner)
                if function == "range" and 1 <= len(bounds) <= 2:
                    start, stop, _ = self._bounds(bounds)
                    last, before = (rules.binary("-", x, values.constant(1)) for x in (stop, start))
                    return self._count(target, name, last, before, values.constant(-1))
            case ast.Tuple(elts=[ast.Name(id=name), item]), ("enumerate", [inner]):
                return self._visit(target, name, self._sources(item, inner))
        return self._visit(target, None, self._sources(target, items))

    def _built_in(self, node: ast.expr) -> tuple[str, list[ast.expr]]:
        """The name and the arguments of a call to one of Python's own functions."""
        source = self.builder.source
        match node:
            case ast.Call(func=ast.Name(id=name)) if name not in source.locals:
                allowed = ("strict",) if name == "zip" else ()
                is_own = source.lookup(name) is getattr(builtins, name, None)
                if is_own and all(keyword.arg in allowed for keyword in node.keywords):
                    return name, node.args
        return "", []

    def _bounds(self, nodes: list[ast.expr]) -> tuple[ir.Expr, ir.Expr, ir.Expr]:
        bounds = [self._steady(self.typed(node)) for node in nodes]
        start, stop = (values.constant(0), bounds[0]) if len(bounds) == 1 else bounds[:2]
        stride = bounds[2] if len(bounds) == 3 else values.constant(1)
        least, most = ir.span_of(stride)
        if least <= 0 and not least == most < 0:
            raise Unsupported(
                "a stride must be positive, or a negative constant",
                "Loop upwards, and subtract the counter from the last index.",
            )
        return start, stop, values.known(stride) or stride

    def _steady(self, bound: ir.Expr) -> ir.Expr:
        """Python evaluates a bound once, and C++ at each pass."""
        if not types.is_plain_int(bound.type):
            raise _unbounded()
        found = effects.of_expression(bound)
        is_fixed = not found.writes and all(variable.span for variable, _ in found.reads)
        return bound if is_fixed else self.builder.hold(bound, "bound")

    def _count(
        self,
        node: ast.expr,
        name: str | None,
        start: ir.Expr,
        stop: ir.Expr,
        stride: ir.Expr,
        opening: Callable[[ir.Expr], None] = lambda _: None,
    ) -> Counts:
        first, limit, (least, most) = ir.span_of(start), ir.span_of(stop), ir.span_of(stride)
        span = (first[0], limit[1] - 1) if least > 0 else (limit[0] + 1, first[1])
        if span[0] > span[1]:
            return 0, 0
        if span[1] - span[0] > _MOST_PASSES and not (values.known(start) and values.known(stop)):
            raise _unbounded()
        visited = [*first, *limit, span[0] + least, span[1] + most]
        visited += [] if isinstance(stride, ir.Constant) else [most]
        kind = types.plain_int(values.require_32_bits((min(visited), max(visited))))
        if isinstance(start, ir.Constant) and isinstance(stride, ir.Constant):
            passes = range(first[0], limit[1] if least > 0 else limit[0], least)
            span = min(passes[0], passes[-1]), max(passes[0], passes[-1])
        counter, scope = ir.Variable(name or "_", kind, span), self.builder.scope
        if name == "_" and not self.builder.source.reads_underscore:
            name = None
        scope.forget(name or "")
        with scope.loop(node), scope.suite(), self.builder.collecting() as body:
            if name:
                scope.bind(name, ir.name_of(counter))
            opening(ir.name_of(counter))
            self.body(partial(_pass_number, ir.name_of(counter), start, least))
            at_end = scope.assigned
        ends = (first[1], limit[0], most) if least > 0 else (first[0], limit[1], least)
        counts = len(range(*ends)), len(range(span[0], span[1] + 1, abs(least)))
        if counts[0] and not any(isinstance(step, ir.Jump) for step in ir.walk(body)):
            scope.assigned = {name: at_end[name] for name in scope.assigned}
        step = None if isinstance(stride, ir.Constant) else values.convert(stride, kind)
        start, stop = values.convert(start, kind), values.convert(stop, kind)
        self.builder.emit(ir.For(counter, start, stop, least, body, step))
        return counts

    def _sources(self, target: ast.expr, node: ast.expr) -> list[_Source]:
        match target, self._built_in(node):
            case ast.Tuple(elts=names), ("zip", arrays) if len(names) == len(arrays):
                pairs = zip(names, arrays, strict=True)
                return [source for pair in pairs for source in self._sources(*pair)]
            case _, ("reversed", [inner]) if self._built_in(inner)[0] not in ("zip", "reversed"):
                return [_reversed(source) for source in self._sources(target, inner)]
            case _, ("range", bounds) if 1 <= len(bounds) <= 3:
                start, stop, stride = map(values.known, self._bounds(bounds))
                if not (start and stop and stride):
                    raise _not_iterable()
                length = len(range(start.value, stop.value, stride.value))
                return [
                    _Source(
                        target,
                        length,
                        lambda k: rules.binary("+", rules.binary("*", k, stride), start),
                    )
                ]
            case _, ("zip" | "enumerate" | "reversed" | "range", _):
                raise _not_iterable()
        return [self._over(target, self.typed(node))]

    def _over(self, target: ast.expr, items: ir.Expr) -> _Source:
        if isinstance(items, ir.Constant) and isinstance(items.value, tuple) and not items.value:
            return _Source(target, 0, lambda k: k)  # an empty list of blocks
        if isinstance(items.type, ArrayType) and not isinstance(items, View):
            array = views.pinned(self.builder, items)
            return _Source(
                target, items.type.length, partial(ir.Index, items.type.element, array), array
            )
        if not (
            views.is_array(items)
            or plain.tuple_parts(items)
            or isinstance(plain.natural(items), types.RecordType)
        ):
            raise _not_iterable()
        whole = views.as_view(self.builder, items)
        if self.may_write and not isinstance(whole.type.element, types.BlockType):
            whole = views.stored(self.builder, whole)
        return _Source(target, len(whole), whole.at)

    def _visit(self, node: ast.expr, name: str | None, sources: list[_Source]) -> Counts:
        lengths = {source.length for source in sources}
        if len(lengths) != 1:
            raise Unsupported("zip needs arrays of one length", "Slice the longer one.")

        def opening(counter: ir.Expr) -> None:
            for source in sources:
                self.assign(source.target, source.at(counter))

        for source in sources:
            self.builder.scope.forget(getattr(source.target, "id", ""))
        start, stop, stride = map(values.constant, (0, lengths.pop(), 1))
        watched = self.builder.watched
        self.builder.watched = [*watched, *(source.array for source in sources if source.array)]
        try:
            return self._count(node, name, start, stop, stride, opening)
        finally:
            self.builder.watched = watched


def _reversed(source: _Source) -> _Source:
    last = values.constant(source.length - 1)
    return replace(source, at=lambda k: source.at(rules.binary("-", last, k)))


def _pass_number(counter: ir.Expr, start: ir.Expr, stride: int) -> ir.Expr:
    if stride < 0:
        gone = rules.binary("-", start, counter)
    else:
        gone = counter if ir.span_of(start) == (0, 0) else rules.binary("-", counter, start)
    return gone if abs(stride) == 1 else rules.binary("//", gone, values.constant(abs(stride)))


def _unbounded() -> Unsupported:
    return Unsupported(
        "the loop's bounds are not known at generation",
        "Loop to a plain int, the most that can be needed, and break when done.",
    )


def _not_iterable() -> Unsupported:
    return Unsupported(
        "a loop cannot run over this",
        "Loop over range(...), an array, a tuple or a list of blocks, "
        "or over reversed(), zip() or enumerate() of those, with a name for each item.",
    )
