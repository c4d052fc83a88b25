"""Writes seeded random blocks as a user of NumPy would: plain numbers, whole arrays, and traps.

Many are rightly refused. Those that are not must be exact. Reals are kept bounded.
"""

import random

PRELUDE = """
import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import NamedTuple
import numpy as np
from relaymodel import *

GAIN, TINY, NP_GAIN = 0.7, 1e-20, np.sqrt(0.3)
TURN, NP_TURN = 0.6 + 0.8j, np.exp(0.3j)
TAPS, STEPS = (0.1, 0.2, 0.3, 0.4), [3, 0, 2, 1]
WINDOW = np.array([0.1, -0.7, 1 / 3, 2.0])
TABLES = (array(f32, [1, 2, 3, 4]), array(f32, [0.5, 0.1, -3, 7]))
CONFIG = SimpleNamespace(gain=0.3, table=TABLES[1])

@dataclass
class Gains:
    kp: float = 0.3
    count: int = 2

class Pair(NamedTuple):
    a: float
    b: f32

def weigh(x: f32, taps: Array[f32] = TABLES[1]) -> f32:
    return x * taps[1]

def blend(a, b: float = 0.25):
    return a * b + 0.1

def limit(x: float) -> float:
    if x > 2.5:
        return 2.5
    return x

def split(x):
    return x, 0.3

def total(items):
    return sum(items)

def nudge(items, x):
    items[0] = x
    return items[1]

class Lag(Block):
    def __init__(self):
        self.y, self.taps = 0.3, np.zeros(4)

    def step(self, x):
        self.y = 0.9 * self.y + 0.1 * x
        self.taps[1:] = self.taps[:-1]
        self.taps[0] = x
        return max(self.y, -0.1)

SHARED = Lag()
"""
ATTRIBUTES = {
    "y": "0.0", "w": "0.1", "k": "np.float64(1 / 3)", "n": "0", "size": "4", "z": "0j",
    "a": "np.array([0.1, 0.2, -0.3, 0.4])", "b": "zeros(f32, 4)", "l": "[0.5, 0, 0.1, -2]",
    "m": "np.eye(4) * 0.3 + 0.1", "c": "np.exp(1j * np.arange(4))", "g": "Gains()",
    "p": "Pair(0.1, 0.2)", "lag": "Lag()", "mode": "'fast'",
}  # fmt: skip
NAMES = ["t", "_", "thread_local", "INT16_WIDTH", "int64_t", "__x__", "_Bool", "rs_run", "total_"]
PLAIN = ["0.1", "0.0", "3", "0", "-2.5", "GAIN", "NP_GAIN", "TAPS[2]", "WINDOW[2]", "CONFIG.gain"]
SHIFTS = ["[{}] + self.l[:-1]", "self.l[1:] + [{}]", "[*self.a[1:], {}]"]
LINES = [":, 1", "{}", "{}, :"]
POWERS = ["0.5", "2", "3", "4", "5", "-2", "0.02", "self.k"]
UNARY = ["sin", "cos", "tanh", "arctan", "floor", "ceil", "rint", "sign", "abs", "radians"]


def program(seed):
    """The text of a module that defines the block Random<seed>."""
    return _Writer(seed).module()


class _Writer:
    def __init__(self, seed):
        self.seed, self.random = seed, random.Random(seed)
        self.name = self.random.choice(NAMES)
        self.counters, self.arrays = [], []

    def pick(self, *choices):
        choice = self.random.choice(choices)
        return choice() if callable(choice) else choice

    def module(self):
        body = self.suite(2, self.random.randint(2, 4))
        result = self.pick(
            self.real, lambda: f"{self.real()}, count", lambda: f"u, {self.name}, {self.flag()}"
        )
        body.append(f"return {result}")
        text = "\n".join(body)
        starts = {"u": "x", self.name: "0.0", "count": "0"}
        body[:0] = [f"{name} = {self.pick(start, '0')}" for name, start in starts.items()]
        attributes = dict(ATTRIBUTES, lag=self.pick("Lag()", "Lag()", "SHARED"))
        own = [
            f"self.{name} = {value}"
            for name, value in attributes.items()
            if f"self.{name}" in text or name == "y"
        ]
        if "self.peek" in text:
            own += ["def peek(): return self.y", "self.peek = peek"]
        lines = ["def __init__(self):", *_indent(own)]
        lines += ["def step(self, x: float, v: f32, i: i16, on: bool):", *_indent(body)]
        return "\n".join([PRELUDE, f"class Random{self.seed}(Block):", *_indent(lines), ""])

    def suite(self, depth, length):
        named = len(self.arrays)
        lines = [line for _ in range(length) for line in self.statement(depth)]
        del self.arrays[named:]
        return lines

    def statement(self, depth):
        if depth and self.random.random() < 0.3:
            return self.pick(lambda: self.branch(depth - 1), lambda: self.loop(depth - 1))
        return [self.pick(self.of_numbers, self.of_numbers, self.of_arrays)]

    def of_numbers(self):
        name = self.pick("u", self.name)
        return self.pick(
            lambda: f"{self.place()} = {self.bounded()}",
            lambda: f"{self.place()} = {self.bounded()}",
            lambda: f"{name} = {self.pick(*PLAIN, 'TINY')}",
            lambda: f"{name} {self.pick('+', '-')}= {self.bounded()}",
            lambda: f"{name} *= {self.pick('0.5', '0.1', 'TINY', 'f32(TINY)', 'f32(2.0**-70)')}",
            lambda: f"{self.place()}, {self.place()} = {self.bounded()}, {self.bounded()}",
            lambda: f"u, {self.place()} = {self.pick(f'split({self.bounded()})', 'self.p')}",
            lambda: f"self.p = Pair({self.bounded()}, {self.bounded()})",
            lambda: f"count {self.pick('+=', '=', '-=')} {self.pick('1', self.flag, self.whole)}",
            lambda: f"self.n = {self.pick('0', '(self.n + 1) % 4', 'self.n - 1', self.whole)}",
            lambda: f"self.z = {self.pick('0j', 'TURN', f'{self.complex()} * 0.1')}",
        )

    def of_arrays(self):
        whole = self.pick("self.a", "self.b", *self.arrays)
        part = self.pick("[1:]", "[:-1]", "[::-1][1:]", "[:3]")

        def named():
            line = f"d{len(self.arrays)} = {self.vector(1)}"
            self.arrays.append(line.split()[0])
            return line

        return self.pick(
            named,
            lambda: f"{whole} = np.clip({self.vector(2)}, -9, 9)",
            lambda: f"{whole}[:] = {self.pick(self.bounded, lambda: self.vector(0))}",
            lambda: f"{whole}{self.pick('[1:]', '[:-1]', '[2::-1]')} = {self.vector(0)}{part}",
            lambda: f"{whole}[::2] = {whole}{self.pick('[1::2]', '[:2]', '[2:]')}",
            lambda: f"{whole} {self.pick('+', '-')}= np.tanh({self.vector(1)})",
            lambda: f"self.m = np.tanh({self.matrix()})",
            lambda: f"self.m[{self.pick(*LINES).format(self.index())}] = {self.vector(0)}",
            lambda: f"self.m[{self.pick('1:', ':-1')}] = self.m[{self.pick('1:', ':-1')}]",
            lambda: f"self.l = {self.pick(*SHIFTS).format(self.bounded())}",
            lambda: f"{', '.join(self.place() for _ in range(4))} = {self.vector(0)}",
        )

    def branch(self, depth):
        lines = [f"if {self.flag()}:", *_indent(self.suite(depth, 1))]
        if self.counters and self.pick(True, False):
            lines.append(f"    {self.pick('break', 'continue')}")
        return lines + self.pick([], lambda: ["else:", *_indent(self.suite(depth, 1))])

    def loop(self, depth):
        k, outer = f"k{len(self.counters)}", self.pick("1", *self.counters)
        head = self.pick(
            f"for {k} in range({self.pick('4', f'0, 4, {outer} + 1', f'{outer}', 'count % 4')}):",
            f"for {k} in range(0, 4, 1 << {outer}):",
            lambda: f"for {k}, u in enumerate({self.sequence()}):",
            lambda: f"for {k}, u in zip(STEPS, reversed({self.sequence()})):",
        )
        self.counters.append(k)
        body = self.suite(depth, 2)
        self.counters.pop()
        return [head, *_indent(body)]

    def index(self):
        back = (f"{k} - 2" for k in self.counters)
        return self.pick("0", "-1", "i & 3", "self.n % 4", "count % 8 - 4", *self.counters, *back)

    def place(self):
        element = f"{self.pick('self.a', 'self.b', 'self.l', *self.arrays)}[{self.index()}]"
        return self.pick(
            "u", self.name, "self.y", "self.w", element, f"self.m[{self.index()}, {self.index()}]"
        )

    def bounded(self):
        forms = ["max(-9.1, min({}, 9.1))", "clamp(f32({}), -9, 9)", "np.clip(f32({}), -9.1, 9)"]
        return self.pick(lambda: self.real(0), lambda: self.pick(*forms).format(self.real()))

    def whole(self):
        return self.pick(
            "2",
            lambda: f"{self.pick('int', 'round', 'math.floor', 'math.ceil')}({self.bounded()})",
            lambda: f"sum(e > 0.1 for e in {self.sequence()})",
            lambda: f"(1 if {self.flag()} else self.size)",
            lambda: f"int(np.arg{self.pick('min', 'max')}({self.vector(1)}))",
        )

    def operand(self, depth):
        return self.pick(*PLAIN, *self.counters) if self.random.random() < 0.3 else self.real(depth)

    def real(self, depth=2):
        if depth <= 0:
            usual = self.pick("x", "v", "self.k", "self.g.kp", "self.p.a", self.place, self.place)
            return self.pick(
                *[usual] * 30, "self.peek()", "SHARED.y", "TABLES[i & 1][2]", "CONFIG.table[i & 3]"
            )

        def x():
            return self.real(depth - 1)

        def y():
            return self.operand(depth - 1)

        def pair(form):
            return form.format(*self.random.sample([x(), y()], 2))

        return self.pick(
            lambda: pair(f"({{}} {self.pick(*'+-*')} {{}})"),
            lambda: pair(f"({{}} {self.pick(*'+-*')} {{}})"),
            lambda: pair(
                self.pick(
                    "max({}, {})",
                    "min({}, {})",
                    "np.maximum({}, {})",
                    "np.arctan2({}, {})",
                    "blend({}, {})",
                )
            ),
            lambda: pair(f"({{}} if {self.flag(depth - 1)} else {{}})"),
            lambda: f"({y()} {self.pick('/', '%')} (abs({x()}) + 0.3))",
            lambda: f"({x()} % {self.pick('-0.7', '2', '(2 * math.pi)')})",
            lambda: f"((abs({self.real(0)}) + 0.5) ** {self.pick(*POWERS)})",
            lambda: f"({self.pick('2', '0.7', 'NP_GAIN')} ** np.tanh(f32({x()})))",
            lambda: f"np.{self.pick(*UNARY)}({x()})",
            lambda: f"{self.pick('-', 'abs', 'float', 'f32', 'limit', 'weigh', 'blend')}({y()})",
            lambda: f"({x()} * {self.pick('self.n', 'count', 'on', 'self.g.count', '(i & 7)')})",
            lambda: self.pick("self.lag.step({})", "nudge(self.b, {})").format(self.real(0)),
            lambda: self.pick("abs({})", "np.angle({})", "{}.real", "np.imag({})").format(
                self.complex()
            ),
            lambda: self.reduction(depth - 1),
            lambda: self.reduction(depth - 1),
        )

    def reduction(self, depth):
        vector, clause = self.vector(depth), self.pick("", " if e > 0")
        functions = [
            "np.sum",
            "np.mean",
            "np.max",
            "np.min",
            "np.median",
            "np.linalg.norm",
            "np.std",
            "total",
        ]
        return self.pick(
            lambda: f"{self.pick(*functions)}({vector})",
            lambda: f"{self.pick('sum', 'min', 'max')}({self.sequence()})",
            lambda: f"np.interp(v, STEPS[1:3], {vector}[1:3])",
            lambda: f"{vector}.{self.pick('sum', 'mean', 'max')}()",
            lambda: f"{self.pick(vector, f'sorted({vector})', self.sequence)}[{self.index()}]",
            lambda: self.pick("({} @ {})", "np.dot({}, {})").format(
                *self.random.sample([vector, self.sequence()], 2)
            ),
            lambda: f"sum(e * f for e, f in zip({vector}, {self.sequence()}){clause})",
            lambda: f"{self.pick('sum', 'max')}({self.real(0)} * e for e in {self.sequence()})",
            lambda: f"np.{self.pick('sum', 'max')}({self.matrix()})",
        )

    def sequence(self):
        written = ", ".join(self.operand(0) for _ in range(4))
        others = [
            "TAPS",
            "WINDOW",
            "self.l",
            f"({written})",
            f"[{written}]",
            f"np.array([{written}])",
        ]
        return self.pick(
            lambda: self.vector(0), lambda: self.pick(*others), f"[e * x for e in {self.vector(0)}]"
        )

    def vector(self, depth):
        if depth <= 0:
            rows = [
                f"self.m[{self.index()}]",
                f"self.m[:, {self.index()}]",
                "self.a[::-1]",
                "TABLES[0]",
            ]
            return self.pick("self.a", "self.b", "self.a", "self.b", self.pick(*rows), *self.arrays)
        a = self.vector(depth - 1)
        other = self.pick(self.sequence, lambda: self.operand(0))
        return self.pick(
            lambda: f"({{}} {self.pick(*'+-*')} {{}})".format(*self.random.sample([a, other], 2)),
            lambda: f"({{}} {self.pick(*'+-*')} {{}})".format(*self.random.sample([a, other], 2)),
            lambda: self.pick(
                f"(-{a})", f"abs({a})", f"({a} ** 2)", f"({a} % 0.7)", f"({a} / 3)", f"{a}.copy()"
            ),
            lambda: f"np.{self.pick(*UNARY, 'sort', 'flip')}({a})",
            lambda: f"np.roll({a}, {self.pick(1, -1, 4, 6)})",
            lambda: self.pick(
                f"np.append({a}[1:], {self.operand(0)})", f"np.concatenate(({a}[:1], np.diff({a})))"
            ),
            lambda: f"np.where({a} > {self.operand(0)}, {other}, 0.1)",
            lambda: self.pick(f"({self.matrix()} @ {a})", f"({a} @ self.m)"),
            lambda: self.pick(f"(self.c * {a}).real", f"array(f32, {self.sequence()})"),
        )

    def matrix(self):
        a, b = self.vector(0), self.sequence()
        return self.pick(
            "self.m", "self.m.T", "(self.m @ self.m.T)", f"np.outer({a}, {b})", f"(self.m * {a})"
        )

    def complex(self):
        z = self.pick(
            "self.z",
            "self.c[i & 3]",
            f"c64({self.operand(0)}, x)",
            f"np.dot({self.vector(0)}, self.c)",
        )
        plain = self.pick("TURN", "NP_TURN", "NP_GAIN", "0.1", "NP_TURN**2")
        symbol = self.pick(*"+-*")
        return self.pick(
            f"({z} {symbol} {plain})",
            f"({plain} {symbol} {z})",
            f"({z} / {plain})",
            f"({z} ** 2)",
            f"({plain} / (self.c[1] + 2))",
        )

    def flag(self, depth=1):
        symbol = self.pick("<", "<=", ">", ">=", "==", "!=")
        either = self.pick("any", "all")
        simple = [
            "on",
            lambda: f"({{}} {symbol} {{}})".format(
                *self.random.sample([self.real(depth), self.operand(0)], 2)
            ),
            lambda: f"({{}} {symbol} {{}})".format(
                *self.random.sample([self.real(depth), self.operand(0)], 2)
            ),
            lambda: self.pick("(count in [0, 2])", "(self.mode == 'fast')", f"(i {symbol} count)"),
        ]
        if depth <= 0:
            return self.pick(*simple)
        return self.pick(
            *simple,
            lambda: f"({self.flag(0)} {self.pick('and', 'or')} {self.flag(depth)})",
            lambda: f"{either}(e {symbol} {self.operand(0)} for e in {self.sequence()})",
            lambda: f"np.{either}({self.pick(self.matrix, lambda: self.vector(1))} > 0.1)",
            lambda: f"({self.operand(0)} < {self.real(0)} <= {self.real(1)})",
        )


def _indent(lines):
    return [f"    {line}" for line in lines]
