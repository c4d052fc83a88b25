"""What the search reaches, and that the coverage is that of what the reference really ran."""

import inspect
import linecache
import sys

import numpy as np
import pytest

from relaygen import build, ir, verify
from relaymodel import Block, RelaysmithError, Stimulus, catalog, f32
from relaymodel.designs import Corrector
from verify import puzzles


def failing_line(cls):
    lines, first = inspect.getsourcelines(cls)
    return first + next(n for n, line in enumerate(lines) if "# fails" in line)


def is_of_the_language(frame):
    return frame.f_globals["__name__"].startswith("relaymodel.lang.")


def traced(call):
    """The call's result, and the lines that Python says it ran in `step` and `reset` and below."""
    ran, inside = set(), set()

    def trace(frame, event, _):
        if event == "call":
            is_entry = frame.f_code.co_name in ("step", "reset") and isinstance(
                frame.f_locals.get("self"), Block
            )
            if not (is_entry or frame.f_back in inside) or is_of_the_language(frame):
                inside.update([frame] * is_entry)
                return None
            inside.add(frame)
        elif event == "line":
            ran.add((frame.f_code.co_filename, frame.f_lineno))
        elif event == "return":
            inside.discard(frame)
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        return call(), ran
    finally:
        sys.settrace(previous)


@pytest.mark.parametrize("options", [{"samples": 150, "coverage": True}, {"effort": 0.05}])
def test_the_lines_are_those_that_python_traces(options):
    block = Corrector(rate=1920)
    statements = (s for f in build(block).library.program.functions for s in ir.walk(f.body))
    lines = {(s.origin.location.file, s.origin.location.line) for s in statements if s.origin}
    result, ran = traced(lambda: verify(block, **options))
    # Python gives no event for a line that only opens a condition.
    ran |= {(file, n - 1) for file, n in ran if linecache.getline(file, n - 1).strip() == "if ("}
    assert result and result.coverage.lines == len(lines)
    assert {(at.file, at.line) for at in result.coverage.lines_not_run} == lines - ran != set()
    assert bool(result.skipped) == ("effort" in options)


def test_each_condition_has_two_branches():
    coverage = verify(puzzles.Window(), [[0, 1]], coverage=True).coverage
    assert (coverage.lines_run, coverage.lines) == (2, 3)
    assert (coverage.branches_run, coverage.branches) == (2, 4)
    assert [at.text.strip() for at in coverage.lines_not_run] == ["return i16(1)"]
    assert [branch.outcome for branch in coverage.branches_not_run] == [True, True]


@pytest.mark.parametrize("cls", [puzzles.Window, puzzles.Lock, puzzles.SlowTrip, puzzles.Archive])
def test_it_reaches_what_the_standard_stimuli_do_not(cls):
    assert verify(cls(), samples=200, coverage=True).coverage.lines_not_run
    result = verify(cls(), effort=0.5)
    assert result and not result.coverage.lines_not_run and not result.coverage.branches_not_run


def test_a_long_wait_is_left_to_the_cpp_and_is_not_counted(monkeypatch):
    block, steps, step = puzzles.SlowTrip(), [], puzzles.SlowTrip.step
    native = build(block)
    monkeypatch.setattr(puzzles.SlowTrip, "step", lambda *given: steps.append(1) or step(*given))
    result = verify(block, against=[native], effort=0.5)
    assert max(run.samples for run in result.runs) > 60 * 1920
    assert len(steps) == result.samples + 32 < 10_000  # and those after the reset
    assert result.samples + result.skipped == sum(run.samples for run in result.runs)


def test_a_difference_after_a_long_wait_is_seen(monkeypatch):
    native, step = build(puzzles.SlowTrip()), puzzles.SlowTrip.step
    monkeypatch.setattr(puzzles.SlowTrip, "step", lambda self, x: step(self, x) and not self.trips)
    result = verify(puzzles.SlowTrip(), against=[native], effort=0.5)
    assert "output is False in the reference and True in C++" in result.failure
    assert result.runs[-1].samples > 60 * 1920


@pytest.mark.parametrize(
    ("cls", "cause", "samples"),
    [
        (puzzles.Pulses, "index 6 is outside an array of 6", 13),
        (puzzles.Root, "square root of -", 1),
        (puzzles.Vectors, "division by zero", 1),
        (puzzles.Clock, "index 2 is outside an array of 2", 20_000),
    ],
)
def test_it_finds_a_mistake_with_the_shortest_input(cls, cause, samples):
    result = verify(cls(), effort=0.5)
    assert cause in result.failure and f"puzzles.py:{failing_line(cls)}" in result.failure
    assert result.runs[-1].samples == samples


def test_a_seed_decides_the_inputs():
    def inputs(seed):
        runs = verify(puzzles.Lock(), seed=seed, effort=0.3).runs[1:]
        return [column.tobytes() for run in runs for column in run.columns]

    assert inputs(1) == inputs(1) != inputs(2)


def test_a_number_of_samples_means_no_search():
    result = verify(puzzles.Pulses(), samples=300)
    assert result and result.samples == 300 and result.coverage is None


def test_a_stimulus_may_bring_settings_that_give_the_same_cpp():
    assert verify(puzzles.Optional(), effort=0.1).coverage.lines_run == 2
    result = verify(puzzles.Offering(), effort=0.1)
    assert result.coverage.lines_run == 3 and len(result.coverage.lines_with_other_settings) == 1
    assert len(result.warnings) == 1 and "'longer' is left out" in result.warnings[0]


def test_a_class_with_its_own_constructor_inherits_no_stimuli():
    class Fixed(puzzles.OfferingAFault):
        def __init__(self):
            super().__init__()

    assert not verify(puzzles.OfferingAFault(), effort=0.1)
    assert verify(Fixed(), effort=0.1).warnings == ()


@pytest.mark.parametrize(
    ("offer", "message"),
    [
        (lambda: [[1, 2]], "must give Stimulus"),
        (lambda: 1 / 0, r"test_search.py:\d+: Offering.stimuli failed: ZeroDivisionError"),
        (lambda: [Stimulus("a", np.ones(4))], "'a': its inputs must be a list"),
        (lambda: [Stimulus("a", [[1], [2]])], r"'a': .* has 1 input\(s\): x"),
        (lambda: [Stimulus("a", [[1, np.nan]])], "'a': x is nan at sample 1"),
        (lambda: [Stimulus("a", [[]])], "'a' has no samples"),
        (lambda: [Stimulus("a", [[1]])] * 2, "a name of its own"),
    ],
)
def test_a_mistake_in_the_stimuli(monkeypatch, offer, message):
    monkeypatch.setattr(puzzles.Offering, "stimuli", lambda *_: offer())
    with pytest.raises(RelaysmithError, match=message):
        verify(puzzles.Offering())


@pytest.mark.parametrize("name", catalog.DESIGNS)
def test_each_design_runs_98_percent_of_its_lines(name):
    result = verify(catalog.instantiate(catalog.find(name)))
    assert result and not result.warnings and result.coverage.percent >= 98


def test_the_reference_is_the_block_itself_and_is_put_back(monkeypatch):
    block = puzzles.Archive()
    block.step(f32(3))
    native, step, stepped = build(block), puzzles.Archive.step, set()
    timer, row, before = block.timers[1], block.table[1], native.memory.tobytes()
    monkeypatch.setattr(puzzles.Archive, "step", lambda b, x: stepped.add(id(b)) or step(b, x))
    assert verify(block, against=[native], effort=0.2) and stepped == {id(block)}
    assert block.timers[1] is timer and block.table[1] is row
    assert native.library.layout.pack(block).tobytes() == before


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
def test_whatever_the_reference_raises(monkeypatch, error):
    block = puzzles.Pulses()
    native = build(block)

    def step(self, amps):
        self.peaks[0], self.count, self.extra = amps, 5, 1
        raise error("lost")

    monkeypatch.setattr(puzzles.Pulses, "step", step)
    if error is KeyboardInterrupt:
        with pytest.raises(error):
            verify(block, [[7]], against=[native])
    else:
        failure = verify(block, [[7]], against=[native]).failure
        line = step.__code__.co_firstlineno + 2
        assert failure == f"sample 0: KeyError: 'lost' at {__file__}:{line}"
    assert (block.peaks[0], block.count, hasattr(block, "extra")) == (0, 0, False)
