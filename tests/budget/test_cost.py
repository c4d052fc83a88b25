"""The static estimates, against counts written for the test from the table of prices."""

import pytest

from relaygen.cost import footprint, worst_cycles, worst_path
from relaygen.cost.prices import CYCLES, WORDS
from relaygen.translate import translate
from relaymodel import Block, array, c64, f32, i16, i32, sqrt, u16, zeros

MOVE = CYCLES["float move"]
TEST = CYCLES["compare"] + CYCLES["branch"]
# The registers of self, x and y, which a function that divides or takes a root saves and restores.
KEPT = 2 * (CYCLES["move"] + 2 * MOVE)


def cycles(block):
    """Without the call of `step` itself and the move of its result."""
    return worst_cycles(translate(block)) - CYCLES["call"] - MOVE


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


class Triangle(Block):
    def step(self, x: f32) -> f32:
        for row in range(6):
            for _ in range(row):
                x = sqrt(x)
        return x


class EarlyExit(Block):
    def __init__(self, wanted):
        self.wanted = i16(wanted)

    def step(self, x: f32) -> f32:
        for k in range(20):
            if k >= self.wanted:
                break
            x = sqrt(x)
        return x


class Crowded(Block):
    def step(self, a: f32, b: f32, c: f32, d: f32, e: f32, f: f32, g: f32, h: f32) -> f32:
        return a + b + c + d + e + f + g + h


class Padded(Block):
    def __init__(self):
        self.taps = array(f32, [1, 2, 3])
        self.flag = False
        self.phasor = c64(0)
        self.counts = zeros(i16, 3)

    def step(self, x: f32) -> f32:
        self.flag = not self.flag
        self.phasor = c64(x, self.phasor.real)
        self.counts[0] += 1
        return self.taps[1]


class Pair(Block):
    def __init__(self):
        self.halves = [Padded(), Padded()]

    def step(self, x: f32) -> f32:
        first = self.halves[0].step(x)
        return first / self.halves[1].step(x)


def test_an_early_return_excludes_what_follows():
    assert cycles(Arms()) == TEST + 130 + KEPT


def test_successive_branches_add_up():
    assert cycles(Successive()) == 2 * TEST + 130 + 110 + KEPT


def test_a_loop_costs_its_passes_with_their_calls_arguments_and_results():
    each = CYCLES["loop"] + CYCLES["call"] + 2 * MOVE + 2 * CYCLES["float"]
    saved = 2 * (MOVE + CYCLES["move"])  # the registers of x and of the counter
    assert cycles(Loop(10, 1)) == 10 * each + saved
    assert cycles(Loop(10, 3)) == 4 * each + saved


def test_a_triangular_loop_costs_its_true_passes():
    saved = 2 * (MOVE + 2 * CYCLES["move"])  # the registers of x, self and the row
    assert cycles(Triangle()) == 6 * CYCLES["loop"] + 15 * (CYCLES["loop"] + 110) + saved


@pytest.mark.parametrize(("kind", "divide"), [(i16, 46), (i32, 52), (u16, 36)])
def test_a_floored_quotient_is_a_call_with_two_divisions_and_a_remainder_has_one(kind, divide):
    class Floors(Block):
        def step(self, a: kind, b: kind) -> None:
            self.quotient = a // b
            self.rest = a % b

        def __init__(self):
            self.quotient = self.rest = kind(0)

    spent = {at.text.strip(): n for (_, at), n in worst_path(translate(Floors())).items()}
    call, store = CYCLES["call"] + 2 * CYCLES["move"], CYCLES["offset"] + CYCLES["move"]
    tests = 6 * (CYCLES["integer"] + CYCLES["branch"])
    assert spent["self.rest = a % b"] == call + tests + divide + store
    assert spent["self.quotient = a // b"] == call + tests + 2 * divide + store


def test_a_helper_with_a_loop_pays_for_one_call_however_long_its_array():
    class Clears(Block):
        def __init__(self, size):
            self.past = zeros(f32, size)

        def step(self, x: f32) -> None:
            self.past.fill(x)

    for size in (1, 50):
        spent = {at.text.strip(): n for (_, at), n in worst_path(translate(Clears(size))).items()}
        call = CYCLES["call"] + CYCLES["move"] + MOVE
        assert spent["self.past.fill(x)"] == call + size * (CYCLES["loop"] + MOVE)


def test_a_setting_never_shortens_a_loop_since_a_board_can_be_sent_another():
    assert cycles(EarlyExit(1)) == cycles(EarlyExit(20)) > 20 * 110


def test_locals_beyond_the_registers_cost_a_load():
    assert cycles(Crowded()) == 7 * CYCLES["float"] + 2 * MOVE + 4 * 2 * MOVE  # 2 spilt, 4 saved


def test_cycles_go_to_the_block_and_the_line_that_spend_them():
    lines = worst_path(translate(Pair()))
    (block, where), most = lines.most_common(1)[0]
    assert (block, "/" in where.text, most > 130) == ("Pair", True, True)
    inner = sum(spent for (name, _), spent in lines.items() if name == "Padded")
    assert inner == 2 * worst_cycles(translate(Padded()))


def test_state_is_counted_in_words_with_the_chips_alignment():
    found = footprint(translate(Pair()), Pair())
    # Taps 6, flag 1, padding 1, phasor 4, counts 3, padding 1.
    assert found.state == {"Padded": 2 * 16}


def test_start_up_holds_a_repeated_table_once_and_leaves_the_state_to_reset():
    class Twins(Block):
        def __init__(self):
            self.left = array(f32, [0.1 * k for k in range(1, 21)])
            self.right = array(f32, self.left)
            self.past = zeros(f32, 100)

        def step(self, x: f32) -> f32:
            self.past[0] = x
            return self.left[0] * self.right[1]

    found = footprint(translate(Twins()), Twins())
    loop = WORDS["loop"] + 2 * WORDS["half"] + WORDS["offset"] + WORDS["float move"]
    source, reset = WORDS["offset"] + WORDS["move"], WORDS["move"] + WORDS["call"]
    assert (found.tables, found.start_up) == (2 * 20, reset + 2 * loop + source)
