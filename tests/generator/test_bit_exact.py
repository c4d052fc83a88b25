"""The C++ gives the reference's bits, whatever compiles it."""

import sys

import numpy as np
import pytest

from generator import harness, programs
from generator.specimens import Lag
from relaygen import build, verify
from relaymodel import catalog


@pytest.mark.parametrize("classes", harness.design_groups())
def test_designs(classes):
    assert harness.differences([catalog.instantiate(cls) for cls in classes], samples=400) == {}


@pytest.mark.parametrize(
    ("seeds", "size"),
    [(range(8), programs.FULL), (range(8, 16), programs.FULL), (range(16, 32), programs.SMALL)],
)
def test_random_programs(seeds, size, tmp_path):
    blocks = harness.random_blocks(tmp_path, seeds, size)
    assert harness.differences(blocks, samples=60) == {}


def test_a_filter_decays_to_exactly_zero_over_ten_seconds():
    impulse = np.zeros(10 * 1920)
    impulse[0] = 100
    assert verify(Lag(0.99), [impulse])
    output = build(Lag(0.99)).run(impulse)
    smallest_normal = np.finfo(np.float32).smallest_normal
    assert smallest_normal <= output[output > 0].min() < 1.02 * smallest_normal
    assert not output[10_000:].any()  # with subnormals it would stick near 7e-44


def test_the_callers_subnormals_survive_a_run():
    native, tiny = build(Lag()), sys.float_info.min
    for call in (lambda: native.run(np.ones(4)), native.reset):
        call()
        assert (tiny / 4) * 4 == tiny
