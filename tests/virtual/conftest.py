"""Worlds whose two boards run the real drivers under probe.cpp."""

import struct
from pathlib import Path

import pytest

from relaygen.resources import firmware_dir
from relayhil.virtual.analog import Imperfections
from relayhil.virtual.machine import build_image
from relayhil.virtual.world import ROLES, World


class ProbedWorld(World):
    def ask(self, operation, first=0, second=0, role="corrector"):
        """The probe's answer, or None if there is not a whole one."""
        reply = self.exchange(role, struct.pack("<cII", operation.encode(), first, second))
        return int.from_bytes(reply, "little") if len(reply) == 4 else None

    def increase(self, operation, seconds=0.01):
        """How fast a counter rises, per second."""
        before, started = self.ask(operation), self.now
        self.advance(seconds)
        return (self.ask(operation) - before) / (self.now - started)

    @property
    def broken(self):
        return self.chips["corrector"].violations


@pytest.fixture(scope="session")
def probe_image():
    board = (firmware_dir() / "board").iterdir()
    sources = {f"board/{path.name}": path.read_text("utf-8") for path in board}
    probe = Path(__file__).with_name("probe.cpp").read_text("utf-8")
    return build_image({**sources, "probe.cpp": probe})


@pytest.fixture
def make_world(probe_image):
    worlds = []

    def make(analog=None, seed=0, baud=115200):
        images = dict.fromkeys(ROLES, probe_image)
        worlds.append(ProbedWorld(images, analog or Imperfections.ideal(), seed, baud))
        worlds[-1].advance(0.02)
        return worlds[-1]

    yield make
    for world in worlds:
        world.close()


@pytest.fixture
def world(make_world):
    return make_world()
