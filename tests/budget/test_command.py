"""`relaysmith budget`, and the refusal of `firmware` and `flash` to build what cannot fit."""

import json
import re

import pytest

from relaygen.resources import firmware_dir
from relayhil.target import budget

DESIGNS = """
from relaymodel import Block, f32, sqrt, zeros

class Roots(Block):
    def __init__(self, count: int = 100):
        self.count = count

    def step(self, x: f32) -> f32:
        for _ in range(self.count):
            x = sqrt(x)
        return x

class Hoard(Block):
    def __init__(self):
        self.past = zeros(f32, 14000)

    def step(self, x: f32) -> f32:
        self.past[0] = x
        return self.past[1]
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "heavy.py").write_text(DESIGNS)
    return tmp_path / "heavy.py"


def test_the_parts_add_up_to_the_totals(cli):
    status, out, _ = cli("budget", "corrector", "--json")
    found = json.loads(out)
    assert (status, found["fits"], found["period_cycles"]) == (0, True, 7500)
    assert found["worst_cycles"] == sum(found["cycles"].values()) > found["cycles"]["design"]
    assert found["cycles"]["design"] == sum(block["cycles"] for block in found["blocks"])
    assert found["ram_words"] == sum(found["ram"].values())
    assert found["ram"]["record buffer"] == 8192


def test_a_slow_design_fails_and_names_its_costliest_line(cli, file):
    status, out, _ = cli("budget", f"{file}:Roots", "--rate", 20000)
    assert status == 1
    assert "estimate" in out
    assert re.search(r"cycles\n  heavy.py:10 +11,000  x = sqrt\(x\)", out)
    assert "It does not fit: the worst sample" in out


@pytest.mark.parametrize("relief", [("--rate", 5000), ("--rate", 20000, "--set", "count=10")])
def test_a_lower_rate_or_a_smaller_size_makes_it_fit(cli, file, relief):
    assert cli("budget", f"{file}:Roots", *relief)[0] == 0


def test_state_that_would_fit_alone_does_not_beside_the_firmware(cli, file):
    status, out, _ = cli("budget", f"{file}:Hoard", "--json")
    found = json.loads(out)
    assert (status, found["ram"]["state and settings"]) == (1, 28000)
    assert ["RAM" in problem for problem in found["problems"]] == [True]


def test_firmware_refuses_unless_forced(cli, file, tmp_path):
    output = tmp_path / "out"
    command = ("firmware", "--design", f"{file}:Roots", "--rate", 20000, "--sources", "-o", output)
    status, _, errors = cli(*command)
    assert (status, "--force" in errors, output.exists()) == (2, True, False)
    status, _, errors = cli(*command, "--force")
    assert (status, "warning: by estimate" in errors, output.exists()) == (0, True, True)


def test_flash_refuses_before_it_opens_the_port(cli, file, tmp_path):
    port = tmp_path / "absent"
    status, _, errors = cli("flash", "--design", f"{file}:Roots", "--rate", 20000, "--port", port)
    assert (status, "does not fit" in errors) == (2, True)


@pytest.mark.parametrize("linker_file", ["ram.cmd", "flash.cmd"])
def test_the_limits_are_those_of_the_linker_files(linker_file):
    text = (firmware_dir() / "board" / linker_file).read_text("utf-8")
    lengths = dict(re.findall(r"(\w+) +: origin = \w+, length = (\w+)", text))
    assert int(lengths["L0_L7"], 16) == budget.RAM_WORDS
    assert int(lengths["M1"], 16) == budget.STACK_WORDS
