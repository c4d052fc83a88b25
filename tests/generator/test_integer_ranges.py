"""What the generator proves about an integer holds at the very ends of its range."""

from itertools import product

import pytest

from generator.harness import load
from relaygen import Refusal, build
from relaymodel import Block, array, clamp, i16, u16

SIZE = 64
# An operation, and the limits of its operands.
OPERATIONS = [
    ("{} + {}", (-2, 3), (1, 4)),
    ("{} - {}", (-2, 3), (1, 4)),
    ("{} * {}", (-2, 3), (-4, 1)),
    ("{} // {}", (-7, 9), (2, 4)),
    ("{} % {}", (-7, 9), (2, 5)),
    ("{} << {}", (-2, 3), (1, 2)),
    ("{} >> {}", (-9, 9), (1, 2)),
    ("{} & {}", (-7, 3), (0, 6)),
    ("{} | {}", (0, 4), (0, 3)),
    ("{} ^ {}", (0, 2), (0, 5)),
    ("min({}, {})", (-2, 6), (1, 4)),
    ("max({}, {})", (-2, 6), (1, 4)),
    ("{} if x > y else {}", (-2, 3), (-1, 5)),
]
LOOKUP = f"""
from relaymodel import *

class Lookup(Block):
    def __init__(self):
        self.table = array(i16, range({SIZE}))

    def step(self, case: i16, x: i16, y: i16) -> i16:
{{}}
        return i16(-1)
"""


def results(operation, first, second):
    """Python's own result for every pair of operands."""
    pairs = product(*(range(low, high + 1) for low, high in (first, second)))
    return {(x, y): eval(operation.format("x", "y"), {"x": x, "y": y}) for x, y in pairs}


def offsets(values):
    """These put the least value just before the table, and the greatest just after it."""
    return -1 - min(values), SIZE - max(values)


@pytest.fixture(scope="module")
def lookup(tmp_path_factory):
    indices = []
    for operation, x, y in OPERATIONS:
        value = operation.format(f"clamp(x, {x[0]}, {x[1]})", f"clamp(y, {y[0]}, {y[1]})")
        indices += [f"({value}) + {n}" for n in offsets(results(operation, x, y).values())]
    lines = [f"        if case == {n}: return self.table[{i}]" for n, i in enumerate(indices)]
    path = tmp_path_factory.mktemp("ranges") / "lookup.py"
    return build(load(path, LOOKUP.format("\n".join(lines))).Lookup())


@pytest.mark.parametrize("number", range(len(OPERATIONS)), ids=[row[0] for row in OPERATIONS])
@pytest.mark.parametrize("end", [0, 1], ids=["before", "after"])
def test_an_index_one_outside_its_array_is_caught(lookup, number, end):
    values = results(*OPERATIONS[number])
    offset = offsets(values.values())[end]
    for operands, value in values.items():
        if 0 <= value + offset < SIZE:
            assert lookup.step(2 * number + end, *operands) == value + offset
        else:
            with pytest.raises(IndexError):
                lookup.step(2 * number + end, *operands)


class Sum(Block):
    def __init__(self, start, stop, stride):
        self.start, self.stop, self.stride = start, stop, stride
        self.table = array(i16, [1, 10, 100])

    def step(self) -> i16:
        total = i16(0)
        for k in range(self.start, self.stop, self.stride):
            total += self.table[k]
        return total


@pytest.mark.parametrize("bounds", [(0, 4, 1), (-4, 3, 1), (2, -5, -1), (3, -1, -1)])
def test_a_loop_that_runs_one_too_far_is_caught(bounds):
    with pytest.raises(IndexError):
        build(Sum(*bounds)).step()


@pytest.mark.parametrize("bounds", [(1, 2, 1), (1, 0, -1)])
def test_a_loop_of_one_pass_runs(bounds):
    assert build(Sum(*bounds)).step() == 10


class Division(Block):
    def step(self, dividend: u16, divisor: u16) -> u16:
        return 100 * (dividend // divisor) + dividend % divisor


def test_an_unsigned_divisor_may_be_zero():
    assert build(Division()).run(7, [2, 0, 1]).tolist() == [301, 0, 700]


class Shift(Block):
    def __init__(self, most):
        self.most = most

    def step(self, count: i16) -> u16:
        return u16(1) << clamp(count, 0, self.most)


def test_a_shift_must_stay_below_the_width():
    assert build(Shift(15)).step(99) == 2**15
    with pytest.raises(Refusal):
        build(Shift(16))
