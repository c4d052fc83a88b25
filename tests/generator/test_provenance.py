"""What a generated file says about where it came from."""

import copy
import pickle
import re
from importlib.metadata import version
from pathlib import Path

import pytest

import relaymodel
from generator.harness import load
from relaygen import build, generate
from relaygen.back.provenance import citations
from relayhil.target.firmware import design_hash, sources
from relaymodel import Block, f32
from relaymodel.designs import Corrector, DistanceRelay, FrequencyRelay
from relaymodel.filters import Butterworth

GAIN = """
from relaymodel import Block, f32

class Gain(Block):
    OWN = 1.0

    def __init__(self, gain=2.0):
        self.gain = f32(gain)

    def step(self, x: f32) -> f32:
        return x * self.gain * self.OWN
"""


class Untimed(Block):
    def __init__(self, *sizes, gain=1.0):
        self.gain = f32(gain)

    def step(self, x: f32) -> f32:
        return x * self.gain


class Late(Untimed):
    def __init__(self, *sizes, rate=960):
        super().__init__(gain=1 / rate)


def stamp(block):
    (line,) = {text.split("\n")[1] for name, text in generate(block).items() if name[:3] != "rs_"}
    return line


@pytest.mark.parametrize(
    ("block", "rate"),
    [
        (Butterworth(1920, 100), ", for 1920 samples a second"),
        (Butterworth(cutoff=100, rate=1234.5), ", for 1234.5 samples a second"),
        (Late(1, 2, 3), ", for 960 samples a second"),
        (copy.deepcopy(Late(rate=50)), ", for 50 samples a second"),
        (pickle.loads(pickle.dumps(Butterworth(4000, 100))), ", for 4000 samples a second"),
        (Untimed(1920), ""),
        (DistanceRelay(rate=None), ""),
    ],
)
def test_the_banner_gives_the_version_and_only_a_rate_that_the_block_was_given(block, rate):
    known = re.escape(f"// Version {version('relaysmith')}{rate}. Source hash ")
    assert re.fullmatch(known + r"[0-9a-f]{16}\.", stamp(block))


def test_the_hash_follows_the_source_and_not_its_folder_or_the_settings(tmp_path):
    def gain(folder, text=GAIN):
        (tmp_path / folder).mkdir()
        return load(tmp_path / folder / "gain.py", text).Gain

    first = generate(gain("a")())
    cls = gain("b")
    assert generate(cls()) == first
    stamps = [stamp(cls())]
    assert stamp(cls(gain=3.0)) == stamps[0]
    cls.OWN = 2.0
    stamps.append(stamp(cls()))
    stamps.append(stamp(gain("c", GAIN.replace("x * self", "x + self"))()))
    stamps.append(stamp(gain("d", GAIN.replace("f32(gain)", "f32(-gain)"))()))
    assert len(set(stamps)) == 4


def test_the_stamp_costs_no_build_and_does_not_change_a_boards_hash():
    slow, fast = Butterworth(1920, 100), Butterworth(3840, 100)
    assert build(slow).library is build(fast).library
    assert design_hash(slow, "corrector", 1920) == design_hash(fast, "corrector", 1920)
    files = sources(Corrector(10_000), "corrector", 10_000)
    for name in ("design/design.cpp", "design_glue.cpp"):
        assert "for 10000 samples a second" in files[name].split("\n")[1]


def test_each_citation_leads_to_its_line():
    root = Path(relaymodel.__file__).parents[1]
    text = generate(FrequencyRelay(5760))["frequency_relay.cpp"]
    assert str(root) not in text
    cited = re.findall(r"(?m)^static .*\)  +// (\S+\.py):(\d+)$", text)
    assert "relaymodel/frequency/adaptive/estimator.py" in dict(cited)
    for file, line in cited:
        assert "def " in (root / file).read_text("utf-8").split("\n")[int(line) - 1]


def test_files_of_one_name_outside_any_package_get_only_the_folders_that_part_them(tmp_path):
    names = ["ct/fit.py", "a/x/util.py", "b/x/util.py", "vt/fit.py"]
    files = [str(tmp_path / name) for name in (*names, "deep/down/relay.py")]
    assert list(citations(files).values()) == [*names, "relay.py"]
