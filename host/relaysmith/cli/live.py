"""`relaysmith live`: correct the DAQ's stream on the host."""

from pathlib import Path
from typing import Annotated

import typer

from relaysmith.cli.designs import design_files
from relaysmith.cli.options import Bench, Output, Plot, ScenarioPath, check_outputs


def live(
    output: Output,
    seconds: Annotated[float, typer.Option(metavar="S", help="How long to acquire.")],
    path: ScenarioPath = None,
    bench: Bench = "virtual",
    plot: Plot = None,
) -> None:
    """Correct a bench's currents on the host as they arrive.

    The currents are streamed from the DAQ.
    """
    from relayhil.bench.scenario import Scenario, load_scenario
    from relaysmith.capture.live import LiveRun

    scenario = load_scenario(path) if path else Scenario()
    run = LiveRun(scenario, seconds)
    inputs = [Path(bench), *design_files(scenario.corrector.design), *run.sources]
    check_outputs(output, plot, [*inputs, path] if path else inputs)
    try:
        run.acquire(bench)
    finally:
        run.save(output, plot)
