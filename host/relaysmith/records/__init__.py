"""Fault records: reading, writing, choosing channels, and waveforms for the algorithms."""

from relaysmith.records.channels import (
    Selection,
    find_channel,
    select_bay,
    select_currents,
    select_voltages,
)
from relaysmith.records.formats import check_record_output, read_record, write_record
from relaysmith.records.record import Analog, Record, RecordError, Status
from relaysmith.records.sampling import Waveforms, waveforms

__all__ = [
    "Analog",
    "Record",
    "RecordError",
    "Selection",
    "Status",
    "Waveforms",
    "check_record_output",
    "find_channel",
    "read_record",
    "select_bay",
    "select_currents",
    "select_voltages",
    "waveforms",
    "write_record",
]
