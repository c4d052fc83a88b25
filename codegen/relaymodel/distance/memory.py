"""Finds the inception of a disturbance and remembers the cycle before it."""

import math
from typing import NamedTuple

from relaymodel import Block, f32, i16, zeros
from relaymodel.distance.filters import whole_cycle
from relaymodel.distance.tracking import WIDEST_OFFSET
from relaymodel.filters import Delay
from relaymodel.maths import reciprocal
from relaymodel.threephase import Phases

VOLTAGE_STEP = 0.08  # of the nominal peak: the least change that is a disturbance
BACKGROUND_MARGIN = 2.0  # how far a change must stand above those just before it
FURTHER_CHANGE = 0.35  # of the disturbance's largest change of current
LIFE_CYCLES = 6  # in which a ramp of 3 Hz/s takes the system 11° from the memory
LONGEST_AGE = 30000
CHANNELS = 6  # three voltages, three currents


class Disturbance(NamedTuple):
    voltage: Phases  # incremental: the sample less its remembered pre-fault value
    current: Phases
    active: bool  # the memory is held
    age: i16  # samples since the latest inception
    changing: bool  # type and direction are to be judged now, and otherwise held


class PrefaultMemory(Block):
    """Replays the pre-fault voltages and currents while a fault lasts, for up to six cycles.

    The inception threshold rides on the recent change from cycle to cycle, so that noise or a
    swing does not cross it. A cycle is of nominal length until `tune` says otherwise.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        nominal_voltage: float = 138e3,
        minimum_current: float = 50.0,
    ) -> None:
        self.cycle = whole_cycle(rate, nominal)
        self.length = math.floor(self.cycle / (1 - WIDEST_OFFSET)) + 1
        self.heard = zeros(f32, self.length, CHANNELS)
        self.replayed = zeros(f32, self.length, CHANNELS)
        self.head = i16(0)  # the oldest row of each
        self.period = i16(self.cycle)  # whole samples
        self.near, self.far = f32(1), f32(0)  # weights of the samples round a period ago
        self.samples = zeros(f32, CHANNELS)
        self.volts = self.amps = f32(0)  # the largest changes since a cycle ago
        self.fall = f32(0)  # V, the largest loss of size since then
        self.per_volt = f32(1 / (VOLTAGE_STEP * nominal_voltage * math.sqrt(2 / 3)))
        self.per_amp = f32(1 / (minimum_current * math.sqrt(2)))
        self.recent = Delay(self.cycle // 4)  # keeps a fault's own rise out of the background
        self.fading = f32(math.exp(-3 / self.cycle))
        self.background = f32(0)
        self.largest = f32(0)  # change of current in this disturbance
        self.filled = i16(0)
        self.age = i16(LONGEST_AGE)
        self.held = i16(0)  # samples since the memory was taken
        self.judging = i16(0)  # samples left
        self.holding = i16(0)  # samples left

    def tune(self, offset: f32) -> None:
        """For a frequency of 1 + `offset` times nominal."""
        samples = self.cycle * reciprocal(1 + offset)
        self.period = i16(samples)
        far = samples - f32(self.period)
        near = 1 - far
        # sin(xθ)/sin(θ) in place of x, so that interpolation does not shrink the fundamental.
        curve = (2 * math.pi / self.cycle) ** 2 / 6
        self.near = near * (1 + curve * (1 - near * near))
        self.far = far * (1 + curve * (1 - far * far))

    def step(self, voltage: Phases, current: Phases, persists: bool) -> Disturbance:
        """`persists` says that the fault is still there, and keeps the memory."""
        x = self.samples
        x[0], x[1], x[2] = voltage.a, voltage.b, voltage.c
        x[3], x[4], x[5] = current.a, current.b, current.c
        if self.holding == 0:
            self.held = i16(0)
            self.largest = f32(0)
        self._subtract()
        self._count_down(persists)
        self._detect(max(self.volts * self.per_volt, self.amps * self.per_amp))
        self.largest = max(self.largest, self.amps)
        if self.holding > 0 and self.amps > FURTHER_CHANGE * self.largest:
            self.judging = max(self.judging, i16(self.cycle // 2))
        return Disturbance(
            Phases(x[0], x[1], x[2]),
            Phases(x[3], x[4], x[5]),
            self.holding > 0,
            self.age,
            self.holding > 0 and self.judging > 0,
        )

    def _subtract(self) -> None:
        """Takes its remembered value from each sample. A memory that is held feeds itself."""
        near = self.head - self.period
        if near < 0:
            near += self.length
        far = near - 1 if near > 0 else i16(self.length - 1)
        self.volts = self.amps = self.fall = f32(0)
        for k in range(CHANNELS):
            sample = self.samples[k]
            remembered = self.near * self.heard[near, k] + self.far * self.heard[far, k]
            if k < 3:
                self.volts = max(self.volts, abs(sample - remembered))
                self.fall = max(self.fall, abs(remembered) - abs(sample))
            else:
                self.amps = max(self.amps, abs(sample - remembered))
            if self.held >= self.period - self.cycle // 8:  # before the fault's first samples
                remembered = self.near * self.replayed[near, k] + self.far * self.replayed[far, k]
            self.heard[self.head, k] = sample
            self.replayed[self.head, k] = remembered
            self.samples[k] = sample - remembered
        self.head = self.head + 1 if self.head < self.length - 1 else i16(0)

    def _count_down(self, persists: bool) -> None:
        self.age = min(self.age + 1, i16(LONGEST_AGE))
        self.judging = max(self.judging - 1, i16(0))
        self.held += 1
        if self.held >= LIFE_CYCLES * self.cycle and self.age >= 2 * self.cycle:
            self.holding = i16(0)
        elif self.holding > 0:
            self.holding = i16(2 * self.cycle) if persists else self.holding - 1
        self.held = min(self.held, i16(LONGEST_AGE))

    def _detect(self, change: f32) -> None:
        if self.filled < self.cycle:
            self.filled += 1
            return
        self.background = max(self.background * self.fading, self.recent.step(change))
        if self.filled < self.cycle + self.cycle // 2:
            self.filled += 1
        elif change > 1 + BACKGROUND_MARGIN * self.background and self.age > self.cycle:
            self.age = i16(0)
            self.judging = i16(self.cycle)
            self.holding = i16(2 * self.cycle)
