"""The static cycle count, against counts made by hand from its table."""

from relaygen.cost import CYCLES, worst_cycles
from relaygen.translate import translate
from relaymodel import Block, f32, sqrt


def cycles(block):
    """Without the call of `step` itself."""
    return worst_cycles(translate(block)) - CYCLES["call"]


class Arms(Block):
    def step(self, x: f32, y: f32) -> f32:
        if x > y:
            return x / y
        return sqrt(x)


class Successive(Block):
    def step(self, x: f32, y: f32) -> f32:
        if x > y:
            x = x / y
        if x < y:
            x = sqrt(x)
        return x


def cube(x: f32) -> f32:
    return x * x * x


class Loop(Block):
    def __init__(self, stop, stride):
        self.stop, self.stride = stop, stride

    def step(self, x: f32) -> f32:
        for _ in range(0, self.stop, self.stride):
            x = cube(x)
        return x


def test_an_early_return_excludes_what_follows():
    assert cycles(Arms()) == CYCLES["compare"] + CYCLES["branch"] + 130


def test_successive_branches_add_up():
    assert cycles(Successive()) == 2 * (CYCLES["compare"] + CYCLES["branch"]) + 130 + 110


def test_a_loop_costs_its_passes_and_their_calls():
    each = CYCLES["loop"] + CYCLES["call"] + 2 * CYCLES["float"]
    assert cycles(Loop(10, 1)) == 10 * each
    assert cycles(Loop(10, 3)) == 4 * each
