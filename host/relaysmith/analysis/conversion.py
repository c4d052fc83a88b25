"""A record cut down to some channels, or taken to the primary side."""

from dataclasses import replace

from relaysmith.analysis.arguments import Channels, channel_list, require_record
from relaysmith.records import Record, find_channel


def convert_record(record: Record, *, channels: Channels = None, primary: bool = False) -> Record:
    """Keep some of a record's channels, or scale them, ready for `write_record`.

    `channels` are the analog channels to keep; by default all stay, and the status channels too.
    `primary` scales them to primary amperes and volts.
    """
    require_record(record)
    if wanted := channel_list(channels):
        record = replace(record, channels=tuple(find_channel(record, one) for one in wanted))
    if primary:
        scaled = (analog.in_base_units(primary=True) for analog in record.analog)
        record = replace(record, channels=(*scaled, *record.status))
    return record
