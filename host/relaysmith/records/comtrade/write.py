"""Writing a COMTRADE record."""

import io
import math
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from relaysmith.output.files import atomic_output
from relaysmith.output.terminal import printable
from relaysmith.records.comtrade.config import StoredChannel, row_type
from relaysmith.records.record import Analog, Floats, Record, RecordError

# The largest stored number of each data type, and the one that means missing.
_RANGES = {
    "ASCII": (99998, 99999),
    "BINARY": (2**15 - 1, -(2**15)),
    "BINARY32": (2**31 - 1, -(2**31)),
    "FLOAT32": (3.4e38, math.nan),
}
_LARGEST_STAMP = 2**31 - 1


def data_path(path: Path) -> Path:
    """The .dat that goes with a .cfg."""
    return path.with_suffix(".DAT" if path.suffix.isupper() else ".dat")


def write_comtrade(record: Record, path: Path, data_type: str | None, revision: int) -> None:
    data_type = (data_type or ("FLOAT32" if revision == 2013 else "BINARY")).upper()
    combined = path.suffix.lower() == ".cff"
    if data_type not in _RANGES:
        raise RecordError(f"the data type must be one of {', '.join(_RANGES)}, not {data_type}")
    if revision not in (1991, 1999, 2013):
        raise RecordError(f"the revision must be 1991, 1999 or 2013, not {revision}")
    if revision != 2013 and (combined or data_type.endswith("32")):
        raise RecordError(f"{'a .cff file' if combined else data_type} needs revision 2013")

    # 1991 has no ratios, so only primary values keep their meaning.
    analog = [
        c.in_base_units(primary=True) if revision == 1991 and not c.is_primary else c
        for c in record.analog
    ]
    scalings = [_scaling(channel, data_type, revision) for channel in analog]
    time = record.time - record.time[0]
    stamp_unit = _stamp_unit(record, time, revision)
    config = _config(record, scalings, data_type, revision, stamp_unit)
    stored = np.empty((record.samples, len(analog)))
    for column, scaling in zip(stored.T, scalings, strict=True):
        column[:] = (scaling.channel.values - scaling.offset) / scaling.multiplier
    missing = _RANGES[data_type][1]
    if (revision, data_type) == (1991, "BINARY"):  # -1 means missing, so values step round it
        missing, taken = -1, np.rint(stored) == -1
        stored[taken] = np.where(stored[taken] < -1, -2, 0)
    stored = np.where(
        np.isfinite(stored), stored if data_type == "FLOAT32" else np.rint(stored), missing
    )
    data = _data(record, np.rint(time * 1e6 / stamp_unit), stored, data_type)
    if (revision, data_type) == (1991, "ASCII"):  # an empty field means missing
        data = re.sub(rb"(?m)^\d+,\d+|(,)99999\b", lambda match: match[1] or match[0], data)

    with atomic_output(path) as scratch:
        if combined:
            size = "" if data_type == "ASCII" else f": {len(data)}"
            kinds = ("CFG", "INF", "HDR", f"DAT {data_type}{size}")
            first, *others = (f"--- file type: {kind} ---\r\n".encode() for kind in kinds)
            scratch.write_bytes(b"".join([first, config, *others, data]))
        else:
            scratch.write_bytes(config)
            with atomic_output(data_path(path)) as data_scratch:
                data_scratch.write_bytes(data)


def _scaling(channel: Analog, data_type: str, revision: int) -> StoredChannel:
    peak = float(np.abs(channel.values[np.isfinite(channel.values)]).max(initial=0))
    largest = _RANGES[data_type][0]
    if data_type == "FLOAT32" and peak < largest:
        return StoredChannel(channel, 1.0, 0, -largest, largest)
    multiplier = peak / (0.9999 * largest) or 1.0
    if (revision, data_type) == (1991, "BINARY") and not np.isfinite(channel.values).all():
        # A range without -1 leaves no doubt that it marks a gap.
        return StoredChannel(channel, 2 * multiplier, -(2**15) * multiplier, 0, largest)
    return StoredChannel(channel, multiplier, 0, -largest, largest)


def _stamp_unit(record: Record, time: Floats, revision: int) -> float:
    """The time multiplier, in µs: 1, unless the stamps would be too large or too coarse."""
    needed = time[-1] * 1e6 / _LARGEST_STAMP
    if revision == 1991 and needed > 1:
        raise RecordError("revision 1991 cannot hold a record of over 35 minutes")
    coarse = record.rate is None and len(time) > 1 and np.diff(time).min() < 1e-4
    if revision == 1991 or (needed <= 1 and not coarse):
        return 1.0
    return float(10.0 ** math.ceil(math.log10(max(needed, 1e-6))))


def _field(text: str) -> str:
    """Text that cannot end its field or its line, nor pass for a section marker."""
    return re.sub("-+", "-", printable(text, one_line=True).replace(",", ";"))


def _config(
    record: Record,
    analog: list[StoredChannel],
    data_type: str,
    revision: int,
    stamp_unit: float,
) -> bytes:
    old = revision == 1991
    lines = [
        f"{_field(record.station)},{_field(record.device)}" + ("" if old else f",{revision}"),
        f"{len(record.channels)},{len(analog)}A,{len(record.status)}D",
    ]
    for number, (c, multiplier, offset, lowest, highest) in enumerate(analog, 1):
        names = ",".join(_field(text) for text in (c.name, c.phase, c.circuit, c.unit))
        ratio = "" if old else f",{c.primary:.12g},{c.secondary:.12g},{'SP'[c.is_primary]}"
        lines.append(
            f"{number},{names},{multiplier},{offset},{c.skew * 1e6:.9g},{lowest},{highest}{ratio}"
        )
    for number, status in enumerate(record.status, 1):
        lines.append(f"{number},{_field(status.name)}{',' if old else ',,,'}0")
    lines.append(f"{record.nominal_frequency or 0:g}")
    lines += ["1" if record.rate else "0", f"{record.rate or 0:.15g},{record.samples}"]
    origin, first = record.start or datetime(1970, 1, 1), float(record.time[0])
    for seconds in (first, first if record.trigger is None else record.trigger):
        moment = origin + timedelta(seconds=seconds)
        date = f"{moment:%m/%d/%y}" if old else f"{moment:%d/%m/%Y}"
        lines.append(f"{date},{moment:%H:%M:%S.%f}")
    lines.append(data_type)
    if not old:
        lines.append(f"{stamp_unit:g}")
    if revision == 2013:
        lines += ["0,0", "F,3"]  # no claim about the clock's quality or leap seconds
    return "".join(f"{line}\r\n" for line in lines).encode()


def _data(record: Record, stamps: Floats, stored: Floats, data_type: str) -> bytes:
    numbers = np.arange(1, record.samples + 1)
    status = np.array([c.values for c in record.status], np.bool_).reshape(-1, record.samples).T
    if data_type == "ASCII":
        text = io.BytesIO()
        table = np.column_stack([numbers, stamps, stored, status]).astype(np.int64)
        np.savetxt(text, table, "%d", ",", "\r\n")
        return text.getvalue()
    rows = np.zeros(record.samples, row_type(data_type, stored.shape[1], status.shape[1]))
    rows["number"], rows["stamp"], rows["analog"] = numbers, stamps, stored
    packed = np.packbits(status, axis=1, bitorder="little")
    rows["status"][:, : packed.shape[1]] = packed
    return rows.tobytes()
