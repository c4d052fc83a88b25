"""`relaysmith demo`: the whole path, on a simulated fault."""

from pathlib import Path

import typer

from relaysmith.commands.options import Output


def demo(output: Output = Path("relaysmith-demo")) -> None:
    """Generate, build and verify the corrector, correct a simulated fault, and report."""
    from relaysmith.demonstration import demonstrate

    if not demonstrate(output):
        raise typer.Exit(1)
