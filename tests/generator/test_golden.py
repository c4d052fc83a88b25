"""The exact text of the output. To accept a change, run with RELAYSMITH_REFRESH_GOLDEN=1."""

import difflib
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from generator.specimens import Arithmetic, Chain, Overcurrent
from relaygen import generate

GOLDEN = Path(__file__).parent / "golden"
DIGEST = """
import hashlib
from generator.specimens import SPECIMENS
from relaygen import generate
print(hashlib.sha256(repr([generate(cls()) for cls in SPECIMENS]).encode()).hexdigest())
"""


@pytest.mark.parametrize("cls", [Overcurrent, Arithmetic, Chain])
def test_output_is_as_reviewed(cls):
    for name, text in generate(cls()).items():
        if name.startswith("rs_"):
            continue
        text = re.sub(r"Version \S+(?=[,.] )(.* hash) \w+", r"Version V\1 H", text)  # tested apart
        if os.environ.get("RELAYSMITH_REFRESH_GOLDEN"):
            (GOLDEN / name).write_bytes(text.encode())
        lines = (GOLDEN / name).read_text().splitlines(), text.splitlines()
        diff = "\n".join(difflib.unified_diff(*lines, f"golden/{name}", name, lineterm=""))
        assert not diff, f"{diff}\n\n{__doc__}"


def test_the_same_bytes_whatever_the_hash_seed():
    digests = {
        subprocess.check_output(
            [sys.executable, "-c", DIGEST],
            cwd=GOLDEN.parents[1],
            env={**os.environ, "PYTHONHASHSEED": seed},
        )
        for seed in ("1", "2", "3")
    }
    assert len(digests) == 1
