"""Which lines and branches of a design ran in the samples that were compared."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from relaygen.errors import Location
from relaygen.host.instrument import Branch, Point
from relaygen.host.probe import NEVER, Observation, Probe
from relaymodel import maths, numerics

_MATHS = Path(maths.__file__), Path(numerics.__file__).parent


@dataclass(frozen=True)
class Coverage:
    """The lines and branches of a design's Python, and those that no compared sample ran.

    A line is one on which a translated statement begins. An `if`, a `case` and a conditional
    expression each have two branches. The design's own lines are those outside the library's
    maths and numerics, of which one call can bring in more lines than the design has.
    """

    lines: int
    branches: int
    lines_not_run: tuple[Location, ...]
    branches_not_run: tuple[Branch, ...]
    lines_with_other_settings: tuple[Location, ...]  # run, but only with a stimulus's settings
    own_lines: int

    @property
    def own_lines_run(self) -> int:
        return self.own_lines - sum(map(_is_own, self.lines_not_run))

    @property
    def lines_run(self) -> int:
        return self.lines - len(self.lines_not_run)

    @property
    def branches_run(self) -> int:
        return self.branches - len(self.branches_not_run)

    @property
    def percent(self) -> float:
        """Of the lines."""
        return _percent(self.lines_run, self.lines)

    @property
    def own_percent(self) -> float:
        return _percent(self.own_lines_run, self.own_lines)

    def __str__(self) -> str:
        own = f"; of the design's own, {_share(self.own_lines_run, self.own_lines)}"
        return (
            f"{_share(self.lines_run, self.lines)} and "
            f"{self.branches_run:,} of {self.branches:,} branches ran"
        ) + (own if self.own_lines < self.lines else "")


class Tally:
    """The points that have been reached."""

    def __init__(self, probe: Probe) -> None:
        self.probe = probe
        self._with_any_settings = np.zeros(len(probe.points), bool)
        self._with_own_settings = self._with_any_settings.copy()

    def add(self, seen: Observation, own_settings: bool) -> None:
        points = self.probe.point_of_slot[seen.slots["first"] != NEVER]
        self._with_any_settings[points] = True
        self._with_own_settings[points] |= own_settings

    def reached(self, own_settings: bool) -> np.ndarray:
        """A flag for each point."""
        return self._with_own_settings if own_settings else self._with_any_settings

    def copy(self) -> "Tally":
        twin = Tally(self.probe)
        for own in (True, False):
            twin.reached(own)[:] = self.reached(own)
        return twin

    def coverage(self) -> Coverage:
        points = self.probe.points
        ran, own = ([points[n] for n in np.flatnonzero(self.reached(x))] for x in (False, True))
        lines, run_lines, as_set = map(_lines, (points, ran, own))
        branches, run_branches = map(_branches, (points, ran))
        return Coverage(
            len(lines),
            len(branches),
            tuple(lines[key] for key in sorted(lines.keys() - run_lines)),
            tuple(branches[key] for key in sorted(branches.keys() - run_branches)),
            tuple(lines[key] for key in sorted(run_lines.keys() - as_set)),
            sum(map(_is_own, lines.values())),
        )


def _is_own(line: Location) -> bool:
    return not any(map(Path(line.file).is_relative_to, _MATHS))


def _percent(run: int, lines: int) -> float:
    return 100 * run / lines if lines else 100.0


def _share(run: int, lines: int) -> str:
    percent = int(10 * _percent(run, lines)) / 10  # so that 100.0 means all
    return f"{run:,} of {lines:,} lines ({percent:.1f} %)"


def _lines(points: Iterable[Point]) -> dict[tuple[str, int], Location]:
    """A function may be translated for several shapes, and its lines count once."""
    return {(line.file, line.line): line for point in points for line in point.lines}


def _branches(points: Iterable[Point]) -> dict[tuple[str, int, int, bool], Branch]:
    found = (point.branch for point in points if point.branch)
    return {(b.location.file, b.location.line, b.number, b.outcome): b for b in found}
