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
MIXED = (np.ones(2), [1.0, 2.0])
RAGGED = ((1.0, 2.0), (3.0,))
WINDOW = np.hanning(5)
CURVE = np.poly1d([1, 2])
Mode = Enum("Mode", "A B")
Sign = IntEnum("Sign", {"MINUS": -1, "PLUS": 1})
Pair = NamedTuple("Pair", [("a", f32), ("b", f32)])

def twice(x: f32) -> f32:
    return x + x

def clear(items):
    items[0] = f32(0)

def third(x):
    return x * 0.1 / 0.3

class Inner(Block):
    def __init__(self, size=2):
        self.total, self.items = f32(0), zeros(f32, size)

    def step(self, x: f32) -> f32:
        self.total += x
        return self.total

class Base(Block):
    def __init__(self):
        self.inner, self.items, self.grid = Inner(), zeros(f32, 3), zeros(f32, 2, 2)
        self.size, self.taps, self.pair = 3, [1.0, 2.0], Pair(f32(0), f32(0))
        self.least, self.log, self.shape = math.inf, [0.0], np.poly1d([1, 2])
        self.rows = [[1.0], [2.0]]

    def negate(self):
        self.items = -self.items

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
    "x = n": "x must be f32, not i16",
    "a, b = x": "f32 cannot be unpacked",
    "a, b, c = self.pair": "2 values cannot go to 3 names",
    # Operators
    "n = n / 2": "`/` does not apply to i16",
    "x = ~x": "this operator does not apply to f32",
    "y = z < z": "`<` does not apply to c64",
    "y = mode < Mode.B": "`<` does not apply to Mode",
    "y = n is n": "`is` compares identity, not value",
    "y = x in self.items": "`in` needs its choices written out",
    "if n: pass": "a condition must be bool, not i16",
    "n = n << n": "the shift count may lie outside 0 to 15",
    "n = n + 40000": "40000 does not fit in i16",
    "y = u16(sign)": "-1 to 1 does not fit in u16",
    "n = i16(mode)": "Mode cannot be converted to i16",
    "x = x * (1 / 0)": "this cannot be computed: division by zero",
    "x = x * math.inf": "this cannot be computed: inf is not a finite float32",
    "for k in range(3): x += 6 // k": "the range of this plain int is unknown, or wider than 32",
    "for k in range(3): x += min(k, 2**40)": "wider than 32 bits",
    "for k in range(2**33): pass": "wider than 32 bits",
    # Attributes and arrays
    "self.fresh = x": "Design has no attribute fresh",
    "self.pair.a = x": "self.pair.a is read-only",
    "self.inner.total = x": "this changes inner.total, which belongs to a nested block",
    "TABLE[0] = x": "a module's array is constant, and this changes it",
    "x = self.items[x]": "an index must be an integer, not f32",
    "a = zeros(f32, n)": "zeros needs a value type and sizes that are fixed at generation",
    "self.items.append(x)": "f32[3] has no such method in firmware: append",
    "n = i16(len(x))": "len does not apply to f32",
    # Loops
    "for k in range(n): pass": "the loop's bounds are not known at generation",
    "for a, b in zip(self.items, TABLE): pass": "zip needs arrays of one length",
    "for k in range(int(x)): pass": "the loop's bounds are not known at generation",
    "for k in range(0, 4, 0): pass": "a stride must be positive, or a negative constant",
    "for v in x: pass": "a loop cannot run over this",
    "for k in range(2):\n  if x > 0: k = 1 #!": "k already names a plain int",
    "for x in range(2): pass": "x is f32, and cannot become plain int",
    # Plain numbers
    "x = max(x, 0.1) * 0.1 / 0.3 - 0.7": "so Python would compute this in double precision",
    "for k in range(9): x += k * 0.1 / 0.3": "so Python would compute this in double precision",
    "x = float(x) * 0.1": "float(x) may be a plain number",
    "n = max(n, 32767) + 1": "so Python would compute this with no wrap-around",
    "x = third(0.7) + third(0.9)": "third would compute with a plain number",
    "x = n * 0.5": "`*` cannot mix i16 and plain float",
    "z = x * 1j": "`*` cannot mix f32 and plain complex",
    "x = x + mode": "`+` cannot mix f32 and Mode",
    "x = x // 2": "`//` does not apply to f32",
    "z = z**3": "`**` can only square a c64",
    "k = int(u32(n))": "a u32 may not fit a plain int",
    "x = self.least": "Design.least is a Python float, which firmware cannot hold",
    "x = self.shape": "Design.shape is a Python poly1d, which firmware cannot hold",
    "self.log.append(x)": "Design.log is a Python list, which firmware cannot hold",
    "math.pi = x": "math.pi is fixed at generation, so it cannot change",
    "y = x, self.items": "y cannot be a",
    # Whole arrays
    "y = {x}": "a set or a dict allocates memory",
    "y = self.items + TABLE": "f32[3] and f32[2] differ in shape",
    "y = self.items == self.items": "`==` does not apply to an array",
    "y = self.taps * x": "`*` does not apply to a list",
    "y = (self.items > 0) + (self.items > 1)": "flags have no arithmetic here",
    "y = self.items @ self.grid": "`@` cannot join f32[3] and f32[2][2]",
    "y = self.items[n:]": "the bounds of this slice are not known at generation",
    "y = self.items[2:1]": "this slice is empty",
    "x = self.items[-4]": "index -4 is outside an array of 3",
    "x = self.items[0, 1]": "f32[3] takes fewer indices",
    "x = x[0]": "f32 cannot be indexed in firmware",
    "x = RAGGED[n][0]": "this tuple cannot be a table in firmware",
    "x = sum(x)": "f32 is not an array",
    "y = [[x, x], [x]]": "these rows differ in length",
    "y = [v for v in self.items if v > 0]": "the length of this list is not fixed at generation",
    "y = (v for v in self.items)": "a generator cannot be kept",
    "x = sum(x for self.items[0] in TABLE)": "a comprehension can assign only names",
    "x = max(v for v in self.items if v > 0)": "max may have nothing to choose from",
    "z = max([z, z])": "max does not apply to c64",
    "n = sum([n, n])": "a sum of i16 would wrap around",
    "x = sum([x, 0.1])": "a sum of f32 or a plain number is not exact in firmware",
    "y = sorted([z, z])": "this c64[2] cannot be sorted in firmware",
    "y = list(self.grid)": "a list of rows would share them",
    "y = array(f32, self.grid)": "this is not a value type and its values",
    "self.items[:] = TABLE": "f32[2] does not fit f32[3]",
    "self.items = TABLE": "self.items is f32[3], and cannot become f32[2]",
    "old = self.items\nself.items = -old #!": "self.items is replaced while the old array",
    "for v in self.items:\n  self.items = -self.items #!": "self.items is replaced while the old",
    "old = self.items\nself.negate() #!": "self.items is replaced while the old array is in use",
    "self.inner.items[:] = self.grid[0]": "which belongs to a nested block",
    "a = self.items * x\nself.items = a\na[0] = x #!": "a and self.items are one array",
    "self.rows[0] = self.rows[1]": "Python would make self.rows[0] another name for this array",
    "y = self.rows[1:]": "a slice of a list of rows would share them",
    "y = [self.items, self.items]": "a list or a tuple would share its arrays in Python",
    "y = [row * x for row in self.grid]": "a list or a tuple would share its arrays in Python",
    "x = MIXED[n][0]": "these rows differ in kind",
    "y = np.asarray(self.items)": "np.asarray would copy this array",
    "self.inner = self.inner": "a block cannot be replaced",
    "self.taps += [x]": "a list cannot grow",
    "a = self.items[1:]\na[0] = x #!": "a is a slice, which is a copy here and not a view",
    "a = np.zeros(3)\na[0] = x #!": "a is not an array that firmware can change",
    "clear(self.items[1:])": "clear changes items, and is given only a copy",
    "clear([x, x])": "the argument items of clear is not an array that firmware can pass",
    "x = self.inner.step(x) + sum(v * self.inner.total for v in TABLE)": "one operand changes",
    # NumPy
    "x = np.sum([x, x])": "NumPy would compute this in double precision",
    "x = np.array([x, x]) @ np.array([x, x])": "NumPy would compute this in double precision",
    "y = np.maximum(n, max(x, 0))": "may be a plain number, which would take another type here",
    "y = np.array([n, n])": "NumPy's array of i16 would not compute as firmware does",
    "y = np.zeros(n)": "np.zeros needs arguments that are fixed at generation",
    "y = np.sum(self.grid, 0)": "np.sum takes 1 argument(s) in firmware",
    "y = np.sum(self.grid, axis=0)": "np.sum() cannot be called in firmware with keywords",
    "y = np.median(self.grid)": "this function does not take f32[2][2] in firmware",
    "y = np.outer(self.grid, x)": "np.outer takes two vectors",
    "y = np.roll(self.items, n)": "the shift is not known at generation",
    "y = np.append(self.grid, x)": "matrices cannot be joined or rolled in firmware",
    "y = np.concatenate(self.grid)": "the parts are not written out",
    "y = np.fft.fft(self.items)": "np.fft.fft() cannot be called in firmware",
    # Calls
    "x = abs(x, x)": "abs cannot take 2 argument(s) here",
    "x = math.sin(x)": "math.sin() cannot be called in firmware",
    "x = CURVE(x)": "CURVE() cannot be called in firmware",
    "y = self.pair._replace(a=x)": "self.pair._replace() cannot be called in firmware",
    "x = self.inner(x)": "a block is not callable",
    "x = abs(mode)": "abs does not apply to Mode",
    "x = twice()": "twice: missing a required argument: 'x'",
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
    "self.r = NamedTuple('R', [('a', str)])(1.0)": "R.a has no type that C++ can hold",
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
    """
    class Design(Block): #!
        def __init__(self):
            self.rows = np.zeros((2, 2))
            self.first = self.rows[0]
        def step(self, x: f32) -> f32:
            self.first[0] = x
            return self.rows[0, 0]
    """: "is held in two places",
    """
    class Design(Inner): #!
        def __setattr__(self, name, value): vars(self)[name] = value
    """: "Design has its own __setattr__, which firmware would not run",
    """
    class Level(IntEnum):
        LOW = 0
        def __lt__(self, other): return True
    class Design(Block):
        def step(self, level: Level): pass #!
    """: "Level has its own __lt__, which firmware would not run",
    """
    class Twice:
        def __get__(self, block, cls): return f32(2 if block else 1)
    class Design(Block):
        gain = Twice()
        def step(self) -> f32: return self.gain #!
    """: "Design.gain is a descriptor, which firmware would not run",
    """
    SHARED = Inner()
    class Design(Block):
        def __init__(self): self.inner = SHARED
        def step(self, x: f32) -> f32:
            self.inner.step(x)
            return SHARED.total #!
    """: "this reaches the block's state by another way than self",
    """
    class Design(Inner): #!
        def step(self, x: f32) -> f32: return x
    Design.step.__wrapped__.__code__ = Design.step.__wrapped__.__code__.replace(co_consts=(1,))
    """: "has changed since Design.step was loaded",
    "class Design(Block): pass #!": "Design has no step method",
    "class Design(Block): #!\n  step = lambda self: None": "the source of Design.<lambda> cannot",
    "class Design(Base):\n  def reset(self, x: f32): pass #!": "Design.reset takes arguments",
    """
    class Odd(Base):
        def reset(self, x: f32): pass #!
    class Design(Base):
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
    "def step(self, x: f32) -> str: return x": "the result has no firmware type",
    "def step(self, x: f32) -> None: return x": "the function returns None elsewhere or by its",
    "def step(self, x: [f32]): pass": "the input x has no firmware type",
    "def step(self, *x: f32): pass": "the number of arguments is not fixed",
    "def step(self, *, x: f32): pass": "step must take self and then its inputs, by position",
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
    assert f"\n{refusal.remedy}" in str(refusal)
    assert refusal.remedy.endswith(".")


def test_every_refusal_in_the_generator_has_a_case(tmp_path):
    seen = [_refusal(tmp_path / f"d{n}.py", case.values[0]).reason for n, case in enumerate(CASES)]
    untested = []
    for path in Path(relaygen.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            match node:
                case (
                    ast.Call(func=ast.Name("Unsupported"), args=[reason, *_])
                    | ast.Call(func=ast.Name("Refusal"), args=[_, reason, _])
                ):
                    parts = getattr(reason, "values", [reason])
                    words = (re.escape(p.value) for p in parts if isinstance(p, ast.Constant))
                    pattern = ".*".join(words)
                    if not any(re.search(pattern, message) for message in seen):
                        untested.append(f"{path.name}:{node.lineno}")
    assert untested == []


def test_the_message_points_at_the_column(tmp_path):
    refusal = _refusal(tmp_path / "d.py", MODULE + STEP.format("        x = twice(n * 0.5)"))
    assert str(refusal).splitlines()[1:] == [
        "    x = twice(n * 0.5)",
        "              ^",
        "Write `f32(n)`.",
    ]


def test_a_late_setting_is_refused_even_when_the_build_exists(tmp_path):
    block = load(tmp_path / "d.py", MODULE).Inner()
    build(block)
    block.items[0] = f32(1)
    with pytest.raises(Refusal, match="after the block was constructed"):
        build(block)
