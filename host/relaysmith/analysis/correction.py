"""Runs the generated corrector over a record's currents."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relaygen import build
from relaymodel import catalog
from relaymodel.designs.corrector import Corrector
from relaysmith.analysis.arguments import (
    Channels,
    Settings,
    channel_list,
    checked_settings,
    require_record,
)
from relaysmith.analysis.results import Result, remarking, selected_waveforms
from relaysmith.records import Analog, Record, Status, Waveforms, select_currents


@dataclass(frozen=True)
class Repair:
    """One current before and after correction, in the record's own unit."""

    name: str
    unit: str
    measured: np.ndarray
    corrected: np.ndarray
    saturated: np.ndarray
    fault: np.ndarray

    def summary(self, time: np.ndarray) -> str:
        if not self.saturated.any():
            cause = "no saturation found" if self.fault.any() else "no fault found"
            return f"{self.name}: unchanged, {cause}"
        stretches = int(np.sum(np.diff(self.saturated, prepend=False) & self.saturated))
        first, last = time[self.saturated][[0, -1]]
        change = float(f"{np.abs(self.corrected - self.measured).max():.3g}")
        return (
            f"{self.name}: {stretches} stretch{'es' * (stretches > 1)} corrected between "
            f"{first:.4f} and {last:.4f} s, by up to {change:g} {self.unit}"
        ).rstrip()


@dataclass(frozen=True)
class CorrectedCurrents(Result):
    """A repair for each current of some waveforms."""

    waves: Waveforms
    method: str
    repairs: list[Repair]

    def as_record(self) -> Record:
        return as_record(self.waves, self.repairs)

    def as_text(self) -> str:
        return "\n".join(repair.summary(self.waves.time) for repair in self.repairs)


def correct_currents(
    record: Record,
    *,
    method: str = "flux",
    pickup: float | None = None,
    settings: Settings = None,
    channels: Channels = None,
    at: float | None = None,
) -> CorrectedCurrents:
    """Correct a record's currents for CT saturation.

    `pickup` is the fault level in RMS amperes, on the recorded side; by default the load is learnt.
    `settings` go to `Corrector`. `channels` are by default every current. `at` (s) chooses among
    several stretches. The result has `repairs`, `as_text()` and `as_record()`.
    """
    require_record(record)
    chosen: dict[str, Any] = {"method": method, "pickup": pickup} | checked_settings(settings)
    with remarking() as remarks:
        selection = select_currents(record, channel_list(channels))
        waves = selected_waveforms(record, selection, remarks, "base", at)
        repairs = correct_waveforms(waves, **chosen)
    return CorrectedCurrents(waves, chosen["method"], repairs, remarks=tuple(remarks))


def correct_waveforms(waves: Waveforms, **settings: Any) -> list[Repair]:
    """Correct each channel on its own. A sample that is not replaced keeps its exact value."""
    block = catalog.instantiate(Corrector, waves.rate, waves.record.require_nominal(), **settings)
    native, repairs = build(block), []
    rows = zip(waves.names, waves.channels, waves.values, waves.scales, strict=True)
    for name, channel, values, scale in rows:
        native.reset()
        result = native.run(values)
        measured = values / scale
        corrected = np.where(result.saturated, result.current / scale, measured)
        repairs.append(
            Repair(name, channel.unit, measured, corrected, result.saturated, result.fault)
        )
    return repairs


def as_record(waves: Waveforms, repairs: list[Repair]) -> Record:
    """X, X_corrected and X_saturated for each channel X, with its unit, phase and ratio."""
    channels: list[Analog | Status] = []
    for source, repair in zip(waves.channels, repairs, strict=True):
        measured = replace(source, name=repair.name, values=repair.measured)
        corrected = replace(measured, name=f"{repair.name}_corrected", values=repair.corrected)
        channels += [measured, corrected, Status(f"{repair.name}_saturated", repair.saturated)]
    return replace(waves.result({}), channels=tuple(channels))
