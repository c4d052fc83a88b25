"""Sorts each block's attributes into settings and state, and completes the inherited reset."""

from collections import defaultdict
from collections.abc import Iterator
from enum import Enum
from typing import Any

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import effects, values, views
from relaygen.front.source import attribute_comments
from relaygen.types import ArrayType, BlockType, Type
from relaymodel import Array, Block
from relaymodel.lang.arrays import zero
from relaymodel.lang.block import initial_values


def instances(block: Block, kind: BlockType) -> Iterator[tuple[Block, BlockType]]:
    """Every block of a design, each after those nested in it."""
    for name, field in kind.fields:
        nested = types.innermost(field)
        if isinstance(nested, BlockType):
            value = getattr(block, name)
            for item in value if isinstance(field, ArrayType) else [value]:
                yield from instances(item, nested)
    yield block, kind


def uniform_start(block: Block, attribute: str) -> object:
    """The value that an attribute, or every element of it, starts from; None if they differ."""
    starts = [initial_values(block)[attribute]]
    while isinstance(starts[0], list):
        starts = [item for row in starts for item in row]
    return starts[0] if starts.count(starts[0]) == len(starts) else None


def late_change(block: Block, members: list[ir.Member]) -> str | None:
    """A setting that was changed after construction. Python's reset would undo that; C++'s not."""
    for member in members:
        if member.role == "setting":
            value = getattr(block, member.name)
            present = value.tolist() if isinstance(value, Array) else value
            if present != initial_values(block)[member.name]:
                return member.name
    return None


def lay_out(program: ir.Program, root: Block) -> None:
    """Fill in the program's structs, and the part of each inherited reset that restores state."""
    by_type: dict[BlockType, list[Block]] = defaultdict(list)
    for block, kind in instances(root, program.root):
        by_type[kind].append(block)
    state = _state(program.functions)
    resets = {f.owner: f for f in program.functions if f.location is None}
    for kind, blocks in by_type.items():
        comments = attribute_comments(kind.cls)
        members = program.structs[kind] = [
            ir.Member(name, field, _role(field, name in state[kind]), name, comments.get(name, ""))
            for name, field in kind.fields
        ]
        for block in blocks:
            added = (name for name, _ in kind.fields if name not in initial_values(block))
            if name := next(added, None) or late_change(block, members):
                raise Unsupported(
                    f"{kind}.{name} was set after the block was constructed",
                    "Pass it to the constructor.",
                )
        if reset := resets.get(kind):
            overwritten = _overwritten_after(reset, program.functions)
            for member in [m for m in members if m.role == "state" and m.name not in overwritten]:
                reset.body.append(_restore(program, reset.parameters[0], member, blocks))


def _role(kind: Type, is_written: bool) -> Any:
    if isinstance(types.innermost(kind), BlockType):
        return "block"
    return "state" if is_written else "setting"


def _state(functions: list[ir.Function]) -> dict[Type, set[str]]:
    state: dict[Type, set[str]] = defaultdict(set)
    for function in functions:
        for parameter, fields in function.effects.writes:
            if len(fields) == 1:
                state[types.innermost(parameter.type)].add(fields[0])
    return state


def _overwritten_after(reset: ir.Function, functions: list[ir.Function]) -> set[str]:
    """The attributes that the only caller of `super().reset()` assigns straight after it."""
    overwritten: set[str] = set()
    if reset.name == "reset":
        return overwritten
    calls = [
        node
        for function in functions
        for node in ir.all_nodes(function.body)
        if isinstance(node, ir.Call) and node.function is reset
    ]
    if len(calls) != 1:
        return overwritten
    for function in functions:
        read: set[str] | None = None
        for statement in function.body:
            if isinstance(statement, ir.Evaluate) and statement.value is calls[0]:
                read = set()
            elif read is not None:
                if not isinstance(statement, ir.Assign | ir.Evaluate):
                    break
                read |= {path[1][0] for path in effects.of_statement(statement).reads if path[1]}
                match statement:
                    case ir.Assign(target=ir.Field(base=base, name=name)) if (
                        effects.path_of(base) == effects.path_of(calls[0].operands[0])
                        and isinstance(base, ir.Name)
                        and not base.variable.alias
                    ):
                        overwritten |= {name} - read
    return overwritten


def _restore(
    program: ir.Program, this: ir.Variable, member: ir.Member, blocks: list[Block]
) -> ir.Statement:
    """A zero, a flag or an enum is spelled out. Any other start is data, like a setting."""
    assert isinstance(this.type, BlockType)
    target = ir.Field(member.type, ir.name_of(this), member.name)
    is_array = isinstance(member.type, ArrayType)
    start, *others = (uniform_start(block, member.name) for block in blocks)
    agreed = start is not None and all(other == start for other in others)
    if agreed and (isinstance(start, bool | Enum) or start == zero(type(start))):
        program.fixed_starts[this.type, member.name] = start
        value = values.constant(start)
        return ir.Evaluate(views.fill(target, value)) if is_array else ir.Assign(target, value)
    name = f"initial_{member.name}"
    while name in dict(this.type.fields):
        name += "_"
    comment = f"what reset gives {member.name}"
    program.structs[this.type].append(ir.Member(name, member.type, "initial", member.name, comment))
    source = ir.Field(member.type, ir.name_of(this), name)
    if is_array:
        return ir.Evaluate(ir.RuntimeCall(types.VOID, "copy", [target, source]))
    return ir.Assign(target, source)
