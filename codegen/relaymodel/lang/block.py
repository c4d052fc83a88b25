"""The base class of every algorithm."""

import inspect
from abc import ABCMeta
from contextvars import ContextVar
from functools import lru_cache
from numbers import Real
from types import FunctionType
from typing import TYPE_CHECKING, Any

from relaymodel.lang.arrays import Array, stored
from relaymodel.lang.attributes import typed_attributes
from relaymodel.lang.inputs import with_typed_ends
from relaymodel.lang.stepping import Stepped

_constructed: ContextVar[list[Any] | None] = ContextVar("constructed", default=None)
_TIMING = "(timing)"  # its key among the initial values, which no attribute can have
_signature = lru_cache(maxsize=256)(inspect.signature)


class _RemembersInitialValues(ABCMeta):
    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        is_outermost = _constructed.get() is None
        token = _constructed.set([]) if is_outermost else None
        untyped = _constructed.get()
        assert untyped is not None
        try:
            block = super().__call__(*args, **kwargs)
        finally:
            if token:
                _constructed.reset(token)
        vars(block)["_initial"] = {name: _snapshot(value) for name, value in vars(block).items()}
        block._initial[_TIMING] = _given_timing(block, args, kwargs)
        untyped += [] if _is_ours(cls) else [block]
        # Only now, so that every constructor has designed with its parts' doubles.
        for each in untyped if is_outermost else ():
            for owner, name, value in list(typed_attributes(each)):
                vars(owner)[name], owner._initial[name] = value, _snapshot(value)
        return block


class Block(Stepped, metaclass=_RemembersInitialValues):
    """An algorithm that advances one sample at a time.

    `__init__` is ordinary Python. `step`, `reset` and what they call are translated to C++, and
    also run as they stand, as the reference.
    """

    _initial: dict[str, Any]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if isinstance(step := vars(cls).get("step"), FunctionType) and not _is_ours(cls):
            cls.step = with_typed_ends(step)  # type: ignore[attr-defined]

    if not TYPE_CHECKING:  # or a type checker would let any attribute be assigned

        def __setattr__(self, name, value):
            object.__setattr__(self, name, stored(self.__dict__.get(name), value))

    def reset(self) -> None:
        """Put the state back as `__init__` left it, and reset the nested blocks."""
        initial = getattr(self, "_initial", {})  # absent while __init__ runs
        for name, value in vars(self).items():
            if nested := nested_blocks(value):
                for block in nested:
                    block.reset()
            elif name in initial and isinstance(value, Array):
                _refill(value, initial[name])
            elif name in initial and value is not initial[name]:
                setattr(self, name, initial[name])


def _given_timing(block: Block, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, float]:
    parameters = _signature(type(block).__init__).parameters
    names = [name for name in ("rate", "nominal") if name in parameters]
    if not names:
        return {}
    positional = (name for name, p in parameters.items() if p.kind <= p.POSITIONAL_OR_KEYWORD)
    given = dict(zip(positional, (block, *args), strict=False)) | kwargs
    values = {name: given.get(name, parameters[name].default) for name in names}
    return {name: float(value) for name, value in values.items() if isinstance(value, Real)}


def constructed_rate(block: Block) -> float | None:
    """The `rate` that its constructor received, if that was a number."""
    return constructed_timing(block).get("rate")


def constructed_timing(block: Block) -> dict[str, float]:
    """Likewise `rate` and `nominal`, by name."""
    return dict(block._initial.get(_TIMING, {}))


def nested_blocks(value: object) -> list[Block]:
    """The blocks that an attribute holds, alone or in a list."""
    items = value if isinstance(value, list | tuple) else [value]
    return [item for item in items if isinstance(item, Block)]


def _is_ours(cls: type) -> bool:
    """The library spells out its types, and need not pay for having them found."""
    return cls.__module__.startswith("relaymodel.")


def _snapshot(value: object) -> object:
    return value.tolist() if isinstance(value, Array) else value


def _refill(target: Array[Any], values: list[Any]) -> None:
    for index, value in enumerate(values):
        if isinstance(value, list):
            _refill(target[index], value)
        else:
            target[index] = value


def initial_values(block: Block) -> dict[str, Any]:
    """Each attribute as `__init__` left it, with an array as nested lists."""
    return block._initial
