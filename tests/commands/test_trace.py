"""`run --trace`, and the bits that a design names."""

from typing import ClassVar

import numpy as np
import pytest

from relaymodel import Block, RelaysmithError, c64, f32, i16, u16, zeros
from relaysmith import Record, read_record, run_design, write_record

RAMP = np.arange(-20.0, 20.0)
RECORD = Record.from_arrays(1000, {"x": RAMP})
DESIGN = f"{__file__}:Watch"


class Signs(Block):
    bit_names: ClassVar = {"self.word": ["negative", None, "positive"]}

    def __init__(self):
        self.word = i16(0)

    def step(self, x: f32) -> None:
        self.word = i16(x < 0) | (i16(x > 0) << 2)


class Watch(Block):
    bit_names: ClassVar = {"output": ["pickup", "trip", "never"]}

    def __init__(self):
        self.signs = [Signs(), Signs()]
        self.pair = zeros(c64, 2)
        self.long = zeros(f32, 8)
        self.time = f32(0)
        self.output = f32(0)

    def step(self, x: f32) -> u16:
        self.signs[1].step(x)
        self.pair[1] = c64(x, -x)
        self.long[7] = x
        self.time += 1
        self.output = 2 * x
        return u16(x > 5) | (u16(x > 10) << 1)


def test_traces_are_written_after_the_outputs_and_drawn(cli, tmp_path):
    write_record(RECORD, tmp_path / "in.csv")
    names = ("pair", "time", "output", "signs[1].word", "long")
    options = [word for name in names for word in ("--trace", name)]
    out, plot = tmp_path / "out.csv", tmp_path / "out.svg"
    result = cli("run", DESIGN, tmp_path / "in.csv", "-o", out, "--plot", plot, *options)
    assert result.status == 0, result.err
    written = {channel.name: channel.values for channel in read_record(out).channels}
    assert list(written)[:3] == ["output", "pair[0].real", "pair[0].imag"]
    assert written["pair[1].imag"].tolist() == (-RAMP).tolist()
    assert written["long[7]"].tolist() == RAMP.tolist()
    assert written["self.output"].tolist() == (2 * RAMP).tolist()
    assert written["self.time"].tolist() == list(range(1, 41))
    drawn = plot.read_text("utf-8")
    for label in ("pair[1].imag", "self.time", "long", "pickup", "trip", "positive"):
        assert f"<!-- {label} -->" in drawn
    assert "<!-- never -->" not in drawn


def test_a_wrong_name_gets_a_suggestion_and_writes_nothing(cli, tmp_path):
    write_record(RECORD, tmp_path / "in.csv")
    result = cli("run", DESIGN, tmp_path / "in.csv", "-o", tmp_path / "out.csv", "--trace", "piar")
    assert result.status == 2 and "did you mean 'pair'?" in result.err
    assert not (tmp_path / "out.csv").exists()


def test_bits_are_named_in_outputs_and_in_a_nested_blocks_attributes():
    bits = run_design(RECORD, Watch, trace=["signs[1]", "output"]).bits
    assert {
        word: {n: bit.tolist() for n, bit in named.items()} for word, named in bits.items()
    } == {
        "output": {
            "pickup": (RAMP > 5).tolist(),
            "trip": (RAMP > 10).tolist(),
            "never": [False] * 40,
        },
        "signs[1].word": {"negative": (RAMP < 0).tolist(), "positive": (RAMP > 0).tolist()},
    }


def test_a_design_that_returns_nothing_can_still_be_traced():
    assert run_design(RECORD, Signs, trace="word").as_record().channels[0].values[-1] == 4
    with pytest.raises(RelaysmithError, match="--trace"):
        run_design(RECORD, Signs)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ({"outptu": ["a"]}, "did you mean 'output'"),
        ({"output": "abc"}, "a list of names"),
        (["a"], "a list of names"),
        ({"output": ["a", "a"]}, "two bits"),
        ({"output": [f"b{n}" for n in range(17)]}, "16 bits, and 17 names"),
        ({"self.time": ["a"]}, "not an integer"),
    ],
)
def test_a_mistake_in_the_names_of_bits(names, message, monkeypatch):
    monkeypatch.setattr(Watch, "bit_names", names)
    with pytest.raises(RelaysmithError, match=message):
        run_design(RECORD, Watch, trace="time")
