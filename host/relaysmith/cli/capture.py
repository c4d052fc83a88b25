"""`relaysmith capture`: a scenario on a bench."""

import typer

from relaysmith.cli.options import Bench, Output, Restart, ScenarioPath


def capture(
    output: Output,
    path: ScenarioPath = None,
    bench: Bench = "virtual",
    restart: Restart = False,
) -> None:
    """Apply faults on a bench, and score the corrector.

    Writes each run's records, the scores and a report.
    """
    from relayhil.bench.scenario import Scenario, load_scenario

    scenario = load_scenario(path) if path else Scenario()

    from relaysmith.capture.sweep import run_scenario

    results = run_scenario(scenario, bench, output, restart=restart)
    print(f"{results.summary} on the {results.origin}; report: {output / 'report.html'}")
    if not results.passed:
        raise typer.Exit(1)
