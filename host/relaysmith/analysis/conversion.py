"""A record cut down to some channels, or taken to the primary side."""

from dataclasses import dataclass, replace

from relaysmith.analysis.arguments import Channels, channel_list
from relaysmith.analysis.results import Result
from relaysmith.records import Record, find_channel


@dataclass(frozen=True)
class Conversion(Result):
    """A converted record."""

    record: Record

    def as_record(self) -> Record:
        return self.record


def convert_record(
    record: Record, *, channels: Channels = None, primary: bool = False
) -> Conversion:
    """Keep some of a record's channels, or scale them, ready for `write_record`.

    `channels` are the analog channels to keep; by default all stay, and the status channels too.
    `primary` scales them to primary amperes and volts. The result has `as_record()`.
    """
    if wanted := channel_list(channels):
        record = replace(record, channels=tuple(find_channel(record, one) for one in wanted))
    if primary:
        scaled = (analog.in_base_units(primary=True) for analog in record.analog)
        record = replace(record, channels=(*scaled, *record.status))
    return Conversion(record)
