"""The pieces that the search builds its inputs from, and the ways in which it varies them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from random import Random
from typing import Any, NamedTuple

import numpy as np

from relaygen import types
from relaygen.back import layout
from relaygen.types import EnumType, Int, Type

# No measurement is larger or, short of zero, smaller; and a fourth power of either is a float.
LARGEST_LEVEL, SMALLEST_LEVEL = 1e9, 1e-9
_THIRD = 2 * math.pi / 3
# From a threshold to a level: at it, to either side, the peak of that RMS, and well beyond.
_MARGINS = (1.0, 1.001, 0.999, 1.05, 0.95, 1.5, 0.7, 2.0, 3.0, 10.0)


class Wave(NamedTuple):
    """One input: a level and a sinusoid. A flag is true where this is above one half."""

    level: complex = 0.0  # real, but for a c64
    ramp: float = 0.0  # of the level, in a cycle
    peak: float = 0.0
    angle: float = 0.0  # rad
    growth: float = 0.0  # of the peak, as a fraction in a cycle
    slip: float = 0.0  # of this input alone, as a fraction of the frequency
    offset: float = 0.0  # the time constant of a fault's DC offset, in cycles
    knee: float = 0.0  # the flux at which a CT saturates, in peaks over a radian; 0 for never
    harmonic: int = 0  # the order of one, at a fifth of the peak
    noise: float = 0.0  # as a fraction of level and peak

    def scaled(self, gain: float) -> "Wave":
        return self._replace(level=gain * self.level, ramp=gain * self.ramp, peak=gain * self.peak)


@dataclass(frozen=True)
class Segment:
    """A wave for each input. It can be held for any length of time."""

    waves: tuple[Wave, ...]
    frequency: float = 1.0  # of nominal
    sweep: float = 0.0  # of the frequency, in a cycle


class Segments:
    """Draws, varies and samples the segments for one design's inputs."""

    def __init__(self, inputs: Mapping[str, Type], cycle: float, seed: int) -> None:
        self.cycle = cycle  # samples
        self.random = Random(seed)
        self._kinds = list(inputs.values())
        self._noise = np.random.default_rng(seed)
        self._sets = _sets(inputs)

    def sample(
        self, segment: Segment, start: int, count: int, phase: float
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """`count` samples from `start`, and the phase after each. `phase` is that before them."""
        cycles = np.arange(start, start + count) / self.cycle
        frequency = np.clip(segment.frequency + segment.sweep * cycles, 0.0, self.cycle / 2)
        phases = phase + np.cumsum(frequency) * (2 * math.pi / self.cycle)
        columns = [
            _column(self._values(wave, cycles, phases, kind == types.C64), kind)
            for wave, kind in zip(segment.waves, self._kinds, strict=True)
        ]
        return columns, phases

    def draw(self, thresholds: Sequence[float]) -> Segment:
        """Steady levels, or a balanced set of sinusoids for each quantity."""
        waves = [Wave()] * len(self._kinds)
        for members in self._sets:
            wave = self._draw_wave(self._kinds[members[0]], thresholds)
            for phase, n in enumerate(members):
                waves[n] = wave._replace(angle=wave.angle - _THIRD * phase)
        return Segment(tuple(waves))

    def freeze(self, columns: Sequence[np.ndarray], sample: int) -> Segment:
        """One sample's values, as steady levels."""
        levels = [column[sample].item() for column in columns]
        for n, kind in enumerate(self._kinds):
            if isinstance(kind, EnumType):
                levels[n] = [member.value for member in kind.cls].index(levels[n])
        return Segment(tuple(Wave(level + 0.0) for level in levels))

    def vary(self, segment: Segment, thresholds: Sequence[float]) -> Segment:
        random = self.random
        if not segment.waves:
            return segment
        if random.random() < 0.15:
            frequency = random.choice([1.0, 1 + self._signed(1e-3, 0.3), self._between(0.02, 8)])
            sweep = random.choice([0.0, 0.0, self._signed(1e-5, 1e-2)])
            return replace(segment, frequency=frequency, sweep=sweep)
        chosen, waves = self._some(), list(segment.waves)
        if random.random() < 0.25:
            for n in chosen:
                waves[n] = self._draw_wave(self._kinds[n], thresholds)
        elif random.random() < 0.4:
            gain = random.choice([0.0, -1.0, 1 + self._signed(0.01, 0.5), self._between(0.02, 50)])
            for n in chosen:
                waves[n] = waves[n].scaled(gain)
        else:
            field, value = self._draw_change(thresholds)
            for n in chosen:
                change: Any = {field: value + (waves[n].angle if field == "angle" else 0)}
                waves[n] = waves[n]._replace(**change)
        return replace(segment, waves=tuple(waves))

    def steer(self, segment: Segment, found: float, wanted: float) -> Segment:
        """Carry an operand past a threshold, if it goes as an input, its square or its inverse."""
        random, waves = self.random, list(segment.waves)
        margin = random.choice([1.0, 1.001, 1.1, 2.0])
        if found * wanted == 0 or random.random() < 0.3:
            shift = (wanted - found or self._signed(1e-3, 1)) * margin * random.choice([1, 1, -1])
            for n in self._some():
                waves[n] = waves[n]._replace(level=waves[n].level + shift)
        else:
            ratio = (found + (wanted - found) * margin) / found or wanted / found
            ratio = min(max(abs(ratio), SMALLEST_LEVEL), LARGEST_LEVEL)
            gain = math.copysign(ratio ** random.choice([1, 1, 0.5, -1]), found * wanted)
            for n in self._some():
                waves[n] = waves[n].scaled(gain)
        return replace(segment, waves=tuple(waves))

    def disturb(self, columns: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Given samples, with some of the inputs scaled, noisy or stepped."""
        gain = self.random.choice([1.0, 1 + self._signed(0.01, 0.5), self._signed(0.1, 10)])
        noise, step = (self.random.choice([0.0, self._signed(1e-3, 0.5)]) for _ in range(2))
        disturbed = list(columns)
        for n in self._some():
            if self._kinds[n] == types.F32:
                values = columns[n].astype(float)
                extra = step + noise * self._noise.standard_normal(len(values))
                disturbed[n] = _column(gain * values + extra * np.abs(values).max(), types.F32)
        return disturbed

    def length(self) -> int:
        """In samples: from a spike to a dozen cycles."""
        if self.random.random() < 0.15:
            return self.random.randint(1, 4)
        return math.ceil(self.cycle * self._between(0.2, 12))

    def _some(self) -> Sequence[int]:
        """One input, some or all of the phases of a quantity, or every real input."""
        if not self._sets:
            return []
        members = self.random.choice([s for s in self._sets for _ in s])
        reals = [n for n, kind in enumerate(self._kinds) if kind in (types.F32, types.C64)]
        part = self.random.sample(members, self.random.randint(1, len(members)))
        return self.random.choice([members, members, part, part, reals or part])

    def _draw_wave(self, kind: Type, thresholds: Sequence[float]) -> Wave:
        random = self.random
        if kind == types.BOOL and random.random() < 0.2:
            return Wave(0.5, peak=1.0, slip=self._between(0.05, 20) - 1)
        if kind == types.BOOL:
            return Wave(random.random() < 0.4)
        if isinstance(kind, EnumType):
            return Wave(random.randrange(len(kind.cls)))
        if isinstance(kind, Int) and random.random() < 0.3:
            return Wave(random.choice([*kind.span, 0, 1, 1 << random.randrange(kind.bits)]))
        level = self._level(thresholds)
        if random.random() < (0.8 if isinstance(kind, Int) else 0.35):
            return Wave(level * (random.choice([1, 1j]) if kind == types.C64 else 1))
        return Wave(peak=abs(level), angle=random.uniform(-math.pi, math.pi))

    def _draw_change(self, thresholds: Sequence[float]) -> tuple[str, float]:
        random = self.random
        changes = [
            ("angle", self._signed(0.05, math.pi)),
            ("angle", random.uniform(-math.pi, math.pi)),
            ("peak", abs(self._level(thresholds))),
            ("level", self._level(thresholds)),
            ("ramp", self._level(thresholds) * self._signed(0.01, 10)),
            ("growth", self._signed(0.002, 1)),
            ("slip", self._signed(0.002, 0.2)),
            ("offset", self._between(0.3, 20)),
            ("knee", self._between(0.3, 20)),
            ("harmonic", random.choice([2, 3, 5, 7])),
            ("noise", self._between(1e-3, 3)),
        ]
        field, value = random.choice(changes)
        return field, 0 if random.random() < 0.15 else value

    def _level(self, thresholds: Sequence[float]) -> float:
        random = self.random
        if not thresholds or random.random() < 0.2:
            return self._signed(1e-2, 1e6)
        level = random.choice(thresholds)
        if random.random() < 0.15:  # the threshold may be on a square
            level = math.sqrt(abs(level))
        return level * random.choice([1.0, random.choice(_MARGINS), -random.choice(_MARGINS)])

    def _between(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.random.random())

    def _signed(self, low: float, high: float) -> float:
        return self.random.choice([-1, 1]) * self._between(low, high)

    def _values(
        self, wave: Wave, cycles: np.ndarray, phases: np.ndarray, is_complex: bool
    ) -> np.ndarray:
        values: np.ndarray = wave.level + wave.ramp * cycles
        if wave.peak:
            angles = phases + wave.angle + (2 * math.pi * wave.slip) * cycles
            shape = np.sin(angles)
            if wave.harmonic:
                shape += 0.2 * np.sin(wave.harmonic * angles)
            if wave.offset:
                shape -= shape[0] * np.exp(-cycles / wave.offset)
            if wave.knee:
                shape = _saturate(shape, wave.knee * self.cycle / (2 * math.pi))
            if is_complex:
                shape = np.cos(angles) + 1j * shape
            values = values + wave.peak * np.maximum(1 + wave.growth * cycles, 0) * shape
        if wave.noise:
            size = wave.noise * (abs(wave.level) + abs(wave.peak))
            values = values + size * self._noise.standard_normal(len(cycles))
        return values


def _saturate(current: np.ndarray, knee: float) -> np.ndarray:
    """An ideal core: it passes no current that would take its flux, the sum, beyond the knee."""
    flux = np.cumsum(current)
    flux -= np.maximum.accumulate(np.maximum(flux - knee, 0))
    flux -= np.minimum.accumulate(np.minimum(flux + knee, 0))
    return np.diff(flux, prepend=0.0)


def _column(values: np.ndarray, kind: Type) -> np.ndarray:
    if kind == types.BOOL:
        return values > 0.5
    if kind == types.C64:
        real, imag = (_column(part, types.F32) for part in (values.real, values.imag))
        return np.asarray(real + 1j * imag, np.complex64)
    if isinstance(kind, EnumType):
        members = np.array([member.value for member in kind.cls])
        values = members[np.remainder(np.rint(values), len(members)).astype(np.intp)]
    elif isinstance(kind, Int):
        values = np.clip(np.rint(values), *kind.span)
    else:
        values = np.clip(values, -LARGEST_LEVEL, LARGEST_LEVEL)
        values[np.abs(values) < SMALLEST_LEVEL] = 0
    return np.asarray(values, layout.scalar_dtype(kind))


def _sets(inputs: Mapping[str, Type]) -> list[list[int]]:
    """Neighbouring real inputs of one argument, in threes if they come so; the others alone."""
    names, kinds = list(inputs), list(inputs.values())

    def quantity(n: int) -> str | int:
        return names[n].rpartition(".")[0] if kinds[n] in (types.F32, types.C64) else n

    sets = []
    for _, group in groupby(range(len(names)), quantity):
        members = list(group)
        size = 1 if len(members) % 3 else 3
        sets += [members[n : n + size] for n in range(0, len(members), size)]
    return sets
