"""`relaysmith study`: a paper's tables, rerun."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from relaymodel.errors import RelaysmithError
from relaysmith.cli.options import Restart, Scheduler, Workers
from relaysmith.output.terminal import note
from relaysmith.studies import STUDIES, find_study

_NAMES = " ".join(f"{name}: {subject}." for name, subject in STUDIES.items())


def study(
    name: Annotated[str, typer.Argument(metavar="NAME", help=_NAMES)],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Default: study-NAME."),
    ] = None,
    faults: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Random cases a scenario. Default: the paper's."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Of the random cases.")] = 1,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="frequency, distance: run only this method. Repeat it."),
    ] = None,
    estimator: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE.py:Name", help="frequency: add your own estimator. Repeat it."),
    ] = None,
    corrector: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE.py:Name", help="ct: add your own corrector. Repeat it."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    restart: Restart = False,
    page: Annotated[
        Path | None,
        typer.Option(metavar="FILE.md", help="Put the summary between this page's markers."),
    ] = None,
) -> None:
    """Rerun a paper's tables on the generated C++.

    The report sets them beside the published figures.
    """
    chosen = find_study(name)
    lists = {"--method": method, "--estimator": estimator, "--corrector": corrector}
    for option, given in lists.items():
        if given and option not in chosen.takes:
            raise RelaysmithError(f"the {name} study takes no {option}")
    if workers and scheduler is not None:
        raise RelaysmithError("give --workers for this machine or --scheduler for a cluster")

    from relaysmith.studies.cluster import connect
    from relaysmith.studies.executors import LocalExecutor
    from relaysmith.studies.markdown import split_page, update_page
    from relaysmith.studies.plan import Options
    from relaysmith.studies.runner import run_study

    if page:
        split_page(page, name)  # refuse a page with no markers before the work, not after
    folder = output or Path(f"study-{name}")
    options = Options(faults or chosen.faults, seed, *(tuple(v or ()) for v in lists.values()))
    try:
        place = nullcontext(LocalExecutor(workers)) if scheduler is None else connect(scheduler)
        with place as executor:
            summary = run_study(name, chosen, options, folder, executor, restart=restart)
    except KeyboardInterrupt:
        note(f"interrupted; {folder} keeps what is done. To resume, rerun without --restart")
        raise
    if page:
        update_page(page, name, summary)
    print(f"{summary}\nReport: {folder / 'report.html'}")
