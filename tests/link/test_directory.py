"""The runs in which a board finds its settings."""

from typing import NamedTuple

from link import rig
from relaygen.translate import translate
from relayhil.boards import CorrectorBoard
from relayhil.target.settings import SettingsImage
from relaymodel import Block, array, c64, f32, i16, i32


class Gate(NamedTuple):
    first: i16
    second: i16


class Mixed(Block):
    """It fills 8 bytes on the host. On the chip it takes 5 words and one of padding."""

    def __init__(self, n):
        self.level = f32(n)
        self.on, self.off = n % 2 == 0, n % 2 == 1
        self.last = i16(n + 1)

    def step(self, x: f32) -> f32:
        return x * self.level


class Leading(Block):
    def __init__(self, n):
        self.first = i16(n)
        self.wide = i32(-70_000 * n)

    def step(self, x: f32) -> f32:
        return x


class Scattered(Block):
    def __init__(self, n=1):
        self.gain, self.turn = f32(n), c64(n + 1, n + 2)
        self.gates = array(Gate, [Gate(i16(n + k), i16(-k)) for k in range(3)])
        self.between = i16(77)
        self.mixed = Mixed(n + 3)
        self.leading = Leading(n + 5)

    def step(self, x: f32) -> i16:
        self.between = self.between
        return self.between


def test_neighbours_share_a_run_unless_the_chip_may_pad_between_them():
    runs = SettingsImage(translate(Scattered())).runs[2:]
    assert [(run.first.removeprefix("self."), run.count) for run in runs] == [
        ("gain", 3),
        ("gates[0].first", 7),  # with the starting value of `between`
        ("mixed.level", 1),
        ("mixed.on", 2),
        ("mixed.last", 1),
        ("leading.first", 1),
        ("leading.wide", 1),
    ]


def test_every_setting_arrives_as_built_and_as_sent():
    port = rig.Rig(rig.build(Scattered(), "corrector"))
    try:
        board = CorrectorBoard(port)
        board.require(Scattered())
        built = board.read_settings()
        board.configure(Scattered(10))
        sent = board.read_settings()
    finally:
        port.stop()
    for found, n in ((built, 1), (sent, 10)):
        expected = {"gain": n, "turn": complex(n + 1, n + 2), "gates[2].first": n + 2}
        expected |= {"gates[2].second": -2, "mixed.on": n == 1, "mixed.off": n == 10}
        expected |= {"mixed.last": n + 4, "leading.wide": -70_000 * (n + 5)}
        assert {name: found[name].item() for name in expected} == expected
