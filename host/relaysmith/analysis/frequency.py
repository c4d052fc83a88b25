"""Runs the generated frequency meter over a record's voltages."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relaygen import build
from relaymodel import catalog
from relaymodel.frequency.meter import COMPLETE, FrequencyMeter
from relaymodel.threephase import Phases
from relaysmith.analysis.arguments import (
    Channels,
    Settings,
    channel_list,
    checked_settings,
    require_record,
)
from relaysmith.analysis.results import Result, remarking, selected_waveforms
from relaysmith.records import Record, RecordError, Selection, Waveforms, select_voltages, waveforms
from relaysmith.records.channels import Wanted, quantity

FEWEST_SAMPLES, MOST_SAMPLES = 16, 256  # a cycle, for the estimators
FEWEST_RECORDED = 3  # a cycle; fewer cannot be interpolated


@dataclass(frozen=True)
class Track(Result):
    """The meter's output for each sample of some waveforms."""

    waves: Waveforms
    frequency: np.ndarray  # Hz
    rocof: np.ndarray  # Hz/s
    valid: np.ndarray
    rate: float  # Hz, at which the meter ran

    def as_text(self) -> str:
        if not self.valid.any():
            return "no valid estimate: the voltage is absent, disturbed, unbalanced or too brief"
        frequency = self.frequency[self.valid]
        return (
            f"median {np.median(frequency):.3f} Hz, from {frequency.min():.3f} to "
            f"{frequency.max():.3f} Hz; ROCOF up to {np.abs(self.rocof[self.valid]).max():.2f} "
            f"Hz/s; valid for {100 * self.valid.mean():.1f} % of the samples"
        )

    summary = as_text  # its released name

    def as_record(self) -> Record:
        columns = {"frequency": self.frequency, "rocof": self.rocof, "valid": self.valid}
        return self.waves.result(columns, {"frequency": "Hz", "rocof": "Hz/s"})


def measure_frequency(
    record: Record,
    *,
    method: str = "adaptive",
    filters: str | None = None,
    settings: Settings = None,
    channels: Channels = None,
    at: float | None = None,
) -> Track:
    """Measure the frequency and ROCOF of one voltage or three, at every sample.

    `method` is a name or "file.py:Name", and `settings` go to it. `filters` is "none", "pre",
    "post" or, by default, "both"; `adaptive` and `m-class` have their own. `at` (s) chooses among
    several stretches. The result has the arrays `frequency`, `rocof` and `valid`,
    `as_text()` and `as_record()`.
    """
    require_record(record)
    given = checked_settings(settings)
    with remarking() as remarks:
        selection = choose_voltages(record, channel_list(channels))
        waves = selected_waveforms(record, selection, remarks, "base", at)
        track = track_frequency(waves, method, "both" if filters is None else filters, given)
    if method in COMPLETE and filters not in (None, "none"):
        remarks.warn(f"--filters has no effect on {method}, which does its own filtering")
    if track.rate != waves.rate:
        remarks.note(f"resampled from {waves.rate:g} to {track.rate:g} Hz for the estimator")
    return replace(track, remarks=tuple(remarks))


def choose_voltages(record: Record, wanted: Wanted) -> Selection:
    """The one or three wanted channels; else the first three-phase set, or the only voltage."""
    if wanted:
        if len(wanted) not in (1, 3):
            raise RecordError("give --channel once, or three times for phases A, B and C")
        return select_voltages(record, wanted)
    try:
        return select_voltages(record, first=True)
    except RecordError:
        numbers = [n for n, channel in enumerate(record.analog, 1) if quantity(channel) == "V"]
        if len(numbers) == 1 or len(record.analog) == 1:
            only = record.analog[numbers[0] - 1 if numbers else 0]
            return Selection((only,), f"one phase: {only.name}")
        raise


def usable_rate(waves: Waveforms) -> float:
    """The rate nearest to the record's that the estimators can take."""
    nominal = waves.record.require_nominal()
    if waves.rate < FEWEST_RECORDED * nominal:
        raise RecordError(
            f"{waves.record.name} has {waves.rate / nominal:.3g} samples a cycle; "
            f"a waveform needs at least {FEWEST_RECORDED}"
        )
    return min(max(waves.rate, FEWEST_SAMPLES * nominal), MOST_SAMPLES * nominal)


def track_frequency(
    waves: Waveforms,
    method: str = "adaptive",
    filters: str = "both",
    settings: Mapping[str, Any] | None = None,
) -> Track:
    """Measure one phase or three, at another rate if the estimators cannot take the record's."""
    nominal, rate = waves.record.require_nominal(), usable_rate(waves)
    chosen = {"method": method, "filters": filters, **(settings or {}), "phases": len(waves.values)}
    meter = catalog.instantiate(FrequencyMeter, rate, nominal, **chosen)
    if rate == waves.rate:
        frequency, rocof, valid = _run(meter, waves)
        return Track(waves, frequency, rocof, valid, rate)
    even = waves.result(dict(zip(waves.names, waves.values, strict=True)))
    inner = waveforms(even, even.analog, rate=rate)
    frequency, rocof, valid = (
        np.interp(waves.time, inner.time, column) for column in _run(meter, inner)
    )
    return Track(waves, frequency, rocof, valid == 1, rate)


def _run(meter: FrequencyMeter, waves: Waveforms) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each estimate at the instant that it is meant for. The record ends before the last ones."""
    rows = list(waves.values)
    frequency, rocof, valid = build(meter).run(Phases(*(rows if len(rows) == 3 else rows * 3)))
    if not meter.latency:
        return frequency, rocof, valid
    later = np.arange(len(valid)) + meter.latency
    held = np.minimum(later, len(valid) - 1)
    return frequency[held], rocof[held], valid[held] & (later == held)
