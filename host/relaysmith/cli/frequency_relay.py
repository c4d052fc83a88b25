"""`relaysmith frequency-relay`: what the frequency relay would have done."""

import json
from pathlib import Path
from typing import Annotated

import typer

from relaymodel import catalog
from relaymodel.errors import RelaysmithError
from relaysmith.cli.designs import (
    Settings,
    SettingsPath,
    design_files,
    gather_settings,
)
from relaysmith.cli.options import (
    At,
    Channels,
    Encoding,
    Json,
    Nominal,
    Plot,
    Rate,
    RecordPath,
    check_outputs,
)
from relaysmith.output.terminal import note, warn


def frequency_relay(
    path: RecordPath,
    settings_file: SettingsPath = None,
    settings: Settings = None,
    as_json: Json = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="PATH", help="Write every sample's outputs."),
    ] = None,
    channel: Channels = None,
    plot: Plot = None,
    nominal: Nominal = None,
    rate: Rate = None,
    at: At = None,
    encoding: Encoding = None,
) -> None:
    """Run the frequency, ROCOF and vector-surge relay on a record, and list its events."""
    from relaymodel.designs.frequency_relay import FrequencyRelay
    from relaysmith.analysis.frequency import choose_voltages, usable_rate
    from relaysmith.analysis.frequency_relay import operate
    from relaysmith.records import waveforms, write_record
    from relaysmith.records.formats import open_record

    record = open_record(path, encoding=encoding, rate=rate, nominal=nominal)
    nominal = record.require_nominal()
    _, given = gather_settings(FrequencyRelay, settings_file, settings, nominal)
    own_files = design_files(str(given.get("method", "")), settings_file)
    check_outputs(output, plot, [*record.sources, *own_files])
    selection = choose_voltages(record, channel)
    note(selection.note)
    if given.setdefault("phases", len(selection.channels)) == 3 and len(selection.channels) == 1:
        raise RelaysmithError("the settings ask for three phases, and there is one voltage")
    waves = waveforms(record, selection.channels, at=at)
    usable = usable_rate(waves)
    if usable != waves.rate:
        note(f"resampled from {waves.rate:g} to {usable:g} Hz")
        waves = waveforms(record, selection.channels, at=at, rate=usable)
    warn(*waves.warnings)
    operation = operate(catalog.instantiate(FrequencyRelay, waves.rate, nominal, **given), waves)
    if not operation.armed_time:
        warn(
            "the relay never armed: that takes a healthy voltage and a valid frequency for the "
            "`restore` time; check it and `voltage` against the record"
        )
    if output:
        write_record(waves.result(operation.outputs, {"frequency": "Hz", "rocof": "Hz/s"}), output)
    if plot:
        from relaysmith.plots.frequency_relay import plot_operation

        plot_operation(operation, f"Frequency relay on {record.name}", plot)
    print(json.dumps(operation.as_json()) if as_json else operation.as_text())
