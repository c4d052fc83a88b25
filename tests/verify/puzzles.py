"""Blocks whose lines, or whose mistakes, only a particular input reaches."""

from enum import Enum
from typing import NamedTuple

from relaymodel import Block, Stimulus, c64, f32, i16, i32, sqrt, u32, zeros
from relaymodel.elements import Timer
from relaymodel.filters import Rms


class Window(Block):
    """A band a thousandth wide, far from any usual level."""

    def __init__(self):
        self.low = f32(71_300)

    def step(self, x: f32) -> i16:
        if self.low < 3 * x + 100 < 1.001 * self.low:
            return i16(1)
        return i16(-1) if x < -4e7 else i16(0)


class SlowTrip(Block):
    """The same Timer class runs for 20 ms and for a minute."""

    def __init__(self, rate: float = 1920):
        self.rms = Rms(rate)
        self.quick, self.slow = Timer(rate, 0.02), Timer(rate, 60)
        self.trips = i16(0)

    def step(self, volts: f32) -> bool:
        rms = self.rms.step(volts)
        alarm = self.quick.step(rms > 5)
        if self.slow.step(230_000 < rms < 250_000):
            self.trips = i16(1)
        return alarm


class Mode(Enum):
    IDLE = 3
    ARMED = 5
    OPEN = 9


class Lock(Block):
    """Opens after a code, a held key and a large phasor, in that order."""

    def __init__(self):
        self.mode = Mode.IDLE
        self.held = i16(0)

    def step(self, code: u32, key: bool, wanted: Mode, z: c64) -> Mode:
        match self.mode:
            case Mode.IDLE:
                if code == 0xDEADBEEF:
                    self.mode = Mode.ARMED
            case Mode.ARMED:
                self.held = min(self.held + 1, i16(900)) if key else i16(0)
                if self.held > 700 and wanted == Mode.OPEN and abs(z) > 900:
                    self.mode = Mode.OPEN
        return self.mode


class Pulses(Block):
    """Wrong: the seventh rising edge is logged outside the array."""

    def __init__(self, level: float = 5000):
        self.level = f32(level)
        self.peaks = zeros(f32, 6)
        self.count = i16(0)
        self.high = False

    def step(self, amps: f32) -> None:
        high = amps > self.level
        if high and not self.high:
            self.peaks[self.count] = amps  # fails
            self.count += 1
        self.high = high


class Root(Block):
    """Wrong: the root is negative beyond a million."""

    def step(self, x: f32) -> f32:
        return sqrt(1e6 - x)  # fails


class Vectors(Block):
    """Wrong, for inputs that nine digits or real columns could not hold."""

    def step(self, code: u32, z: c64, mode: Mode, on: bool) -> f32:
        if on and code == 4_000_000_001 and z.imag > 300 and mode == Mode.OPEN:
            return 1 / (z.real - z.real)  # fails
        return z.real


class Clock(Block):
    """Wrong after 20,000 samples, with no input at all."""

    def __init__(self):
        self.ticks = i32(0)
        self.marks = zeros(bool, 2)

    def step(self) -> None:
        self.ticks += 1
        self.marks[self.ticks // 10_000] = True  # fails


class Entry(NamedTuple):
    mode: Mode
    phasor: c64


class Archive(Block):
    """Every kind of state changes during a long wait."""

    def __init__(self):
        self.timers = [Timer(1920, 30), Timer(1920, 0.01)]
        self.table = zeros(f32, 2, 3)
        self.entries = zeros(Entry, 4)
        self.latest = Entry(Mode.IDLE, c64(0))
        self.ticks = u32(0)

    def step(self, x: f32) -> bool:
        self.ticks += 1
        self.table[self.ticks & 1][self.ticks % 3] += x
        self.latest = Entry(Mode.OPEN if self.timers[1].step(x > 0) else Mode.ARMED, c64(x, -x))
        self.entries[self.ticks & 3] = self.latest
        if self.timers[0].step(x > 100):
            return self.entries[0].mode == Mode.OPEN
        return False


class Optional(Block):
    """No input reaches its element unless a setting turns it on."""

    def __init__(self, enabled: bool = False, slot: int = 0, size: int = 2):
        self.enabled = enabled
        self.slot = i16(slot)
        self.held = zeros(f32, size)

    def step(self, x: f32) -> f32:
        if self.enabled:
            self.held[self.slot] = x
        return self.held[0]


class Offering(Optional):
    def stimuli(self, rate, nominal):
        yield Stimulus("switched on", [[1, 2, 3]], {"enabled": True})
        yield Stimulus("longer", [1.0], {"size": 3}, samples=4)


class OfferingAFault(Optional):
    def stimuli(self, rate, nominal):
        yield Stimulus("last slot", [[1, 2, 3]], {"enabled": True, "slot": 2})
