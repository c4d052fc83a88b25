"""`relaysmith frequency`: the frequency and ROCOF of a record."""

from typing import Annotated

import typer

from relaysmith.cli.designs import Settings, parse_settings
from relaysmith.cli.options import (
    At,
    Channels,
    Encoding,
    Nominal,
    Output,
    Plot,
    Rate,
    RecordPath,
    check_outputs,
)
from relaysmith.output.terminal import note, warn


def frequency(
    path: RecordPath,
    output: Output,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="adaptive, a published method, or file.py:Name.")
    ] = "adaptive",
    filters: Annotated[
        str | None,
        typer.Option(
            metavar="none|pre|post|both",
            help="Low-pass filters round any method but adaptive. Default: both.",
        ),
    ] = None,
    settings: Settings = None,
    channel: Channels = None,
    plot: Plot = None,
    nominal: Nominal = None,
    rate: Rate = None,
    at: At = None,
    encoding: Encoding = None,
) -> None:
    """Measure the frequency and ROCOF of one voltage or three."""
    from relaysmith.analysis.frequency import choose_voltages, track_frequency
    from relaysmith.records import waveforms, write_record
    from relaysmith.records.formats import open_record

    record = open_record(path, encoding=encoding, rate=rate, nominal=nominal)
    check_outputs(output, plot, record.sources)
    selection = choose_voltages(record, channel)
    note(selection.note)
    waves = waveforms(record, selection.channels, units="base", at=at)
    warn(*waves.warnings)
    track = track_frequency(
        waves, method, "both" if filters is None else filters, parse_settings(settings)
    )
    if method == "adaptive" and filters not in (None, "none"):
        warn("--filters has no effect on adaptive, which does its own filtering")
    if track.rate != waves.rate:
        note(f"resampled from {waves.rate:g} to {track.rate:g} Hz for the estimator")
    write_record(track.as_record(), output)
    if plot:
        from relaysmith.plots.frequency import plot_track

        plot_track(track, f"{record.name}, measured by {method}", plot)
    print(track.summary())
