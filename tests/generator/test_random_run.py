"""tools/random_programs.py gives each program the verdict that it deserves."""

import runpy
from pathlib import Path

import pytest

from generator import narrow_int, programs

TOOL = Path(__file__).resolve().parents[2] / "tools" / "random_programs.py"


def _stepping(statement):
    return lambda seed: (
        f"from relaymodel import *\nclass Random{seed}(Block):\n"
        f"    def step(self, x: f32) -> f32:\n        {statement}\n"
    )


@pytest.mark.skipif(not narrow_int.AVAILABLE, reason="needs Linux and ziglang")
def test_verdicts(tmp_path):
    tool = runpy.run_path(str(TOOL))
    writer, untranslatable = tool["Writer"], _stepping("return eval('x')")
    tool["WRITERS"][:] = [
        writer(programs.program),
        writer(untranslatable, may_be_refused=True),
        writer(untranslatable),
        writer(_stepping("return (x + 5) * 1e38 * 1e38"), may_be_refused=True),
        writer(_stepping("return ("), may_be_refused=True),
    ]
    outcomes = sorted(tool["check"](list(range(5)), tmp_path))
    verdicts = [outcome.verdict for outcome in outcomes]
    assert verdicts == ["bit-exact", "rightly refused", "wrongly refused", "differing", "broken"]

    tool["keep"](outcomes[2], tmp_path / "kept")
    kept = (tmp_path / "kept" / "seed2.py").read_text()
    assert kept.startswith(untranslatable(2))
    assert "# wrongly refused: " in kept
