"""Any design on a record."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relaygen import NativeBlock, build
from relaymodel import Block, RelaysmithError, catalog
from relaysmith.analysis.arguments import (
    Channels,
    FilePath,
    Settings,
    channel_list,
    merge_settings,
    require_record,
)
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
    """A design's outputs for each sample of some waveforms."""

    block: Block
    waves: Waveforms
    outputs: dict[str, np.ndarray]  # a complex X is X.real and X.imag

    def as_record(self) -> Record:
        return self.waves.result(self.outputs)


def run_design(
    record: Record,
    design: str | type[Block],
    *,
    settings_file: FilePath | None = None,
    settings: Settings = None,
    channels: Channels = None,
    at: float | None = None,
) -> DesignRun:
    """Run a design's C++ on a record, at the record's rate and in its units.

    `design` is a block's class, its name in the library, or "file.py:Name". `settings` overrule
    those of the TOML `settings_file`. `channels` feed the numeric inputs in order, then the flags.
    `at` (s) chooses among several stretches. The result has `outputs` and `as_record()`.
    """
    require_record(record)
    with remarking() as remarks:
        block, native, waves, columns = wire_design(
            record, design, settings_file, settings, channels, at, remarks
        )
        outputs = _real_columns(native.run_columns(columns, len(waves.time)))
        if not outputs:
            raise RelaysmithError(f"{type(block).__name__}.step returns nothing to write")
    for name, values in outputs.items():
        if not np.isfinite(values).all():
            moment = waves.time[np.argmin(np.isfinite(values))]
            remarks.warn(
                f"{name} is not finite at {moment:.6g} s; `verify` on this record names the line"
            )
    return DesignRun(block, waves, outputs, remarks=tuple(remarks))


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


def _real_columns(results: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {}
    for name, values in results.items():
        if values.dtype.kind == "c":
            columns |= {f"{name}.real": values.real, f"{name}.imag": values.imag}
        else:
            columns[name] = values
    return columns
