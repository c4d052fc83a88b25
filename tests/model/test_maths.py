"""Each elementary function against float64. Run as a script, it prints docs/maths.md's figures."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

from relaygen import build
from relaymodel import Block, c64, f32, maths

LARGEST = float(np.finfo(np.float32).max)
TINY = 2.0**-126
PI = float(f32(math.pi))


def ulps(actual, exact):
    return abs(actual - exact) / 2.0 ** (np.frexp(np.maximum(abs(exact), TINY))[1] - 24)


def absolute(actual, exact):
    return abs(actual - exact)


def radians(actual, exact):
    return abs(np.angle(np.exp(1j * actual) / np.exp(1j * exact)))


def spread(low, high):
    """Half the points even in value, and half even in the logarithm of their size."""

    def points(rng, count):
        sizes = np.exp(rng.uniform(math.log(max(low, TINY)), math.log(high), count // 2))
        signed = sizes * rng.choice([-1, 1], count // 2) if low < 0 else sizes
        return [np.clip(np.r_[low, high, rng.uniform(low, high, count // 2), signed], low, high)]

    return points


def up_to_one(rng, count):
    near_one = 1 - 2 ** rng.uniform(-24, 0, count // 4)
    return [np.r_[spread(-1, 1)(rng, count // 2)[0], near_one, -near_one]]


def around_one(rng, count):
    return [np.r_[spread(TINY, LARGEST)(rng, count // 2)[0], rng.uniform(0.5, 2, count // 2)]]


def plane(rng, count):
    flattening = np.where(rng.random(count) < 0.5, 1, 10 ** rng.uniform(-10, 10, count))
    y, x = rng.normal(size=(2, count)) * 10 ** rng.uniform(-25, 25, count)
    return [y * flattening, x]


class Case(NamedTuple):
    function: Callable
    exact: Callable
    points: Callable
    measure: Callable
    limit: float


CASES = {
    "sin to pi/2": Case(maths.sin, np.sin, spread(-PI / 2, PI / 2), ulps, 1.6),
    "sin to 1e3": Case(maths.sin, np.sin, spread(-1e3, 1e3), absolute, 1.2e-7),
    "cos to 1e3": Case(maths.cos, np.cos, spread(-1e3, 1e3), absolute, 1.2e-7),
    "sin to 1e5": Case(maths.sin, np.sin, spread(-1e5, 1e5), absolute, 1.3e-7),
    "cos to 1e5": Case(maths.cos, np.cos, spread(-1e5, 1e5), absolute, 1.3e-7),
    "wrap_angle": Case(maths.wrap_angle, np.positive, spread(-1e5, 1e5), radians, 4e-7),
    "atan2": Case(maths.atan2, np.arctan2, plane, ulps, 3.5),
    "asin": Case(maths.asin, np.arcsin, up_to_one, ulps, 4.5),
    "acos": Case(maths.acos, np.arccos, up_to_one, ulps, 3),
    "exp": Case(maths.exp, np.exp, spread(-87.33654, 88.72283), ulps, 1.1),
    "log": Case(maths.log, np.log, around_one, ulps, 1.4),
    "reciprocal": Case(maths.reciprocal, np.reciprocal, spread(-(2.0**100), 2.0**100), ulps, 1.5),
    "reciprocal to 2^125": Case(
        maths.reciprocal, np.reciprocal, spread(2.0**100, 2.0**125), ulps, 120
    ),
    "inverse_sqrt": Case(maths.inverse_sqrt, lambda x: x**-0.5, around_one, ulps, 1.6),
}


def evaluate(function, *arguments):
    return np.array([function(*map(f32, row)) for row in zip(*arguments, strict=True)], float)


class Unary(Block):
    def __init__(self, function):
        self.function = function

    def step(self, x: f32) -> f32:
        return self.function(x)


class Atan2(Block):
    def step(self, y: f32, x: f32) -> f32:
        return maths.atan2(y, x)


def sample(case, count, seed=0):
    """Points, and what the generated C++ makes of them."""
    arguments = np.float32(case.points(np.random.default_rng(seed), count))
    arguments[abs(arguments) < TINY] = 0  # as f32 takes them
    block = Atan2() if case.function is maths.atan2 else Unary(case.function)
    return arguments.astype(float), build(block).run(*arguments).astype(float)


def worst_error(case, count, seed=0):
    arguments, results = sample(case, count, seed)
    return case.measure(results, case.exact(*arguments)).max()


@pytest.mark.parametrize("name", CASES)
def test_error_against_float64(name):
    assert worst_error(CASES[name], 400_000) <= CASES[name].limit


@pytest.mark.parametrize("name", CASES)
def test_the_reference_gives_the_same_bits(name):
    arguments, results = sample(CASES[name], 1000)
    assert np.array_equal(evaluate(CASES[name].function, *arguments), results)


@pytest.mark.parametrize(
    ("function", "low", "high"),
    [
        (maths.sin, -1, 1),
        (maths.cos, -1, 1),
        (maths.wrap_angle, -PI, PI),
        (maths.asin, -PI / 2, PI / 2),
        (maths.acos, 0, PI),
        (maths.exp, 0, LARGEST),
        (maths.log, -87.34, 88.73),
        (maths.reciprocal, -LARGEST, LARGEST),
        (maths.inverse_sqrt, 0, 2.0**63),
    ],
)
def test_every_size_of_input_gives_a_result_in_range(function, low, high):
    sizes = np.r_[0, LARGEST, np.outer(2.0 ** np.arange(-126, 128), [1, 1.3, 2 - 2**-23]).ravel()]
    sizes = np.r_[sizes, np.linspace(1e5, 2**22, 1000), np.arange(200) * math.pi]
    results = evaluate(function, np.r_[sizes, -sizes])
    assert low <= results.min() and results.max() <= high


def test_atan2_on_the_axes_and_at_the_extremes():
    sizes = [0, TINY, 1, 2.0**100, 2.0**125, LARGEST]
    values = [*sizes, *(-size for size in sizes[1:])]
    y, x = (grid.ravel() for grid in np.meshgrid(values, values))
    np.testing.assert_allclose(evaluate(maths.atan2, y, x), np.arctan2(y, x), 3e-7, 2 * TINY)


@pytest.mark.parametrize(
    ("function", "x", "expected"),
    [
        (maths.sin, 0, 0),
        (maths.cos, 0, 1),
        (maths.exp, 0, 1),
        (maths.log, 1, 0),
        (maths.acos, 1, 0),
        (maths.reciprocal, -4, -0.25),
        (maths.wrap_angle, -3.1, -3.1),
        (maths.reciprocal, 0, 0),
        (maths.reciprocal, 1e38, 0),
        (maths.inverse_sqrt, 0, 0),
        (maths.inverse_sqrt, -1, 0),
        (maths.log, 0, math.log(TINY)),
        (maths.log, -1, math.log(TINY)),
        (maths.exp, -88, 0),
        (maths.exp, 1000, math.exp(f32(88.72283))),
        (maths.acos, 1.5, 0),
        (maths.acos, -1.5, math.pi),
        (maths.asin, -1.5, -math.pi / 2),
    ],
)
def test_exact_values_and_inputs_outside_the_domain(function, x, expected):
    assert function(f32(x)) == f32(expected)


def test_cis_has_the_bits_of_cos_and_sin():
    for angle in map(f32, np.r_[np.linspace(-20, 20, 500), LARGEST]):
        assert maths.cis(angle) == c64(maths.cos(angle), maths.sin(angle))


def test_magnitude_and_phase_of_a_phasor():
    assert maths.abs2(c64(3, -4)) == 25
    assert float(maths.abs2(c64(LARGEST, -LARGEST))) == pytest.approx(2 * 1.3e19**2)
    assert float(maths.phase(c64(-3, 4))) == pytest.approx(np.angle(-3 + 4j), abs=3e-7)


if __name__ == "__main__":
    for name, case in CASES.items():
        worst = max(worst_error(case, 1_000_000, seed) for seed in range(20))
        print(f"{name:20} {worst:9.3g} {case.measure.__name__}")
