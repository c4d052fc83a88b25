"""Unpacks words into the bits that a design names.

A block names them in `bit_names`, an attribute or a property: for each word, its bits from bit 0,
with None for a spare one. A word is an output of `step`, or an attribute written as `self.NAME`.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from relaymodel import Block, RelaysmithError
from relaymodel.catalog.user_code import blaming
from relaymodel.errors import suggestion
from relaymodel.lang.block import nested_blocks

Bits: TypeAlias = dict[str, dict[str, np.ndarray]]  # by word, then by the bit's name
_Names: TypeAlias = Sequence[str | None]

OWN = "self."


def output_bits(block: Block, outputs: Mapping[str, np.ndarray]) -> Bits:
    words = {word: names for word, names in _declared(block).items() if not word.startswith(OWN)}
    for word in words:
        if word not in outputs:
            raise RelaysmithError(
                f"{type(block).__name__}.bit_names: there is no output {word!r}"
                f"{suggestion(word, list(outputs))}. Write an attribute as '{OWN}{word}'."
            )
    return {word: _unpack(word, outputs[word], names) for word, names in words.items()}


def traced_bits(block: Block, traces: Mapping[str, np.ndarray]) -> Bits:
    """Each nested block names the bits of its own attributes."""
    words = dict(_attribute_words(block, "")) if traces else {}
    return {
        word: _unpack(word, values, words[word]) for word, values in traces.items() if word in words
    }


def _attribute_words(block: Block, prefix: str) -> Iterator[tuple[str, _Names]]:
    for word, names in _declared(block).items():
        if word.startswith(OWN):
            yield prefix + word.removeprefix(OWN), names
    for name, value in vars(block).items():
        for position, inner in enumerate(nested_blocks(value)):
            index = "" if inner is value else f"[{position}]"
            yield from _attribute_words(inner, f"{prefix}{name}{index}.")


def _declared(block: Block) -> Mapping[str, _Names]:
    what = f"{type(block).__name__}.bit_names"
    with blaming(f"{what} cannot be read"):
        words = getattr(block, "bit_names", {})
    if not isinstance(words, Mapping) or not all(
        isinstance(word, str)
        and isinstance(names, list | tuple)
        and all(isinstance(name, str | None) for name in names)
        for word, names in words.items()
    ):
        raise RelaysmithError(
            f"{what} must give each word a list of names, as in {{'flags': ['pickup', 'trip']}}"
        )
    return words


def _unpack(word: str, values: np.ndarray, names: _Names) -> dict[str, np.ndarray]:
    if values.dtype.kind not in "iu" or values.ndim != 1:
        raise RelaysmithError(f"bit_names: {word} is not an integer, so it has no bits to name")
    if len(names) > (width := 8 * values.itemsize):
        raise RelaysmithError(f"bit_names: {word} has {width} bits, and {len(names)} names")
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise RelaysmithError(f"bit_names: two bits of {word} are called {twice[0]!r}")
    return {name: (values >> place) & 1 == 1 for place, name in enumerate(names) if name}
