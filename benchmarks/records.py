"""How fast a binary COMTRADE record loads, and how its time and memory grow."""

import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import comtrade
import numpy as np
from numpy.typing import ArrayLike

from benchmarks.timing import Figure, speed_up
from relaysmith.records import Record, read_record, write_record

RATE = 4800.0  # Hz
USUAL_SAMPLES = 20_000
ANALOG, STATUS = 24, 32


def _write(path: Path, samples: int) -> Path:
    angle = 2 * np.pi * 50 * np.arange(samples) / RATE
    columns: dict[str, ArrayLike] = {f"I{n}": 100 * np.sin(angle + n) for n in range(ANALOG)}
    columns |= {f"S{n}": np.sin(angle / 100 + n) > 0 for n in range(STATUS)}
    write_record(Record.from_arrays(RATE, columns, nominal_frequency=50), path, data_type="BINARY")
    return path


def _peak_bytes(path: Path) -> int:
    tracemalloc.start()
    try:
        read_record(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def records() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        usual = _write(Path(folder, "usual.cfg"), USUAL_SAMPLES)
        large = _write(Path(folder, "large.cfg"), 10 * USUAL_SAMPLES)
        gain = speed_up(lambda: read_record(large), lambda: comtrade.load(str(large)), repeats=2)
        time_growth = speed_up(lambda: read_record(usual), lambda: read_record(large))
        memory_growth = _peak_bytes(large) / _peak_bytes(usual)
    yield Figure("Loading a large COMTRADE record", "the `comtrade` package", gain, 5)
    yield Figure("Time to load ten times the samples", "one tenth", time_growth, 15, at_most=True)
    yield Figure("Memory to load them", "one tenth", memory_growth, 11, at_most=True)
