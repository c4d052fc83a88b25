"""Runs the generated corrector over a record's currents."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relaygen import build
from relaymodel import catalog
from relaymodel.designs.corrector import Corrector
from relaysmith.records import Analog, Record, Status, Waveforms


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
