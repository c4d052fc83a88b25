"""Verifies a block: chooses its inputs, has them compared, and says what was found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from relaygen.check import selection, stimuli
from relaygen.check.comparison import Comparison
from relaygen.check.coverage import Coverage, Tally
from relaygen.check.offers import offered_runs
from relaygen.check.runs import Run, Start, clone, exact_columns
from relaygen.check.search import Search
from relaygen.check.segments import Segments
from relaygen.host.native import BadSignal, NativeBlock, build
from relaygen.host.probe import Probe
from relaymodel import Block
from relaymodel.lang.block import constructed_rate

_USUAL_RATE, _USUAL_SAMPLES = 1920.0, 2000
_SAMPLES_AFTER_RESET = 32
_STANDARD_CYCLES = 20
_FEWEST_STANDARD, _MOST_STANDARD = 100, 8000  # samples
_LONGEST_CYCLE = 4000  # samples: at a higher rate, the search's sinusoids are above nominal
# For an effort of 1, in the design's operations: some seconds of C++, and some of Python.
_SEARCH_WORK, _REFERENCE_WORK = 3e9, 6e6


@dataclass(frozen=True)
class Verification:
    """What `verify` found. It is true if the C++ and the Python agreed throughout."""

    samples: int  # how many were to be compared, up to the end of any input that failed
    values: int  # how many numbers were compared
    failure: str | None = None  # the first difference: its sample, its field and both values
    coverage: Coverage | None = None  # of the samples that were compared, if it was measured
    warnings: tuple[str, ...] = ()
    # Every input, in order. After a failure the last is that which shows it, and no more of it.
    runs: tuple[Run, ...] = field(default=(), repr=False, compare=False)

    @property
    def skipped(self) -> int:
        """The samples that only the C++ ran, to bring the state up to those that were compared."""
        return sum(run.skipped for run in self.runs)

    def __bool__(self) -> bool:
        return self.failure is None

    def __str__(self) -> str:
        exact = f"bit-exact: {self.values:,} values over {self.samples:,} samples"
        return self.failure or exact + (f"; {self.coverage}" if self.coverage else "")


def verify(
    block: Block,
    columns: Sequence[ArrayLike] | None = None,
    *,
    samples: int | None = None,
    rate: float | None = None,
    nominal: float = 60.0,
    seed: int = 0,
    against: Sequence[NativeBlock] = (),
    coverage: bool = False,
    effort: float = 1.0,
) -> Verification:
    """Compare outputs and state after every sample, then after a reset and a few more.

    `columns` has an array for each scalar input; or `samples` of standard stimuli are generated.
    For either, `coverage` asks for it to be measured. With neither it always is, and the block's
    own stimuli and a search, whose work `effort` scales, try to reach every line, at
    the `rate` that the block was constructed with unless another is given.
    `against` gives the builds to compare, if not the default one. The block itself is stepped,
    and is then put back as it was.
    """
    if columns is None and samples is not None and samples < 1:
        raise BadSignal(f"there is nothing to verify in {samples} samples")
    searching = columns is None and samples is None
    if rate is None:
        rate = (constructed_rate(block) if searching else None) or _USUAL_RATE
    if not all(0 < number < math.inf for number in (rate, nominal, effort)):
        raise BadSignal("the rate, the nominal frequency and the effort must be positive")
    natives = list(against) or [build(block)]
    tally = Tally(Probe(natives[0].library.program)) if searching or coverage else None
    verifier = _Verifier(block, natives, tally, rate, nominal, seed)
    if tally and searching:
        verifier.search(tally, effort)
    elif columns is None:
        verifier.check(verifier.standard(samples or 0))
    else:
        length = None if len(columns) else _USUAL_SAMPLES if samples is None else samples
        given = exact_columns(natives[0].library.signature, columns, length)
        verifier.check(Run("the given input", verifier.start, *given))
    return verifier.result()


class _Verifier:
    def __init__(
        self,
        block: Block,
        natives: list[NativeBlock],
        tally: Tally | None,
        rate: float,
        nominal: float,
        seed: int,
    ) -> None:
        self.start = Start(block, clone(natives[0].memory))
        self._natives, self._rate, self._nominal, self._seed = natives, rate, nominal, seed
        self._inputs = natives[0].library.signature.inputs
        self._comparison = Comparison(natives[0], tally)
        self._runs: list[Run] = []
        self._warnings: list[str] = []
        self._samples = 0
        self._failure: str | None = None

    def standard(self, samples: int) -> Run:
        kinds = list(self._inputs.values())
        columns = stimuli.generate(kinds, samples, self._rate, self._nominal, self._seed)
        flushed = exact_columns(self._natives[0].library.signature, columns, samples)
        return Run("the standard stimuli", self.start, *flushed)

    def check(self, run: Run) -> bool:
        if run.start is self.start:
            natives = [native.copy() for native in self._natives]
        else:
            natives = [NativeBlock(native.library, run.start.block) for native in self._natives]
        after_reset = 0 if self._runs else _SAMPLES_AFTER_RESET
        difference = self._comparison.compare(run, natives, after_reset)
        self._samples += run.samples - run.skipped
        self._runs.append(run.up_to(difference.samples) if difference else run)
        self._failure = difference.text if difference else None
        return difference is None

    def search(self, tally: Tally, effort: float) -> None:
        """The standard stimuli take up to half of the reference's work."""
        cycle = self._rate / self._nominal
        offered = offered_runs(
            self.start, self._natives[0], self._rate, self._nominal, self._warnings.append
        )
        length = min(max(round(_STANDARD_CYCLES * cycle), _FEWEST_STANDARD), _MOST_STANDARD)
        standard = self.standard(length)
        allowed = int(effort * _REFERENCE_WORK / selection.work_of_sample(tally.probe, standard))
        first = self.standard(min(length, max(allowed // 2, _FEWEST_STANDARD)))
        if not self.check(first):
            return
        allowed = max(allowed - first.samples, 0)

        segments = Segments(self._inputs, min(max(cycle, 4), _LONGEST_CYCLE), self._seed)
        search = Search(tally.probe, segments, effort * _SEARCH_WORK)
        for run in (standard, *offered):
            search.offer(run)
        search.explore()
        faults = [(search.fault, [search.fault.samples - 1])] if search.fault else []
        if all(map(self.check, selection.widen(faults, allowed))):
            if faults:
                self._warnings.append("the search ended early, at a fault that the Python has not")
            all(map(self.check, selection.select(search, offered, tally, allowed)))

    def result(self) -> Verification:
        tally = self._comparison.tally
        return Verification(
            self._samples,
            self._comparison.values,
            self._failure,
            tally.coverage() if tally else None,
            tuple(self._warnings),
            tuple(self._runs),
        )
