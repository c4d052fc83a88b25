"""A batch gives the bits of its instances run one at a time."""

from typing import NamedTuple

import numpy as np
import pytest

from relaygen import build, build_batch
from relaygen.host.native import BadSignal
from relaygen.host.toolchain import available_compilers
from relaymodel import Block, array, c64, clamp, f32, i16, sqrt
from relaymodel.errors import RelaysmithError
from relaymodel.filters import Butterworth, Fir, Rms
from relaymodel.maths import reciprocal
from relaymodel.phasors.fourier import FullCycleFourier
from relaymodel.plants.transformer import CurrentTransformer

COUNT, SAMPLES = 11, 300  # a full group of lanes, and part of another
TABLE = array(f32, [0.5, -0.25, 3.0])


class Mixed(NamedTuple):
    size: f32
    turned: c64
    tick: i16
    wrapped: bool


class Everything(Block):
    """Each kind of operation that lanes can share."""

    def __init__(self, gain=1.0, tick=0):
        self.gain = f32(gain)
        self.turns = array(c64, [1j * gain, 0.5, gain - 2j])
        self.memory = c64(gain)
        self.tick = i16(tick)

    def step(self, x: f32, z: c64) -> Mixed:
        self.tick = (self.tick + 1) % 3
        self.memory = 0.5 * self.memory.conjugate() + z / self.turns[self.tick] - x
        size = clamp(x, -0.5, self.gain) + min(abs(x), f32(0.7)) - max(f32(0.1), -x) ** 2
        size += sqrt(abs(self.memory)) / self.gain * TABLE[self.tick] + f32(self.tick)
        return Mixed(size if self.tick > 0 else f32(1), self.memory, self.tick, self.tick == 0)


class Accumulator(Block):
    """A start of zero is written into the code, and any other is a setting."""

    def __init__(self, start):
        self.total = f32(start)

    def step(self, x: f32) -> f32:
        self.total += x
        return self.total


class ThroughBits(Block):
    def step(self, x: f32) -> f32:
        return reciprocal(abs(x) + 1)


def noise(seed):
    return np.random.default_rng(seed).standard_normal((COUNT, SAMPLES), np.float32)


def assert_as_alone(blocks, inputs, vectorised, compiler=None):
    batch = build_batch(blocks, compiler=compiler)
    natives = [build(block) for block in blocks]
    assert (len(batch), batch.vectorised) == (COUNT, vectorised)
    for resets in (False, True, False):
        together = batch.run(*inputs)
        for row, native in enumerate(natives):
            alone = native.run(*(x[row] if np.ndim(x) == 2 else x for x in inputs))
            is_tuple = isinstance(alone, tuple)
            for many, one in zip(together, alone, strict=True) if is_tuple else [(together, alone)]:
                assert many[row].tobytes() == one.tobytes()
        if resets:
            for design in (batch, *natives):
                design.reset()


@pytest.mark.parametrize(
    ("make", "vectorised"),
    [
        (lambda k: Butterworth(1920, 50 + 20 * k, 5), True),
        (lambda k: Fir([1, k, -0.3]), True),
        (lambda k: Fir([1, 2, 3][: 2 + k % 2]), False),
        (lambda k: Rms(1920), True),
        (lambda k: Accumulator(k), True),
        (lambda k: FullCycleFourier(2000, 60 + k / 100), True),
        (lambda k: CurrentTransformer(20_000, burden=1 + k), False),
        (lambda k: ThroughBits(), False),
    ],
)
def test_library_blocks(make, vectorised):
    assert_as_alone([make(k) for k in range(COUNT)], [100 * noise(1)], vectorised)


@pytest.mark.parametrize("compiler", available_compilers(), ids=lambda compiler: compiler.name)
def test_every_operation(compiler):
    blocks = [Everything(1 + k / 3) for k in range(COUNT)]
    assert_as_alone(blocks, [noise(1), noise(2) + 1j * noise(3)], True, compiler)


def test_a_row_or_a_scalar_is_shared():
    assert_as_alone([Everything(1 + k) for k in range(COUNT)], [noise(1)[0], 2j], True)


def test_instances_whose_integers_differ_run_in_turn():
    assert_as_alone([Everything(tick=k % 3) for k in range(COUNT)], [noise(1), 1j], False)


def test_subnormal_results_are_flushed_in_every_lane():
    batch = build_batch(Fir([1e-20, 0]) for _ in range(COUNT))
    assert not batch.run(1e-20, samples=3).any()


def test_what_is_refused():
    with pytest.raises(RelaysmithError, match="at least one"):
        build_batch([])
    with pytest.raises(RelaysmithError, match=r"block 1 .* inputs or results"):
        build_batch([Fir(), Everything()])
    batch = build_batch([Fir(), Fir()])
    with pytest.raises(BadSignal, match="in one row or in 2"):
        batch.run(np.zeros((3, 5)))
    with pytest.raises(BadSignal, match="nan at sample 2 of row 1"):
        batch.run([[0, 0, 0], [0, 0, np.nan]])
    assert batch.run([]).shape == (2, 0)
