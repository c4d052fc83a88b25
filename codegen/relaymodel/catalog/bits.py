"""The names that a design gives to the bits of its words.

A block names them in `bit_names`, an attribute or a property: for each word, its bits from bit 0,
with None for a spare one. A word is an output of `step`, or an attribute written as `self.NAME`.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from relaymodel import Block
from relaymodel.catalog.user_code import blaming
from relaymodel.errors import RelaysmithError, suggestion
from relaymodel.lang.block import nested_blocks

Names: TypeAlias = Sequence[str | None]

OWN = "self."


def output_bit_names(block: Block, outputs: list[str]) -> dict[str, Names]:
    words = {word: names for word, names in _declared(block).items() if not word.startswith(OWN)}
    for word in words:
        if word not in outputs:
            raise RelaysmithError(
                f"{type(block).__name__}.bit_names: there is no output {word!r}"
                f"{suggestion(word, outputs)}. Write an attribute as '{OWN}{word}'."
            )
    return words


def attribute_bit_names(block: Block, prefix: str = "") -> Iterator[tuple[str, Names]]:
    for word, names in _declared(block).items():
        if word.startswith(OWN):
            yield prefix + word.removeprefix(OWN), names
    for name, value in vars(block).items():
        for position, inner in enumerate(nested_blocks(value)):
            index = "" if inner is value else f"[{position}]"
            yield from attribute_bit_names(inner, f"{prefix}{name}{index}.")


def _declared(block: Block) -> Mapping[str, Names]:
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
