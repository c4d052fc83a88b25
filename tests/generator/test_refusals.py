"""Every refusal, with its reason, its file and its line. `#!` marks the line that is blamed."""

import ast
import re
import textwrap
from pathlib import Path

import pytest

import relaygen
from generator.harness import load
from relaygen import Refusal, build, generate
from relaymodel import f32

MODULE = """
import math
from enum import Enum, Flag, IntEnum
from typing import NamedTuple
import numpy as np
from relaymodel import *

TABLE = array(f32, [1, 2])
NUMBERS = (1.0, 2.0)
CURVE = np.poly1d([1, 2])
Mode = Enum("Mode", "A B")
Sign = IntEnum("Sign", {"MINUS": -1, "PLUS": 1})
Pair = NamedTuple("Pair", [("a", f32), ("b", f32)])

def twice(x: f32) -> f32:
    return x + x

class Inner(Block):
    def __init__(self, size=2):
        self.total, self.items = f32(0), zeros(f32, size)

    def step(self, x: f32) -> f32:
        self.total += x
        return self.total

class Base(Block):
    def __init__(self):
        self.inner, self.items, self.grid = Inner(), zeros(f32, 3), zeros(f32, 2, 2)
        self.size, self.gain, self.taps, self.pair = 3, 0.5, [1.0], Pair(f32(0), f32(0))

    def step(self, x: f32) -> f32:
        return x
"""
STEP = """
class Design(Base):
    def step(self, x: f32, n: i16, z: c64, mode: Mode, sign: Sign) -> f32:
{}
        return x
"""

# Lines of `step`; one that stands alone needs no mark.
IN_STEP = {
    "while x > 0: x -= 1": "a while loop has no known bound",
    "assert x > 0": "firmware has no exceptions",
    "y = [v for v in self.items]": "a comprehension allocates memory",
    "y = [x, x]": "a list, set or dict allocates memory",
    "y = self.items[1:]": "a slice allocates memory",
    "y = lambda: x": "a nested definition cannot be translated",
    "global TABLE": "state outside a block cannot be translated",
    "import os": "firmware cannot import",
    "yield x": "a step cannot be suspended",
    "x = (y := x)": "`:=` hides an assignment",
    "x = twice(*NUMBERS)": "`*` unpacking cannot be translated",
    "x = twice(**NUMBERS)": "`**` unpacking cannot be translated",
    "y = f'{x}'": "firmware has no strings",
    "del x": "this statement cannot be translated",
    "match n:\n  case None: pass #!": "this pattern cannot be translated",
    "match n:\n  case 1 if x > 0: pass #!": "a guard cannot be translated",
    "match n:\n  case other: pass #!": "a capture pattern cannot be translated",
    "for k in range(2): pass\nelse: pass #!": "`for ... else` cannot be translated",
    # Names
    "x = nothing": "nothing is not defined",
    "if x > 0: y = x\nx = y #!": "y may have no value here",
    "for k in range(2): pass\nx = f32(k) #!": "k may have no value here",
    "n = 0": "n is i16, and cannot become plain int",
    "k = 0\nk += 1 #!": "k is a plain int, which can be named only once",
    "a = self.items\na = TABLE #!": "a already names a f32[3]",
    "total = 0.0": "total cannot be a plain float",
    "x = n": "x must be f32, not i16",
    "y = x, x": "a tuple has no type in firmware",
    "a, b = x": "f32 cannot be unpacked",
    "a, b, c = self.pair": "2 values cannot go to 3 names",
    # Operators
    "x = x + n": "`+` cannot mix f32 and i16",
    "x = x % 2": "`%` does not apply to f32",
    "n = n / 2": "`/` does not apply to i16",
    "x = x**3": "`**` can only square an f32",
    "x = ~x": "this operator does not apply to f32",
    "y = z < z": "`<` does not apply to c64",
    "y = mode < Mode.B": "`<` does not apply to Mode",
    "y = n is n": "`is` compares identity, not value",
    "y = x in self.items": "`in` needs its choices written out",
    "if n: pass": "a condition must be bool, not i16",
    "x = 1.0 if n > 0 else x": "a branch cannot be a plain float",
    "x = max(x, 0.0)": "an argument of max cannot be a plain float",
    "n = n << n": "the shift count may lie outside 0 to 15",
    "n = n + 40000": "40000 does not fit in i16",
    "y = u16(sign)": "-1 to 1 does not fit in u16",
    "n = i16(mode.value)": "a member's value is a plain int",
    "n = i16(mode)": "Mode cannot be converted to i16",
    "x = x * (1 / 0)": "this cannot be computed: division by zero",
    "x = x * math.inf": "this cannot be computed: inf is not a finite float32",
    "for k in range(3): x += k * 0.5": "Python would compute this in double precision",
    "for k in range(3): x += 6 // k": "the range of this plain int is unknown, or wider than 32",
    "for k in range(3): x += min(k, 2**40)": "wider than 32 bits",
    "for k in range(2**33): pass": "wider than 32 bits",
    # Attributes and arrays
    "x = self.gain": "Design.gain is a Python float, which firmware cannot hold",
    "x = self.taps[0]": "Design.taps is a Python list, which firmware cannot hold",
    "self.fresh = x": "Design has no attribute fresh",
    "self.size = n": "self.size is fixed at generation, so it cannot change",
    "self.items = TABLE": "an array or a block cannot be replaced",
    "self.pair.a = x": "self.pair.a is read-only",
    "self.inner.total = x": "this changes inner.total, which belongs to a nested block",
    "TABLE[0] = x": "a module's array is constant, and this changes it",
    "x = self.grid[0, 1]": "an array takes one index at a time",
    "x = self.items[x]": "an index must be an integer, not f32",
    "x = self.items[-1]": "index -1 is outside an array of 3",
    "x = NUMBERS[n]": "tuple cannot be indexed in firmware",
    "a = zeros(f32, n)": "zeros needs a value type and sizes that are fixed at generation",
    "x = zeros(f32, 2)[0]": "this array has no name",
    "self.items.append(x)": "f32[3] has no such method in firmware: append",
    "n = i16(len(x))": "len does not apply to f32",
    # Loops
    "for k in range(n): pass": "the loop's bounds are not known at generation",
    "for v in NUMBERS: pass": "a loop cannot run over this",
    "for a, b in zip(self.items, TABLE): pass": "zip needs arrays of one length",
    # Calls
    "x = math.sin(x)": "math.sin() cannot be called in firmware",
    "x = np.abs(x)": "np.abs() cannot be called in firmware",
    "x = CURVE(x)": "CURVE() cannot be called in firmware",
    "y = self.pair._replace(a=x)": "self.pair._replace() cannot be called in firmware",
    "x = self.inner(x)": "a block is not callable",
    "x = max(self.items)": "max cannot take 1 argument(s) here",
    "x = abs(mode)": "abs does not apply to Mode",
    "x = twice()": "twice: missing a required argument: 'x'",
    "x = twice(0.5)": "the argument x of twice must be f32, not plain float",
    "x + 1": "this value is never used",
    "return n": "the result must be f32, not i16",
    "y = self.items.fill(x) is None": "a call that changes state cannot stand here",
    "y = 0 < self.inner.step(x) < 1": "a call that changes state cannot stand here",
    "y = self.inner.step(x) is None": "a call that changes state cannot stand here",
    "x = self.inner.step(x) - self.inner.step(x)": "one operand changes self.inner.total and",
    "x = self.inner.total + self.inner.step(x)": "C++ may take them in either order",
    "self.items[i16(self.inner.total)] = self.inner.step(x)": "C++ may take them in either order",
}

# Lines of `__init__`, for which the class is blamed.
IN_INIT = {
    "self.e = Enum('E', {'A': 'a'}).A": "the members of E are not all 16-bit integers",
    "self.e = Flag('F', 'A B').A": "F is not a fixed list of members",
    "self.pair = Pair(1.0, 2.0)": "Pair.a is declared f32 but holds 1.0",
    "self.r = NamedTuple('R', [('a', float)])(1.0)": "R.a has no type that C++ can hold",
    "self.r = NamedTuple('R', [('a', 'Lost')])(1.0)": "an annotation of R cannot be resolved",
    "self.r = NamedTuple('R', [])()": "R has no fields",
    "self.r = NamedTuple('R', [('do', bool), ('do_', bool)])(True, True)": "R.do and R.do_ have",
    "self.items[0] = 1.0": "Design.items: an array's elements are not all of one value type",
    "self.bank = [Inner(2), Inner(3)]": "the blocks of a list differ in class, sizes",
    "self.again = self.inner": "one Inner is held in two places",
    "self.inner.owner = self": "a block holds itself, or the block that holds it",
    "self.inner.items[0] = f32(1)": "Inner.items was set after the block was constructed",
    "self.inner.extra = f32(1)": "Inner.extra was set after the block was constructed",
    "self.α = self.alpha = f32(1)": "Design.α and Design.alpha have the same name in C++",
}

WHOLE = {
    "class Design(Block): pass #!": "Design has no step method",
    "class Design(Block): #!\n  step = lambda self: None": "the source of Design.<lambda> cannot",
    "class Design(Base): #!\n  def reset(self, x: f32): pass": "Design.reset takes arguments",
    """
    class Odd(Base):
        def reset(self, x: f32): pass
    class Design(Base): #!
        def __init__(self): self.odd = Odd()
    """: "Odd.reset takes arguments",
    """
    class Design(Block): #!
        def step(self, x: "Lost"): pass
    """: "an annotation of step cannot be resolved",
    """
    class Design(Block): #!
        def __init__(self): self.items = TABLE
        def step(self, x: f32) -> f32:
            self.items[0] = x
            return TABLE[0]
    """: "the array Design.items is held in two places",
    """
    class Design(Block):
        def idle(self): pass
        def step(self) -> bool: return self.idle() is None #!
    """: "this call returns nothing",
}
METHODS = {
    "def step(self, x: float): pass": "the input x has no firmware type",
    "def step(self, x: [f32]): pass": "the input x has no firmware type",
    "def step(self, x: f32) -> float: return x": "the result has no firmware type",
    "def step(self, *x: f32): pass": "the number of arguments is not fixed",
    "def step(self, *, x: f32): pass": "step must take self and then its inputs, by position",
    "def step(self, x: f32): return x": "annotated to return None, but returns a value",
    "def step(self, x: f32) -> f32: pass": "step may end without returning a value",
    "def step(self, x: f32) -> f32: return self.step(x)": "step calls itself",
}


def _cases():
    for code, reason in IN_STEP.items():
        marked = code if "#!" in code else f"{code} #!"
        yield code, STEP.format(textwrap.indent(marked, " " * 8)), reason
    for code, reason in IN_INIT.items():
        head = "class Design(Base): #!\n  def __init__(self):\n    super().__init__()\n"
        yield code, f"{head}    {code}\n", reason
    for code, reason in METHODS.items():
        yield code, f"class Design(Block):\n  {code} #!\n", reason
    for code, reason in WHOLE.items():
        yield reason, textwrap.dedent(code), reason


CASES = [pytest.param(MODULE + text, reason, id=name) for name, text, reason in _cases()]


def _refusal(path, text):
    with pytest.raises(Refusal) as caught:
        generate(load(path, text).Design())
    return caught.value


@pytest.mark.parametrize(("text", "reason"), CASES)
def test_refusal(text, reason, tmp_path):
    refusal = _refusal(tmp_path / "design.py", text)
    line = text[: text.index("#!")].count("\n") + 1
    assert reason in refusal.reason
    assert str(refusal).startswith(f"{tmp_path / 'design.py'}:{line}: ")
    assert str(refusal).endswith(refusal.remedy)
    assert refusal.remedy.endswith(".")


def test_every_refusal_in_the_generator_has_a_case(tmp_path):
    seen = [_refusal(tmp_path / f"d{n}.py", case.values[0]).reason for n, case in enumerate(CASES)]
    untested = []
    for path in Path(relaygen.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            match node:
                case ast.Call(func=ast.Name("Unsupported" | "Refusal"), args=[*_, reason, _]):
                    parts = getattr(reason, "values", [reason])
                    words = (re.escape(p.value) for p in parts if isinstance(p, ast.Constant))
                    pattern = ".*".join(words)
                    if not any(re.search(pattern, message) for message in seen):
                        untested.append(f"{path.name}:{node.lineno}")
    assert untested == []


def test_the_message_points_at_the_column(tmp_path):
    refusal = _refusal(tmp_path / "d.py", MODULE + STEP.format("        x = twice(x + n)"))
    assert str(refusal).splitlines()[1:] == [
        "    x = twice(x + n)",
        "              ^",
        "Convert one of them, as in f32(n) or i32(n).",
    ]


def test_a_late_setting_is_refused_even_when_the_build_exists(tmp_path):
    block = load(tmp_path / "d.py", MODULE).Inner()
    build(block)
    block.items[0] = f32(1)
    with pytest.raises(Refusal, match="after the block was constructed"):
        build(block)
