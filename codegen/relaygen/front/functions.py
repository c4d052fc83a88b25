"""Translates functions on demand, once for each set of argument types."""

import inspect
from collections.abc import Iterator
from types import FunctionType
from typing import Any

from relaygen import ir, types
from relaygen.errors import Refusal, Unsupported
from relaygen.front import effects, rules, subset
from relaygen.front.expressions import ExpressionTyper
from relaygen.front.scope import Scope
from relaygen.front.source import FunctionSource, own_doc
from relaygen.front.statements import StatementTyper, falls_through
from relaygen.types import ArrayType, BlockType, RecordType, Type
from relaymodel import Block

_VALUE_TYPES = "f32, c64, bool, i16, u16, i32, u32, an enum or a NamedTuple"


class Functions:
    def __init__(self) -> None:
        self.translated: dict[tuple[FunctionType, tuple[Type, ...]], ir.Function] = {}
        self._in_progress: set[tuple[FunctionType, tuple[Type, ...]]] = set()
        self._sources: dict[FunctionType, tuple[FunctionSource, dict[str, Any]]] = {}

    def entry(self, block: BlockType, name: str) -> ir.Function:
        """A method that is called from outside, with the types that it is annotated with."""
        method = getattr(block.cls, name, None)
        if not isinstance(method, FunctionType):
            raise Unsupported(f"{block} has no {name} method", f"Define {name}(self, ...).")
        kinds: list[Type] = [block]
        if method is not Block.reset:
            source, hints = self._source(method)
            with ExpressionTyper(self, source, Scope()).at(source.tree):
                arguments = source.tree.args
                if arguments.kwonlyargs or not (arguments.posonlyargs or arguments.args):
                    raise Unsupported(
                        f"{name} must take self and then its inputs, by position",
                        f"Define it as {name}(self, ...), with no `*`.",
                    )
                for parameter in list(inspect.signature(method).parameters)[1:]:
                    kinds.append(_annotated(hints, parameter, f"the input {parameter}"))
        return self._specialise(method, tuple(kinds))

    def call(
        self, function: FunctionType, operands: list[ir.Expr], keywords: dict[str, ir.Expr]
    ) -> ir.Expr:
        arguments = _bind(function, operands, keywords)
        hints = {} if function is Block.reset else self._source(function)[1]
        for position, (name, argument) in enumerate(arguments.items()):
            what = f"the argument {name} of {function.__name__}"
            is_self = position == 0 and name not in hints and isinstance(argument.type, RecordType)
            if not is_self and (
                types.of_class(hints.get(name)) or not types.is_reference(argument.type)
            ):
                rules.expect(argument, _annotated(hints, name, what), what)
        translated = self._specialise(function, tuple(x.type for x in arguments.values()))
        return ir.Call(translated.result, translated, list(arguments.values()))

    def construct(
        self, record: RecordType, operands: list[ir.Expr], keywords: dict[str, ir.Expr]
    ) -> ir.Expr:
        arguments = _bind(record.cls, operands, keywords)
        fields = [rules.expect(arguments[n], kind, f"{record}.{n}") for n, kind in record.fields]
        return ir.Construct(record, fields)

    def lookups(self) -> list[ir.Lookup]:
        return [lookup for source, _ in self._sources.values() for lookup in source.looked_up]

    def _source(self, function: FunctionType) -> tuple[FunctionSource, dict[str, Any]]:
        if function not in self._sources:
            source = FunctionSource(function)
            subset.check(source)
            self._sources[function] = source, source.annotations()
        return self._sources[function]

    def _specialise(self, function: FunctionType, kinds: tuple[Type, ...]) -> ir.Function:
        key = function, kinds
        if key not in self.translated:
            if key in self._in_progress:
                raise Unsupported(
                    f"{function.__name__} calls itself, so its work and stack have no known bound",
                    "Write it as a for loop.",
                )
            self._in_progress.add(key)
            if function is Block.reset and isinstance(kinds[0], BlockType):
                self.translated[key] = self._inherited_reset(kinds[0])
            else:
                self.translated[key] = self._translate(function, kinds)
        return self.translated[key]

    def _translate(self, function: FunctionType, kinds: tuple[Type, ...]) -> ir.Function:
        source, hints = self._source(function)
        scope = Scope()
        typed = ExpressionTyper(self, source, scope)
        parameters = [
            scope.bind(ir.Variable(name, kind))
            if types.is_reference(kind)
            else scope.assign(name, kind)
            for name, kind in zip(inspect.signature(function).parameters, kinds, strict=True)
        ]
        with typed.at(source.tree):
            returns_nothing = hints.get("return", type(None)) is type(None)
            result = types.VOID if returns_nothing else _annotated(hints, "return", "the result")
        location = source.file.location(source.tree)
        body = StatementTyper(typed, result).body(source.tree.body)
        if result != types.VOID and falls_through(body):
            raise Refusal(
                location,
                f"{function.__name__} may end without returning a value",
                "Add a return statement at its end.",
            )
        owner, name = _identity(function, kinds, source.module)
        translated = ir.Function(name, owner, parameters, result, own_doc(function), location, body)
        translated.effects = effects.of_function(translated)
        return translated

    def _inherited_reset(self, block: BlockType) -> ir.Function:
        """Resets the nested blocks. Its own state is added once all the state is known."""
        this = ir.Variable("self", block)
        name = "reset" if block.cls.reset is Block.reset else "restore"
        doc = "Put the state back to its starting values."
        function = ir.Function(name, block, [this], types.VOID, doc)
        function.body = list(self._nested_resets(this, block))
        function.effects.writes.add((this, ()))
        return function

    def _nested_resets(self, this: ir.Variable, block: BlockType) -> Iterator[ir.Statement]:
        for name, kind in block.fields:
            nested = types.innermost(kind)
            if not isinstance(nested, BlockType):
                continue
            place, reset = ir.Field(kind, ir.name_of(this), name), self.entry(nested, "reset")
            if len(reset.parameters) > 1:
                raise Unsupported(f"{nested}.reset takes arguments", "Define it as reset(self).")
            if isinstance(kind, ArrayType):
                counter = ir.Variable("_", types.PLAIN16, (0, kind.length - 1))
                call = ir.Call(types.VOID, reset, [ir.Index(nested, place, ir.name_of(counter))])
                bounds = rules.constant(0), rules.constant(kind.length)
                yield ir.For(counter, *bounds, 1, [ir.Evaluate(call)])
            else:
                yield ir.Evaluate(ir.Call(types.VOID, reset, [place]))


def _annotated(hints: dict[str, Any], name: str, what: str) -> Type:
    kind = types.of_class(hints.get(name))
    if kind is None:
        raise Unsupported(f"{what} has no firmware type", f"Annotate it as {_VALUE_TYPES}.")
    return kind


def _bind(callee: Any, operands: list[ir.Expr], keywords: dict[str, ir.Expr]) -> dict[str, ir.Expr]:
    try:
        bound = inspect.signature(callee).bind(*operands, **keywords)
    except TypeError as error:
        raise Unsupported(
            f"{callee.__name__}: {error}", "Pass the arguments that its definition names."
        ) from None
    bound.apply_defaults()
    return {
        name: value if isinstance(value, ir.Expr) else rules.constant(value)
        for name, value in bound.arguments.items()
    }


def _identity(
    function: FunctionType, kinds: tuple[Type, ...], module: str
) -> tuple[BlockType | str, str]:
    """A function's owner and name. A method reached through super() carries its class's name."""
    name = function.__name__
    if kinds and isinstance(kinds[0], BlockType):
        definers = [cls for cls in kinds[0].cls.__mro__ if name in vars(cls)]
        for depth, cls in enumerate(definers):
            if function in (vars(cls)[name], getattr(vars(cls)[name], "fget", None)):
                return kinds[0], f"{cls.__name__}_{name}" if depth else name
    return module, name
