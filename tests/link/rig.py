"""The real applications on a stand-in board (rig.cpp), behind a port that can misbehave."""

import shutil
import struct
import subprocess
import sys
from enum import Enum
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from relaygen.host.cache import cached_file
from relaygen.project import runtime_files
from relayhil.target import firmware
from relaymodel import Block, array, c64, f32, i16, i32, u16, u32

RATE = 20_000.0
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


class Mode(Enum):
    LOW = -3
    HIGH = 7


class Phases(NamedTuple):
    a: f32
    b: f32
    c: f32


class Mixed(NamedTuple):
    total: f32
    current: f32
    phasor: c64
    high: bool
    mode: Mode
    small: i16
    large: u32


class Everything(Block):
    """Every type, as an input, a setting and an output."""

    def __init__(self, gain: float = 1.5, invert: bool = False) -> None:
        self.gain = f32(gain)
        self.invert = invert
        self.turn = c64(0.6 - 0.8j * gain)
        self.table = array(f32, np.arange(200) * gain)
        self.offsets = array(i16, [-2, 5])
        self.stride = i32(-70_000)
        self.mask = u16(0xF00F)
        self.mode = Mode.LOW
        self.total = f32(gain)

    def step(self, phases: Phases, phasor: c64, mode: Mode, count: i16, flag: bool) -> Mixed:
        self.total = 0.99 * self.total + phases.a - phases.c + self.table[199]
        return Mixed(
            self.total,
            self.gain * phases.b,
            phasor * self.turn,
            ((phases.a > 50) != self.invert) or flag,
            self.mode if flag else mode,
            count + self.offsets[0],
            u32(self.stride) + u32(self.mask),
        )


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def application(block, role):
    """The firmware without the chip's drivers, and a file that includes all of it."""
    files = firmware.sources(block, role, RATE)
    files = {n: t for n, t in files.items() if not n.startswith("board/") or n == "board/board.h"}
    units = "".join(f'#include "{name}"\n' for name in files if name.endswith(".cpp"))
    return {**files, "unit.cpp": units}


def build(block, role):
    if sys.platform != "linux" or not shutil.which("g++"):
        pytest.skip("the sanitizers need g++ on Linux")
    files = application(block, role) | runtime_files("rs_host.h")
    files["rig.cpp"] = Path(__file__).with_name("rig.cpp").read_text()
    command = ["g++", *SANITIZERS, "-ffp-contract=off", "-I.", "unit.cpp", "rig.cpp", "-o", "rig"]

    def make(folder):
        write(folder, files)
        subprocess.run(command, cwd=folder, check=True)

    return cached_file([files, command], "rig", make)


class Rig:
    """A port. `to_board` and `to_host` may change the octets on their way."""

    def __init__(self, program):
        self.process = subprocess.Popen(
            [program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"ASAN_OPTIONS": "detect_leaks=0"},
        )
        self.to_board = self.to_host = bytes
        self.plugged = True
        self.pending = b""

    def stop(self):
        self.process.communicate()
        assert self.process.returncode == 0

    def _call(self, operation, count=0, words=()):
        data = np.array(words, "<u2").tobytes()
        self.process.stdin.write(struct.pack("<HH", ord(operation), count or len(words)) + data)
        self.process.stdin.flush()
        size = self.process.stdout.read(4)
        assert size, "the firmware crashed"
        return self.process.stdout.read(int.from_bytes(size, "little"))

    def exchange(self, octets):
        return self._call("x", words=list(octets))

    def reset(self):
        self._call("r")

    def feed(self, adc0, adc1):
        self._call("a", words=np.column_stack([adc0, adc1]).ravel())

    def run(self, samples, starve=False):
        """The codes on both DACs after each sample."""
        codes = np.frombuffer(self._call("o" if starve else "s", samples), "<u2")
        return codes.reshape(-1, 2).astype(int)

    @property
    def in_waiting(self):
        return len(self.pending)

    def read(self, size):
        octets, self.pending = self.pending[:size], self.pending[size:]
        return octets

    def write(self, octets):
        if not self.plugged:
            raise OSError("device disconnected")
        self.pending += self.to_host(self.exchange(self.to_board(octets)))

    def close(self):
        pass
