"""Blocks that between them use every construct of the language."""

import math
from enum import Enum, IntEnum, auto
from typing import NamedTuple

import numpy as np

from relaymodel import Array, Block, array, c64, clamp, f32, i16, i32, sqrt, u16, u32, zeros
from relaymodel.linalg import solve

WEIGHTS = array(f32, [0.25, 0.5, 0.25])
LEAK = 0.999
THIRD_TURN = c64(-0.5, math.sqrt(3) / 2)


class RingBuffer(Block):
    """The last few samples."""

    def __init__(self, size: int = 5) -> None:
        self.size = size
        self.samples = zeros(f32, size)
        self.head = i16(0)  # where the next sample goes

    def step(self, sample: f32) -> f32:
        """Store a sample, and return the one that it replaces."""
        oldest = self.samples[self.head]
        self.samples[self.head] = sample
        self.head = (self.head + 1) % self.size
        return oldest

    def ago(self, age: i16) -> f32:
        return self.samples[(self.head - 1 - age) % self.size]


class Stage(Enum):
    IDLE = auto()
    TIMING = auto()
    TRIPPED = auto()


class Decision(NamedTuple):
    """What the element makes of a sample."""

    stage: Stage
    smoothed: f32


class Overcurrent(Block):
    """A definite-time element as a state machine."""

    def __init__(self, pickup: float = 20.0, delay: int = 6) -> None:
        self.pickup = f32(pickup)  # A
        self.delay = i16(delay)  # samples
        self.history = RingBuffer(len(WEIGHTS))
        self.stage = Stage.IDLE
        self.elapsed = i16(0)

    def step(self, current: f32) -> Decision:
        self.history.step(abs(current))
        # A short filter rides through the zero crossings.
        smoothed = f32(0)
        for age, weight in enumerate(WEIGHTS):
            smoothed += weight * self.history.ago(i16(age))
        match self.stage:
            case Stage.IDLE:
                if smoothed > self.pickup:
                    self.stage, self.elapsed = Stage.TIMING, i16(0)
            case Stage.TIMING:
                self.elapsed += 1
                if smoothed < 0.9 * self.pickup:  # dropout ratio
                    self.stage = Stage.IDLE
                elif self.elapsed >= self.delay:
                    self.stage = Stage.TRIPPED
            case Stage.TRIPPED:
                pass
        return Decision(self.stage, smoothed=smoothed)


class Phases(NamedTuple):
    a: f32
    b: f32
    c: f32

    def clarke(self) -> c64:
        return (self.a + THIRD_TURN * self.b + THIRD_TURN.conjugate() * self.c) * (2 / 3)


class ComplexKalman(Block):
    """An extended Kalman filter on the rotation α and the phasor u, with u' = α·u."""

    def __init__(self, rate: float = 1920.0, nominal: float = 60.0) -> None:
        turn = 2 * math.pi * nominal / rate
        self.x = array(c64, [complex(math.cos(turn), math.sin(turn)), 1])
        self.p = zeros(c64, 2, 2)
        self.p[0][0] = self.p[1][1] = c64(0.1)
        self.noise = f32(0.5)

    def step(self, voltage: Phases) -> c64:
        α, u = self.x[0], self.x[1]
        jacobian = zeros(c64, 2, 2)
        jacobian[0][0], jacobian[1][0], jacobian[1][1] = c64(1), u, α
        predicted = zeros(c64, 2, 2)
        for i in range(2):
            for j in range(2):
                for m, row in enumerate(self.p):
                    for n, covariance in enumerate(row):
                        predicted[i][j] += jacobian[i][m] * covariance * jacobian[j][n].conjugate()
            predicted[i][i] += 1e-5
        self.x[1] = α * u
        innovation = voltage.clarke() - self.x[1]
        for i in range(2):
            gain = predicted[i][1] / (predicted[1][1] + self.noise)
            self.x[i] += gain * innovation
            for j in range(2):
                self.p[i][j] = predicted[i][j] - gain * predicted[1][j]
        self.x[0] /= abs(self.x[0])
        return self.x[0]


def outer_sum(total: Array[Array[f32]], vector: Array[f32]) -> None:
    for i in range(len(vector)):
        for j in range(i + 1):
            total[i][j] = LEAK * total[i][j] + vector[i] * vector[j]
            total[j][i] = total[i][j]


class LinearPredictor(Block):
    """Predicts the next sample from five, by solving the 5×5 normal equations."""

    def __init__(self) -> None:
        self.past = zeros(f32, 5)
        self.normal = zeros(f32, 5, 5)
        self.moment = zeros(f32, 5)

    def step(self, sample: f32) -> f32:
        outer_sum(self.normal, self.past)
        a, b = zeros(f32, 5, 5), zeros(f32, 5)
        for i in range(5):
            self.moment[i] = LEAK * self.moment[i] + sample * self.past[i]
            b[i] = self.moment[i]
            for j in range(5):
                a[i][j] = self.normal[i][j] + (f32(1) if i == j else f32(0))
        for i in range(4, 0, -1):
            self.past[i] = self.past[i - 1]
        self.past[0] = sample
        if not solve(a, b):
            return sample
        prediction = f32(0)
        for i in range(5):
            prediction += b[i] * self.past[i]
        return prediction


class Level(IntEnum):
    LOW = 0
    HIGH = 3


class Integers(NamedTuple):
    quotient: i16
    remainder: i16
    product: u16
    wide: i32
    mixed: u32
    real: f32


class Arithmetic(Block):
    """Where C++'s integers and Python's disagree."""

    def step(self, a: i16, b: i16, c: u16, d: i32, x: f32, level: Level) -> Integers:
        wide = (d << 3) - (d >> 2) + i32(a) * 40000 + abs(d) // i32(b) - i32(x * 1e8)
        mixed = ~u32(d) ^ u32(c) << (c & 15) | u32(x) % 7
        for k in range(0, 70000, 30000):
            mixed += k * 3
        if level is Level.HIGH and -5 < a <= 100:
            wide = clamp(wide, -100, 100) + i32(level)
        real = f32(d) + f32(mixed) + f32(a > b) + sqrt(abs(x)) / 3 - x**2
        return Integers(a // b, -a % b, c * c - u16(a), wide, mixed, real)


class Lag(Block):
    def __init__(self, pole: float = 0.9, start: float = 0.0) -> None:
        self.pole = f32(pole)
        self.output = f32(start)

    def step(self, x: f32) -> f32:
        self.output = self.pole * self.output + x
        return self.output


class CountingLag(Lag):
    def __init__(self, pole: float, first: int = 0) -> None:
        super().__init__(pole)
        self.first = i16(first)
        self.count = i16(0)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.count = self.first

    def step(self, x: f32) -> f32:
        self.count += 1
        return super().step(x)

    @property
    def odd(self) -> bool:
        return self.count & 1 == 1


def halve(x: f32) -> f32:
    return x / 2


class Chain(Block):
    """Structure that is chosen at generation, with names that C++ reserves."""

    def __init__(self, stages: int = 3, prefilter: bool = True, first: int = 0) -> None:
        self.stages = [Lag(0.5 + 0.1 * n, start=n) for n in range(stages)]
        self.prefilter = CountingLag(0.25, first) if prefilter else None
        self.shape = halve
        self.last = Decision(Stage.IDLE, f32(0))
        self.log = zeros(Decision, 2)

    def step(self, signed: f32, default: bool) -> Decision:
        if self.prefilter is not None and (self.prefilter.odd ^ default):
            signed = self.prefilter.step(signed)
        for stage in self.stages:
            if stage.output > 500:
                continue
            signed = self.shape(stage.step(signed))
        new, _ = self.last
        self.log[1] = self.log[0]
        self.log[0] = self.last
        self.last = Decision(Stage.TRIPPED if new in (Stage.IDLE, Stage.TIMING) else new, signed)
        return self.log[1]


ROOT_THREE = np.sqrt(3)


class Signal(Block):
    """Where C++'s order, scopes and names are not Python's. Its header may not be signal.h."""

    def __init__(self) -> None:
        self.last = 32767
        self.none: list[Lag] = []
        self.grid = zeros(f32, 2, 3)
        self.row = i16(0)

    def step(self, x: f32, n: i16) -> f32:
        for stage in self.none:
            x = stage.step(x)
        held = self.grid[self.row]  # stays this row, though `row` moves on
        self.row, self.grid[self.row][0] = 1 - self.row, x  # the index is the new `row`
        for value, weight in zip(self.grid[self.row], WEIGHTS, strict=True):
            self.row = 1 - self.row
            x += value * weight
        for k in reversed(range(1, 3)):
            held[k] = held[k - 1]
        x = held[0] = x / f32(ROOT_THREE)
        if n > 0:
            k = 2
            x += k
        wrapped = f32(3 << (n & 15))
        return x + wrapped + f32(i32(n) + (self.last + 1))


class Stateless(Block):
    """Calls its own `step` from a method that changes nothing, and names a macro of C."""

    def step(self, x: f32) -> f32:
        INT16_MAX = f32(32767)
        return min(x, INT16_MAX)

    def at_rest(self) -> f32:
        return self.step(f32(0))

    def reset(self) -> None:
        self.at_rest()


SPECIMENS = [
    RingBuffer,
    Overcurrent,
    ComplexKalman,
    LinearPredictor,
    Arithmetic,
    Chain,
    Signal,
    Stateless,
]
