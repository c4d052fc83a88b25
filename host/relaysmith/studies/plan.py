"""What a study is made of, and how its work is cut up and seeded."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from relaysmith.output.report import Section

Row = dict[str, Any]  # text, numbers, flags and None; the same keys throughout a batch
Rows = Callable[[str], Iterator[Row]]  # streams the named batch's rows, in the order of its tasks


@dataclass(frozen=True)
class Options:
    """All that a user chooses and that changes the results."""

    faults: int
    seed: int
    methods: tuple[str, ...] = ()  # the built-in estimators to run; all, if none is named
    estimators: tuple[str, ...] = ()  # a user's own, as file.py:Name
    correctors: tuple[str, ...] = ()  # likewise

    def arguments(self) -> list[str]:
        """As they are given on the command line."""
        return [
            *("--faults", str(self.faults), "--seed", str(self.seed)),
            *(word for method in self.methods for word in ("--method", method)),
            *(word for estimator in self.estimators for word in ("--estimator", estimator)),
            *(word for corrector in self.correctors for word in ("--corrector", corrector)),
        ]


@dataclass(frozen=True)
class Tasks:
    """`count` tasks of one kind, whose rows make the file `name`.csv.

    `task(index, rng)` must pickle, and take all its randomness from `rng`.
    """

    name: str
    count: int
    task: Callable[[int, np.random.Generator], Iterable[Row]]
    chunk: int = 50  # tasks that are sent to a worker and stored together

    def chunks(self, seed: int) -> Iterator["Chunk"]:
        for start in range(0, self.count, self.chunk):
            yield Chunk(self, range(start, min(start + self.chunk, self.count)), seed)


@dataclass(frozen=True)
class Chunk:
    batch: Tasks
    indices: range
    seed: int

    def run(self) -> tuple["Chunk", list[Row]]:
        """The rows, with the chunk that they belong to, as chunks finish in any order."""
        stream = zlib.crc32(self.batch.name.encode())
        rows: list[Row] = []
        for index in self.indices:
            entropy = np.random.SeedSequence(self.seed, spawn_key=(stream, index))
            rows += self.batch.task(index, np.random.default_rng(entropy))
        return self, rows


@dataclass(frozen=True)
class Findings:
    summary: Sequence[Section]  # printed, written as Markdown, and first in the report
    details: Sequence[Section] = ()  # in the report alone


@dataclass(frozen=True)
class Study:
    title: str
    notice: str  # where the figures come from
    faults: int  # the default of --faults
    batches: Callable[[Options], Sequence[Tasks]]
    findings: Callable[[Rows, Path], Findings]  # given a folder for its plots
    takes: tuple[str, ...] = ()  # which of --method, --estimator and --corrector
    own_code: Callable[[Options], str] | None = None  # a digest of the user's designs


Batch = Tasks  # its released name
