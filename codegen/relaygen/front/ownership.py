"""In C++ each attribute has its own storage, reached through `self` alone. Python's must be too."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from relaygen import ir
from relaygen.errors import Refusal, Unsupported
from relaygen.front.lookups import holds
from relaygen.types import ArrayType, BlockType
from relaymodel import Array, Block

Instances = Sequence[tuple[Block, BlockType]]


def check(program: ir.Program, instances: Instances) -> None:
    state = {
        kind: [member.name for member in members if member.role == "state"]
        for kind, members in program.structs.items()
    }
    owned = [(block, kind, state[kind]) for block, kind in instances]
    for _, kind, names in owned:
        _refuse_hooks(kind, bool(names))
    _refuse_sharing(owned, program.tables)
    _refuse_side_doors(owned, program.lookups)


def _refuse_hooks(kind: BlockType, has_state: bool) -> None:
    for hook in ("__getattribute__", "__setattr__")[: 1 + has_state]:
        if getattr(kind.cls, hook) is not getattr(Block, hook):
            raise Unsupported(
                f"{kind} has its own {hook}, which firmware would not run",
                "Remove it, and do that work where the attribute is used.",
            )


def _refuse_sharing(owned: list[tuple[Block, BlockType, list[str]]], tables: list[Any]) -> None:
    """Nothing that changes may be in two places."""
    holders: dict[int, list[tuple[BlockType | None, str, bool]]] = defaultdict(list)
    for block, kind, state in owned:
        holders[id(block)].append((kind, "", True))
        for name, field in kind.fields:
            for array in _arrays(getattr(block, name)) if isinstance(field, ArrayType) else ():
                holders[id(array)].append((kind, name, name in state))
    for array in (array for table in tables for array in _arrays(table)):
        holders[id(array)].append((None, "", False))
    for held in holders.values():
        if len(held) > 1 and any(changes for _, _, changes in held):
            owner, name, _ = held[0]
            raise Unsupported(
                f"{f'the array {owner}.{name}' if name else f'one {owner}'} is held in two places",
                "Make a separate one for each, or pass it to the methods that need it.",
            )


def _refuse_side_doors(
    owned: list[tuple[Block, BlockType, list[str]]], lookups: list[ir.Lookup]
) -> None:
    """A closure, a module or any object may lead back to the state, and would be frozen.

    So the state is swapped for a moment, and whatever was taken for a constant is read again.
    """
    doors = [lookup for lookup in lookups if lookup.location]
    if not doors:
        return
    with ExitStack() as undo:
        for block, _, state in owned:
            for name in state:
                value = getattr(block, name)
                if isinstance(value, Array):
                    for row in _arrays(value):
                        undo.callback(row.__init__, list(row))  # type: ignore[misc]
                    value.fill(object())
                else:
                    undo.callback(vars(block).__setitem__, name, value)
                    vars(block)[name] = object()
        moved = [lookup.location for lookup in doors if lookup.location and not holds(lookup)]
    if moved:
        raise Refusal(
            moved[0],
            "this reaches the block's state by another way than self, and would be frozen",
            "Read it through self in a method, or pass it as an argument.",
        )


def _arrays(value: object) -> Iterator[Array[Any]]:
    if isinstance(value, Array):
        yield value
        if isinstance(value[0], Array):
            yield from value
