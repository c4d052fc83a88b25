"""Connects a record's channels to a design's inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relaysmith.records import (
    Analog,
    Record,
    RecordError,
    Status,
    Waveforms,
    find_channel,
    select_bay,
    select_currents,
    select_voltages,
)
from relaysmith.records.channels import Wanted

OPTIONAL = "parallel"  # a last number of this name is zero unless it is given a channel


@dataclass(frozen=True)
class Wiring:
    """What feeds each input. An input with no channel is held false, or at zero."""

    sources: dict[str, Analog | Status | None]
    note: str

    @property
    def analog(self) -> list[Analog]:
        return [source for source in self.sources.values() if isinstance(source, Analog)]

    def columns(self, waves: Waveforms) -> list[np.ndarray]:
        rows = iter(waves.values)
        latest = np.searchsorted(waves.record.time, waves.time, side="right") - 1
        columns = []
        for source in self.sources.values():
            if isinstance(source, Analog):
                columns.append(next(rows))
            else:
                columns.append(source.values[latest] if source else np.zeros(len(latest), bool))
        return columns


def choose_inputs(record: Record, inputs: Mapping[str, np.dtype[Any]], wanted: Wanted) -> Wiring:
    """The wanted channels in the inputs' order, or else those that the inputs' names suggest.

    The wanted channels feed the numbers first; any further ones feed the flags.
    """
    numbers = [name for name, dtype in inputs.items() if dtype.kind != "b"]
    flags = [name for name in inputs if name not in numbers]
    if numbers[-1:] == [OPTIONAL]:
        recorded = any(channel.name.lower() == OPTIONAL for channel in record.analog)
        if len(wanted) == len(numbers) - 1 if wanted else not recorded:
            numbers.pop()
    if wanted and not len(numbers) <= len(wanted) <= len(inputs):
        raise RecordError(
            f"the design's inputs are {', '.join([*numbers, *flags]) or 'none'}; "
            f"give --channel once for each, not {len(wanted)} time(s)"
        )
    if wanted:
        analog = [find_channel(record, channel) for channel in wanted[: len(numbers)]]
    else:
        analog = list(_detect(record, numbers))
    named = dict(zip(flags, map(str, (wanted or ())[len(numbers) :]), strict=False))
    sources: dict[str, Analog | Status | None] = dict.fromkeys(inputs)
    sources |= zip(numbers, analog, strict=True)
    sources |= {flag: find_flag(record, named.get(flag, flag), flag in named) for flag in flags}
    idle = {name: "false" if name in flags else "0" for name in inputs}
    chosen = [f"{name} = {s.name if s else idle[name]}" for name, s in sources.items()]
    return Wiring(
        sources, "" if len(wanted or ()) == len(inputs) else f"inputs: {', '.join(chosen)}"
    )


def _detect(record: Record, names: list[str]) -> Sequence[Analog]:
    by_name = {channel.name.lower(): channel for channel in record.analog}
    if len(by_name) == len(record.analog) and all(name.lower() in by_name for name in names):
        return [by_name[name.lower()] for name in names]
    if len(names) == len(record.analog) == 1:
        return record.analog
    if len(names) > 1 and names[-1] == OPTIONAL and OPTIONAL in by_name:
        return [*_detect(record, names[:-1]), by_name[OPTIONAL]]
    kinds = "".join(map(_quantity, names))
    if kinds == "VVVIII":
        return select_bay(record).channels
    if kinds in ("V", "VVV"):
        return select_voltages(record, first=True).channels[: len(names)]
    if kinds == "I" * len(names):
        currents = select_currents(record).channels
        if len(currents) == len(names):
            return currents
    listed = ", ".join(f"{n} {c.name}" for n, c in enumerate(record.analog[:12], 1))
    raise RecordError(
        f"cannot tell which channels of {record.name} feed {', '.join(names)}; "
        f"give --channel once for each. It has {listed}{', ...' * (len(record.analog) > 12)}"
    )


def _quantity(name: str) -> str:
    stem = name.lower().partition(".")[0].partition("_")[0]
    if stem.startswith("volt") or stem in ("v", "va", "vb", "vc", "u", "ua", "ub", "uc"):
        return "V"
    return "I" if stem.startswith("current") or stem in ("i", "ia", "ib", "ic") else "?"


def find_flag(record: Record, name: str, required: bool) -> Status | None:
    """A status channel or, since CSV has none, an analog one of zeros and ones."""
    for channel in record.channels:
        if channel.name.lower() == name.lower() and np.isin(channel.values, (0, 1)).all():
            return Status(channel.name, channel.values != 0)
    if required:
        raise RecordError(f"{record.name} has no channel {name!r} of zeros and ones")
    return None
