"""Whole commands, each in a new process with its builds already cached."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import Figure
from relaysmith.records import Record, write_record

RATE = 4800.0  # Hz; not the distance relay's, so that it must resample
SETTINGS = Path(__file__).parents[1] / "examples" / "distance-relay.toml"
FAULTS = 2000  # a scenario


def _seconds(folder: str, *arguments: str) -> tuple[float, float]:
    """Processor time, which Windows does not report and so is elapsed time there; elapsed time."""
    command = [sys.executable, "-c", "from relaysmith.cli import main; main()", *arguments]
    # An installed package has its bytecode, whatever this shell says about writing it.
    bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(Path(folder, "bytecode"))}
    before, begun = os.times(), time.perf_counter()
    subprocess.run(command, cwd=folder, env=os.environ | bytecode, check=True, capture_output=True)
    after, elapsed = os.times(), time.perf_counter() - begun
    used = after.children_user + after.children_system
    return used - before.children_user - before.children_system or elapsed, elapsed


def start() -> Iterator[Figure]:
    angle = 2 * np.pi * 60 * np.arange(round(0.5 * RATE)) / RATE
    channels = {
        quantity + phase: peak * np.sin(angle - 2 * np.pi * k / 3)
        for quantity, peak in (("V", 94), ("I", 2))
        for k, phase in enumerate("ABC")
    }
    commands = [
        ["--help"],
        ["correct", "load.cfg", "--channel", "IA", "-o", "corrected.csv"],
        ["frequency", "load.cfg", "-o", "frequency.csv"],
        ["distance", "load.cfg", "--settings", str(SETTINGS)],
    ]
    with tempfile.TemporaryDirectory() as folder:
        record = Record.from_arrays(RATE, channels, nominal_frequency=60)
        write_record(record, Path(folder, "load.cfg"))
        for command in commands:
            best = min(_seconds(folder, *command)[0] for _ in range(4))
            yield Figure(f"`relaysmith {command[0]}`", "", best, 1, at_most=True, unit="s")


def study() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:

        def elapsed(faults: int, workers: int) -> float:
            options = f"--faults {faults} --workers {workers} --restart"
            return _seconds(folder, "study", "ct", *options.split())[1]

        elapsed(1, 1)  # fills the cache
        one, two = elapsed(FAULTS, 1), elapsed(FAULTS, 2)
        report = _seconds(folder, "study", "ct", "--faults", str(FAULTS))[1]  # nothing left to run
    work = f"`study ct`, {3 * FAULTS:,} faults"
    yield Figure(f"{work}, on two cores", "", two, 60, at_most=True, unit="s")
    yield Figure("The same", "one core", one / two, 1.7)
    yield Figure(
        "The same, less start-up and report", "one core", (one - report) / (two - report), 1.7
    )
