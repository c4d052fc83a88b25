"""Finds the inception of a disturbance and remembers the cycle before it."""

import math
from typing import NamedTuple

from relaymodel import Block, f32, i16, zeros
from relaymodel.distance.filters import whole_cycle
from relaymodel.filters import Delay
from relaymodel.threephase import Phases

VOLTAGE_STEP = 0.08  # of the nominal peak: the least change that is a disturbance
BACKGROUND_MARGIN = 2.0  # how far a change must stand above those just before it
FURTHER_CHANGE = 0.35  # of the disturbance's largest change of current
LONGEST_AGE = 30000


class Disturbance(NamedTuple):
    voltage: Phases  # incremental: the sample less its remembered pre-fault value
    current: Phases
    active: bool  # the memory is held
    age: i16  # samples since the latest inception
    changing: bool  # type and direction are to be judged now, and otherwise held


class _Channel(Block):
    def __init__(self, cycle: int) -> None:
        self.last_cycle = Delay(cycle)
        self.remembered = zeros(f32, cycle)
        self.change = f32(0)  # since one cycle ago

    def step(self, sample: f32, recording: bool) -> f32:
        place = self.last_cycle.head
        earlier = self.last_cycle.step(sample)
        self.change = abs(sample - earlier)
        if recording:
            self.remembered[place] = earlier
        return sample - self.remembered[place]


class PrefaultMemory(Block):
    """Replays the pre-fault voltages and currents for as long as a fault lasts.

    The inception threshold rides on the recent change from cycle to cycle, so that noise, a
    swing or an off-nominal frequency does not cross it.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        nominal_voltage: float = 138e3,
        minimum_current: float = 50.0,
    ) -> None:
        self.cycle = whole_cycle(rate, nominal)
        self.channels = [_Channel(self.cycle) for _ in range(6)]
        self.samples = zeros(f32, 6)  # three voltages, three currents
        self.per_volt = f32(1 / (VOLTAGE_STEP * nominal_voltage * math.sqrt(2 / 3)))
        self.per_amp = f32(1 / (minimum_current * math.sqrt(2)))
        self.recent = Delay(self.cycle // 4)  # keeps a fault's own rise out of the background
        self.fading = f32(math.exp(-3 / self.cycle))
        self.background = f32(0)
        self.largest = f32(0)  # change of current in this disturbance
        self.filled = i16(0)
        self.age = i16(LONGEST_AGE)
        self.recorded = i16(0)  # samples remembered since the disturbance began
        self.judging = i16(0)  # samples left
        self.holding = i16(0)  # samples left

    def step(self, voltage: Phases, current: Phases, persists: bool) -> Disturbance:
        """`persists` says that the fault is still there, and keeps the memory."""
        x = self.samples
        x[0], x[1], x[2] = voltage.a, voltage.b, voltage.c
        x[3], x[4], x[5] = current.a, current.b, current.c
        if self.holding == 0:
            self.recorded = i16(0)
            self.largest = f32(0)
        recording = self.recorded < self.cycle
        if recording:
            self.recorded += 1
        volts = amps = f32(0)
        for k in range(6):
            x[k] = self.channels[k].step(x[k], recording)
            if k < 3:
                volts = max(volts, self.channels[k].change)
            else:
                amps = max(amps, self.channels[k].change)
        self._count_down(persists)
        self._detect(max(volts * self.per_volt, amps * self.per_amp))
        self.largest = max(self.largest, amps)
        if self.holding > 0 and amps > FURTHER_CHANGE * self.largest:
            self.judging = max(self.judging, i16(self.cycle // 2))
        return Disturbance(
            Phases(x[0], x[1], x[2]),
            Phases(x[3], x[4], x[5]),
            self.holding > 0,
            self.age,
            self.holding > 0 and self.judging > 0,
        )

    def _count_down(self, persists: bool) -> None:
        self.age = min(self.age + 1, i16(LONGEST_AGE))
        self.judging = max(self.judging - 1, i16(0))
        if self.holding > 0:
            self.holding = i16(2 * self.cycle) if persists else self.holding - 1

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
