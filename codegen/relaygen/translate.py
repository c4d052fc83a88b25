"""Runs the stages that take a block to a program that is ready to print."""

import inspect

from relaygen import ir, types
from relaygen.back import folding
from relaygen.back.lower import lower
from relaygen.back.names import identifier
from relaygen.errors import Location, Refusal, Unsupported, together
from relaygen.front import ownership, state
from relaygen.front.functions import Functions
from relaygen.front.lookups import holds
from relaymodel import Block


def translate(block: Block) -> ir.Program:
    """Check, type and lower a block and all that it uses. Raises Refusal if it cannot."""
    functions, refusals = Functions(), list[Refusal]()
    try:
        root = _shape(block)
        step, reset = (functions.entry(root, name, refusals) for name in ("step", "reset"))
        if step and reset and not refusals:
            program = ir.Program(root, step, reset, functions.reached_from(step, reset))
            program.lookups, program.tables = functions.lookups.all(), functions.lookups.tables
            program.converting = functions.converting
            state.lay_out(program, block)
            ownership.check(program, list(state.instances(block, root)))
            _refuse_clashing_fields(program)
            folding.forbid_subnormals(program)
            lower(program)
            return program
    except Unsupported as error:
        refusals.append(Refusal(_location(type(block)), error.reason, error.remedy))
    raise together(refusals)


def fits(program: ir.Program, block: Block) -> bool:
    """Whether a block differs from the one that a program came from only in its settings."""
    if not all(map(holds, program.lookups)):
        return False
    try:
        if _shape(block) != program.root:
            return False
        instances = list(state.instances(block, program.root))
        ownership.check(program, instances)
    except (Unsupported, Refusal):
        return False
    if any(state.late_change(instance, program.structs[kind]) for instance, kind in instances):
        return False
    return all(
        state.uniform_start(instance, name) == program.fixed_starts[kind, name]
        for instance, kind in instances
        for name, _ in kind.fields
        if (kind, name) in program.fixed_starts
    )


def _shape(block: Block) -> types.BlockType:
    try:
        root = types.of_value(block)
    except RecursionError:
        raise Unsupported(
            "a block holds itself, or the block that holds it",
            "Pass what the inner block needs to its methods.",
        ) from None
    if not isinstance(root, types.BlockType):
        raise TypeError(f"expected an instance of a Block, not {block!r}")
    return root


def _refuse_clashing_fields(program: ir.Program) -> None:
    structs: dict[types.Type, list[str]] = {
        kind: [member.name for member in members] for kind, members in program.structs.items()
    }
    held = [member.type for members in program.structs.values() for member in members]
    for function in program.functions:
        held += [parameter.type for parameter in function.parameters]
        held += [node.type for node in ir.all_nodes(function.body)]
    for kind in map(types.innermost, held):
        if isinstance(kind, types.RecordType):
            structs[kind] = [name for name, _ in kind.fields]
    for kind, names in structs.items():
        spelled: dict[str, str] = {}
        for name in names:
            if (other := spelled.setdefault(identifier(name), name)) != name:
                raise Unsupported(
                    f"{kind}.{other} and {kind}.{name} have the same name in C++",
                    "Rename one of them.",
                )


def _location(cls: type) -> Location:
    try:
        lines, first = inspect.getsourcelines(cls)
        return Location(inspect.getfile(cls), first, 0, lines[0].rstrip())
    except (OSError, TypeError):
        return Location(cls.__module__, 1, 0, f"class {cls.__name__}")
