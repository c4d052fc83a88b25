"""The generator's refusals."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import Any

from relaymodel.errors import RelaysmithError


@dataclass(frozen=True)
class Location:
    file: str
    line: int
    column: int
    text: str


class Refusal(RelaysmithError):
    """Python that cannot be translated exactly: where it is, why not, and what to write.

    `others` holds the block's further refusals, so that one round of edits can mend them all.
    """

    def __init__(self, location: Location, reason: str, remedy: str) -> None:
        super().__init__(location, reason, remedy)
        self.location, self.reason, self.remedy = location, reason, remedy
        self.others: tuple[Refusal, ...] = ()

    def __str__(self) -> str:
        at = self.location
        code = at.text.strip()
        indent = len(at.text) - len(at.text.lstrip())
        caret = " " * max(at.column - indent, 0) + "^"
        own = f"{at.file}:{at.line}: {self.reason}\n    {code}\n    {caret}\n{self.remedy}"
        return "\n\n".join([own, *map(str, self.others)])


def together(refusals: Iterable[Refusal]) -> Refusal:
    """One error for them all, each once, in the order of their lines."""
    distinct = {(one.location, one.reason): one for one in refusals}.values()
    first, *others = sorted(distinct, key=lambda one: astuple(one.location))
    first.others = tuple(others)
    return first


class Unsupported(Exception):
    """A refusal that has no location yet. The translator adds that of the node in hand.

    `instead` is what the remedy would give. The translator goes on with it, to find what follows.
    """

    def __init__(self, reason: str, remedy: str, instead: Any = None) -> None:
        super().__init__(reason, remedy)
        self.reason, self.remedy, self.instead = reason, remedy, instead


class AlreadyRefused(Exception):
    """Abandons code that depends on something refused, which would only be blamed twice."""
