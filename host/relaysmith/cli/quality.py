"""`relaysmith quality`: the frequency's power-quality indicators."""

import json
from pathlib import Path
from typing import Annotated

import typer

from relaysmith.cli.options import (
    At,
    Encoding,
    Json,
    Nominal,
    Plot,
    Rate,
    check_outputs,
)
from relaysmith.output.terminal import printable, warn


def quality(
    path: Annotated[
        Path, typer.Argument(metavar="RECORD|LOG", help="Voltage waveforms, or a log of frequency.")
    ],
    as_json: Json = False,
    channel: Annotated[
        str | None, typer.Option(metavar="NAME|NUMBER", help="The voltage or frequency to use.")
    ] = None,
    plot: Plot = None,
    nominal: Nominal = None,
    rate: Rate = None,
    at: At = None,
    encoding: Encoding = None,
) -> None:
    """Give the 10-second frequency, DFP, DFD and PRODIST limits. Exit 1 if a limit is exceeded."""
    from relaysmith.analysis.quality import summary
    from relaysmith.analysis.quality.indicators import assess
    from relaysmith.analysis.quality.readings import read_source
    from relaysmith.records.formats import open_record

    record = open_record(path, encoding=encoding, rate=rate, nominal=nominal)
    check_outputs(None, plot, record.sources)
    source = read_source(record, channel, nominal, at)
    warn(*source.warnings)
    found = assess(source, record.start)
    if plot:
        from relaysmith.plots.quality import plot_quality

        plot_quality(found, f"Frequency quality of {record.name}", plot)
    print(json.dumps(summary.as_json(found)) if as_json else printable(summary.as_text(found)))
    if found.exceeded:
        raise typer.Exit(1)
