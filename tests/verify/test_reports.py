"""That the reports tell a design's own code from the library's and the generator's."""

import json

import numpy as np
import pytest

from relaygen import build, verify
from relaymodel import Block, RelaysmithError, f32


class Sine(Block):
    def __init__(self):
        self.on = False

    def step(self, x: f32) -> f32:
        y = np.sin(x) + np.arctan2(x, 1.0)
        if self.on:
            y = y * 2
            y = y + 1
        return y


class Armed(Block):
    def __init__(self):
        self.window, self.armed = np.zeros(4), False
        self.spare, self.count = 0.0, 0

    def step(self, x: f32) -> f32:
        self.window[0] = x
        trip = self.armed and any(v > 1 for v in self.window)
        return np.median(self.window) if trip else x


class Outer(Block):
    def __init__(self):
        self.stages = [Armed(), Armed()]

    def step(self, x: f32) -> f32:
        return self.stages[1].step(x)


def test_library_lines_do_not_pad_the_coverage(cli):
    command = "verify", f"{__file__}:Sine", "--effort", 0.2, "--min-coverage"
    result = cli(*command, 61)
    assert result.status == 1 and "of the design's own, 3 of 5 lines (60.0 %)" in result.out
    data = json.loads(cli(*command, 60, "--json").out)
    assert data["passed"] and (data["own_lines_run"], data["own_lines"]) == (3, 5)
    assert data["lines_run"] / data["lines"] > 0.61


def test_only_the_branches_that_were_written_count():
    missed = verify(Armed(), [[0, 2]], coverage=True).coverage.branches_not_run
    assert [
        (b.location.text.split()[0], b.outcome) for b in missed if b.location.file == __file__
    ] == [("return", True)]


def test_the_budget_tells_functions_from_blocks(cli):
    command = "budget", f"{__file__}:Armed"
    rows = json.loads(cli(*command, "--json").out)["blocks"]
    assert {row["name"]: row["kind"] for row in rows} == {"Armed": "block", "ordering": "functions"}
    assert "functions of ordering" in cli(*command).out


@pytest.mark.parametrize(
    ("cls", "name"), [(Armed, "spare"), (Armed, "count"), (Outer, "stages[1].spare")]
)
def test_tracing_an_attribute_that_step_never_uses(cls, name):
    with pytest.raises(RelaysmithError, match="`step` never uses it"):
        build(cls()).trace([name], [0.0])
