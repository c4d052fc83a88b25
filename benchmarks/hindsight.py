"""The `hindsight` method on a fault that saturates its CT in every half cycle."""

from collections.abc import Iterator

import numpy as np

from benchmarks.timing import Figure, speed_up
from relaygen import build
from relaymodel.designs import Simulator
from relaysmith.analysis.hindsight import repair

RATE, FINER, NOMINAL = 4000, 5, 60.0


def hindsight() -> Iterator[Figure]:
    faulted = np.arange(8 * RATE * FINER) >= RATE * FINER // 20
    long = build(Simulator(RATE * FINER, burden=4.0)).run(faulted).secondary[::FINER]
    short = long[:RATE]
    assert repair(long, RATE, NOMINAL).saturated[-RATE:].any()
    growth = speed_up(lambda: repair(short, RATE, NOMINAL), lambda: repair(long, RATE, NOMINAL), 3)
    yield Figure("Time for 8 s of saturation", "that for 1 s", growth, 10, at_most=True)
