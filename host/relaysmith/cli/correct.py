"""`relaysmith correct`: repair the currents of saturated CTs."""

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
from relaysmith.output.terminal import note, printable, warn


def correct(
    path: RecordPath,
    output: Output,
    method: Annotated[str, typer.Option(metavar="NAME", help="flux, or the thesis's lm.")] = "flux",
    pickup: Annotated[
        float | None,
        typer.Option(
            metavar="RMS_AMPS",
            help="Fault level, on the side of the CT that was recorded. Default: learn the load.",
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
    """Correct the currents of a record for CT saturation."""
    from relaysmith.analysis.correction import as_record, correct_waveforms
    from relaysmith.records import select_currents, waveforms, write_record
    from relaysmith.records.formats import open_record

    record = open_record(path, encoding=encoding, rate=rate, nominal=nominal)
    check_outputs(output, plot, record.sources)
    selection = select_currents(record, channel)
    note(selection.note)
    waves = waveforms(record, selection.channels, units="base", at=at)
    warn(*waves.warnings)
    chosen = {"method": method, "pickup": pickup} | parse_settings(settings)
    repairs = correct_waveforms(waves, **chosen)
    write_record(as_record(waves, repairs), output)
    if plot:
        from relaysmith.plots.correction import plot_repairs

        plot_repairs(waves.time, repairs, f"{record.name}, corrected by {chosen['method']}", plot)
    for repair in repairs:
        print(printable(repair.summary(waves.time)))
