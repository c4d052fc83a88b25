"""The frequency relay on a record: its outputs and its event list."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from relaygen import build
from relaymodel import RelaysmithError, catalog
from relaymodel.designs.frequency_relay import FrequencyRelay
from relaysmith.analysis.arguments import (
    Channels,
    FilePath,
    Settings,
    channel_list,
    merge_settings,
    require_record,
)
from relaysmith.analysis.events import find_events
from relaysmith.analysis.frequency import choose_voltages, usable_rate
from relaysmith.analysis.results import Result, remarking
from relaysmith.records import Record, Waveforms, waveforms

_WORDS = {
    "pickup": ("dropout", "pickup"),
    "trip": ("reset", "trip"),
    "blocked": ("armed", "blocked"),
}


class Entry(NamedTuple):
    """A line of the event list."""

    time: float  # s
    element: str
    event: str
    frequency: float  # Hz
    rocof: float  # Hz/s


@dataclass(frozen=True)
class Operation(Result):
    """What the relay did."""

    relay: FrequencyRelay
    waves: Waveforms
    outputs: dict[str, np.ndarray]
    elements: dict[str, str]  # the settings in words, of those that are on
    events: list[Entry]

    @property
    def first_trip(self) -> Entry | None:
        return next((entry for entry in self.events if entry.event == "trip"), None)

    @property
    def armed_time(self) -> float:
        """Seconds for which the relay was free to trip."""
        return int(np.count_nonzero(~self.outputs["blocked"])) / self.waves.rate

    def as_record(self) -> Record:
        return self.waves.result(self.outputs, {"frequency": "Hz", "rocof": "Hz/s"})

    def as_json(self) -> dict[str, Any]:
        first = self.first_trip
        return {
            "version": 1,
            "trip_time": first.time if first else None,
            "tripped_by": first.element if first else None,
            "armed_time": self.armed_time,
            "elements": self.elements,
            "events": [entry._asdict() for entry in self.events],
        }

    def as_text(self) -> str:
        if not self.armed_time:
            return "No verdict: the relay was blocked throughout."
        lines = [f"{'Time (s)':>10}  {'Hz':>7}  {'Hz/s':>7}  {'Event':8} Element"]
        for time, element, event, frequency, rocof in self.events:
            name = f"{element}: {self.elements[element]}" if element in self.elements else element
            lines.append(f"{time:10.4f}  {frequency:7.3f}  {rocof:z7.2f}  {event:8} {name}")
        first = self.first_trip
        verdict = f"Trip at {first.time:.4f} s by {first.element}" if first else "No trip"
        length = len(self.waves.time) / self.waves.rate
        return "\n".join([*lines, f"{verdict}; armed for {self.armed_time:.3f} of {length:.3f} s."])


def run_frequency_relay(
    record: Record,
    *,
    settings_file: FilePath | None = None,
    settings: Settings = None,
    channels: Channels = None,
    at: float | None = None,
) -> Operation:
    """Run the frequency, ROCOF and vector-surge relay on one voltage or three.

    `settings` go to `FrequencyRelay`, and overrule those of the TOML `settings_file`. `at` (s)
    chooses among several stretches. The result has `events`, `first_trip`, `as_json()`,
    `as_text()` and `as_record()`.
    """
    require_record(record)
    nominal, given = merge_settings(
        FrequencyRelay, settings_file, settings, record.require_nominal()
    )
    with remarking() as remarks:
        selection = choose_voltages(record, channel_list(channels))
        remarks.note(selection.note)
        phases = len(selection.channels)
        if given.setdefault("phases", phases) == 3 and phases == 1:
            raise RelaysmithError("the settings ask for three phases, and there is one voltage")
        waves = waveforms(record, selection.channels, at=at)
        if (usable := usable_rate(waves)) != waves.rate:
            remarks.note(f"resampled from {waves.rate:g} to {usable:g} Hz")
            waves = waveforms(record, selection.channels, at=at, rate=usable)
        remarks.warn(*waves.warnings)
        relay = catalog.instantiate(FrequencyRelay, waves.rate, nominal, **given)
        operation = operate(relay, waves)
    if not operation.armed_time:
        remarks.warn(
            "the relay never armed: that takes a healthy voltage and a valid frequency for the "
            "`restore` time; check it and `voltage` against the record"
        )
    return replace(operation, remarks=tuple(remarks))


def operate(relay: FrequencyRelay, waves: Waveforms) -> Operation:
    """Run the relay's C++ on one voltage or three."""
    outputs = build(relay).run_columns([waves.values[k % len(waves.values)] for k in range(3)])
    elements = _describe(relay, waves.rate)
    flags = ["blocked", *(f"{name}.{flag}" for name in elements for flag in ("pickup", "trip"))]
    events = []
    for change in find_events(waves.time, {flag: outputs[flag] for flag in flags}, ["blocked"]):
        element, _, kind = change.flag.rpartition(".")
        readings = (round(float(outputs[n][change.sample]), 4) for n in ("frequency", "rocof"))
        word = _WORDS[kind][change.state]
        events.append(Entry(round(change.time, 9), element or "relay", word, *readings))
    return Operation(relay, waves, outputs, elements, events)


def _describe(relay: FrequencyRelay, rate: float) -> dict[str, str]:
    settings: dict[str, tuple[Any, str]] = {
        f"stage{n}": (s, f"{'over' if s.direction > 0 else 'under'} {float(s.setting):g} Hz")
        for n, s in enumerate(relay.stages, 1)
    }
    settings["df_dt"] = relay.df_dt, f"over {float(relay.df_dt.setting):g} Hz/s"
    settings["surge"] = relay.surge, f"over {relay.surge.degrees:g} degrees"
    return {
        name: f"{words}, {round(int(element.timer.pickup) / rate, 3):g} s"
        for name, (element, words) in settings.items()
        if element.enabled
    }
