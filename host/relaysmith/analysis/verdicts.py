"""A verification in words, and as data for JSON."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import relaymodel
from relaygen import Coverage, Verification
from relaygen.errors import Location

_LIBRARY = Path(relaymodel.__file__).parent


def cite(location: Location) -> str:
    """A line of the library from its package, and a user's from the working folder."""
    path = Path(location.file)
    with suppress(ValueError):
        path = path.relative_to(_LIBRARY.parent if path.is_relative_to(_LIBRARY) else Path.cwd())
    return f"{path.as_posix()}:{location.line}"


def explain(result: Verification) -> Iterator[str]:
    """The lines that follow the verdict of a verification that passed."""
    assert result.coverage
    coverage = result.coverage
    if result.skipped:
        yield (
            f"The C++ alone ran {result.skipped:,} more samples to reach these, and the reference "
            "took over its state. They count for nothing above."
        )
    if count := len(coverage.lines_with_other_settings):
        yield f"{count} line(s) ran only with the settings of the design's own stimuli."
    if coverage.lines_not_run:
        yield "Lines that did not run:"
        yield from (f"  {cite(at)}: {at.text.strip()}" for at in coverage.lines_not_run)
    if branches := list(_untaken(coverage)):
        yield "Branches that were not taken, on lines that ran:"
        yield from branches


def _untaken(coverage: Coverage) -> Iterator[str]:
    idle = {(at.file, at.line) for at in coverage.lines_not_run}
    for branch in coverage.branches_not_run:
        if ((at := branch.location).file, at.line) not in idle:
            which = f"condition {branch.number} " if branch.number > 1 else ""
            yield f"  {cite(at)}: {which}never {str(branch.outcome).lower()}: {at.text.strip()}"


def as_data(result: Verification) -> dict[str, Any]:
    assert result.coverage
    coverage = result.coverage
    return {
        "failure": result.failure,
        "samples": result.samples,
        "samples_skipped": result.skipped,
        "values": result.values,
        "lines": coverage.lines,
        "lines_run": coverage.lines_run,
        "own_lines": coverage.own_lines,
        "own_lines_run": coverage.own_lines_run,
        "branches": coverage.branches,
        "branches_run": coverage.branches_run,
        "lines_not_run": list(map(_place, coverage.lines_not_run)),
        "lines_with_other_settings": list(map(_place, coverage.lines_with_other_settings)),
        "branches_not_run": [
            _place(branch.location) | {"condition": branch.number, "outcome": branch.outcome}
            for branch in coverage.branches_not_run
        ],
        "inputs": [
            {
                "name": run.name,
                "samples": run.samples,
                "compared": [[window.start, window.stop] for window in run.compared],
            }
            for run in result.runs
        ],
    }


def _place(location: Location) -> dict[str, Any]:
    return {"file": location.file, "line": location.line, "text": location.text.strip()}
