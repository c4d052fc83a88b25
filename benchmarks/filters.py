"""Filters against SciPy's, and a batch of them against one at a time."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.signal import butter, sosfilt

from benchmarks.timing import Figure, speed_up
from relaygen import build, build_batch
from relaymodel import Block
from relaymodel.filters import Butterworth, Cascade
from relaymodel.phasors.fourier import FullCycleFourier
from relaymodel.plants.transformer import CurrentTransformer

RATE = 20_000.0  # Hz
INSTANCES, SAMPLES = 64, 4000  # of a batch: 0.2 s each


def cascade() -> Iterator[Figure]:
    signal = np.random.default_rng(1).standard_normal(1_000_000, np.float32)
    sections = butter(8, 1000, fs=RATE, output="sos")
    native, single = build(Cascade(sections)), sections.astype(np.float32)
    np.testing.assert_allclose(native.run(signal), sosfilt(single, signal), atol=1e-4)
    gain = speed_up(lambda: native.run(signal), lambda: sosfilt(single, signal))
    yield Figure("Four biquads, a million samples", "`scipy.signal.sosfilt` in float32", gain, 1)


def batch() -> Iterator[Figure]:
    each = range(INSTANCES)
    yield _batch("eighth-order filters", [Butterworth(RATE, 100 + 10 * k, 8) for k in each])
    yield _batch("Fourier filters", [FullCycleFourier(RATE) for _ in each])
    yield _batch("CTs", [CurrentTransformer(RATE, burden=1 + k / 16) for k in each])


def _batch(what: str, blocks: Sequence[Block]) -> Figure:
    angles = 2 * np.pi * 60 * np.arange(SAMPLES) / RATE + np.arange(INSTANCES)[:, None]
    signals = (100 * np.sin(angles)).astype(np.float32)
    together, apart = build_batch(blocks), [build(block) for block in blocks]

    def in_turn() -> list[np.ndarray]:
        return [native.run(row) for native, row in zip(apart, signals, strict=True)]

    np.testing.assert_array_equal(together.run(signals), in_turn())
    work = f"{INSTANCES} {what}{'' if together.vectorised else ', not vectorised'}"
    return Figure(work, "one at a time", speed_up(lambda: together.run(signals), in_turn), 3)
