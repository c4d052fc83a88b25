"""Tells the code that becomes firmware from the ordinary Python around it.

`np.cos(x)` of an f32 is NumPy's own in a constructor, where coefficients are designed in double
precision. Under `step` or `reset` it is ours, as it will be on the chip. Only operations whose two
meanings differ ask, so arithmetic pays nothing.
"""

import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")


class Stepped:
    """Marks the objects whose `step` and `reset` are firmware."""


def is_stepping() -> bool:
    """Whether the caller was reached from a block's `step` or `reset`."""
    frame: FrameType | None = sys._getframe(1)
    while frame:
        code = frame.f_code
        is_entry = code.co_name in ("step", "reset") and code.co_argcount
        if is_entry and isinstance(frame.f_locals.get(code.co_varnames[0]), Stepped):
            return True
        frame = frame.f_back
    return False


def as_in_step(function: Callable[..., T], *arguments: Any) -> T:
    """What the call would give if a `step` made it."""
    return _Caller().step(function, arguments)


class _Caller(Stepped):
    def step(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        return function(*arguments)
