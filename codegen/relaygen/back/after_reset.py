"""Works out what `reset` leaves in a struct whose contents were unknown."""

from typing import Any, NamedTuple

from relaygen import ir, types
from relaygen.back.start_up import Bits, Place, place_of

_Scope = dict[ir.Variable, Any]  # a block or an array is its Place, and a value its bits


class AfterReset(NamedTuple):
    needs: list[Place]  # what it reads, which must have its starting value first
    bits: Bits


class _TooInvolvedError(Exception):
    pass


def after_reset(program: ir.Program, root: Place) -> AfterReset | None:
    """None if it does more than store constants and copies, in calls and in loops."""
    run = _Run(program)
    try:
        run.call(program.reset, [root])
    except _TooInvolvedError:
        return None
    return AfterReset(run.needs, run.held(root))


class _Run:
    def __init__(self, program: ir.Program) -> None:
        self.program = program
        self.needs: list[Place] = []
        self._scalars: dict[Place, Bits] = {}

    def held(self, place: Place) -> Bits:
        return self._scalars.get(place) if place.is_scalar else tuple(map(self.held, place.parts))

    def call(self, function: ir.Function, arguments: list[Any]) -> None:
        self._suite(function.body, dict(zip(function.parameters, arguments, strict=True)))

    def _suite(self, body: list[ir.Statement], scope: _Scope) -> None:
        for statement in body:
            match statement:
                case ir.Declare(variable=variable, value=ir.Expr() as value):
                    if types.is_reference(variable.type) and not variable.alias:
                        raise _TooInvolvedError
                    scope[variable] = self._argument(value, scope)
                case (
                    ir.Assign(target=target, value=value)
                    | ir.Evaluate(value=ir.RuntimeCall(name="copy", operands=[target, value]))
                ):
                    self._store(self._place(target, scope), self._value(value, target.type, scope))
                case ir.Evaluate(value=ir.RuntimeCall(name="fill", operands=[target, value])):
                    bits = self._value(value, types.innermost(target.type), scope)
                    for length in reversed(types.shape(target.type)):
                        bits = (bits,) * length
                    self._store(self._place(target, scope), bits)
                case ir.Evaluate(value=ir.Call(function=function, operands=operands)):
                    self.call(function, [self._argument(each, scope) for each in operands])
                case ir.For(start=ir.Constant() as start, stop=ir.Constant() as stop, step=None):
                    for n in range(start.value, stop.value, statement.stride):
                        scope[statement.counter] = n
                        self._suite(statement.body, scope)
                case _:
                    raise _TooInvolvedError

    def _argument(self, expr: ir.Expr, scope: _Scope) -> Any:
        if types.is_reference(expr.type):
            return self._place(expr, scope)
        return self._value(expr, expr.type, scope)

    def _value(self, expr: ir.Expr, kind: types.Type, scope: _Scope) -> Bits:
        if (types.innermost(expr.type), types.shape(expr.type)) != (
            types.innermost(kind),
            types.shape(kind),
        ):
            raise _TooInvolvedError
        if isinstance(expr, ir.Constant):
            return place_of(self.program, expr.value, kind, "constant").bits
        if isinstance(expr, ir.Name) and not types.is_reference(kind) and expr.variable in scope:
            return scope[expr.variable]
        return self._read(self._place(expr, scope))

    def _place(self, expr: ir.Expr, scope: _Scope) -> Place:
        match expr:
            case ir.Name(variable=variable) if isinstance(place := scope.get(variable), Place):
                return place
            case ir.Field(base=base, name=name) if base.type != types.C64:
                return next(part for part in self._place(base, scope).parts if part.name == name)
            case ir.Index(base=base, index=index):
                return self._place(base, scope).parts[self._value(index, index.type, scope)]
        raise _TooInvolvedError

    def _read(self, place: Place) -> Bits:
        if not self._touched(place):
            self.needs.append(place)
            self._store(place, place.bits)
        return self._scalars[place] if place.is_scalar else tuple(map(self._read, place.parts))

    def _touched(self, place: Place) -> bool:
        return place in self._scalars or any(map(self._touched, place.parts))

    def _store(self, place: Place, bits: Bits) -> None:
        if place.is_scalar:
            self._scalars[place] = bits
        else:
            for part, inner in zip(place.parts, bits, strict=True):
                self._store(part, inner)
