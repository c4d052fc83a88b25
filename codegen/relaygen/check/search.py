"""Looks for inputs that reach all of a design, or that break it, on an instrumented build.

The inputs form a tree. Each trial adds a piece to a known input, starting from its saved state.
The search keeps the shortest input to each outcome, and the one that came nearest to each other.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from relaygen.check.runs import Run, Start, clone
from relaygen.check.segments import SMALLEST_LEVEL, Segment, Segments
from relaygen.host.probe import NEVER, Observation, Probe

FOUND = "an input that the search found"
LONGEST_INPUT = 2**22  # samples
# Work is counted in the design's own operations. These are the search's, in the same unit.
_TRIAL_WORK, _SLOT_WORK, _COLUMN_WORK, _VALUE_WORK = 300_000, 60, 60_000, 60
_PATIENCE = 0.3  # of the work allowed: the search ends after this much with nothing new
_LONGEST_HOLD, _LONGEST_WAIT = 0.25, 0.01  # of the work allowed
_PENALTY = 2**30  # samples
_PROGRESS = 1 - 1e-9  # of a gap: anything above is rounding


@dataclass(eq=False)
class Piece:
    """Samples that follow another piece, or that begin an input."""

    start: Start
    before: "Piece | None"
    columns: list[np.ndarray]
    samples: int
    segment: Segment | None = None  # what they were sampled from, with the phase after each
    phases: np.ndarray | None = None
    held: int = 0  # samples of that segment, up to the end of this piece
    memory: np.ndarray | None = None  # the state at its end, once that has been needed
    end: int = field(init=False)

    def __post_init__(self) -> None:
        self.end = self.samples + (self.before.end if self.before else 0)

    def cut(self, samples: int) -> "Piece":
        if samples == self.samples:
            return self
        return replace(self, samples=samples, held=self.held - self.samples + samples, memory=None)

    def chain(self) -> list["Piece"]:
        """Itself and all that lead to it, from the first."""
        pieces = [self]
        while before := pieces[-1].before:
            pieces.append(before)
        return pieces[::-1]

    def run(self, name: str) -> Run:
        return _join(self.chain(), name)


class Search:
    """Deterministic for a seed. It stops at the first fault, or when its work is done."""

    def __init__(self, probe: Probe, segments: Segments, work: float) -> None:
        self.probe, self.segments, self.random = probe, segments, segments.random
        self.fault: Run | None = None
        self.samples = self.work = 0
        self._allowed, self._last_find = work, 0
        self._best = probe.blank()  # `first` is the length of the shortest input
        self._pieces: dict[int, tuple[Piece, int]] = {}  # by slot: what reached it or came nearest
        self._tries = np.zeros(len(self._best))
        self._hazards = np.array([point.hazard for point in probe.points])[probe.point_of_slot]
        self._given: list[Piece] = []
        self._thresholds: list[float] = []
        self._work_of_sample = 0.0

    def offer(self, run: Run) -> None:
        """Take an input to build on."""
        self._given.append(piece := Piece(run.start, None, run.columns, run.samples))
        if not self.fault:
            self._try(piece, run.name)

    def explore(self) -> None:
        self._last_find = self.work
        while not self.fault and self.work < self._allowed:
            missing = (self._best["first"] == NEVER) & np.isfinite(self._best["gap"])
            if self.work - self._last_find > self._patience(missing):
                break
            if missing.any() and self.random.random() < 0.6:
                self._pursue(self._choose(missing))
            else:
                self._wander()

    def witnesses(self) -> dict[int, Piece]:
        """For each point that was reached, the shortest input whose last sample reaches it."""
        found: dict[int, Piece] = {}
        lengths = self._best["first"]
        for slot in np.argsort(lengths, kind="stable").tolist():
            if lengths[slot] != NEVER:
                piece, sample = self._pieces[slot]
                found.setdefault(int(self.probe.point_of_slot[slot]), piece.cut(sample + 1))
        return found

    def _patience(self, missing: np.ndarray) -> float:
        """A few outcomes in a small block need fewer trials than many in a large one."""
        open_ends = np.count_nonzero((self._best["first"] == NEVER) | missing)
        return float(self._allowed * _PATIENCE * min(1.0, (open_ends + 4) / 20))

    def _choose(self, missing: np.ndarray) -> int:
        slots = np.flatnonzero(missing)
        weights = np.cumsum(np.where(self._hazards[slots], 0.3, 1) / (2 + self._tries[slots]))
        slot = int(slots[np.searchsorted(weights, self.random.random() * weights[-1])])
        self._tries[slot] += 1
        return slot

    def _pursue(self, slot: int) -> None:
        """Work on the input that came nearest to an outcome: redo its last piece, or go on."""
        piece, sample = self._pieces[slot]
        operands = [float(self._best[side][slot]) for side in ("left", "right")]
        levels = [x for x in operands if _is_level(x)]
        if self.random.random() < 0.25:  # the threshold is mostly on the right
            operands.reverse()
        choice = self.random.random()
        if choice < 0.15:
            self._hold(piece.cut(sample + 1))
        elif choice < 0.22:
            self._repeat(piece.cut(sample + 1))
        elif choice < 0.4:
            self._branch_from(piece.cut(sample + 1), levels)
        elif choice < 0.55 and piece.segment and piece.held == piece.samples:
            self._redo(piece, self.segments.vary(piece.segment, levels))
        elif choice < 0.75 and piece.segment:
            self._redo(piece, self.segments.steer(piece.segment, *operands))
        elif choice < 0.85:
            segment = self.segments.steer(self.segments.freeze(piece.columns, sample), *operands)
            length = self.segments.length()
            self._follow(self._piece(piece.start, piece.cut(sample), segment, 0, length))
        else:
            self._branch_from(piece.cut(self._shortly_before(sample + 1)), levels)

    def _wander(self) -> None:
        if self._pieces and self.random.random() < 0.8:
            piece, sample = self._pieces[self.random.choice(list(self._pieces))]
            samples = self.random.choice([sample + 1, piece.samples, self._shortly_before(sample)])
        else:
            piece = self.random.choice(self._given)
            samples = self.random.choice([0, self.random.randint(0, piece.samples)])
        self._branch_from(piece.cut(samples), self._thresholds)

    def _shortly_before(self, sample: int) -> int:
        return max(sample - self.segments.length(), 0)

    def _branch_from(self, before: Piece, levels: list[float]) -> None:
        random, segments, length = self.random, self.segments, self.segments.length()
        if before.segment is None and before.columns and random.random() < 0.7:
            rest = [column[before.samples :][: 4 * length] for column in before.columns]
            if len(rest[0]):
                self._try(Piece(before.start, before, segments.disturb(rest), len(rest[0])))
                return
        earlier = before.before.segment if before.before else None
        segment = random.choice([before.segment] * 6 + [earlier, None]) or segments.draw(levels)
        for _ in range(random.choice([1, 1, 2, 3])):
            segment = segments.vary(segment, levels)
        self._follow(self._piece(before.start, before, segment, 0, length))

    def _redo(self, piece: Piece, segment: Segment) -> None:
        length = max(min(piece.samples, round(20 * self.segments.cycle)), self.segments.length())
        self._follow(self._piece(piece.start, piece.before, segment, 0, length))

    def _hold(self, piece: Piece) -> None:
        """Now and then for long, in case something moves in steps too rare to show its pace."""
        length = self.segments.length()
        if self.random.random() < 0.2:
            length = max(length, int(self._room(piece, _LONGEST_WAIT) * self.random.random() ** 2))
        segment = piece.segment or self.segments.freeze(piece.columns, piece.samples - 1)
        held = piece.held if piece.segment else 0
        self._follow(self._piece(piece.start, piece, segment, held, length))

    def _repeat(self, piece: Piece) -> None:
        """The last few pieces again and again, for whatever counts events."""
        cycle = _join(piece.chain()[-self.random.randint(2, 4) :], FOUND)
        period = min(cycle.samples, self.random.choice([cycle.samples, self.segments.length()]))
        times = int(min(self.random.choice([2, 8, 64]), self._room(piece, _LONGEST_WAIT) // period))
        if times > 0:
            columns = [np.tile(column[-period:], times) for column in cycle.columns]
            self._try(Piece(piece.start, piece, columns, times * period))

    def _room(self, piece: Piece, share: float) -> float:
        """The samples that could follow a piece, within a share of the work allowed."""
        work = min(share * self._allowed, self._allowed - self.work)
        return min(LONGEST_INPUT - piece.end, work / self._work_of_sample)

    def _follow(self, piece: Piece) -> None:
        """Try a piece, and hold it for as long as something is on its way to a threshold."""
        assert piece.segment
        while piece.end <= LONGEST_INPUT:
            previous = np.abs(self._best["left"] - self._best["right"])
            nearer = self._try(piece)
            late = piece.samples - 1 - min(piece.samples // 4, self.segments.cycle)
            moving = nearer[self._best["nearest"][nearer] >= late]
            if self.fault or not len(moving):
                return
            left = np.abs(self._best["left"] - self._best["right"])[moving]
            gained = np.abs(previous[moving] - left)
            room = self._room(piece, _LONGEST_HOLD)
            length = max(2 * piece.samples, round(self.segments.cycle))
            # At its present pace it must arrive within the room, which an asymptote does not.
            too_slow = piece.held > piece.samples and (left * piece.samples > gained * room).all()
            if too_slow or room < 1:
                return
            piece = self._piece(
                piece.start, piece, piece.segment, piece.held, int(min(length, room))
            )

    def _piece(
        self, start: Start, before: Piece | None, segment: Segment, held: int, samples: int
    ) -> Piece:
        while before and not before.samples:
            before = before.before
        phase = before.phases[before.samples - 1] if before and before.phases is not None else 0.0
        columns, phases = self.segments.sample(segment, held, samples, phase)
        return Piece(start, before, columns, samples, segment, phases, held + samples)

    def _try(self, piece: Piece, name: str = FOUND) -> np.ndarray:
        """Run a piece and keep what it found. Gives the slots that it came nearer to."""
        best, slots = self._best, self._best.copy()
        slots["first"] = slots["nearest"] = NEVER
        memory = self._memory_before(piece)
        seen = self._run(memory, piece, slots)
        piece.memory = memory
        if seen.faulted:
            self.fault = self._shrink(piece.cut(seen.samples).chain(), name)
            return np.zeros(0, np.intp)

        # What the block's own settings reach is worth more than any shorter way with others.
        lead = piece.end - piece.samples + (0 if piece.start.stimulus is None else _PENALTY)
        reached = np.flatnonzero(slots["first"] < best["first"] - lead)
        if (best["first"][reached] == NEVER).any():
            self._last_find = self.work
        best["first"][reached], best["gap"][reached] = slots["first"][reached] + lead, -1
        for slot, sample in zip(reached.tolist(), slots["first"][reached].tolist(), strict=True):
            self._pieces[slot] = piece, sample

        nearer = np.flatnonzero((slots["gap"] < best["gap"] * _PROGRESS) & (best["first"] == NEVER))
        if ((slots["left"][nearer] % 1 == 0) & (slots["right"][nearer] % 1 == 0)).any():
            self._last_find = self.work  # a count has got further
        for slot in nearer.tolist():
            if np.isinf(best["gap"][slot]):
                self._note_threshold(abs(float(slots["right"][slot])))
            self._pieces[slot] = piece, int(slots["nearest"][slot])
        best[nearer] = slots[nearer]
        return nearer

    def _note_threshold(self, level: float) -> None:
        if _is_level(level) and level not in self._thresholds:
            self._thresholds.append(level)

    def _memory_before(self, piece: Piece) -> np.ndarray:
        before = piece.before
        if before is None:
            return clone(piece.start.memory)
        if before.memory is None:  # it was cut from a piece that has been run
            before.memory = self._memory_before(before)
            self._run(before.memory, before, self._best.copy())
        return clone(before.memory)

    def _run(self, memory: np.ndarray, piece: Piece, slots: np.ndarray) -> Observation:
        seen = self.probe.run(memory, piece.columns, piece.samples, slots)
        of_samples = seen.work + seen.samples * _VALUE_WORK * (len(piece.columns) + 1)
        self.work += of_samples + _TRIAL_WORK + _SLOT_WORK * len(slots)
        self.work += _COLUMN_WORK * len(piece.columns)
        self.samples += seen.samples
        if seen.samples:
            self._work_of_sample = of_samples / seen.samples
        return seen

    def _shrink(self, pieces: list[Piece], name: str) -> Run:
        """The input up to a fault, less any stretch that it does not need to fault."""
        run, limit = _join(pieces, name), self.work + _LONGEST_HOLD * self._allowed
        gap = run.samples // 2
        while gap and self.work < limit:
            at = 0
            while at + gap < run.samples and self.work < limit:
                columns = [np.delete(column, slice(at, at + gap)) for column in run.columns]
                shorter = Piece(run.start, None, columns, run.samples - gap)
                seen = self._run(clone(run.start.memory), shorter, self._best.copy())
                if seen.faulted:
                    run = shorter.cut(seen.samples).run(name)
                else:
                    at += gap
            gap //= 2
        return run


def _is_level(operand: float) -> bool:
    return SMALLEST_LEVEL < abs(operand) <= 2**32


def _join(pieces: list[Piece], name: str) -> Run:
    parts = ([column[: piece.samples] for column in piece.columns] for piece in pieces)
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return Run(name, pieces[0].start, columns, sum(piece.samples for piece in pieces))
