"""What each expression reads and writes.

This tells settings from state, and finds the expressions whose result depends on the order of
their operands: Python fixes that order, and C++ does not.
"""

from itertools import permutations

from relaygen import ir
from relaygen.errors import Refusal, Unsupported
from relaygen.types import ArrayType, BlockType, innermost, is_reference

_SEQUENCED = ("and", "or", "if")
_FILLS_ITS_FIRST_OPERAND = ("fill", "copy")


def path_of(place: ir.Expr) -> ir.Path | None:
    """Where a value lives. Indices are ignored, so an array counts as one place."""
    match place:
        case ir.Name(variable=variable):
            return path_of(variable.alias) if variable.alias else (variable, ())
        case ir.Index():
            return path_of(place.base)
        case ir.Field() if (base := path_of(place.base)) is not None:
            return (base[0], (*base[1], place.name)) if is_reference(place.base.type) else base
    return None


def of_expression(expr: ir.Expr) -> ir.Effects:
    effects = _of_locating(expr)
    if not is_reference(expr.type) and (path := path_of(expr)):
        effects.reads.add(path)
    elif isinstance(expr, ir.Call):
        effects.include(_of_call(expr))
    elif isinstance(expr, ir.RuntimeCall) and expr.name in _FILLS_ITS_FIRST_OPERAND:
        effects.writes.add(_written(expr.operands[0]))
    return effects


def of_statement(statement: ir.Statement) -> ir.Effects:
    """The effects of a statement, without those of the statements inside it."""
    effects = ir.Effects()
    for operand in _operand_effects(statement):
        effects.include(operand)
    if isinstance(statement, ir.Assign):
        effects.writes.add(_written(statement.target))
    return effects


def of_function(function: ir.Function, refusals: list[Refusal]) -> ir.Effects:
    """What a caller can observe. Also refuses what depends on the order of evaluation."""
    effects = ir.Effects()
    shared = {variable for variable in function.parameters if is_reference(variable.type)}
    for statement in ir.walk(function.body):
        try:
            effects.include(of_statement(statement))
            _check_order(statement, shared)
        except Unsupported as error:
            assert statement.origin
            refusals.append(Refusal(statement.origin.location, error.reason, error.remedy))
    return ir.Effects(
        {path for path in effects.reads if path[0] in shared},
        {path for path in effects.writes if path[0] in shared},
    )


def may_overlap(a: ir.Expr, b: ir.Expr, shared: set[ir.Variable]) -> bool:
    """Whether two places may be one. `shared` holds the parameters passed by reference."""
    first, second = path_of(a), path_of(b)
    return bool(first and second and _overlap(first, second, shared))


def check_hoisted(body: list[ir.Statement], shared: set[ir.Variable]) -> None:
    """Hoisting reorders one statement's parts, so none may change what another uses.

    The call that is the statement's whole value is exempt: it runs last in either order.
    """
    whole = [s.value for s in ir.walk(body) if isinstance(s, ir.Evaluate)]
    last = body[-1]
    if not (isinstance(last, ir.Assign) and isinstance(last.target, ir.Index)):
        whole += ir.expressions(last)[:1]
    nodes = list(ir.all_nodes(body))
    for call in (node for node in nodes if isinstance(node, ir.Call) and node not in whole):
        if not (writes := _of_call(call).writes):
            continue
        inside, used = set(ir.nodes(call)), ir.Effects()
        for node in (node for node in nodes if node not in inside):
            if isinstance(node, ir.Call):
                used.include(_of_call(node))
            elif not isinstance(innermost(node.type), BlockType) and (path := path_of(node)):
                used.reads.add(path)
        _refuse_clash(writes, used, shared)


def require_pure(expr: ir.Expr) -> ir.Expr:
    """For an expression that C++ would evaluate twice, or not at all."""
    if of_expression(expr).writes:
        raise Unsupported(
            "a call that changes state cannot stand here",
            "Assign its result to a name first.",
        )
    return expr


def _of_locating(expr: ir.Expr) -> ir.Effects:
    """The effects of an expression's operands; for a place, those of its indices."""
    if isinstance(expr, ir.Field | ir.Index) and path_of(expr):
        effects = _of_locating(expr.base)
        operands = [expr.index] if isinstance(expr, ir.Index) else []
    else:
        effects, operands = ir.Effects(), ir.children(expr)
    for operand in operands:
        effects.include(of_expression(operand))
    return effects


def _operand_effects(statement: ir.Statement) -> list[ir.Effects]:
    if isinstance(statement, ir.Assign):
        return [of_expression(statement.value), _of_locating(statement.target)]
    return [of_expression(expr) for expr in ir.expressions(statement)]


def _of_call(call: ir.Call) -> ir.Effects:
    arguments = dict(zip(call.function.parameters, call.operands, strict=True))
    effects = ir.Effects()
    for parameter, fields in call.function.effects.reads:
        if path := path_of(arguments[parameter]):
            effects.reads.add((path[0], path[1] + fields))
    for parameter, fields in call.function.effects.writes:
        argument = arguments[parameter]
        is_array_of_values = isinstance(argument.type, ArrayType) and not fields
        path = _written(argument) if is_array_of_values else path_of(argument)
        assert path
        effects.writes.add((path[0], path[1] + fields))
    return effects


def _written(place: ir.Expr) -> ir.Path:
    path = path_of(place)
    if path is None:
        raise Unsupported(
            "a module's array is constant, and this changes it",
            "Keep it in an attribute of the block.",
        )
    if len(path[1]) > 1:
        raise Unsupported(
            f"this changes {'.'.join(path[1])}, which belongs to a nested block",
            "Give that block a method which does it.",
        )
    return path


def _check_order(statement: ir.Statement, shared: set[ir.Variable]) -> None:
    nodes = [node for expr in ir.expressions(statement) for node in ir.nodes(expr)]
    if not any(isinstance(node, ir.Call) and node.function.effects.writes for node in nodes):
        return
    groups = [_operand_effects(statement)] + [
        [of_expression(operand) for operand in ir.children(node)]
        for node in nodes
        if not (isinstance(node, ir.Operation) and node.operator in _SEQUENCED)
    ]
    for one, other in (pair for group in groups for pair in permutations(group, 2)):
        _refuse_clash(one.writes, other, shared)


def _refuse_clash(writes: set[ir.Path], other: ir.Effects, shared: set[ir.Variable]) -> None:
    clashes = [
        ".".join((written[0].name, *written[1]))
        for written in writes
        if any(_overlap(written, used, shared) for used in other.reads | other.writes)
    ]
    if clashes:
        raise Unsupported(
            f"one operand changes {min(clashes)} and another uses it; "
            "C++ may take them in either order",
            "Give one of them a statement of its own.",
        )


def _overlap(a: ir.Path, b: ir.Path, shared: set[ir.Variable]) -> bool:
    if a[0] is not b[0]:
        return a[0] in shared and b[0] in shared  # the caller may have passed one thing twice
    return all(x == y for x, y in zip(a[1], b[1], strict=False))
