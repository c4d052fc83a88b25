"""Chooses the records that go to a function by const reference, since a copy of one is long.

A record's fields are never assigned, so it can change during a call only if the function, or one
that it calls, stores a whole record of its type or of a type that holds it.
"""

from relaygen import ir, types
from relaygen.types import RecordType, Type

_LEAST_SCALARS = 4  # a smaller record is as cheap to copy as to read through a pointer


def borrow_records(program: ir.Program) -> None:
    stored: dict[ir.Function, set[Type]] = {}
    for function in program.functions:  # each after all that it calls
        places = [s.target for s in ir.walk(function.body) if isinstance(s, ir.Assign)]
        stored[function] = set()
        for node in ir.all_nodes(function.body):
            if isinstance(node, ir.Call):
                stored[function] |= stored[node.function]
            elif isinstance(node, ir.RuntimeCall) and node.name in ("fill", "copy"):
                places.append(node.operands[0])
        assigned = {place.variable for place in places if isinstance(place, ir.Name)}
        for place in places:
            if not isinstance(place, ir.Name) or types.is_reference(place.type):
                stored[function] |= set(_records(types.innermost(place.type)))
        if function in (program.step, program.reset):  # the C interface takes values
            continue
        for parameter in function.parameters:
            parameter.borrowed = (
                isinstance(parameter.type, RecordType)
                and _scalars(parameter.type) >= _LEAST_SCALARS
                and parameter not in assigned
                and parameter.type not in stored[function]
            )
        for statement in ir.walk(function.body):
            if isinstance(statement, ir.Declare) and statement.constant and statement.value:
                is_record = isinstance(statement.variable.type, RecordType)
                statement.variable.borrowed = is_record and ir.is_borrowed(statement.value)


def _records(kind: Type) -> list[Type]:
    """This type and those inside it, as far as they are records."""
    if not isinstance(kind, RecordType):
        return []
    return [kind, *(inner for _, field in kind.fields for inner in _records(field))]


def _scalars(kind: Type) -> int:
    if isinstance(kind, RecordType):
        return sum(_scalars(field) for _, field in kind.fields)
    return 2 if kind == types.C64 else 1
