"""The places where generated code relies on a check that only the host makes."""

from typing import NamedTuple

from relaygen import ir, types
from relaygen.errors import Location


class Unproved(NamedTuple):
    location: Location
    doubt: str


def unproved(program: ir.Program) -> list[Unproved]:
    """Each index, and each plain integer, that the generator could not prove to be in range."""
    found = {(x.location.file, x.location.line, x.doubt): x for x in checks(program).values()}
    return [found[key] for key in sorted(found)]


def checks(program: ir.Program) -> dict[ir.RuntimeCall, Unproved]:
    """Where each of the host's checks is, and what it asks."""
    held = {
        statement.variable: statement.value
        for function in program.functions
        for statement in ir.walk(function.body)
        if isinstance(statement, ir.Declare) and statement.value
    }
    return {
        node: Unproved(location, doubt)
        for function in program.functions
        for statement in ir.walk(function.body)
        if (location := statement.origin.location if statement.origin else function.location)
        for node in ir.nodes(*ir.expressions(statement))
        if isinstance(node, ir.RuntimeCall) and (doubt := _doubt(node, held))
    }


def _doubt(call: ir.RuntimeCall, held: dict[ir.Variable, ir.Expr]) -> str | None:
    if call.name == "at":
        array, index = call.operands
        length = types.shape(array.type)[0]
        lowest = -length if _counts_back(index, held) else 0
        return f"the index of {_name(array)} must be {lowest} to {length - 1}"
    if call.name == "checked_range":
        return "an int must be {} to {}".format(*ir.span_of(call))
    return "an int must fit 32 bits" if call.name.startswith("checked") else None


def _counts_back(index: ir.Expr, held: dict[ir.Variable, ir.Expr]) -> bool:
    if isinstance(index, ir.Name) and index.variable in held:
        return _counts_back(held[index.variable], held)
    return isinstance(index, ir.RuntimeCall) and index.name == "from_end"


def _name(array: ir.Expr) -> str:
    match array:
        case ir.Field(name=name) | ir.Constant(label=(_, name)):
            return name
        case ir.Name():
            return array.variable.name
        case ir.Index(base=rows) | ir.RuntimeCall(name="at", operands=[rows, _]):
            return f"a row of {_name(rows)}"
    return "an array"
