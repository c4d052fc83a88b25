"""Translates functions on demand, once for each set of argument types."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from types import FunctionType
from typing import Any, NamedTuple

from relaygen import ir, types
from relaygen.errors import AlreadyRefused, Refusal, Unsupported
from relaygen.front import calls, effects, members, plain, subset, values, views
from relaygen.front.builder import Builder
from relaygen.front.lookups import Lookups
from relaygen.front.remedies import converted, spelling
from relaygen.front.scope import Hindsight, Retry, Scope
from relaygen.front.source import FunctionSource, own_doc
from relaygen.front.statements import RESULT, StatementTyper, falls_through
from relaygen.front.views import View
from relaygen.types import ArrayType, BlockType, Type
from relaymodel import Block
from relaymodel.lang.inputs import as_written, input_type

_VALUE_TYPES = "f32, c64, bool, i16, u16, i32, u32, an enum, a NamedTuple or a dataclass"
# These annotations convert nothing in Python, so the type is that of what is really given.
_SOFT: dict[object, Type] = {
    int: types.PLAIN16,
    float: types.PLAIN_FLOAT,
    complex: types.PLAIN_COMPLEX,
}


class _Parameter(NamedTuple):
    type: Type
    plains: plain.Plains = plain.NONE
    span: ir.Span | None = None  # of a plain int


@dataclass
class _Translation:
    function: ir.Function | None  # None if not even its result's type could be found
    plains: plain.Plains = plain.NONE  # that its result may be
    refusals: list[Refusal] = field(default_factory=list)  # with those of all that it calls
    replaced: set[ir.Path] = field(default_factory=set)


class Functions:
    def __init__(self) -> None:
        self.lookups = Lookups()
        self.converting: set[Type] = set()
        self._translated: dict[tuple[FunctionType, tuple[_Parameter, ...]], _Translation] = {}
        self._in_progress: set[tuple[FunctionType, tuple[Type, ...]]] = set()
        self._sources: dict[FunctionType, tuple[FunctionSource, dict[str, Any], list[Refusal]]] = {}

    def entry(self, block: BlockType, name: str, refusals: list[Refusal]) -> ir.Function | None:
        """A method that is called from outside, with the types that it is annotated with."""
        method = as_written(
            self.lookups.note(block.cls, name, partial(getattr, block.cls, name, None))
        )
        if not isinstance(method, FunctionType) or name in members.own_names(block):
            raise Unsupported(
                f"{block} has no {name} method", f"Define {name}(self, ...) in its class."
            )
        parameters = [_Parameter(block)]
        if method is not Block.reset:
            source, hints, _ = self._source(method)
            arguments, here = source.tree.args, Builder(self, source, Scope(Hindsight()))
            with suppress(AlreadyRefused), here.at(source.tree):
                names = [argument.arg for argument in (*arguments.posonlyargs, *arguments.args)]
                if arguments.kwonlyargs or not names:
                    raise Unsupported(
                        f"{name} must take self and then its inputs, by position",
                        f"Define it as {name}(self, ...), with no `*`.",
                    )
                if name == "reset" and names[1:]:
                    raise Unsupported(f"{block}.reset takes arguments", "Define it as reset(self).")
                parameters += [_Parameter(_input(hints.get(n, float), n)) for n in names[1:]]
            refusals += here.refusals
            if here.refusals:
                return None
        translation = self._specialise(method, tuple(parameters))
        refusals += translation.refusals
        return translation.function

    def call(
        self,
        caller: Builder,
        function: FunctionType,
        operands: list[ir.Expr],
        keywords: dict[str, ir.Expr],
    ) -> ir.Expr:
        written = as_written(function)
        hints = {} if written is Block.reset else self._source(written)[1]
        if written is not Block.reset and written.__code__.co_flags & (
            inspect.CO_VARARGS | inspect.CO_VARKEYWORDS
        ):
            caller.refusals += self._source(written)[2]
            raise AlreadyRefused
        given = calls.bind(written, operands, keywords)
        passed: dict[str, tuple[ir.Expr, _Parameter]] = {}
        for name, argument in given.items():
            what = f"the argument {name} of {written.__name__}"
            rounding = input_type(written, name) if written is not function else None
            if rounding and not plain.is_firm(argument):
                argument = plain.settle(argument, types.SCALARS[rounding], what)
            passed[name] = _pass(caller, argument, hints.get(name), what)
        parameters = tuple(parameter for _, parameter in passed.values())
        translation = self._specialise(written, parameters)
        if translation.refusals and (plains := [n for n, (_, p) in passed.items() if p.plains]):
            typed = self._specialise(
                written, tuple(p._replace(plains=plain.NONE) for p in parameters)
            )
            if len(typed.refusals) < len(translation.refusals):
                caller.refusals += typed.refusals
                edits = (converted(given[n], passed[n][1].type) for n in plains)
                raise Unsupported(
                    f"{written.__name__} would compute with a plain number, in Python's precision",
                    f"Write {' and '.join(f'`{edit}`' for edit in edits)}.",
                    typed.function
                    and ir.Call(
                        typed.function.result, typed.function, [x for x, _ in passed.values()]
                    ),
                )
        caller.refusals += translation.refusals
        if (callee := translation.function) is None:
            raise AlreadyRefused
        for argument, parameter in zip(given.values(), callee.parameters, strict=True):
            if _is_temporary(argument) and any(
                root is parameter for root, _ in callee.effects.writes
            ):
                raise Unsupported(
                    f"{written.__name__} changes {parameter.name}, and is given only a copy",
                    "Pass an array that has a name, and then copy its elements back.",
                )
        call = ir.Call(callee.result, callee, [argument for argument, _ in passed.values()])
        _follow_replacements(caller, call, translation.replaced)
        return plain.loosened(call, translation.plains)

    def reached_from(self, *entries: ir.Function) -> list[ir.Function]:
        """Each after all that it calls. Those of abandoned tries are left out."""
        known = [each.function for each in self._translated.values() if each.function]
        used = set(entries)
        for function in reversed(known):
            if function in used:
                used |= {n.function for n in ir.all_nodes(function.body) if isinstance(n, ir.Call)}
        return [function for function in known if function in used]

    def _source(
        self, function: FunctionType
    ) -> tuple[FunctionSource, dict[str, Any], list[Refusal]]:
        if function not in self._sources:
            source = FunctionSource(function, self.lookups)
            self._sources[function] = source, source.annotations(), subset.check(source)
        return self._sources[function]

    def _specialise(
        self, function: FunctionType, parameters: tuple[_Parameter, ...]
    ) -> _Translation:
        key, shape = (function, parameters), (function, tuple(p.type for p in parameters))
        if key not in self._translated:
            if shape in self._in_progress:
                raise Unsupported(
                    f"{function.__name__} calls itself, so its work and stack have no known bound",
                    "Write it as a for loop.",
                )
            self._in_progress.add(shape)
            try:
                if function is Block.reset and isinstance(block := parameters[0].type, BlockType):
                    self._translated[key] = self._inherited_reset(block)
                else:
                    self._translated[key] = self._translate(function, parameters)
            finally:
                self._in_progress.remove(shape)
        return self._translated[key]

    def _translate(
        self, function: FunctionType, parameters: tuple[_Parameter, ...]
    ) -> _Translation:
        source, hints, violations = self._source(function)
        if source.tree.args.vararg or source.tree.args.kwarg:
            return _Translation(None, refusals=violations)
        hindsight = Hindsight()
        while True:
            builder = Builder(self, source, Scope(hindsight))
            builder.refusals += violations
            try:
                with builder.at(source.tree):
                    return _attempt(builder, hints.get("return", Any), parameters)
            except Retry:
                continue
            except AlreadyRefused:
                return _Translation(None, refusals=builder.refusals)

    def _inherited_reset(self, block: BlockType) -> _Translation:
        """Resets the nested blocks. Its own state is added once all the state is known."""
        this = ir.Variable("self", block)
        name = "reset" if block.cls.reset is Block.reset else "restore"
        doc = "Put the state back to its starting values."
        function, refusals = ir.Function(name, block, [this], types.VOID, doc), list[Refusal]()
        function.body = list(self._nested_resets(this, block, refusals))
        function.effects.writes.add((this, ()))
        return _Translation(function, refusals=refusals)

    def _nested_resets(
        self, this: ir.Variable, block: BlockType, refusals: list[Refusal]
    ) -> Iterator[ir.Statement]:
        for name, kind in block.fields:
            nested = types.innermost(kind)
            if not isinstance(nested, BlockType):
                continue
            place, reset = (
                ir.Field(kind, ir.name_of(this), name),
                self.entry(nested, "reset", refusals),
            )
            if reset is None:
                continue
            if isinstance(kind, ArrayType):
                counter = ir.Variable("_", types.PLAIN16, (0, kind.length - 1))
                call = ir.Call(types.VOID, reset, [ir.Index(nested, place, ir.name_of(counter))])
                bounds = values.constant(0), values.constant(kind.length)
                yield ir.For(counter, *bounds, 1, [ir.Evaluate(call)])
            else:
                yield ir.Evaluate(ir.Call(types.VOID, reset, [place]))


def _attempt(builder: Builder, annotation: Any, given: tuple[_Parameter, ...]) -> _Translation:
    source, scope = builder.source, builder.scope
    names = inspect.signature(source.function, follow_wrapped=False).parameters
    parameters = [_receive(builder, *pair) for pair in zip(names, given, strict=True)]
    opening = list(builder.statements)
    declared: Type | None = None
    if annotation is type(None):
        declared = types.VOID
    elif isinstance(annotation, type) and annotation in _SOFT:
        scope.hindsight.types.setdefault(RESULT, _SOFT[annotation])
    elif annotation not in (Any, tuple) and not (declared := types.of_class(annotation)):
        raise Unsupported(
            "the result has no firmware type",
            f"Annotate it as {_VALUE_TYPES}, or a tuple of those. "
            "For an array, fill one that the caller passes.",
        )
    location = source.file.location(source.tree)
    statements = StatementTyper(builder, declared)
    for statement in opening:
        statement.origin = ir.Origin(location)
    body = opening + statements.body(source.tree.body)
    learnt = scope.hindsight.types.get(RESULT)
    result = declared or plain.firmed(learnt or types.VOID)
    if (builder.refusals and not (declared or learnt)) or not (
        types.is_value(result) or result == types.VOID
    ):
        raise AlreadyRefused
    owner, name = _identity(source.function, tuple(p.type for p in given), source.module)
    function = ir.Function(
        name, owner, parameters, result, own_doc(source.function), location, body
    )
    if result != types.VOID and falls_through(body):
        reason = f"{source.function.__name__} may end without returning a value"
        builder.refusals.append(Refusal(location, reason, "Add a return statement at its end."))
    function.effects = effects.of_function(function, builder.refusals)
    return _Translation(function, statements.result_plains, builder.refusals, builder.replaced)


def _receive(builder: Builder, name: str, given: _Parameter) -> ir.Variable:
    scope, parameter = builder.scope, ir.Variable(name, given.type, given.span)
    if types.is_reference(given.type):
        scope.parameters.add(parameter)
        scope.bind(name, ir.name_of(parameter))
    elif not given.span:
        scope.variables[name] = parameter
        scope.assign(name, given.plains)
    elif variable := scope.give(name, given.type, is_bindable=True):
        value, plains = plain.carry(ir.name_of(parameter), variable.type, name)
        builder.emit(ir.Assign(ir.name_of(variable), value))
        scope.assign(name, plains)
    else:
        scope.bind(name, ir.name_of(parameter))
    return parameter


def _input(annotation: object, name: str) -> Type:
    if (kind := types.of_class(annotation)) is None:
        raise Unsupported(
            f"the input {name} has no firmware type", f"Annotate it as {_VALUE_TYPES}."
        )
    return kind


def _pass(
    caller: Builder, argument: ir.Expr, annotation: object, what: str
) -> tuple[ir.Expr, _Parameter]:
    """An argument as C++ passes it. Python converts nothing here, whatever the annotation says."""
    is_soft = isinstance(annotation, type) and annotation in _SOFT
    declared = None if is_soft else types.of_class(annotation)
    if _is_temporary(argument) and not declared:
        items = views.as_view(caller, argument)
        if items.type.flavour not in views.OURS or not types.is_value(types.innermost(items.type)):
            raise Unsupported(
                f"{what} is not an array that firmware can pass",
                f"Write `array(f32, {spelling(argument)})`.",
            )
        argument = views.stored(caller, items).backing or argument
    if types.is_reference(argument.type) and not declared:
        return argument, _Parameter(argument.type)
    if types.is_plain_int(argument.type) and not declared and annotation not in (float, complex):
        span = values.require_32_bits(ir.span_of(argument))
        return values.convert(argument, kind := types.plain_int(span)), _Parameter(kind, span=span)
    natural = plain.natural(argument)
    if is_soft and types.is_plain(natural):
        natural = plain.join(natural, _SOFT[annotation]) or natural
    held = plain.require_value(declared or plain.firmed(natural), what, argument)
    value, plains = plain.carry(argument, held, what)
    return value, _Parameter(held, plains)


def _follow_replacements(caller: Builder, call: ir.Call, replaced: set[ir.Path]) -> None:
    """What a callee replaces, its caller replaces."""
    arguments = dict(zip(call.function.parameters, call.operands, strict=True))
    watched, caller.watched = caller.watched, [*caller.watched, *call.operands]
    try:
        for parameter, fields in replaced:
            place = arguments.get(parameter)
            for name in fields if place else ():
                assert place
                owner = types.innermost(place.type)
                assert isinstance(owner, BlockType)
                place = ir.Field(dict(owner.fields)[name], replace(place, type=owner), name)
            if place:
                caller.replace(place, ".".join((parameter.name, *fields)))
    finally:
        caller.watched = watched


def _is_temporary(argument: ir.Expr) -> bool:
    """An array that has no storage of its own, until it is copied for a call."""
    is_stored = isinstance(argument.type, ArrayType) and not isinstance(argument, View)
    return views.is_array(argument) and not is_stored


def _identity(
    function: FunctionType, kinds: tuple[Type, ...], module: str
) -> tuple[BlockType | str, str]:
    """A function's owner and name. A method reached through super() carries its class's name."""
    name = function.__name__
    if kinds and isinstance(kinds[0], BlockType):
        definers = [cls for cls in kinds[0].cls.__mro__ if name in vars(cls)]
        for depth, cls in enumerate(definers):
            if function in (as_written(vars(cls)[name]), getattr(vars(cls)[name], "fget", None)):
                return kinds[0], f"{cls.__name__}_{name}" if depth else name
    return module, name
