"""`relaysmith test`: a test plan on a bench."""

from pathlib import Path
from typing import Annotated

import typer

from relaymodel.errors import RelaysmithError
from relaysmith.cli.options import Json, Output, Restart, Scheduler, Workers
from relaysmith.output.terminal import note, printable


def test(
    path: Annotated[
        Path, typer.Argument(metavar="PLAN.toml", help="`plan` writes one to start from.")
    ],
    output: Output,
    bench: Annotated[
        str, typer.Option("--bench", metavar="host|virtual|BENCH.toml", help="The bench to use.")
    ] = "virtual",
    records: Annotated[
        bool,
        typer.Option("--records", help="Keep every shot's waveforms, not only a failed one's."),
    ] = False,
    daq: Annotated[
        bool, typer.Option("--daq", help="Also record the signals and the lines with the DAQ.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    restart: Restart = False,
    as_json: Json = False,
) -> None:
    """Test a relay by a plan, as a relay test set would.

    Writes a report, JSON, JUnit and COMTRADE. Exit status 1 if a test fails.
    """
    if workers and scheduler is not None:
        raise RelaysmithError("give --workers for this machine or --scheduler for a cluster")

    import json

    from relaysmith.testing.report import summary
    from relaysmith.testing.running import Choices, run_plan

    results = run_plan(path, output, Choices(bench, restart, records, daq, workers, scheduler))
    text = "\n".join(summary(results)) + f"; report: {output / 'report.html'}"
    if as_json:
        note(text)
    print(json.dumps(results) if as_json else printable(text))
    if not results["passed"]:
        raise typer.Exit(1)
