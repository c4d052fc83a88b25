"""`relaysmith report`: a stored capture, study or test, reported again."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from relaymodel.errors import RelaysmithError
from relaysmith.output.terminal import note


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Of `capture`, `study` or `test`.")],
) -> None:
    """Write the report of stored results again.

    The folder may be of any release, finished or not. Nothing is run and no result is changed.
    """
    from relaysmith.capture.report import write_capture_report
    from relaysmith.capture.results import load_results
    from relaysmith.studies.report import write_study_report
    from relaysmith.studies.store import Store
    from relaysmith.testing.report import write_plan_report
    from relaysmith.testing.results import PlanStore

    if not folder.is_dir():
        raise RelaysmithError(f"{folder} is not a folder; give that of a capture or a study")
    if (plan := PlanStore(folder)).manifest.exists():
        with _keeping(plan.report):
            write_plan_report(plan)
        print(f"report: {plan.report}")
        return
    store = Store(folder)
    is_study, results = store.manifest.exists(), load_results(folder)
    if is_study and results:
        raise RelaysmithError(f"{folder} holds both a capture and a study; give each a folder")
    if not is_study and not results:
        raise RelaysmithError(
            f"{folder} has no results.json or study.json; give the folder of a capture or a study"
        )
    page = folder / "report.html"
    with _keeping(page):
        if results:
            write_capture_report(results, folder)
        else:
            write_study_report(store)
    print(f"report: {page}")


@contextmanager
def _keeping(page: Path) -> Iterator[None]:
    """The earlier page may show what the folder's data do not, such as an old study's details."""
    from relaysmith.output.files import atomic_output

    earlier = page.read_bytes() if page.is_file() else b""
    kept = next(p for n in count(1) if not (p := page.with_stem(f"report-{n}")).exists())
    if earlier:
        with atomic_output(kept, durable=True) as scratch:
            scratch.write_bytes(earlier)
    try:
        yield
    finally:
        if earlier and earlier == page.read_bytes():
            kept.unlink()
        elif earlier:
            note(f"the earlier report differs, and is kept as {kept}")
