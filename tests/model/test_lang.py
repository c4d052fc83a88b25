"""The block language's values against NumPy's."""

import operator
from enum import Enum
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relaymodel import (
    Block,
    array,
    c64,
    clamp,
    f32,
    from_bits,
    i16,
    i32,
    matrix,
    sqrt,
    to_bits,
    u16,
    u32,
    zeros,
)
from relaymodel.errors import NonFiniteError, SettingError

ARITHMETIC = [operator.add, operator.sub, operator.mul, operator.truediv]
INTEGERS = {i16: np.int16, u16: np.uint16, i32: np.int32, u32: np.uint32}
TINY = 2.0**-126


def random_floats(seed, count):
    rng = np.random.default_rng(seed)
    return np.float32(rng.normal(size=count) * 10 ** rng.uniform(-4, 4, count))


@pytest.mark.parametrize("operation", [*ARITHMETIC, operator.lt, operator.ge, operator.eq])
def test_f32_gives_the_bits_of_float32(operation):
    for a, b in zip(random_floats(1, 2000), random_floats(2, 2000), strict=True):
        assert float(operation(f32(a), f32(b))) == float(operation(a, b))
        assert float(operation(f32(a), 0.1)) == float(operation(a, np.float32(0.1)))
        assert float(operation(0.1, f32(b))) == float(operation(np.float32(0.1), b))


def test_a_plain_number_is_rounded_before_it_is_compared():
    assert f32(0.1) == 0.1
    assert not f32(0.1) > 0.1


def test_subnormals_and_negative_zero_become_zero():
    for value in (f32(TINY) * 0.5, f32(-1e-40), -f32(0), f32(-1) * 0, from_bits(u32(0x80000001))):
        assert np.float32(value).view(np.uint32) == 0


def test_a_product_that_rounds_up_to_the_smallest_normal_is_kept():
    assert float(f32(TINY * (1 + 2**-23)) * f32(1 - 2**-23)) == TINY
    assert float(f32(TINY) * f32(1 - 2**-24)) == 0


@pytest.mark.parametrize(
    "compute",
    [
        lambda: f32(3e38) * 2,
        lambda: f32(1) / 0,
        lambda: f32(np.nan),
        lambda: sqrt(f32(-1)),
        lambda: from_bits(u32(0x7F800000)),
        lambda: c64(1, 1) / c64(0, 0),
    ],
)
def test_what_is_not_finite_raises(compute):
    with pytest.raises(NonFiniteError):
        compute()


@given(st.floats(TINY, width=32, allow_infinity=False))
def test_intrinsics(x):
    assert float(sqrt(f32(x))) == float(np.sqrt(np.float32(x)))
    assert to_bits(f32(-x)) == np.float32(-x).view(np.uint32)
    assert float(from_bits(to_bits(f32(x)))) == x
    assert float(clamp(f32(x), 0.1, 7)) == float(np.clip(np.float32(x), 0.1, 7))


@pytest.mark.parametrize("name", ["add", "sub", "mul", "floordiv", "mod", "and_", "or_", "xor"])
@pytest.mark.parametrize("kind", INTEGERS)
def test_integers_wrap_as_numpy_does(kind, name):
    operation, native = getattr(operator, name), INTEGERS[kind]
    values = [kind.MIN, kind.MAX, 0, 1, 7, -1 if kind.MIN else 2]
    values += np.random.default_rng(3).integers(kind.MIN, kind.MAX, 20).tolist()
    with np.errstate(all="ignore"):
        for a in values:
            for b in values:
                result = operation(kind(a), kind(b))
                assert type(result) is kind
                assert result == operation(native(a), native(b))


@pytest.mark.parametrize("kind", INTEGERS)
def test_shifts_signs_and_conversions(kind):
    for value in (kind.MIN, kind.MIN + 5, 12345, kind.MAX):
        ours, native = kind(value), INTEGERS[kind](value)
        with np.errstate(all="ignore"):
            assert (-ours, ~ours, abs(ours)) == (-native, ~native, abs(native))
        assert (ours << 9, ours >> 9) == (native << 9, native >> 9)
        assert float(f32(ours)) == float(np.float32(native))
        for other, other_native in INTEGERS.items():
            assert other(ours) == native.astype(other_native)


def test_f32_to_integer_truncates_and_saturates():
    assert [i16(f32(x)) for x in (-2.9, 2.9, 1e9, -1e9)] == [-2, 2, 32767, -32768]
    assert [u32(f32(x)) for x in (-5, 1e20)] == [0, 2**32 - 1]
    with pytest.raises(SettingError, match="40000 does not fit in i16"):
        i16(40000)


@pytest.mark.parametrize("operation", ARITHMETIC)
def test_c64_follows_complex_arithmetic(operation):
    for a, b in np.random.default_rng(4).normal(size=(200, 4)).astype("f4").view("c8").tolist():
        for left, right in [(c64(a), c64(b)), (c64(a), f32(b.real)), (f32(a.real), c64(b))]:
            expected = operation(complex(left), complex(right))
            assert complex(operation(left, right)) == pytest.approx(expected, rel=4e-7)
        assert float(abs(c64(a))) == pytest.approx(abs(a), rel=2e-7)
        assert complex(-c64(a).conjugate()) == -a.conjugate()


def test_arrays():
    class Mode(Enum):
        IDLE = 3
        BUSY = 4

    class Reading(NamedTuple):
        level: f32
        mode: Mode

    assert zeros(Reading, 1).tolist() == [Reading(f32(0), Mode.IDLE)]
    grid = zeros(i16, 2, 2)
    grid.fill(i16(1))
    grid[0][1] = i16(5)
    assert grid.tolist() == [[1, 5], [1, 1]]
    assert grid[0][-1] == grid[-2, 1] == 5
    for index in (i16(-1), -3, 2):
        with pytest.raises(IndexError):
            grid[0][index]
    with pytest.raises(SettingError, match="equally long"):
        matrix(f32, [[1], [1, 2]])


def test_reset_restores_state_arrays_and_nested_blocks():
    class Sum(Block):
        def __init__(self):
            self.total = f32(1)
            self.seen = array(f32, [2])

        def step(self, x):
            self.total += x
            self.seen[0] += x
            return self.total + self.seen[0]

    class Chain(Block):
        def __init__(self):
            self.first, self.rest = Sum(), [Sum()]

        def step(self, x):
            return self.rest[0].step(self.first.step(x))

    chain = Chain()
    assert [chain.step(f32(1)), chain.step(f32(1))] == [13, 27]
    chain.reset()
    assert chain.step(f32(1)) == 13
