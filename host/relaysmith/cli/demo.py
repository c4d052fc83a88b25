"""`relaysmith demo`: the whole path, on the virtual bench."""

from pathlib import Path

import typer

from relaysmith.cli.options import Output


def demo(output: Output = Path("relaysmith-demo")) -> None:
    """Generate and verify the corrector, run it on the virtual bench, and report."""
    from relaysmith.capture.demo import demonstrate

    if not demonstrate(output):
        raise typer.Exit(1)
