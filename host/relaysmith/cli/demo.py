"""`relaysmith demo`: the whole path, on the virtual bench."""

from pathlib import Path

import typer

from relaysmith.cli.options import Output


def demo(output: Output = Path("relaysmith-demo")) -> None:
    """Show the whole path on two faults, and write a report.

    Generates and verifies the corrector, and runs it on the virtual bench. Then the distance
    relay clears a fault there.
    """
    from relaysmith.testing.demo import demonstrate

    if not demonstrate(output):
        raise typer.Exit(1)
