"""The C++ is of the code that Python runs now, or else the block is refused."""

import importlib
import linecache
import sys
from types import SimpleNamespace

import pytest

from generator import harness
from relaygen import Refusal, build
from relaymodel import Block, array, f32, zeros

MODULE = """
import numpy as np
import knobs
from relaymodel import Block, array, f32

TABLE, TAPS, WINDOW, GAINS = array(f32, [1, 1]), [1.0, 1.0], np.ones(2), {{"a": 1.0}}

def scale(x, by=1.0):
    return x * by

def closed():
    factor = 1.0
    def get(x): return x * factor
    def put(value):
        nonlocal factor
        factor = value
    return get, put

get, put = closed()

class Gain(Block):
    OWN = 1.0

    def extra(self, x):
        return x

    def step(self, x: f32) -> f32:
        y = x * knobs.GAIN * self.OWN * TABLE[0] * TAPS[1] * WINDOW[0] * GAINS["a"] * {}
        return abs(self.extra(get(scale(y))))
"""


def doubled(self, x):
    return x + x


def halved(x):
    return x * 0.5


EDITS = {
    "a module's constant": lambda m: setattr(m.knobs, "GAIN", 2.0),
    "a class's constant": lambda m: setattr(m.Gain, "OWN", 3.0),
    "an element of a table": lambda m: m.TABLE.__setitem__(0, f32(5)),
    "an element of a list": lambda m: m.TAPS.__setitem__(1, 5.0),
    "an element of a NumPy array": lambda m: m.WINDOW.fill(7),
    "an item of a dict": lambda m: m.GAINS.update(a=9.0),
    "a default argument": lambda m: setattr(m.scale, "__defaults__", (4.0,)),
    "a closure's variable": lambda m: m.put(6.0),
    "a method": lambda m: setattr(m.Gain, "extra", doubled),
    "a built-in that is hidden": lambda m: setattr(m, "abs", halved),
}


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "knobs.py").write_text("GAIN = 1.0\n")
    (tmp_path / "edited.py").write_text(MODULE.format("1.0"))
    yield importlib.import_module("edited")
    del sys.modules["edited"], sys.modules["knobs"]


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_a_build_follows_a_change_to(module, edit):
    assert build(module.Gain()).step(1) == 1
    edit(module)
    assert build(module.Gain()).step(1) == module.Gain().step(f32(1)) != 1


def test_nothing_changed_means_the_same_build(module):
    assert build(module.Gain()).library is build(module.Gain()).library


def test_a_reloaded_module_gives_its_new_text_and_an_old_block_its_old(module, tmp_path):
    old = module.Gain()
    build(old)
    (tmp_path / "edited.py").write_text(MODULE.format("7.0"))
    importlib.reload(module)
    assert build(module.Gain()).step(1) == 7
    assert build(old).step(1) == old.step(f32(1)) == 1


def test_an_edit_that_was_not_loaded_is_never_translated(module, tmp_path):
    (tmp_path / "edited.py").write_text(MODULE.format("7.0"))
    with pytest.raises(Refusal, match=r"importlib\.reload"):
        build(module.Gain())


def test_a_notebook_cell_is_compiled_a_statement_at_a_time(monkeypatch):
    import ast

    cell = "import numpy as np\nfrom relaymodel import *\n"
    cell += "class A(Block):\n def step(self, x): return np.abs(x)\n"
    monkeypatch.setitem(
        linecache.cache, "<cell>", (len(cell), None, cell.splitlines(True), "<cell>")
    )
    names = {"__name__": "__main__"}
    for statement in ast.parse(cell).body:
        exec(compile(ast.Module([statement], []), "<cell>", "exec"), names)
    assert build(names["A"]()).step(-2) == 2


class Peeking(Block):
    def __init__(self, door):
        self.gain, self.last, self.window = f32(2), f32(0), zeros(f32, 2)
        self.peek = door(self)

    def step(self, x: f32) -> f32:
        self.last = self.window[1] = x
        return self.peek()


def by_closure(block):
    def peek():
        return block.last

    return peek


def by_dict(block):
    attributes = vars(block)

    def peek():
        return attributes["last"]

    return peek


def by_property(block):
    class Proxy:
        newest = property(lambda _: block.window[1])

    proxy = Proxy()

    def peek():
        return proxy.newest

    return peek


def by_array(block):
    holder = SimpleNamespace(window=block.window)

    def peek():
        return holder.window[1]

    return peek


@pytest.mark.parametrize("door", [by_closure, by_dict, by_property, by_array])
def test_state_that_is_reached_another_way_is_not_frozen(door):
    block = Peeking(door)
    with pytest.raises(Refusal):
        build(block)
    assert (block.last, block.window.tolist()) == (0, [0, 0])
    assert block.step(f32(5)) == 5


def test_a_setting_may_be_reached_another_way():
    def by_setting(block):
        def peek():
            return block.gain

        return peek

    assert build(Peeking(by_setting)).step(5) == 2


def test_an_earlier_build_does_not_let_a_shared_block_through():
    class Sum(Block):
        def __init__(self):
            self.total = f32(0)

        def step(self, x: f32) -> f32:
            self.total += x
            return self.total

    class Two(Block):
        def __init__(self, a, b):
            self.a, self.b = a, b

        def step(self, x: f32) -> f32:
            y = self.a.step(x)
            return self.b.step(y)

    build(Two(Sum(), Sum()))
    with pytest.raises(Refusal, match="held in two places"):
        build(Two(*[Sum()] * 2))


TINY = array(f32, [1e-20, 2.0**-70])


def squared(x: f32) -> f32:
    return x * x


class Underflows(Block):
    """Each product is subnormal, and known to a compiler that inlines and unrolls."""

    def __init__(self):
        self.held = f32(1)

    def step(self, x: f32):
        eps, power = f32(1e-20), f32(1)
        for _ in range(8):
            power *= 1e-5
        self.held = f32(2.0**-70)
        products = eps * eps, squared(TINY[1]), power, self.held * self.held
        return products[0] > 0, products[1] > 0, products[2] > 0, products[3] > 0


NAMED = """
from relaymodel import *
class {0}(Block):
    def __init__(self):
        self.{1} = f32(2)
    def step(self, _: f32) -> f32:
        _ = {1} = _ * self.{1}
        return _ + {1}
"""


def test_no_compiler_works_out_a_subnormal():
    assert build(Underflows()).step(0) == (False,) * 4
    assert harness.differences([Underflows()], samples=2) == {}


@pytest.mark.parametrize(
    "names",
    [
        ("RsRuntime", "thread_local"),
        ("state", "INT16_WIDTH"),
        ("mode", "__LINE__"),
        ("result", "int64_t"),
        ("n", "_Bool"),
    ],
)
def test_any_name_compiles(names, tmp_path):
    cls = getattr(harness.load(tmp_path / "named.py", NAMED.format(*names)), names[0])
    assert build(cls()).step(1) == 4
