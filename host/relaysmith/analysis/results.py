"""What every analysis returns beside its figures: the choices that it made, and its doubts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, NamedTuple

from relaysmith.records import Record, Selection, Waveforms, waveforms


class Remark(NamedTuple):
    """A note or a warning."""

    text: str
    is_warning: bool

    def __str__(self) -> str:
        return f"warning: {self.text}" if self.is_warning else self.text


@dataclass(frozen=True, kw_only=True)
class Result:
    """A base for results. What the reader remarked stays with the record."""

    remarks: tuple[Remark, ...] = ()  # in the order in which they arose

    @property
    def notes(self) -> tuple[str, ...]:
        """What was chosen for the caller, such as the channels."""
        return tuple(remark.text for remark in self.remarks if not remark.is_warning)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may affect the result."""
        return tuple(remark.text for remark in self.remarks if remark.is_warning)


class Remarks(list[Remark]):
    """The remarks of an analysis that is under way."""

    def note(self, *texts: str) -> None:
        self.extend(Remark(text, False) for text in texts if text)

    def warn(self, *texts: str) -> None:
        self.extend(Remark(text, True) for text in texts)


@contextmanager
def remarking() -> Iterator[Remarks]:
    """Gather remarks. An error takes them along as its notes, since they often explain it."""
    remarks = Remarks()
    try:
        yield remarks
    except Exception as error:
        for remark in remarks:
            error.add_note(str(remark))
        raise


def selected_waveforms(
    record: Record,
    selection: Selection,
    remarks: Remarks,
    units: Literal["record", "base"],
    at: float | None,
) -> Waveforms:
    """The selection's waveforms, with remarks on what was chosen and what had to be mended."""
    remarks.note(selection.note)
    waves = waveforms(record, selection.channels, units=units, at=at)
    remarks.warn(*waves.warnings)
    return waves
