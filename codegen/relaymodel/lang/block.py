"""The base class of every algorithm."""

import inspect
from abc import ABCMeta
from functools import lru_cache
from numbers import Real
from typing import Any

from relaymodel.lang.arrays import Array

_RATE = "(rate)"  # its key among the initial values, which no attribute can have
_signature = lru_cache(maxsize=256)(inspect.signature)


class _RemembersInitialValues(ABCMeta):
    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        block = super().__call__(*args, **kwargs)
        block._initial = {
            name: value.tolist() if isinstance(value, Array) else value
            for name, value in vars(block).items()
        }
        block._initial[_RATE] = _given_rate(block, args, kwargs)
        return block


class Block(metaclass=_RemembersInitialValues):
    """An algorithm that advances one sample at a time.

    `__init__` is ordinary Python. `step`, `reset` and what they call are translated to C++, and
    also run as they stand, as the reference.
    """

    _initial: dict[str, Any]

    def reset(self) -> None:
        """Put the state back as `__init__` left it, and reset the nested blocks."""
        initial = getattr(self, "_initial", {})  # absent while __init__ runs
        for name, value in vars(self).items():
            if nested := nested_blocks(value):
                for block in nested:
                    block.reset()
            elif name in initial and isinstance(value, Array):
                _refill(value, initial[name])
            elif name in initial:
                setattr(self, name, initial[name])


def _given_rate(block: Block, args: tuple[Any, ...], kwargs: dict[str, Any]) -> float | None:
    parameters = _signature(type(block).__init__).parameters
    if "rate" not in parameters:
        return None
    positional = (name for name, p in parameters.items() if p.kind <= p.POSITIONAL_OR_KEYWORD)
    given = dict(zip(positional, (block, *args), strict=False)) | kwargs
    rate = given.get("rate", parameters["rate"].default)
    return float(rate) if isinstance(rate, Real) else None


def constructed_rate(block: Block) -> float | None:
    """The `rate` that its constructor received, if that was a number."""
    return block._initial.get(_RATE)


def nested_blocks(value: object) -> list[Block]:
    """The blocks that an attribute holds, alone or in a list."""
    items = value if isinstance(value, list | tuple) else [value]
    return [item for item in items if isinstance(item, Block)]


def _refill(target: Array[Any], values: list[Any]) -> None:
    for index, value in enumerate(values):
        if isinstance(value, list):
            _refill(target[index], value)
        else:
            target[index] = value


def initial_values(block: Block) -> dict[str, Any]:
    """Each attribute as `__init__` left it, with an array as nested lists."""
    return block._initial
