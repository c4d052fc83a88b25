"""Plain ints and indices: what is proved, what the search breaks, and how that is reported."""

import inspect
import math

import numpy as np
import pytest

from relaygen import build, verify
from relaygen.check.unproved import unproved
from relaygen.translate import translate
from relaymodel import Block, clamp, f32, i16


class Milliseconds(Block):
    def __init__(self, tick):
        self.tick, self.time, self.ms = f32(tick), f32(0), i16(0)

    def step(self) -> None:
        self.time += self.tick
        self.ms = int(self.time * 1000)  # fails


class Nanoseconds(Milliseconds):
    def step(self) -> f32:
        self.time += self.tick
        return f32(int(self.time * 1e9))  # fails


class Sum(Milliseconds):
    def step(self) -> f32:
        self.time += self.tick
        k = int(self.time * 1e8)
        return f32(k + k)  # fails


class Difference(Milliseconds):
    def step(self) -> f32:
        self.time += self.tick
        k = int(self.time * 1e8)
        return f32(k - int(self.time * -1e8))  # fails


class Product(Block):
    def __init__(self, sign):
        self.sign = f32(sign)

    def step(self, x: f32) -> f32:
        k = int(max(x, 0) * self.sign)
        return f32(k * 4)  # fails


def place(cls):
    lines, first = inspect.getsourcelines(cls)
    return f"{__file__}:{first + next(n for n, line in enumerate(lines) if '# fails' in line)}"


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("cls", [Milliseconds, Nanoseconds, Sum, Difference, Product])
def test_the_search_passes_both_limits(cls, sign):
    result = verify(cls(sign if cls is Product else sign / 1920), effort=0.5)
    assert not result and place(cls) in result.failure


@pytest.mark.parametrize("coverage", [False, True])
def test_an_overflow_names_its_line_its_limit_and_its_value(coverage):
    assert verify(Product(1), [[1, 2**29 - 32, 2**29, 1]], coverage=coverage).failure == (
        f"sample 2: an int must fit 32 bits, and is {2**31}, at {place(Product)}; "
        "the chip does not check it"
    )


class Clamped(Block):
    def __init__(self):
        self.table = np.arange(8.0)

    def step(self, x: f32):
        return (
            self.table[int(clamp(x, -8.9, 7.9))],
            self.table[round(np.clip(x, 0, 7.4))],
            self.table[math.floor(min(max(x, -8), 7.9))],
            self.table[math.ceil(min(abs(x), 7))],
        )


class Loosely(Clamped):
    def step(self, x: f32):
        k = int(clamp(x, -9, 7))
        return self.table[k], self.table[round(clamp(x, 0, 7.5))], f32(int(min(x, 7)))


class Undefined(Clamped):
    def step(self, x: f32) -> f32:
        return self.table[int(clamp(x / x, 2, 7))]


def test_constant_limits_are_a_proof():
    assert unproved(translate(Clamped())) == []
    assert verify(Clamped(), [[-1e9, *np.arange(-10, 10, 0.25), 1e9]])


def test_limits_that_prove_too_little():
    assert [doubt for _, doubt in unproved(translate(Loosely()))] == [
        "an int must fit 32 bits",
        "the index of table must be -8 to 7",
        "the index of table must be 0 to 7",
    ]


def test_a_nan_stays_inside_the_table():
    assert build(Undefined()).run([0.0]).tolist() == [2]
    assert "division by zero" in verify(Undefined(), [[0.0]]).failure
