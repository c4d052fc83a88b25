"""Runs the stages that take a block to a program that is ready to print."""

import inspect

from relaygen import ir, types
from relaygen.back.lower import lower
from relaygen.errors import Location, Refusal, Unsupported
from relaygen.front import state
from relaygen.front.functions import Functions
from relaymodel import Block


def translate(block: Block) -> ir.Program:
    """Check, type and lower a block and all that it uses. Raises Refusal if it cannot."""
    functions = Functions()
    try:
        root = types.of_value(block)
        if not isinstance(root, types.BlockType):
            raise TypeError(f"expected an instance of a Block, not {block!r}")
        step, reset = functions.entry(root, "step"), functions.entry(root, "reset")
        if len(reset.parameters) > 1:
            raise Unsupported(f"{root}.reset takes arguments", "Define it as reset(self).")
        program = ir.Program(root, step, reset, list(functions.translated.values()))
        state.lay_out(program, block)
    except Unsupported as error:
        raise Refusal(_location(type(block)), error.reason, error.remedy) from None
    lower(program)
    return program


def fits(program: ir.Program, block: Block) -> bool:
    """Whether a block differs from the one that a program came from only in its settings."""
    try:
        if types.of_value(block) != program.root:
            return False
    except Unsupported:
        return False
    return all(
        state.uniform_start(instance, name) == program.fixed_starts[kind, name]
        for instance, kind in state.instances(block, program.root)
        for name, _ in kind.fields
        if (kind, name) in program.fixed_starts
    )


def _location(cls: type) -> Location:
    try:
        lines, first = inspect.getsourcelines(cls)
        return Location(inspect.getfile(cls), first, 0, lines[0].rstrip())
    except (OSError, TypeError):
        return Location(cls.__module__, 1, 0, f"class {cls.__name__}")
