"""Blocks as users of NumPy write them: exact in C++, and close to the same sums done in NumPy."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from generator import harness, plain_programs
from relaygen import Refusal, build, generate, verify
from relaygen.cost import worst_cycles
from relaygen.translate import translate
from relaymodel import Block, array, c64, f32, i16
from relaymodel.lang.dispatch import FUNCTIONS
from relaymodel.lang.stepping import as_in_step
from relaymodel.numerics.scalars import ELEMENTWISE

NOISE = np.random.default_rng(1).standard_normal(200).astype(np.float32)


class Smoother(Block):
    def __init__(self, alpha=0.1):
        self.alpha, self.y, self.design_only = alpha, 0.0, 0.1

    def step(self, x: float) -> float:
        self.y += self.alpha * (x - self.y)
        return max(0.3, self.y)


class Fir(Block):
    def __init__(self):
        self.taps, self.window = signal.firwin(9, 0.3), np.zeros(9)

    def step(self, x):
        self.window[1:] = self.window[:-1]
        self.window[0] = x
        return self.taps @ self.window, np.median(self.window), self.window[-1]

    def reset(self):
        self.window = np.zeros(9)


class Kalman(Block):
    def __init__(self):
        self.a = np.array([[1.0, 0.1], [0.0, 1.0]])
        self.h, self.x, self.p = np.array([1.0, 0.0]), np.zeros(2), np.eye(2)

    def step(self, z: float):
        self.x = self.a @ self.x
        self.p = self.a @ self.p @ self.a.T + 0.01 * np.eye(2)
        gain = self.p @ self.h / (self.h @ self.p @ self.h + 0.5)
        self.x += gain * (z - self.h @ self.x)
        self.p -= np.outer(gain, self.h @ self.p)
        position, _ = self.x
        return position


class Fft(Block):
    def __init__(self):
        self.samples, self.order = [0.0] * 8, [0, 4, 2, 6, 1, 5, 3, 7]
        self.turns = np.exp(-2j * np.pi * np.arange(4) / 8)

    def step(self, x: float) -> complex:
        self.samples = [*self.samples[1:], x]
        a = array(c64, [self.samples[k] for k in self.order])
        for stage in range(3):
            half = 1 << stage
            for start in range(0, 8, 2 * half):
                for j in range(half):
                    t = self.turns[j * (4 >> stage)] * a[start + j + half]
                    a[start + j], a[start + j + half] = a[start + j] + t, a[start + j] - t
        return a[1]


@dataclass
class Limits:
    low: float = -0.5
    high: float = 0.25


@dataclass
class Limited:
    value: float
    count: int


class Limiter(Block):
    def __init__(self, limits=Limits()):  # noqa: B008
        self.limits, self.count, self.mode = limits, 0, "both"

    def step(self, x: float) -> Limited:
        y = np.clip(x, self.limits.low, self.limits.high) if self.mode == "both" else x
        if y != x:
            self.count += 1
        return Limited(y, self.count)


def test_each_is_exact_under_every_compiler():
    assert harness.differences([Smoother(), Fir(), Kalman(), Fft(), Limiter()], samples=100) == {}


def test_random_ones_are_exact_or_refused(tmp_path):
    accepted = []
    for seed in range(40):
        block = harness.random_block(tmp_path, seed, plain_programs.program(seed))
        try:
            translate(block)
        except Refusal:
            continue
        accepted.append(block)
    assert len(accepted) > 25
    assert harness.differences(accepted, samples=20) == {}


def test_plain_python_gives_the_bits_of_the_cpp():
    block, inputs = Smoother(), [0.1, 9.7, 0.3]
    assert [block.step(x) for x in inputs] == build(Smoother()).run(inputs).tolist()
    assert float(Smoother().step(0.1)) == float(np.float32(0.3))


def test_a_plain_setting_is_data_and_an_unused_one_keeps_its_digits():
    assert build(Smoother(0.2)).library is build(Smoother(0.7)).library
    assert type(Smoother().design_only) is float


def test_a_filter_agrees_with_scipy():
    filtered, median, oldest = build(Fir()).run(NOISE)
    assert filtered == pytest.approx(signal.lfilter(signal.firwin(9, 0.3), 1, NOISE), abs=1e-6)
    assert (median[8:] == signal.medfilt(NOISE, 9)[4:-4]).all()
    assert (oldest[8:] == NOISE[:-8]).all()


def test_matrices_agree_with_the_same_code_on_numpys_own_arrays():
    class InNumpy:
        __init__, step = Kalman.__init__, Kalman.step.__wrapped__

    double = InNumpy()
    expected = [double.step(float(z)) for z in NOISE]
    assert isinstance(double.p, np.ndarray)
    assert build(Kalman()).run(NOISE) == pytest.approx(expected, abs=1e-5)


def test_a_stride_may_follow_an_outer_counter():
    assert build(Fft()).run(NOISE)[-1] == pytest.approx(np.fft.fft(NOISE[-8:])[1], abs=1e-5)


def test_such_a_loop_is_priced_by_its_passes():
    class Halving(Block):
        def step(self, x: f32) -> f32:
            for stage in range(6):
                for _ in range(0, 64, 1 << stage):
                    x = x / 3
            return x

    class Flat(Block):
        def step(self, x: f32) -> f32:
            for _ in range(64 + 32 + 16 + 8 + 4 + 2):
                x = x / 3
            return x

    assert worst_cycles(translate(Halving())) / worst_cycles(translate(Flat())) == pytest.approx(
        1, abs=0.02
    )


def test_dataclasses_go_in_and_come_out():
    result = build(Limiter()).run(NOISE)
    assert (result.value == np.clip(NOISE, -0.5, 0.25)).all()
    assert result.count[-1] == np.sum((NOISE < -0.5) | (NOISE > 0.25))
    assert type(Limiter.__init__.__defaults__[0].low) is float


def test_a_sum_runs_from_first_to_last():
    class Total(Block):
        def __init__(self):
            self.terms = np.array([1e8, 1.0, -1e8, 1.0])

        def step(self):
            return sum(self.terms), np.sum(self.terms[::-1])

    assert build(Total()).step() == Total().step() == (1, 0)


def test_a_constructor_still_has_numpys_own_functions():
    class Designed(Block):
        def __init__(self):
            angle, taps = f32(1), array(f32, [0.1, 0.2])
            self.found = np.cos(angle), angle % 0.3, 3**angle, np.sum(taps), (taps * np.ones(2))[0]

    tenth, fifth = float(f32(0.1)), float(f32(0.2))
    assert Designed().found == (math.cos(1), 1 % 0.3, 3, tenth + fifth, tenth)
    assert not any(isinstance(number, f32) for number in Designed().found)


def test_a_plain_int_that_passes_32_bits_is_an_error_on_the_host():
    class Count(Block):
        def step(self, x: float) -> int:
            return int(x) + 2**30

    assert build(Count()).step(-7.9) == 2**30 - 7
    for x in (1.5e9, 1e20):
        with pytest.raises(IndexError, match="32 bits"):
            build(Count()).step(x)


def test_only_a_typed_index_of_our_own_array_may_not_be_negative():
    class Ring(Block):
        def __init__(self, items):
            self.items = items

        def step(self, k: i16) -> f32:
            return self.items[k]

    for items in (np.array([1.0, 2.0]), [1.0, 2.0]):
        assert build(Ring(items)).step(-1) == Ring(items).step(i16(-1)) == 2
    for block in (Ring(array(f32, [1, 2])), build(Ring(array(f32, [1, 2])))):
        with pytest.raises(IndexError):
            block.step(i16(-1))


def test_what_python_would_skip_is_not_computed():
    class Guarded(Block):
        def __init__(self):
            self.rows = np.ones((2, 2))

        def step(self, k: i16):
            return k < 2 and sum(self.rows[k]) > 1, max(self.rows[k]) if k < 2 else 0.0

    assert build(Guarded()).step(5) == (False, 0)


REALS = st.floats(-(2.0**40), 2.0**40, width=32, allow_subnormal=False)


@given(REALS, REALS.filter(lambda y: abs(y) > 1e-9))
def test_a_remainder_is_pythons(x, y):
    found = as_in_step(lambda: f32(x) % f32(y))
    assert found == f32(x % y) if abs(x / y) < 2**24 else abs(found) <= abs(y)


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        *((name, -9, 9) for name in ("tanh", "arctan", "floor", "ceil", "rint", "sign", "degrees")),
        *((name, 1e-3, 1e3) for name in ("log2", "log10", "sqrt")),
        ("tanh", -0.4, 0.4),
        ("tan", -1.5, 1.5),
    ],
)
def test_numpys_functions_stay_near_numpys(name, low, high):
    points, function = np.linspace(low, high, 181).astype(np.float32), getattr(np, name)
    ours = [as_in_step(function, f32(x)) for x in points]
    assert all(type(y) is f32 for y in ours)
    assert np.array(ours) == pytest.approx(function(points.astype(float)), rel=1e-6)


@pytest.mark.parametrize("exponent", [-3, -0.3, 0, 0.02, 0.5, 1, 2, 3, 4, 7, 2.5])
def test_powers_stay_near_pythons(exponent):
    for x in (0.03, 1, 1.7, 20, *([-1.5] if exponent == int(exponent) else [])):
        assert float(f32(x) ** exponent) == pytest.approx(float(f32(x)) ** exponent, rel=2e-6)


Q15 = """
import math
import re
from pathlib import Path
from relaygen import verify
from relaymodel.lang.dispatch import FUNCTIONS
from relaymodel.numerics.scalars import ELEMENTWISE
from relaymodel import *

class Design(Block):
    def __init__(self):
        self.taps, self.window = array(i16, [16384, 16384]), zeros(i16, 2)

    def step(self, x: i16) -> i16:
        self.window[1], self.window[0] = self.window[0], x
        level = math.sqrt(abs(f32(x))) + math.fabs(f32(x))
        acc = 0
        for h, z in zip(self.taps, self.window):
            acc += h * z
        return acc >> 15
"""


def test_one_round_of_the_remedies_gives_a_filter_that_works(tmp_path):
    with pytest.raises(Refusal) as caught:
        generate(harness.load(tmp_path / "first.py", Q15).Design())
    refusals = [caught.value, *caught.value.others]
    wrong = ["math.sqrt(abs(f32(x)))", "math.fabs(f32(x))", "h * z", "acc >> 15"]
    text = Q15
    for old, refusal in zip(wrong, refusals, strict=True):
        assert refusal.remedy in str(caught.value)
        text = text.replace(old, refusal.remedy.split("`")[1])
    mean = build(harness.load(tmp_path / "second.py", text).Design())
    assert mean.run([1000, 3000, 32767, 32767]).tolist() == [500, 2000, 17883, 32767]


def test_a_refused_line_is_not_blamed_again_further_on(tmp_path):
    text = Q15.replace("math.sqrt(abs(f32(x))) + math.fabs(f32(x))", "print(x)")
    text = text.replace("acc += h * z", "acc += level * h").replace("acc >> 15", "x")
    with pytest.raises(Refusal, match="print") as caught:
        generate(harness.load(tmp_path / "design.py", text).Design())
    assert caught.value.others == ()


def test_the_manual_lists_every_function_and_its_example_runs(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "language.md").read_text("utf-8")
    operators = {name for name, f in ELEMENTWISE.items() if f.__module__ == "_operator"}
    assert set(FUNCTIONS) - operators - set(re.findall(r"`([\w.]+)`", page)) == {"absolute"}
    example = harness.load(
        tmp_path / "example.py", re.search(r"```python\n(.*?)```", page, re.S)[1]
    )
    assert verify(example.Smoother(1920), samples=50)


class ThreePhase(Block):
    def __init__(self):
        self.windows = [np.zeros(3) for _ in range(3)]
        self.knots, self.n = [0.0, 1.0, 4.0], 0

    def step(self, x):
        for k in range(3):
            self.windows[k][:] = np.append(self.windows[k][1:], x * (k + 1))
        residual = self.windows[0] + self.windows[1] + self.windows[2]
        curve = np.interp(x + 1, self.knots, (0.3, 0.5, 2.0))
        self.n = (self.n + 1) % 3
        return max(residual), np.std(residual), curve, residual[self.n - 2], np.clip(x, 0.5, 0.1)


def test_a_list_of_arrays_computes_as_it_does_in_numpy():
    class InNumpy:
        __init__, step = ThreePhase.__init__, ThreePhase.step.__wrapped__

    double = InNumpy()
    expected = np.array([double.step(float(x)) for x in NOISE]).T
    assert np.array(build(ThreePhase()).run(NOISE)) == pytest.approx(expected, abs=1e-5)
    assert verify(ThreePhase(), [NOISE])


def test_a_constructor_designs_with_its_parts_doubles():
    class Outer(Block):
        def __init__(self):
            self.inner = Smoother(0.1)
            self.seen = self.inner.alpha

    assert Outer().seen == 0.1 and type(Outer().seen) is float
    assert type(Outer().inner.alpha) is f32


def test_a_setattr_that_only_checks_is_accepted():
    class Checked(Smoother):
        def __setattr__(self, name, value):
            if name == "alpha" and value > 1:
                raise ValueError("unstable")
            super().__setattr__(name, value)

    assert verify(Checked(), samples=20)
