"""Chooses what the reference, which is some thousand times slower than the C++, is to follow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relaygen.check.coverage import Tally
from relaygen.check.runs import Run, clone
from relaygen.check.search import FOUND, Search
from relaygen.host.probe import NEVER, Probe

# What comparing one sample costs besides the design's own operations, in the same unit.
_SAMPLE_WORK, _BYTE_WORK = 300, 0.5

Marked = tuple[Run, list[int]]  # an input, and the samples of it that must be compared


def work_of_sample(probe: Probe, run: Run) -> float:
    seen = probe.run(clone(run.start.memory), run.columns, run.samples)
    return seen.work / max(seen.samples, 1) + _SAMPLE_WORK + _BYTE_WORK * run.start.memory.nbytes


def select(search: Search, offered: Sequence[Run], tally: Tally, samples: int) -> list[Run]:
    """The offered inputs, and few enough of those found to reach all that `tally` lacks.

    Each point is compared in the sample that first reaches it, and in as many before that as
    keep the total within `samples`. Where that is all of them, nothing is skipped.
    """
    probe, planned = tally.probe, tally.copy()

    def mark(run: Run) -> list[int]:
        seen = probe.run(clone(run.start.memory), run.columns, run.samples)
        firsts = np.full(len(probe.points), NEVER)
        np.minimum.at(firsts, probe.point_of_slot, seen.slots["first"])
        own = run.start.stimulus is None
        wanted = (firsts != NEVER) & ~planned.reached(own)
        planned.add(seen, own)
        return sorted({*firsts[wanted].tolist(), run.samples - 1})

    def add_found(own: bool) -> None:
        # The longest first, since it passes the ends of many of the shorter ones.
        for point, piece in sorted(search.witnesses().items(), key=lambda item: -item[1].end):
            if (piece.start.stimulus is None) == own and not planned.reached(own)[point]:
                run = piece.run(FOUND)
                marked.append((run, mark(run)))

    marked: list[Marked] = []
    for own in (True, False):
        marked += [(run, mark(run)) for run in offered if (run.start.stimulus is None) == own]
        add_found(own)
    return widen(marked, samples)


def widen(marked: Sequence[Marked], samples: int) -> list[Run]:
    """Give each mark the same lead: the longest that keeps all the windows within `samples`."""
    lead = max((run.samples for run, _ in marked), default=0)
    while lead and sum(len(w) for _, marks in marked for w in _windows(marks, lead)) > samples:
        lead = 3 * lead // 4
    return [replace(run, windows=_windows(marks, lead)) for run, marks in marked]


def _windows(marks: list[int], lead: int) -> tuple[range, ...]:
    windows: list[range] = []
    for mark in marks:
        start = max(mark - lead, 0)
        if windows and start <= windows[-1].stop:
            start = windows.pop().start
        windows.append(range(start, mark + 1))
    return tuple(windows)
