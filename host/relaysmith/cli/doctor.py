"""`relaysmith doctor`: what is missing, and how to get it."""

from pathlib import Path
from typing import Annotated

import typer

from relaysmith.cli.options import bench_option
from relaysmith.output.terminal import printable


def doctor(
    bench: Annotated[
        Path | None,
        bench_option("Also ask the boards and DAQ of a bench file who they are."),
    ] = None,
) -> None:
    """Check the set-up.

    No port or instrument is opened unless --bench names it.
    """
    import shutil
    import textwrap

    from relayhil.bench.config import load_bench
    from relayhil.bench.doctor import State, check_bench, check_machine

    if bench == Path("virtual"):  # it needs only what the machine's checks cover
        bench = None
    findings = [check_machine(), check_bench(load_bench(bench)) if bench else ()]
    width = max(shutil.get_terminal_size((100, 24)).columns, 60)
    failed = False
    for finding in (finding for group in findings for finding in group):
        failed |= finding.state is State.FAILED
        head = f"{finding.state:8}{finding.subject:14}"
        text = textwrap.fill(
            finding.detail,
            width,
            initial_indent=head,
            subsequent_indent=" " * len(head),
            break_long_words=False,
            break_on_hyphens=False,
        )
        print(printable(text), flush=True)
    if failed:
        raise typer.Exit(1)
