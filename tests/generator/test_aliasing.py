"""One array passed under two names gives Python's answer, or is refused."""

from contextlib import suppress

from relaygen import Refusal, build
from relaymodel import Array, Block, f32, zeros


def bump(items: Array[f32]) -> f32:
    items[0] += 1
    return items[0]


def difference(a: f32, b: f32) -> f32:
    return a - b


def read_then_bump(read: Array[f32], changed: Array[f32]) -> f32:
    return difference(read[0], bump(changed))


def bump_then_read(read: Array[f32], changed: Array[f32]) -> f32:
    return difference(bump(changed), read[0])


class Aliased(Block):
    def __init__(self, function):
        self.function, self.items = function, zeros(f32, 1)

    def step(self) -> f32:
        return self.function(self.items, self.items)


def test_the_order_of_operands_is_kept_when_two_parameters_are_one_array():
    for function, expected in ((read_then_bump, -1), (bump_then_read, 0)):
        assert Aliased(function).step() == expected
        with suppress(Refusal):
            assert build(Aliased(function)).step() == expected
