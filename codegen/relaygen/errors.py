"""The generator's refusals."""

from dataclasses import dataclass

from relaymodel.errors import RelaysmithError


@dataclass(frozen=True)
class Location:
    file: str
    line: int
    column: int
    text: str


class Refusal(RelaysmithError):
    """Python that cannot be translated exactly: where it is, why not, and what to write."""

    def __init__(self, location: Location, reason: str, remedy: str) -> None:
        super().__init__(location, reason, remedy)
        self.location, self.reason, self.remedy = location, reason, remedy

    def __str__(self) -> str:
        at = self.location
        code = at.text.strip()
        indent = len(at.text) - len(at.text.lstrip())
        caret = " " * max(at.column - indent, 0) + "^"
        return f"{at.file}:{at.line}: {self.reason}\n    {code}\n    {caret}\n{self.remedy}"


class Unsupported(Exception):
    """A refusal that has no location yet. The translator adds that of the node in hand."""

    def __init__(self, reason: str, remedy: str) -> None:
        super().__init__(reason, remedy)
        self.reason, self.remedy = reason, remedy
