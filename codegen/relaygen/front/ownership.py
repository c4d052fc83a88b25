"""In C++ each attribute has its own storage, reached through `self` alone. Python's must be too."""

import ast
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import combinations
from types import FunctionType
from typing import Any

import numpy as np

from relaygen import ir
from relaygen.errors import Refusal, Unsupported
from relaygen.front.lookups import Lookups, holds
from relaygen.front.source import FunctionSource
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
        _refuse_hooks(kind, bool(names), kind in program.converting)
    _refuse_sharing(owned, program.tables)
    _refuse_side_doors(owned, program.lookups)


def _refuse_hooks(kind: BlockType, has_state: bool, converts: bool) -> None:
    for hook in ("__getattribute__", "__setattr__")[: 1 + has_state]:
        own = [
            vars(cls)[hook]
            for cls in kind.cls.__mro__
            if hook in vars(cls) and cls not in (Block, object)
        ]
        if own and not (hook == "__setattr__" and all(_passes_on(one, converts) for one in own)):
            raise Unsupported(
                f"{kind} has its own {hook}, which firmware would not run",
                "Remove it, and do that work where the attribute is used.",
            )


def _passes_on(hook: object, converts: bool) -> bool:
    """Whether a `__setattr__` can only raise, or else store just what it was given."""
    if not isinstance(hook, FunctionType) or hook.__code__.co_argcount != 3:
        return False
    this, name, value = hook.__code__.co_varnames[:3]
    stores = [f"super().__setattr__({name}, {value})"]
    stores += [] if converts else [f"object.__setattr__({this}, {name}, {value})"]
    *checks, last = FunctionSource(hook, Lookups()).tree.body
    steps = (
        node
        for check in checks
        for node in ast.walk(check)
        if isinstance(node, ast.stmt | ast.NamedExpr)
    )
    return ast.unparse(last) in stores and all(
        isinstance(step, ast.If | ast.Raise | ast.Assert)
        or (isinstance(getattr(step, "value", None), ast.Constant) and isinstance(step, ast.Expr))
        for step in steps
    )


def _refuse_sharing(owned: list[tuple[Block, BlockType, list[str]]], tables: list[Any]) -> None:
    """Nothing that changes may be in two places."""
    holders: dict[int, list[tuple[BlockType | None, str, bool]]] = defaultdict(list)
    for block, kind, state in owned:
        holders[id(block)].append((kind, "", True))
        for name, field in kind.fields:
            for array in _arrays(getattr(block, name)) if isinstance(field, ArrayType) else ():
                holders[id(array)].append((kind, name, name in state))
    _join_twins(
        holders,
        [
            array
            for block, kind, _ in owned
            for name, field in kind.fields
            if isinstance(field, ArrayType)
            for array in _arrays(getattr(block, name))
        ],
    )
    for array in (array for table in tables for array in _arrays(table)):
        holders[id(array)].append((None, "", False))
    for held in holders.values():
        if len(held) > 1 and any(changes for _, _, changes in held):
            owner, name, _ = held[0]
            raise Unsupported(
                f"{f'the array {owner}.{name}' if name else f'one {owner}'} is held in two places",
                "Make a separate one for each, or pass it to the methods that need it.",
            )


def _join_twins(holders: dict[int, list[Any]], arrays: list[Array[Any]]) -> None:
    """Attributes that were converted from one list, or from views of one array, are one."""
    converted = [(array, array.original) for array in arrays if hasattr(array, "original")]
    for (one, a), (other, b) in combinations(converted, 2):
        is_numpys = isinstance(a, np.ndarray) and isinstance(b, np.ndarray)
        if np.shares_memory(a, b) if is_numpys else a is b and isinstance(a, list):
            holders[id(one)] += holders[id(other)][:1]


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
