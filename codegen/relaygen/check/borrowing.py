"""Uses the user's own block as the reference: sets its state, and afterwards puts it back.

A copy would not do, since a closure or a module would go on reaching the original.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from relaygen import ir, types
from relaygen.types import ArrayType, BlockType, EnumType, RecordType, Type
from relaymodel import Array, Block
from relaymodel.lang.plain import make_record


@contextmanager
def borrowed(block: Block) -> Iterator[None]:
    """On leaving, every nested block and array is the same object with the same contents."""
    held = list(_containers(block, set()))
    attributes = [(item, dict(vars(item))) for item in held if isinstance(item, Block)]
    elements = [(item, list(item)) for item in held if isinstance(item, Array)]
    try:
        yield
    finally:
        for inner, values in attributes:
            vars(inner).clear()
            vars(inner).update(values)
        for array, items in elements:
            for position, item in enumerate(items):
                if array[position] is not item:
                    array[position] = item


def load_state(block: Block, program: ir.Program, old: np.ndarray, new: np.ndarray) -> None:
    """Take a block from the state of one C++ struct to that of another."""
    _load(block, program.root, old.view(new.dtype)[0], new[0], program)


def _containers(value: object, seen: set[int]) -> Iterator[object]:
    if isinstance(value, Block | Array | list | tuple) and id(value) not in seen:
        seen.add(id(value))
        yield value
        for item in vars(value).values() if isinstance(value, Block) else value:
            yield from _containers(item, seen)


def _load(target: Any, kind: Type, old: Any, new: Any, program: ir.Program) -> None:
    if old.tobytes() == new.tobytes():
        return
    if isinstance(kind, ArrayType):
        for n, (before, after) in enumerate(zip(old, new, strict=True)):
            if types.is_reference(kind.element):
                _load(target[n], kind.element, before, after, program)
            elif before != after:
                target[n] = _value(after, kind.element)
        return
    assert isinstance(kind, BlockType)
    for member in program.structs[kind]:
        before, after = old[member.name], new[member.name]
        if member.role in ("state", "block") and types.is_reference(member.type):
            _load(vars(target)[member.attribute], member.type, before, after, program)
        elif member.role == "state":
            vars(target)[member.attribute] = _value(after, member.type)


def _value(packed: Any, kind: Type) -> Any:
    if isinstance(kind, RecordType):
        return make_record(kind.cls, [_value(packed[name], field) for name, field in kind.fields])
    convert = kind.cls if isinstance(kind, EnumType) else types.PYTHON_CLASS.get(kind)
    return convert(packed.item()) if convert else packed.item()
