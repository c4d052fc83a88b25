"""From a record to the verdict on its frequency."""

from dataclasses import dataclass, replace
from typing import Any

from relaysmith.analysis.arguments import require_record
from relaysmith.analysis.quality import summary
from relaysmith.analysis.quality.indicators import Assessment, assess
from relaysmith.analysis.quality.readings import read_source
from relaysmith.analysis.results import Result, remarking
from relaysmith.records import Record
from relaysmith.records.record import check_frequency


@dataclass(frozen=True)
class Quality(Result):
    """A record's indicators, against their limits."""

    assessment: Assessment

    @property
    def exceeded(self) -> bool:
        return self.assessment.exceeded

    def as_json(self) -> dict[str, Any]:
        return summary.as_json(self.assessment)

    def as_text(self) -> str:
        return summary.as_text(self.assessment)


def assess_quality(
    record: Record,
    *,
    channel: str | int | None = None,
    nominal: float | None = None,
    at: float | None = None,
) -> Quality:
    """Find the 10-second frequency, DFP, DFD and PRODIST's excursions, and judge them.

    `channel` is a voltage waveform or a log of frequency. `nominal` (Hz) is by default the
    record's for a waveform, and 50 or 60 by its readings for a log. `at` (s) chooses among
    several stretches. The result has `exceeded`, `as_json()` and `as_text()`.
    """
    require_record(record)
    if nominal is not None:
        check_frequency("the nominal frequency", nominal)
        record = replace(record, nominal_frequency=nominal)
    with remarking() as remarks:
        source = read_source(record, channel, nominal, at)
        remarks.warn(*source.warnings)
        return Quality(assess(source, record.start), remarks=tuple(remarks))
