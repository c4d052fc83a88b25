"""How fast a binary COMTRADE record loads, and how its time and memory grow.

Each figure is a ratio within one run, of process CPU time or of peak traced memory.
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import comtrade  # type: ignore[import-untyped]
import numpy as np
from numpy.typing import ArrayLike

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


def _cpu_seconds(load: Callable[[str], object], path: Path, repeats: int) -> float:
    """The best of several loads."""
    spent = []
    for _ in range(repeats):
        start = time.process_time()
        load(str(path))
        spent.append(time.process_time() - start)
    return min(spent)


def _peak_bytes(path: Path) -> int:
    tracemalloc.start()
    try:
        read_record(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def measure() -> list[tuple[str, float, float]]:
    """Each figure's name, its measured ratio, and the target that it must not exceed."""
    with tempfile.TemporaryDirectory() as folder:
        usual = _write(Path(folder, "usual.cfg"), USUAL_SAMPLES)
        large = _write(Path(folder, "large.cfg"), 10 * USUAL_SAMPLES)
        ours = _cpu_seconds(read_record, large, 5)
        against_package = ours / _cpu_seconds(comtrade.load, large, 2)
        time_growth = ours / _cpu_seconds(read_record, usual, 5)
        memory_growth = _peak_bytes(large) / _peak_bytes(usual)
    return [
        ("time to load a large record, over the comtrade package's", against_package, 0.2),
        ("time to load ten times the samples", time_growth, 15.0),
        ("memory to load ten times the samples", memory_growth, 11.0),
    ]


if __name__ == "__main__":
    figures = measure()
    for name, ratio, target in figures:
        print(f"{name}: {ratio:.3g} (at most {target:g})")
    raise SystemExit(any(ratio > target for _, ratio, target in figures))
