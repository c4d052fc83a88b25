"""Corrects a record's currents: with hindsight, or by running the generated corrector."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relaygen import build
from relaymodel import catalog
from relaymodel.designs.corrector import METHODS, Corrector
from relaymodel.errors import SettingError, require
from relaysmith.analysis.arguments import (
    Channels,
    Settings,
    channel_list,
    checked_settings,
    require_record,
)
from relaysmith.analysis.results import Result, remarking, selected_waveforms
from relaysmith.records import Analog, Record, Status, Waveforms, select_currents

_METHODS = (*METHODS, "hindsight")
_UNRELIABLE = "method.unreliable"  # of a Corrector that runs flux


@dataclass(frozen=True)
class Repair:
    """One current before and after correction, in the record's own unit."""

    name: str
    unit: str
    measured: np.ndarray
    corrected: np.ndarray
    saturated: np.ndarray
    fault: np.ndarray
    unreliable: np.ndarray | None = None  # seen to be saturated, but left as measured
    uncertainty: np.ndarray | None = None  # ± of each replaced sample, at about 95 %
    time_to_saturation: float | None = None  # s from the fault's inception

    def summary(self, time: np.ndarray) -> str:
        clauses = []
        if self.saturated.any():
            change = f"{_rounded(np.abs(self.corrected - self.measured).max(), 3):g}"
            if self.uncertainty is not None:
                change += f" ± {_rounded(self.uncertainty.max(), 2):g}"
            corrected = _stretches(self.saturated, "corrected", time)
            clauses.append(f"{corrected}, by up to {change} {self.unit}".rstrip())
        if self.unreliable is not None and self.unreliable.any():
            clauses.append(_stretches(self.unreliable, "saturated but not corrected", time))
        if not clauses:
            cause = "no saturation found" if self.fault.any() else "no fault found"
            return f"{self.name}: unchanged, {cause}"
        if self.time_to_saturation is not None:
            clauses.append(f"time to saturation {1e3 * self.time_to_saturation:.1f} ms")
        return f"{self.name}: {'; '.join(clauses)}"


def _stretches(mask: np.ndarray, state: str, time: np.ndarray) -> str:
    count = int(np.sum(np.diff(mask, prepend=False) & mask))
    first, last = time[mask][[0, -1]]
    return f"{count} stretch{'es' * (count > 1)} {state} between {first:.4f} and {last:.4f} s"


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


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

    `method` is `hindsight`, which uses the whole record, or the causal `flux` or `lm`, whose
    `settings` go to `Corrector`. `pickup` is the fault level in RMS amperes, on the recorded side;
    by default the load is learnt. `channels` are by default every current. `at` (s) chooses among
    several stretches. The result has `repairs`, `as_text()` and `as_record()`.
    """
    require_record(record)
    chosen: dict[str, Any] = {"method": method, "pickup": pickup} | checked_settings(settings)
    with remarking() as remarks:
        selection = select_currents(record, channel_list(channels))
        waves = selected_waveforms(record, selection, remarks, "base", at)
        repairs = correct_waveforms(waves, **chosen)
    return CorrectedCurrents(waves, chosen["method"], repairs, remarks=tuple(remarks))


def correct_waveforms(waves: Waveforms, method: str = "flux", **settings: Any) -> list[Repair]:
    """Correct each channel on its own. A sample that is not replaced keeps its exact value."""
    names = f"{', '.join(_METHODS[:-1])} or {_METHODS[-1]}"
    require(method in _METHODS, f"method must be {names}, not {method!r}")
    if method == "hindsight":
        return _with_hindsight(waves, **settings)
    return _causally(waves, method=method, **settings)


def _with_hindsight(waves: Waveforms, pickup: float | None = None, **unknown: Any) -> list[Repair]:
    from relaysmith.analysis import hindsight  # SciPy is slow to import

    for name in unknown:
        raise SettingError(f"hindsight has no setting {name!r}; it has only pickup")
    nominal, repairs = waves.record.require_nominal(), []
    rows = zip(waves.names, waves.channels, waves.values, waves.scales, strict=True)
    for name, channel, values, scale in rows:
        found = hindsight.repair(values, waves.rate, nominal, pickup)
        repairs.append(
            Repair(
                name,
                channel.unit,
                values / scale,
                found.current / scale,
                found.saturated,
                found.fault,
                found.unreliable,
                found.uncertainty / abs(scale),
                found.time_to_saturation,
            )
        )
    return repairs


def _causally(waves: Waveforms, **settings: Any) -> list[Repair]:
    block = catalog.instantiate(Corrector, waves.rate, waves.record.require_nominal(), **settings)
    native, repairs = build(block), []
    warning = [_UNRELIABLE] if settings["method"] == "flux" else []
    rows = zip(waves.names, waves.channels, waves.values, waves.scales, strict=True)
    for name, channel, values, scale in rows:
        native.reset()
        result, traced = native.trace(warning, values)
        measured = values / scale
        corrected = np.where(result.saturated, result.current / scale, measured)
        masks = result.saturated, result.fault, traced.get(_UNRELIABLE)
        repairs.append(Repair(name, channel.unit, measured, corrected, *masks))
    return repairs


def as_record(waves: Waveforms, repairs: list[Repair]) -> Record:
    """X, X_corrected and X_saturated for each channel X, with its unit, phase and ratio."""
    channels: list[Analog | Status] = []
    for source, repair in zip(waves.channels, repairs, strict=True):
        measured = replace(source, name=repair.name, values=repair.measured)
        corrected = replace(measured, name=f"{repair.name}_corrected", values=repair.corrected)
        channels += [measured, corrected, Status(f"{repair.name}_saturated", repair.saturated)]
    return replace(waves.result({}), channels=tuple(channels))
