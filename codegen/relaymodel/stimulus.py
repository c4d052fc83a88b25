"""Inputs that a design offers for its own verification."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Stimulus(NamedTuple):
    """An input for `verify`, as a block's method `stimuli(self, rate, nominal)` gives them."""

    name: str
    inputs: Sequence[Any]  # for each argument of `step`: an array, or a value that is held
    settings: Mapping[str, Any] | None = None  # for the constructor; None keeps the block's own
    samples: int | None = None  # needed only if no input is an array
