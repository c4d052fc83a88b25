"""`relaysmith report`: a stored capture or study, reported again."""

from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from relaymodel.errors import RelaysmithError
from relaysmith.output.files import atomic_output
from relaysmith.output.terminal import note


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Written by `capture`, `demo` or `study`.")
    ],
) -> None:
    """Write a stored capture's or study's report again.

    The folder may be of any release, finished or not. Nothing is run and no result is changed.
    """
    from relaysmith.capture.report import write_capture_report
    from relaysmith.capture.results import load_results
    from relaysmith.studies.report import write_study_report
    from relaysmith.studies.store import Store

    if not folder.is_dir():
        raise RelaysmithError(f"{folder} is not a folder; give that of a capture or a study")
    page = folder / "report.html"
    earlier = page.read_bytes() if page.is_file() else b""
    store = Store(folder)
    if store.manifest.exists():
        write_study_report(store)
    elif results := load_results(folder):
        write_capture_report(results, folder)
    else:
        raise RelaysmithError(
            f"{folder} has no results.json or study.json; give the folder of a capture or a study"
        )
    if earlier and earlier != page.read_bytes():
        note(f"the earlier report differs, and is kept as {_keep(earlier, folder)}")
    print(f"report: {page}")


def _keep(page: bytes, folder: Path) -> Path:
    """It may show what the folder's data do not, such as an old study's details."""
    path = next(p for n in count(1) if not (p := folder / f"report-{n}.html").exists())
    with atomic_output(path) as scratch:
        scratch.write_bytes(page)
    return path
