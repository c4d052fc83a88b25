"""The logic against truth tables, timing diagrams and a model that works on whole histories."""

import itertools
import random

import numpy as np
import pytest

from relaygen import build, verify
from relaymodel import Block, i16, u16
from relaymodel.errors import SettingError
from relaymodel.logic import Logic

RATE = 1000.0  # a sample is a millisecond
INPUTS = ("a", "b", "c")


class Panel(Block):
    """The logic with three switches, and its first 16 outputs as bits."""

    def __init__(self, equations):
        self.logic = Logic(RATE, equations, INPUTS)

    def step(self, a: bool, b: bool, c: bool) -> u16:
        self.logic.set_input(i16(0), a)
        self.logic.set_input(i16(1), b)
        self.logic.set_input(i16(2), c)
        self.logic.step()
        lamps = u16(0)
        for k in range(16):
            if self.logic.output(i16(k)):
                lamps |= u16(1) << k
        return lamps


def diagram(equations, a, b="", c=""):
    """The timing diagram of `y`, a character a sample."""
    panel = Panel(equations)
    bit = panel.logic.index("y")
    samples = itertools.zip_longest(a, b, c)
    return "".join(".#"[int(panel.step(*(x == "#" for x in s))) >> bit & 1] for s in samples)


@pytest.mark.parametrize(
    ("text", "table"),
    [
        ("a", "....####"),
        ("true", "########"),
        ("false", "........"),
        ("not not c", ".#.#.#.#"),
        ("a and b and c", ".......#"),
        ("a or b or c", ".#######"),
        ("a or b and c", "...#####"),
        ("a and b or c", ".#.#.###"),
        ("(a or b) and c", "...#.#.#"),
        ("not a and b", "..##...."),
        ("NOT (a AND b)", "######.."),
        ("a and not b\n\tor b and not a", "..####.."),
    ],
)
def test_truth_table(text, table):
    assert diagram({"y": text}, "....####", "..##..##", ".#.#.#.#") == table


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a", ".##..######.....#...."),
        ("pickup(a, 0)", ".##..######.....#...."),
        ("pickup(a, 2 ms)", ".......####.........."),
        ("pickup(a, 2.4ms)", ".......####.........."),
        ("dropout(a, 0.002)", ".############...###.."),
        ("timer(a, 2e-3 s, 3 ms)", ".......#######......."),
        ("pulse(a, 3 ms)", ".###.###........###.."),
        ("pulse(a, 5 ms)", ".#########......#####"),
        ("rising(a)", ".#...#..........#...."),
        ("falling(a)", "...#.......#.....#..."),
        ("previous(a)", "..##..######.....#..."),
        ("previous(previous(a))", "...##..######.....#.."),
    ],
)
def test_timing_diagram(text, expected):
    assert diagram({"y": text}, ".##..######.....#....") == expected


def test_a_latch_holds_and_its_reset_wins():
    assert diagram({"y": "latch(a, b)"}, ".#....##..", "....#.#..#") == ".###...##."
    assert diagram({"y": "latch(a, b and not a)"}, "##..", "#..#") == "###."


def test_the_past_starts_false():
    assert diagram({"y": "rising(a)"}, "##") == "#."
    assert diagram({"y": "falling(a)"}, "..") == ".."
    assert diagram({"y": "previous(not a)"}, "..") == ".#"


def test_a_change_passes_through_every_equation_in_one_sample_whatever_their_order():
    equations = {"y": "q and not b", "q": "p or b", "p": "a", "unused": "previous(y)"}
    for order in itertools.permutations(equations.items()):
        assert diagram(dict(order), ".#.##.", "....#.") == ".#.#.."


def test_feedback_through_previous():
    assert diagram({"y": "not previous(y)"}, "....") == "#.#."
    sealed = {"y": "a or held", "held": "previous(y) and not b"}
    assert diagram(sealed, ".#....", "....#.") == ".###.."


def test_reset_clears_latches_and_timers():
    panel = Panel({"held": "latch(a, false)", "slow": "dropout(a, 1)"})
    panel.step(True, False, False)
    assert panel.step(False, False, False) == 0b11
    panel.reset()
    assert panel.step(False, False, False) == 0


def test_an_unknown_output_is_refused():
    with pytest.raises(SettingError, match=r"no logic equation 'trp' \(did you mean 'trip'"):
        Logic(RATE, {"trip": "true"}).index("trp")


def earlier(x, samples=1):
    return np.concatenate([np.zeros(samples, bool), x[: len(x) - samples]])


def since(events):
    """The latest sample at which something happened, or -1."""
    return np.maximum.accumulate(np.where(events, np.arange(len(events)), -1))


def throughout(x, samples):
    return np.all([earlier(x, k) for k in range(samples + 1)], axis=0)


def random_expression(rng, signals, depth):
    """An expression's text and its whole history, found without gates or counters."""
    if depth == 0:
        return rng.choice(list(signals.items()))
    (p, x), (q, y), (r, z) = (
        random_expression(rng, signals, rng.randrange(depth)) for _ in range(3)
    )
    m, n = rng.randrange(4), rng.randrange(1, 5)
    edge = x & ~earlier(x)
    return rng.choice(
        [
            (f"not {p}", ~x),
            (f"({p} or {q} and {r})", x | y & z),
            (f"(not {p} and {q} or {r})", ~x & y | z),
            (f"({p} and {q})", x & y),
            (f"latch({p}, {q})", since(x) > since(y)),
            (f"rising({p})", edge),
            (f"falling({p})", ~x & earlier(x)),
            (f"previous({p})", earlier(x)),
            (f"pickup({p}, {m} ms)", throughout(x, m)),
            (f"dropout({p}, {m} ms)", np.any([earlier(x, k) for k in range(m + 1)], axis=0)),
            (f"pulse({p}, {n} ms)", np.any([earlier(edge, k) for k in range(n)], axis=0)),
            (f"timer({p}, {m} ms, {n} ms)", since(throughout(x, m)) > since(throughout(~x, n))),
        ]
    )


def random_scheme(seed, samples=300):
    rng = random.Random(seed)
    switches = np.random.default_rng(seed).random((3, samples)) < 0.25
    signals = dict(zip(INPUTS, np.logical_xor.accumulate(switches, axis=1), strict=True))
    equations = []
    for name in "pqrs":
        text, signals[name] = random_expression(rng, signals, 3)
        equations.append((name, text))
    rng.shuffle(equations)
    return dict(equations), signals


def test_random_schemes_in_cpp_match_their_histories():
    for seed in range(200):
        equations, signals = random_scheme(seed)
        lamps = build(Panel(equations)).run(*(signals[name] for name in INPUTS))
        for bit, name in enumerate(equations):
            assert np.array_equal(lamps >> bit & 1, signals[name]), (name, equations)


@pytest.mark.parametrize("seed", range(4))
def test_random_schemes_are_bit_exact(seed):
    equations, signals = random_scheme(seed, samples=150)
    assert verify(Panel(equations), [signals[name] for name in INPUTS]).failure is None


def test_an_edited_equation_needs_no_new_build():
    native = build(Panel({"y": "a and b"}))
    assert native.step(True, False, False) == 0
    native.configure(Panel({"y": "pickup(a or b, 1 ms)", "z": "not c"}))
    native.reset()
    assert native.run(True, False, False, samples=2).tolist() == [0b10, 0b11]
