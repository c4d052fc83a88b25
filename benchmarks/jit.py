"""A filter, a phasor and a detector against the same algorithms under Numba, in float32."""

from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np

from benchmarks.timing import Figure, speed_up
from relaygen import build
from relaymodel import Block
from relaymodel.ct.fault import CusumDetector
from relaymodel.filters import Fir
from relaymodel.phasors.sliding import SlidingFourier

RATE = 20_000.0  # Hz
SAMPLES = 500_000


def _fir(signal: Any, taps: Any) -> Any:
    output, sums = np.empty_like(signal), np.zeros_like(taps)
    for n, sample in enumerate(signal):
        output[n] = taps[0] * sample + sums[0]
        for k in range(1, len(taps)):
            sums[k - 1] = taps[k] * sample + sums[k]
    return output


def _fourier(signal: Any, length: int, weights: Any) -> Any:
    nudge, leaving, inner, outer = weights
    output, window = np.empty(len(signal), np.complex64), np.zeros(length, np.float32)
    head, total, lap = 0, np.complex64(0), np.complex64(0)
    for n, sample in enumerate(signal):
        oldest, window[head] = window[head], sample
        head += 1
        lap += nudge * lap + sample
        if head == length:
            head, total, lap = 0, lap, np.complex64(0)
        else:
            total += nudge * total + sample - leaving * oldest
        output[n] = total + inner * window[head] + outer * oldest
    return output


def _cusum(signal: Any, level: Any, limit: Any, cycle: int) -> Any:
    output = np.empty(len(signal), np.bool_)
    above = below = zero = np.float32(0)
    hold = 0
    for n, current in enumerate(signal):
        above = min(max(above + (current - level), zero), limit)
        below = min(max(below - (current + level), zero), limit)
        if max(above, below) >= limit:
            hold = cycle
        elif hold > 0:
            hold -= 1
        output[n] = hold > 0
    return output


def jit() -> Iterator[Figure]:
    fir = Fir(np.hanning(32) / 16)
    yield _compare("`Fir`, 32 taps", fir, _fir, np.array(fir.taps.tolist(), np.float32))
    fourier = SlidingFourier(RATE)
    weights = fourier.bin.nudge, fourier.bin.leaving, fourier.inner, fourier.outer
    single = tuple(np.complex64(complex(weight)) for weight in weights)
    yield _compare("`SlidingFourier`", fourier, _fourier, fourier.whole, single)
    cusum = CusumDetector(RATE, pickup=7.5)
    levels = (np.float32(x) for x in (cusum.level, cusum.threshold * cusum.level))
    yield _compare("`CusumDetector`", cusum, _cusum, *levels, int(cusum.cycle))


def _compare(work: str, block: Block, algorithm: Callable[..., Any], *settings: Any) -> Figure:
    time = np.arange(SAMPLES) / RATE
    peak = np.where(time % 1 < 0.8, 5, 50)  # load, and a fault every second
    noise = np.random.default_rng(1).normal(0, 0.05, SAMPLES)
    signal = (peak * np.sin(2 * np.pi * 60 * time) + noise).astype(np.float32)
    native = build(block)
    compiled: Any = numba.njit(algorithm)
    np.testing.assert_array_equal(native.run(signal), compiled(signal, *settings))
    gain = speed_up(lambda: native.run(signal), lambda: compiled(signal, *settings))
    return Figure(work, "Numba", gain, 1)
