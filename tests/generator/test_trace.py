"""Traced attributes, against the same attributes of the Python block after each of its steps."""

from enum import Enum
from typing import NamedTuple

import numpy as np
import pytest

from relaygen import build
from relaymodel import Array, Block, RelaysmithError, c64, f32, i16, u32, zeros

SIGNAL = np.random.default_rng(1).normal(size=60).astype(np.float32)


class Side(Enum):
    LOW = 3
    HIGH = 7


class Peak(NamedTuple):
    side: Side
    size: f32


class Counter(Block):
    def __init__(self, level):
        self.level = f32(level)
        self.count = i16(5)
        self.above = False

    def step(self, x: f32) -> None:
        self.above = x > self.level
        if self.above:
            self.count += 1


class Busy(Block):
    def __init__(self):
        self.size = 3
        self.first = Counter(0)
        self.stages = [Counter(level) for level in (-1, 0.5, 1)]
        self.past = zeros(f32, 3)
        self.grid = zeros(c64, 2, 3)
        self.peak = Peak(Side.LOW, f32(0))
        self.peaks = zeros(Peak, 2)
        self.word = u32(1)
        self.head = i16(0)

    def step(self, x: f32) -> Peak:
        self.first.step(x)
        for stage in self.stages:
            stage.step(x)
        self.head = (self.head + 1) % self.size
        self.past[self.head] = x
        self.grid[self.head & 1][self.head] = c64(x, self.past[0])
        self.peaks[self.head & 1] = self.peak
        self.peak = Peak(Side.HIGH if x > 0 else Side.LOW, abs(x))
        self.word = self.word * 77 + 1
        return self.peak


def plain(value):
    if isinstance(value, Array):
        return [plain(item) for item in value]
    if isinstance(value, Enum):
        return value.value
    return complex(value) if isinstance(value, c64) else value


def in_python(name):
    block, seen = Busy(), []
    for x in SIGNAL:
        block.step(f32(x))
        seen.append(plain(eval(f"block.{name}")))
    return seen


def test_each_kind_of_attribute_has_pythons_values():
    names = ["word", "first.count", "stages[1].above", "stages[-1].count", "stages[2].level"]
    names += ["past", "past[1]", "grid", "grid[1]", "grid[0][2]", "grid[1][1].imag"]
    names += ["grid[0][0].real", "peak.side", "peaks[1].size"]
    _, traces = build(Busy()).trace(names, SIGNAL)
    assert list(traces) == names
    for name in names:
        assert traces[name].tolist() == in_python(name), name
    assert build(Busy()).trace("past[-1]", SIGNAL)[1]["past[-1]"].tolist() == in_python("past[2]")


def test_a_whole_block_gives_its_state_and_other_spellings_are_understood():
    _, traces = build(Busy()).trace(["self.first", "peak", "grid[1, 2]", "first.count"], SIGNAL)
    assert list(traces) == ["first.count", "first.above", "peak.side", "peak.size", "grid[1][2]"]
    assert all(values.tolist() == in_python(name) for name, values in traces.items())
    assert len(build(Busy()).trace("stages", SIGNAL)[1]) == 6


def test_tracing_leaves_the_outputs_and_the_state_of_a_plain_run():
    traced, untraced = build(Busy()), build(Busy())
    traced.run(SIGNAL[:20])
    result, traces = traced.trace("word", SIGNAL[20:])
    assert result.size.tolist() == untraced.run(SIGNAL).size[20:].tolist()
    assert traces["word"].tolist() == in_python("word")[20:]
    assert repr(traced.state()) == repr(untraced.state())
    assert traced.trace("grid", SIGNAL[:0])[1]["grid"].shape == (0, 2, 3)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("frist.count", "did you mean 'first.count'?"),
        ("stages[1].cuont", "did you mean 'stages[1].count'?"),
        ("above", "did you mean 'first.above'?"),
        ("first.zzz", "Busy.first has: level, count, above."),
        ("first.initial_count", "has no 'first.initial_count'"),
        ("size", "sizes are not kept"),
        ("stages.count", "as in 'stages[0].count'"),
        ("stages[3].count", "Busy.stages has elements 0 to 2, not 3"),
        ("grid[0][-4]", "Busy.grid[0] has elements 0 to 2, not -4"),
        ("word[0]", "Busy.word is a single value"),
        ("past.real", "Busy.past is an array"),
        ("first[0]", "has no 'first[0]'"),
        ("past[0:2]", "is not an attribute's name"),
        ("", "is not an attribute's name"),
        (3, "is not an attribute's name"),
    ],
)
def test_a_wrong_name_is_explained_before_any_step(name, message):
    native = build(Busy())
    with pytest.raises(RelaysmithError) as caught:
        native.trace(["word", name], SIGNAL)
    assert message in str(caught.value)
    assert native.state()["word"] == 1


def test_a_traced_run_reports_a_bad_index():
    class Log(Block):
        def __init__(self):
            self.log = zeros(f32, 2)

        def step(self, at: i16) -> None:
            self.log[at] = f32(1)

    with pytest.raises(IndexError):
        build(Log()).trace("log", [0, 1, 2])
