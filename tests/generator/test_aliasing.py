"""One array passed under two names gives Python's answer, or is refused."""

from contextlib import suppress
from typing import NamedTuple

import pytest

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


class Corners(NamedTuple):
    a: f32
    b: f32
    c: f32
    d: f32


class Shape(NamedTuple):
    corners: Corners
    size: f32


def all_at(x: f32) -> Corners:
    return Corners(x, x, x, x)


class Overwritten(Block):
    """Hands a method a record that the method then replaces, in one of several ways."""

    def __init__(self, way):
        self.way = way
        self.shapes = zeros(Shape, 2)
        self.shape = Shape(all_at(f32(0)), f32(0))

    def step(self, x: f32) -> f32:
        self.shape = self.shapes[0] = Shape(all_at(x), x)
        return self.read_late(self.shape.corners, self.shapes[0].corners)

    def read_late(self, one: Corners, other: Corners) -> f32:
        self.spoil()
        return one.d + other.d

    def spoil(self) -> None:
        if self.way == "whole":
            self.shape = Shape(all_at(f32(9)), f32(9))
        elif self.way == "element":
            self.shapes[0] = Shape(all_at(f32(9)), f32(9))
        elif self.way == "fill":
            self.shapes.fill(Shape(all_at(f32(9)), f32(9)))
        elif self.way == "reset":
            self.reset()


@pytest.mark.parametrize("way", ["whole", "element", "fill", "reset", "not at all"])
def test_a_record_goes_by_reference_only_if_nothing_can_replace_it(way):
    native = build(Overwritten(way))
    assert native.step(2.0) == Overwritten(way).step(2.0) == 4
    (method,) = (f for f in native.library.program.functions if f.name == "read_late")
    assert method.parameters[1].borrowed == (way == "not at all")
