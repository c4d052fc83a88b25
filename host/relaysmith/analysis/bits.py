"""Unpacks words into the bits that a design names."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from relaymodel import Block, RelaysmithError
from relaymodel.catalog.bits import Names, attribute_bit_names, output_bit_names

Bits: TypeAlias = dict[str, dict[str, np.ndarray]]  # by word, then by the bit's name


def output_bits(block: Block, outputs: Mapping[str, np.ndarray]) -> Bits:
    words = output_bit_names(block, list(outputs))
    return {word: _unpack(word, outputs[word], names) for word, names in words.items()}


def traced_bits(block: Block, traces: Mapping[str, np.ndarray]) -> Bits:
    """Each nested block names the bits of its own attributes."""
    words = dict(attribute_bit_names(block)) if traces else {}
    return {
        word: _unpack(word, values, words[word]) for word, values in traces.items() if word in words
    }


def _unpack(word: str, values: np.ndarray, names: Names) -> dict[str, np.ndarray]:
    if values.dtype.kind not in "iu" or values.ndim != 1:
        raise RelaysmithError(f"bit_names: {word} is not an integer, so it has no bits to name")
    if len(names) > (width := 8 * values.itemsize):
        raise RelaysmithError(f"bit_names: {word} has {width} bits, and {len(names)} names")
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise RelaysmithError(f"bit_names: two bits of {word} are called {twice[0]!r}")
    return {name: (values >> place) & 1 == 1 for place, name in enumerate(names) if name}
