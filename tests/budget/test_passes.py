"""The passes that the estimate gives a nest of loops, against those that Python makes."""

import pytest

from generator.harness import load
from relaygen.cost import passes, worst_path
from relaygen.cost.prices import CYCLES
from relaygen.translate import translate

BLOCK = """
from relaymodel import Block, f32, sqrt

class Nest(Block):
    def step(self, x: f32) -> f32:
{loops}
        return x
"""
# Each line that ends in a colon holds all those after it.
NESTS = {
    "fft": "for s in range(10):; half = 1 << s; for g in range(512 >> s):; for j in range(half):",
    "names": "for i in range(9):; a = i + 1; b = a * a; c = b - i; for j in range(a, c):",
    "quotient": "for i in range(1, 40):; for j in range(100 // i):",
    "floored": "for i in range(-9, 9):; for j in range(i // 4, i % 5):",
    "band": "for i in range(300):; for j in range(max(i - 3, 0), min(i + 4, 300)):",
    "distance": "for i in range(20):; for j in range(abs(i - 7)):",
    "bits": "for i in range(40):; for j in range(i & 5, (i | 3) ^ 1):",
    "long": "for i in range(2000):; for j in range(i // 50):",
    "backwards": "for i in reversed(range(12)):; for j in range(30, i, -4):; for k in range(j):",
    "strided": "for i in range(1, 30, 7):; for j in range(i, 50, 3):; for k in range(i, j):",
    "skipping": "for i in range(7):; for j in range(5):; for k in range(i):",
    "wide": "for i in range(18):; for j in range((1 << i) >> 12):",
}


def nested(lines, innermost, margin):
    text = ""
    for line in [*lines.split("; "), innermost]:
        text += f"{margin}{line}\n"
        margin += "    " * line.endswith(":")
    return text


def made(lines):
    scope = {"count": 0}
    exec(nested(lines, "count += 1", ""), scope)
    return scope["count"]


def priced(lines, folder):
    text = BLOCK.format(loops=nested(lines, "x = sqrt(x)", " " * 8))
    tally = worst_path(translate(load(folder / "nest.py", text).Nest()))
    return sum(cycles for (_, at), cycles in tally.items() if "sqrt" in at.text) / CYCLES["sqrt"]


@pytest.mark.parametrize("name", NESTS)
def test_every_pass_is_priced_and_no_other(name, tmp_path):
    assert priced(NESTS[name], tmp_path) == made(NESTS[name]) > 0


@pytest.mark.parametrize("allowance", [1, 3, 16])
@pytest.mark.parametrize("name", NESTS)
def test_passes_taken_in_runs_are_never_too_few(name, allowance, tmp_path, monkeypatch):
    monkeypatch.setattr(passes.Nest.__new__, "__defaults__", (allowance,))
    assert priced(NESTS[name], tmp_path) >= made(NESTS[name])


def test_a_nest_too_long_to_follow_singly_errs_a_little_upwards(tmp_path):
    size = 1_000_000
    found = priced(f"for i in range({size}):; for j in range(i):", tmp_path)
    assert 1 < found / (size * (size - 1) // 2) < 1.001
