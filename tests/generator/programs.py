"""Writes seeded random blocks in the subset. Reals are kept bounded, so that none overflows."""

import random
import re
from typing import NamedTuple

INTEGERS = {
    "i16": (16, -(2**15), 2**15 - 1),
    "u16": (16, 0, 2**16 - 1),
    "i32": (32, -(2**31), 2**31 - 1),
    "u32": (32, 0, 2**32 - 1),
}
KINDS = [*INTEGERS, "f32", "bool", "c64", "Mode"]
COMPARISONS = ["<", "<=", ">", ">=", "==", "!="]
REALS = ["0.1", "-2.5", "3", "1e-20", "1e-38", "0.0", "(1 / 3)", "GAIN", "999.9", "self.size"]


class Size(NamedTuple):
    kinds: int  # how many have inputs, state and results; the others occur inside expressions
    helpers: int
    statements: int
    nesting: int  # of statements
    depth: int  # of stored expressions


SMALL = Size(kinds=2, helpers=0, statements=2, nesting=1, depth=2)
MEDIUM = Size(kinds=3, helpers=1, statements=4, nesting=2, depth=3)
FULL = Size(kinds=len(KINDS), helpers=2, statements=12, nesting=2, depth=3)
SHARES = {SMALL: 90, MEDIUM: 8, FULL: 2}  # per cent

PRELUDE = """
from enum import IntEnum
from typing import NamedTuple
from relaymodel import *

GAIN = 0.7
TABLE = array(f32, [0.5, -1.25, 3.0, 1e-3])

class Mode(IntEnum):
    A = 0
    B = 2
    C = 7

def bound(x: f32) -> f32:
    return clamp(x, -1000, 1000)

def rotate(items: Array[f32], x: f32) -> f32:
    for k in range(len(items)):
        items[k], x = x, items[k]
    return x

class Tally(Block):
    def __init__(self, start):
        self.total = i16(start)

    def step(self, amount: i16) -> bool:
        self.total += amount
        return self.total & 1 == 0

"""


def program(seed, size=None):
    """The text of a module that defines the block Random<seed>. The seed can choose the size."""
    return _Writer(seed, size).module()


class _Writer:
    def __init__(self, seed, size):
        self.seed, self.random = seed, random.Random(seed)
        self.size = size or self.random.choices(list(SHARES), list(SHARES.values()))[0]
        whole = self.pick(*INTEGERS)  # indices need one
        others = self.random.sample([k for k in KINDS if k != whole], self.size.kinds - 1)
        self.kinds = [kind for kind in KINDS if kind in (whole, *others)]
        self.integers = [kind for kind in self.kinds if kind in INTEGERS]
        self.counters, self.helpers = [], []

    def pick(self, *choices):
        choice = self.random.choice(choices)
        return choice() if callable(choice) else choice

    def module(self):
        parameters = ", ".join(f"{kind}_a: {kind}" for kind in self.kinds)
        opening = [f"{kind}_b = self.{kind}_state" for kind in self.kinds]
        methods = []
        for kind in self.random.sample(self.kinds, self.size.helpers):
            body = [f"if {self.value('bool', 2)}:", f"    return {self.value(kind, 2)}"]
            body = [*opening, *body, f"return {self.value(kind, 2)}"]
            methods += [f"def get_{kind}(self, {parameters}) -> {kind}:", *_indent(body)]
            self.helpers.append(kind)
        body = [*opening, *self.suite(self.size.nesting, self.size.statements)]
        body.append(f"return {self.record()}")
        methods += [f"def step(self, {parameters}) -> Values:", *_indent(body)]
        attributes = self.attributes(used_by="\n".join(methods))
        lines = ["class Values(NamedTuple):", *(f"    {kind}_: {kind}" for kind in self.kinds), ""]
        lines.append(f"class Random{self.seed}(Block):")
        lines += _indent(["def __init__(self):", *_indent(attributes), *methods])
        return PRELUDE + "\n".join(lines) + "\n"

    def attributes(self, used_by):
        starts = {"size": "4", "grid": "zeros(f32, 4, 4)", "kept": "zeros(Values, 2)"}
        starts["tallies"] = "[Tally(0), Tally(5)]"
        for kind in self.kinds:
            starts[f"{kind}_state"] = f"{kind}({self.pick('0', '2')})"
            starts[f"{kind}_s"] = f"zeros({kind}, 4)"
        used = re.findall(r"self\.(\w+)", used_by)
        return [f"self.{name} = {start}" for name, start in starts.items() if name in used]

    def record(self):
        return f"Values({', '.join(self.stored(kind) for kind in self.kinds)})"

    def suite(self, depth, length=2):
        return [line for _ in range(length) for line in self.statement(depth)]

    def statement(self, depth):
        kind, whole = self.pick(*self.kinds), self.pick(*self.integers)
        tally = f"self.tallies[{self.pick('0', '1', f'{whole}_a & 1')}]"
        simple = [
            lambda: f"{self.place(kind)} = {self.stored(kind)}",
            lambda: f"{self.place(kind)} = {self.place(kind)} = {self.stored(kind)}",
            lambda: "{0}, {1} = {1}, {0}".format(self.place(kind), self.place(kind)),
            lambda: f"{self.place(whole)} {self.pick(*'+-*^%')}= {self.operand(whole, 2)}",
            lambda: f"self.kept[{self.pick('0', '1')}] = {self.record()}",
            lambda: f"{', '.join(f'{k}_b' for k in self.kinds)} = self.kept[{whole}_a % 2]",
            lambda: self.pick(f"{tally}.reset()", f"self.{kind}_s.fill({self.stored(kind)})"),
        ]
        compound = [self.branch, self.match, self.loop]
        if "bool" in self.kinds:
            simple.append(
                lambda: f"bool_b = {self.value('bool', 1)} and {tally}.step({self.value('i16', 1)})"
            )
        if "f32" in self.kinds:
            simple.append(
                lambda: f"f32_b = rotate(self.grid[{self.index()}], {self.stored('f32')})"
            )
            compound.append(self.visit)
        if depth == 0 or self.random.random() < 0.65:
            return [self.pick(*simple[:4], *simple)]
        return self.random.choice(compound)(depth - 1)

    def branch(self, depth):
        lines = [f"if {self.value('bool', 2)}:", *_indent(self.suite(depth))]
        if self.counters and self.pick(True, False):
            lines.append(f"    {self.pick('break', 'continue')}")
        if self.pick(True, False):
            lines += [f"elif {self.value('bool', 2)}:", *_indent(self.suite(depth, 1))]
        return [*lines, "else:", *_indent(self.suite(depth, 1))]

    def match(self, depth):
        subject, patterns = self.pick(
            (self.value("Mode", 1), ["Mode.A", "Mode.B | Mode.C"]),
            (self.value("i16", 1), ["0 | 1", "-1", "_"]),
        )
        cases = [x for p in patterns for x in (f"case {p}:", *_indent(self.suite(depth, 1)))]
        return [f"match {subject}:", *_indent(cases)]

    def loop(self, depth):
        outer = self.pick("1", *self.counters)
        spans = ["self.size", "3, -1, -1", "0, 4, 3", f"{outer}, 4", f"{outer} + 1"]
        items = self.pick(f"range({self.pick(*spans)})", f"reversed(range({outer}, 4))")
        return self.counted(depth, f"for {{}} in {items}:")

    def visit(self, depth):
        row = f"self.grid[{self.index()}]"
        return self.counted(depth, f"for {{}}, (f32_a, f32_b) in enumerate(zip({row}, TABLE)):")

    def counted(self, depth, head):
        self.counters.append(f"k{len(self.counters)}")
        body = self.suite(depth)
        return [head.format(self.counters.pop()), *_indent(body)]

    def index(self):
        whole = f"{self.pick(*self.integers)}_{self.pick('a', 'b')}"
        forms = [f"{whole} % self.size", f"{whole} & 3", f"clamp({whole}, 0, 3)", "0", "3"]
        return self.pick(*forms, *self.counters, *(f"3 - {k}" for k in self.counters))

    def place(self, kind):
        element = f"self.{kind}_s[{self.index()}]"
        if kind == "f32":
            element = self.pick(element, f"self.grid[{self.index()}][{self.index()}]")
        return self.pick(f"{kind}_a", f"{kind}_b", f"self.{kind}_state", element)

    def stored(self, kind):
        if kind == "c64":
            return f"c64(bound({self.value(kind, 1)}.real), bound({self.value(kind, 1)}.imag))"
        value = self.value(kind, self.size.depth)
        return f"bound({value})" if kind == "f32" else value

    def plain(self, kind):
        if kind == "f32":
            return self.pick(*REALS, *self.counters)
        _, low, high = INTEGERS[kind]
        numbers = [low, high, 0, 1, 3, max(low, -1), self.random.randint(low, high)]
        sums = [f"({k} * 9000 + self.size)" for k in self.counters]
        return self.pick(*(f"({n})" for n in numbers), "self.size", *self.counters, *sums)

    def operand(self, kind, depth):
        return self.plain(kind) if self.random.random() < 0.3 else self.value(kind, depth)

    def pair(self, kind, depth, symbol):
        operands = [self.value(kind, depth), self.operand(kind, depth)]
        self.random.shuffle(operands)
        return f"({operands[0]} {symbol} {operands[1]})"

    def value(self, kind, depth):
        luck = self.random.random()
        if depth <= 0 or luck < 0.1:
            return self.leaf(kind)
        depth -= 1
        if luck < 0.18:
            a, b = self.value(kind, depth), self.value(kind, depth)
            return f"({a} if {self.value('bool', depth)} else {b})"
        if luck < 0.22 and kind in self.helpers and kind not in ("f32", "c64"):
            return f"self.get_{kind}({', '.join(self.place(k) for k in self.kinds)})"
        if kind in INTEGERS:
            return self.integer(kind, depth)
        forms = {"f32": self.real, "bool": self.flag, "c64": self.complex}
        return forms[kind](depth) if kind in forms else self.leaf(kind)

    def leaf(self, kind):
        if self.random.random() < 0.8:
            if kind not in self.kinds:
                return self.given(kind)
            return self.pick(self.place(kind), self.place(kind), f"self.kept[1].{kind}_")
        constants = {"bool": ["True", "False"], "Mode": ["Mode.B"], "c64": ["c64(0.5, -2)"]}
        return self.pick(*constants.get(kind) or [f"{kind}({self.plain(kind)})"])

    def given(self, kind):
        """An input, or where there is none of this kind, a value made from an integer."""
        if kind in self.kinds:
            return f"{kind}_a"
        whole = self.place(self.pick(*self.integers))
        forms = {
            "f32": f"(f32({whole} % 1000) * GAIN)",
            "bool": f"({whole} & 1 == 0)",
            "c64": f"c64(f32({whole} % 100), -1.5)",
            "Mode": f"(Mode.A if {whole} & 1 == 0 else Mode.C)",
        }
        return forms.get(kind, f"{kind}({whole})")

    def integer(self, kind, depth):
        def x():
            return self.value(kind, depth)

        top = INTEGERS[kind][0] - 1
        shift, count = self.pick("<<", ">>"), f"({self.given('u16')} & {top})"
        real = self.leaf("f32")
        return self.pick(
            lambda: self.pair(kind, depth, self.pick("+", "-", "*")),
            lambda: self.pair(kind, depth, self.pick("+", "-", "*", "//", "%", "&", "|", "^")),
            lambda: self.pair(kind, depth, self.pick("//", "%")),
            lambda: f"({x()} {shift} {self.pick('0', '3', str(top), count)})",
            lambda: f"({self.plain(kind)} {shift} ({x()} & {top}))",
            lambda: f"({self.pick('-', '~', 'abs')}({x()}))",
            lambda: f"{self.pick('min', 'max')}({x()}, {x()})",
            lambda: f"clamp({x()}, {self.operand(kind, 0)}, {self.operand(kind, 0)})",
            lambda: f"{kind}({self.value(self.pick(*INTEGERS, 'f32', 'bool', 'Mode'), depth)})",
            lambda: f"{kind}({self.pick(f'to_bits({real})', f'{real} * 1e8', f'{real} * 700')})",
        )

    def real(self, depth):
        def x():
            return self.value("f32", depth)

        return self.pick(
            lambda: self.pair("f32", depth, self.pick("+", "-")),
            lambda: f"({self.operand('f32', depth)} * bound({x()}))",
            lambda: f"({self.operand('f32', depth)} / (abs({x()}) + 0.01))",
            lambda: self.pick(f"(-{x()})", f"sqrt(abs({x()}))", f"(bound({x()}) ** 2)"),
            lambda: f"{self.pick('min', 'max')}({x()}, {x()})",
            lambda: f"f32({self.value(self.pick(*INTEGERS, 'bool', 'Mode'), depth)})",
            lambda: f"from_bits({self.value('u32', depth)} & 0xBFFFFFFF)",
            lambda: self.pick("abs({})", "{}.real", "{}.imag").format(self.value("c64", 1)),
        )

    def flag(self, depth):
        def x(kind="bool"):
            return self.value(kind, depth)

        number, symbol = self.pick(*INTEGERS, "f32"), self.pick(*COMPARISONS)
        return self.pick(
            lambda: self.pair(number, depth, symbol),
            lambda: f"({x(number)} {symbol} {x(number)} <= {x(number)})",
            lambda: f"({x()} {self.pick('and', 'or', '&', '|', '^', '==', '!=')} {x()})",
            lambda: f"(not {x()})",
            lambda: f"({x('Mode')} {self.pick(symbol, 'is', 'is not')} {x('Mode')})",
            lambda: f"({x('i16')} {self.pick('in', 'not in')} (0, 1, -32768))",
        )

    def complex(self, _):
        z, w, x = self.leaf("c64"), self.leaf("c64"), self.operand("f32", 0)
        symbol, divisor = self.pick("+", "-", "*"), f"c64(abs({w}) + 1, {x})"
        forms = [f"{z} {symbol} {w}", f"{z} {symbol} {x}", f"{x} {symbol} {z}", f"-{z}"]
        forms += [f"{z} / {divisor}", f"{x} / {divisor}", f"{z} / 3", f"{z}.conjugate()"]
        return f"({self.pick(*forms)})"


def _indent(lines):
    return [f"    {line}" for line in lines]
