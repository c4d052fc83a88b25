"""Any design on a record."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from relaygen import NativeBlock, build
from relaymodel import Block, RelaysmithError, catalog
from relaymodel.catalog.bits import OWN
from relaysmith.analysis.arguments import (
    Channels,
    FilePath,
    Settings,
    channel_list,
    merge_settings,
    require_record,
)
from relaysmith.analysis.bits import Bits, output_bits, traced_bits
from relaysmith.analysis.results import Remarks, Result, remarking, selected_waveforms
from relaysmith.analysis.wiring import choose_inputs
from relaysmith.records import Record, Selection, Waveforms, waveforms


class WiredDesign(NamedTuple):
    """A design at a record's rate: its block, its build, and the channels for its inputs."""

    block: Block
    native: NativeBlock
    waves: Waveforms
    columns: list[np.ndarray]


@dataclass(frozen=True)
class DesignRun(Result):
    """A design's outputs, and its traced attributes, for each sample of some waveforms."""

    block: Block
    waves: Waveforms
    outputs: dict[str, np.ndarray]  # a complex X is X.real and X.imag
    traces: dict[str, np.ndarray] = field(default_factory=dict)  # an array has a row a sample
    bits: Bits = field(default_factory=dict)  # of the words among both, where they have names

    def as_record(self) -> Record:
        """The outputs, then the traces, with a channel for each element of an array."""
        return self.waves.result(self.outputs | real_columns(self.traces))


def run_design(
    record: Record,
    design: str | type[Block],
    *,
    settings_file: FilePath | None = None,
    settings: Settings = None,
    channels: Channels = None,
    at: float | None = None,
    trace: str | Iterable[str] | None = None,
) -> DesignRun:
    """Run a design's C++ on a record, at the record's rate and in its units.

    `design` is a block's class, its name in the library, or "file.py:Name". `settings` overrule
    those of the TOML `settings_file`. `channels` feed the numeric inputs in order, then the flags.
    `at` (s) chooses among several stretches. `trace` names attributes to record after each sample;
    one that an output's name would hide is keyed `self.NAME`. The result has `outputs`, `traces`,
    `bits` and `as_record()`.
    """
    require_record(record)
    with remarking() as remarks:
        block, native, waves, columns = wire_design(
            record, design, settings_file, settings, channels, at, remarks
        )
        if trace:
            results, traced = native.trace_columns(trace, columns, len(waves.time))
        else:
            results, traced = native.run_columns(columns, len(waves.time)), {}
        outputs = real_columns(results)
        if not outputs and not traced:
            raise RelaysmithError(
                f"{type(block).__name__}.step returns nothing to write; --trace an attribute"
            )
        taken = {name.lower() for name in ("time", *results, *outputs)}
        keys = {name: OWN + name if name.lower() in taken else name for name in traced}
        traces = {keys[name]: values for name, values in traced.items()}
        bits = output_bits(block, results)
        bits |= {keys[name]: word for name, word in traced_bits(block, traced).items()}
    for name, values in (outputs | traces).items():
        finite = np.isfinite(values).reshape(len(values), -1).all(axis=1)
        if not finite.all():
            moment = waves.time[np.argmin(finite)]
            remarks.warn(
                f"{name} is not finite at {moment:.6g} s; `verify` on this record names the line"
            )
    return DesignRun(block, waves, outputs, traces, bits, remarks=tuple(remarks))


def wire_design(
    record: Record,
    design: str | type[Block],
    settings_file: FilePath | None,
    settings: Settings,
    channels: Channels,
    at: float | None,
    remarks: Remarks,
) -> WiredDesign:
    cls = catalog.find(design) if isinstance(design, str) else design
    if not (isinstance(cls, type) and issubclass(cls, Block)):
        raise RelaysmithError(
            "give the design as a block's class or name, since it is built at the record's rate; "
            f"not as a {type(design).__name__} object"
        )
    if not record.analog:
        raise RelaysmithError(f"{record.name} has no analog channels")
    rate = record.rate or waveforms(record, [], at=at).rate
    nominal = record.require_nominal() if "nominal" in catalog.parameters(cls) else None
    nominal, given = merge_settings(cls, settings_file, settings, nominal)
    block = catalog.instantiate(cls, rate, nominal, **given)
    native = build(block)
    wiring = choose_inputs(record, native.inputs, channel_list(channels))
    selection = Selection(tuple(wiring.analog), wiring.note)
    waves = selected_waveforms(record, selection, remarks, "record", at)
    return WiredDesign(block, native, waves, wiring.columns(waves))


def real_columns(signals: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """With an array X as X[0], X[1] and so on, and a complex X as X.real and X.imag."""
    columns: dict[str, np.ndarray] = {}
    for signal, rows in signals.items():
        for index in np.ndindex(rows.shape[1:]):
            name, values = signal + "".join(f"[{n}]" for n in index), rows[:, *index]
            if values.dtype.kind == "c":
                columns |= {f"{name}.real": values.real, f"{name}.imag": values.imag}
            else:
                columns[name] = values
    return columns
