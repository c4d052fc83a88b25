"""The places where generated code relies on a check that only the host makes."""

from typing import NamedTuple

from relaygen import ir, types
from relaygen.errors import Location


class Unproved(NamedTuple):
    location: Location
    doubt: str


def unproved(program: ir.Program) -> list[Unproved]:
    """Each index, and each plain integer, that the generator could not prove to be in range."""
    found = {
        (location.file, location.line, doubt): Unproved(location, doubt)
        for function in program.functions
        for statement in ir.walk(function.body)
        if (location := statement.origin.location if statement.origin else function.location)
        for node in ir.nodes(*ir.expressions(statement))
        if isinstance(node, ir.RuntimeCall) and (doubt := _doubt(node))
    }
    return [found[key] for key in sorted(found)]


def _doubt(call: ir.RuntimeCall) -> str | None:
    if call.name == "at":
        array = call.operands[0]
        return f"the index of {_name(array)} must be 0 to {types.shape(array.type)[0] - 1}"
    if call.name == "checked_range":
        return "an int must be {} to {}".format(*ir.span_of(call))
    return "an int must fit 32 bits" if call.name.startswith("checked") else None


def _name(array: ir.Expr) -> str:
    match array:
        case ir.Field(name=name) | ir.Constant(label=(_, name)):
            return name
        case ir.Name():
            return array.variable.name
        case ir.Index(base=rows) | ir.RuntimeCall(name="at", operands=[rows, _]):
            return f"a row of {_name(rows)}"
    return "an array"
