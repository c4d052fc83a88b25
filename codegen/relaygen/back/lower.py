"""Lowering: makes every C++ decision, so that the printer has none left.

Operators that C++ would do differently become runtime calls, integer results get their casts,
unproven indices get their checks, and each local is declared where it is first needed.
"""

from collections import Counter
from dataclasses import replace
from functools import cache

from relaygen import ir, types
from relaygen.back.borrowing import borrow_records
from relaygen.types import BOOL, C64, F32, ArrayType, EnumType, Int

_WRAPPING = {"+": "add", "-": "sub", "*": "mul", "<<": "shift_left"}
_FLOORING = {"//": "floor_div", "%": "floor_mod"}


def lower(program: ir.Program) -> None:
    idle: set[ir.Function] = set()
    for function in program.functions:
        if function.location is None:
            function.body = [s for s in function.body if not _only_calls(s, idle)]
            if not function.body and function.name == "reset":
                idle.add(function)
        _declare_locals(function)
        for statement in ir.walk(function.body):
            _lower_statement(statement)
    used = {program.step, program.reset}
    for function in reversed(program.functions):
        if function in used:
            used |= {n.function for n in ir.all_nodes(function.body) if isinstance(n, ir.Call)}
    program.functions = [function for function in program.functions if function in used]
    _drop_const_above_entries(program)
    borrow_records(program)


def _drop_const_above_entries(program: ir.Program) -> None:
    """`step` and `reset` never take a const block, so nor may a function that calls them."""
    callers = {program.step, program.reset}
    for function in program.functions:
        calls = (node for node in ir.all_nodes(function.body) if isinstance(node, ir.Call))
        if any(call.function in callers for call in calls):
            callers.add(function)
            function.effects.writes |= {
                (p, ()) for p in function.parameters if p.type == program.root
            }


def _only_calls(statement: ir.Statement, functions: set[ir.Function]) -> bool:
    calls = [node for node in ir.all_nodes([statement]) if isinstance(node, ir.Call)]
    return bool(calls) and all(call.function in functions for call in calls)


def _lower_statement(statement: ir.Statement) -> None:
    match statement:
        case ir.Assign():
            statement.target, statement.value = _value(statement.target), _value(statement.value)
        case ir.Declare() | ir.Evaluate() | ir.Return() if statement.value:
            statement.value = _value(statement.value)
        case ir.If():
            statement.condition = _value(statement.condition)
        case ir.For():
            statement.start, statement.stop = _value(statement.start), _operand(statement.stop)
            statement.step = statement.step and _operand(statement.step)


def _value(expr: ir.Expr) -> ir.Expr:
    """An expression that has exactly its own type, whatever the width of the compiler's int."""
    lowered = _lower(expr)
    if not isinstance(lowered, ir.Operation) or not isinstance(expr.type, Int):
        return lowered
    # Nothing promotes a 32-bit operand, but a literal is only as wide as its value needs.
    values = lowered.operands[1:] if lowered.operator == "if" else lowered.operands
    is_wide = expr.type.bits == 32 and not all(map(ir.is_literal, values))
    return lowered if is_wide or lowered.operator == "convert" else _cast(lowered, expr.type)


def _operand(expr: ir.Expr) -> ir.Expr:
    """A signed 16-bit operator is left only where it cannot overflow, so it needs no cast."""
    is_narrow = expr.type in (types.I16, types.PLAIN16)
    return _lower(expr) if is_narrow else _value(expr)


def _cast(expr: ir.Expr, kind: types.Type) -> ir.Expr:
    return ir.Operation(kind, "convert", [expr], span=expr.span)


def _lower(expr: ir.Expr) -> ir.Expr:
    match expr:
        case ir.Field():
            return replace(expr, base=_lower(expr.base))
        case ir.Index():
            assert isinstance(expr.base.type, ArrayType)
            low, high = ir.span_of(expr.index)
            base, index = _lower(expr.base), _operand(expr.index)
            if low >= 0 and high < expr.base.type.length:
                return ir.Index(expr.type, base, index)
            return ir.RuntimeCall(expr.type, "at", [base, index])
        case ir.Operation(operator="convert", operands=[source]):
            return _conversion(source, expr.type)
        case ir.Operation():
            return _operation(expr)
        case ir.RuntimeCall() | ir.Construct() | ir.Call():
            return replace(expr, operands=[_value(operand) for operand in expr.operands])
    return expr


def _conversion(source: ir.Expr, kind: types.Type) -> ir.Expr:
    if source.type == F32:
        return ir.RuntimeCall(kind, "truncate", [_value(source)])
    if isinstance(source.type, Int):
        if kind == F32 and max(map(abs, ir.span_of(source))) > 2**24:
            return ir.RuntimeCall(F32, "to_float", [_value(source)])
        if replace(source.type, plain=False) == kind:
            return _lower(source)
    return _cast(_operand(source), kind)


def _operation(expr: ir.Operation) -> ir.Expr:
    symbol, kind = expr.operator, expr.type
    if symbol == "/" and kind == F32:
        return ir.RuntimeCall(kind, "div", [_value(x) for x in expr.operands])
    if isinstance(kind, Int) and (name := _integer_routine(expr, kind)):
        return ir.RuntimeCall(kind, name, [_value(x) for x in expr.operands])
    operands = [_operand(x) for x in expr.operands]
    if isinstance(kind, Int) and symbol in ("<<", ">>") and isinstance(operands[0], ir.Constant):
        operands[0] = _cast(operands[0], kind)  # a shift has the type of its left side alone
    if isinstance(kind, EnumType):  # a member is an enumerator, and a variable an int16_t
        operands[1:] = [_cast(x, kind) if ir.is_literal(x) else x for x in operands[1:]]
    if kind == BOOL and symbol in ("&", "|", "^"):
        name = {"&": "both", "|": "either", "^": "differ"}[symbol]
        return ir.RuntimeCall(BOOL, name, operands)
    if kind == C64 and symbol == "/":
        return ir.RuntimeCall(kind, "div", operands)
    return replace(expr, operator="/" if symbol == "//" else symbol, operands=operands)


def _integer_routine(expr: ir.Operation, kind: Int) -> str | None:
    """The runtime's version of an operator, where C++'s own could overflow or round otherwise."""
    if expr.operator in _FLOORING:
        dividend, divisor = (ir.span_of(x)[0] for x in expr.operands)
        return None if dividend >= 0 and divisor > 0 else _FLOORING[expr.operator]
    if expr.operator in ("+", "-") and not kind.signed:
        return None
    if expr.operator == "<<" and ir.span_of(expr.operands[0])[0] < 0:
        return _WRAPPING["<<"]
    return _WRAPPING.get(expr.operator) if expr.span is None else None


def _declare_locals(function: ir.Function) -> None:
    statements = list(ir.walk(function.body))
    assignments = Counter(
        s.target.variable
        for s in statements
        if isinstance(s, ir.Assign) and isinstance(s.target, ir.Name)
    )
    uses = Counter(n.variable for n in ir.all_nodes(function.body) if isinstance(n, ir.Name))
    for statement in statements:
        if isinstance(statement, ir.Declare):
            statement.constant = statement.value is not None
    pending = [variable for variable in assignments if variable not in function.parameters]
    _declare(function.body, pending, assignments)
    unread = [p for p in function.parameters if uses[p] == assignments[p]]
    function.body[:0] = map(_discard, unread)
    for body in [function.body, *(b for s in statements for b in ir.bodies(s))]:
        for position, statement in reversed(list(enumerate(body))):
            if isinstance(statement, ir.Declare):
                variable = statement.variable
                if uses[variable] == assignments[variable]:
                    body.insert(position + 1, _discard(variable))


def _discard(variable: ir.Variable) -> ir.Statement:
    """`(void)x;` keeps the compiler quiet about a name that this block's shape leaves unused."""
    return ir.Evaluate(ir.name_of(variable))


def _declare(
    body: list[ir.Statement], variables: list[ir.Variable], assignments: Counter[ir.Variable]
) -> None:
    """Declare each variable in the innermost suite that holds all its uses."""
    mentioned = cache(lambda statement: _mentioned([statement]))
    mentions = {statement: mentioned(statement) for statement in body}
    inner: dict[int, list[ir.Variable]] = {}
    suites = [suite for statement in body for suite in ir.bodies(statement)]
    for variable in variables:
        first, *later = (statement for statement in mentions if variable in mentions[statement])
        candidates = [] if later else ir.bodies(first)
        holders = [suite for suite in candidates if variable in _mentioned(suite)]
        if len(holders) == 1:
            inner.setdefault(id(holders[0]), []).append(variable)
            continue
        position = next(n for n, s in enumerate(body) if s is first or variable in mentioned(s))
        if isinstance(first, ir.Assign) and getattr(first.target, "variable", None) is variable:
            once = assignments[variable] == 1
            body[position] = ir.Declare(variable, first.value, once, origin=first.origin)
        else:
            body.insert(position, ir.Declare(variable))
    for suite in suites:
        if id(suite) in inner:
            _declare(suite, inner[id(suite)], assignments)


def _mentioned(body: list[ir.Statement]) -> set[ir.Variable]:
    return {node.variable for node in ir.all_nodes(body) if isinstance(node, ir.Name)}
