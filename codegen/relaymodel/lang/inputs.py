"""Rounds the plain numbers that enter and leave a `step`, as the C++'s signature does."""

from functools import wraps
from types import FunctionType
from typing import Any

from relaymodel.lang.plain import MEANINGS, is_plain, rounded

_BY_NAME = {plain.__name__: kind for plain, kind in MEANINGS.items()}


def input_type(step: FunctionType, name: str) -> type | None:
    """What a plain number becomes as this input: `float`, or no annotation, means f32."""
    annotation = step.__annotations__.get(name, float)  # its text, if annotations are postponed
    return _BY_NAME.get(str(getattr(annotation, "__name__", annotation)))


def with_typed_ends(step: FunctionType) -> Any:
    names = step.__code__.co_varnames[1 : step.__code__.co_argcount]
    kinds = {name: kind for name in names if (kind := input_type(step, name))}

    def typed(name: str, value: Any) -> Any:
        return kinds[name](value) if name in kinds and is_plain(value) else value

    @wraps(step)
    def typed_step(self: object, /, *inputs: Any, **named: Any) -> Any:
        if kinds:
            inputs = (*map(typed, names, inputs), *inputs[len(names) :])
            named = {name: typed(name, value) for name, value in named.items()}
        return rounded(step(self, *inputs, **named))

    return typed_step


def as_written(function: Any) -> Any:
    """The author's own function, if `with_typed_ends` has wrapped it."""
    code = getattr(function, "__code__", None)
    is_wrapped = code is not None and code in with_typed_ends.__code__.co_consts
    return function.__wrapped__ if is_wrapped else function
