"""Estimates the primary current: fits each stretch, joins them, and decides anew what to trust."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from relaysmith.analysis.hindsight.joins import SIGNIFICANT, Join, explains, join
from relaysmith.analysis.hindsight.stretch import Stretch
from relaysmith.analysis.hindsight.suspicion import Suspicion
from relaysmith.analysis.hindsight.trace import Trace

# These were chosen by trial.
LONGEST = 12  # cycles in one fit, which keeps the work linear
OVERLAP = 1.5  # cycles that the fits of a longer stretch share, and that a change may move
PASSES = 4  # of fitting; the first keeps the optional terms slight, lest they take up the loss


@dataclass
class _Piece:
    """A model and its samples."""

    first: int
    stop: int
    model: Stretch
    seam: bool  # before it, which only divides a long stretch
    latest: int  # that `first` may become
    join: Join


class Primary:
    """Each array has a value for each sample of the trace."""

    def __init__(self, trace: Trace, suspicion: Suspicion, changes: list[int]) -> None:
        self.trace, self.suspicion = trace, suspicion
        self.current, self.doubt, self.noise = np.zeros((3, len(trace)))
        self.foretold = np.zeros(len(trace))  # the core's loss, with its biases fitted
        self.trust = suspicion.trusted.astype(float)  # 0 to 1
        self.lost = np.zeros(len(trace), bool)  # in a run that may be the core's doing
        self.runs = np.zeros(1, int)  # the first sample of each
        self._overlap = round(OVERLAP * trace.cycle)
        self._pieces = [p for a, b in pairwise([0, *changes, len(trace)]) for p in self._cut(a, b)]
        for done in range(PASSES):
            self._fit(choose=done > 0)
            self._join()
            for piece in self._pieces:
                own = slice(piece.first, piece.stop)
                self.current[own], self.doubt[own] = piece.model.predict(trace.time[own])
                self.noise[own] = piece.model.noise
            self._reweigh()

    def at(self, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The current and its standard deviation at any rising times."""
        parts = np.split(time, np.searchsorted(time, [p.join.time for p in self._pieces[1:]]))
        pairs = zip(self._pieces, parts, strict=True)
        current, doubt = np.hstack([piece.model.predict(part) for piece, part in pairs])
        for left, right in pairwise(self._pieces):
            unsure = slice(*np.searchsorted(time, [right.join.earliest, right.join.latest]))
            old, new = (piece.model.predict(time[unsure])[0] for piece in (left, right))
            doubt[unsure] = np.hypot(doubt[unsure], (old - new) / 2)
        return current, doubt

    def model_at(self, sample: int) -> Stretch:
        return self._pieces[bisect_right(self._pieces, sample, key=lambda p: p.stop)].model

    @property
    def changes(self) -> list[Join]:
        return [piece.join for piece in self._pieces[1:] if not piece.seam]

    def _cut(self, first: int, stop: int) -> list[_Piece]:
        trace, pieces = self.trace, []
        count = math.ceil((stop - first) / (LONGEST * trace.cycle))
        for a, b in pairwise(np.linspace(first, stop, count + 1).astype(int).tolist()):
            seam, time = a > first, a * trace.step
            size = max(np.ptp(trace.current[a:b]) / 2, trace.size[a:b].max() / 3)
            start = time - seam * self._overlap * trace.step
            model = Stretch(start, b * trace.step, size, trace.step, bool(trace.quiet[a:b].all()))
            # What is too large to be load is the fault's.
            latest = a if trace.quiet[a - 1] else a + self._overlap
            pieces.append(_Piece(a, b, model, seam, latest, Join(a, time, time, time)))
        return pieces

    def _fit(self, choose: bool) -> None:
        time, suspicion = self.trace.time, self.suspicion
        seams = [piece.seam for piece in self._pieces[1:]] + [False]
        for piece, seam in zip(self._pieces, seams, strict=True):
            first = max(piece.first - self._overlap * piece.seam, 0)
            seen = slice(first, piece.stop + self._overlap * seam)
            current = self.trace.current[seen] + suspicion.loss[seen]
            bias = piece.model.fit(
                time[seen], current, self.trust[seen], suspicion.biases[seen], choose
            )
            self.foretold[seen] = suspicion.loss[seen] - bias

    def _join(self) -> None:
        self._move_changes()
        # A saturated half wave may have been taken for a change, or for a stretch of its own.
        pieces, count = self._pieces, len(self._pieces)
        for n in reversed(range(1, len(pieces) - 1)):
            if self._needless(pieces[n], pieces[n + 1]):
                pieces[n + 1].first, pieces[n + 1].latest = pieces[n].first, pieces[n].latest
                del pieces[n]
        if len(pieces) < count:
            self._move_changes()

    def _needless(self, piece: _Piece, following: _Piece) -> bool:
        """Whether the next model, with a core's losses, explains these samples as well."""
        own = slice(piece.first, piece.stop)
        if piece.seam or following.model.quiet or piece.stop - piece.first >= self._overlap:
            return False
        return explains(self.trace, self.suspicion, piece.model, following.model, own)

    def _move_changes(self) -> None:
        for left, right in pairwise(self._pieces):
            if not right.seam:
                first = max(left.first, right.first - self._overlap)
                seen = slice(first, min(right.stop, right.latest + 1))
                right.join = join(self.trace, self.suspicion, left.model, right.model, seen)
                left.stop = right.first = right.join.sample

    def _reweigh(self) -> None:
        """Distrust each run of shortfall that peaks at an extreme of flux; other strays, less."""
        loss = self.current - self.trace.current
        # A soft core always takes a little, so a run is also cut where it is least.
        least = -np.abs(loss) == self.trace.highest(-np.abs(loss), 0.4)
        least[-1] = False
        self.runs = np.flatnonzero(np.diff(loss > 0, prepend=loss[0] <= 0) | least)
        near, shortfall = np.where(loss > 0, *self.suspicion.near), np.abs(loss)
        peak, peak_near, deviations = np.maximum.reduceat(
            [shortfall, near * shortfall, shortfall / self.noise], self.runs, axis=1
        )
        lost = (deviations > SIGNIFICANT) & (peak_near > 0.9 * peak)
        self.lost = np.repeat(lost, np.diff(self.runs, append=len(loss)))
        stray = (loss - self.foretold) / (SIGNIFICANT * self.noise)
        feared = self.suspicion.error / (2 * self.noise)
        self.trust = 1 / (1 + np.where(self.lost, (2 * stray) ** 4, stray**2 / 2) + feared**2)
