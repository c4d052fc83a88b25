"""Small relays whose right answers have closed forms."""

from typing import NamedTuple

from relaymodel import Block, c64, f32, i16
from relaymodel.elements import InverseTime, Timer
from relaymodel.filters import Rms
from relaymodel.maths import abs2
from relaymodel.phasors import FullCycleFourier
from relaymodel.threephase import Phases


class Flags(NamedTuple):
    start: bool
    trip: bool


class Definite(Block):
    """It resets at 90 % of its pickup."""

    def __init__(self, rate: float, nominal: float, pickup: float = 5.0, delay: float = 0.0):
        self.rms, self.timer = Rms(rate, nominal), Timer(rate, pickup=delay)
        self.pickup, self.started = f32(pickup), False

    def step(self, current: f32) -> Flags:
        rms = self.rms.step(current)
        self.started = rms > (0.9 * self.pickup if self.started else self.pickup)
        return Flags(self.started, self.timer.step(self.started))


class Inverse(Block):
    def __init__(self, rate, nominal, pickup=1.0, curve="iec-very-inverse", dial=0.05, error=1.0):
        self.rms, self.curve = Rms(rate, nominal), InverseTime(rate, curve, dial * error)
        self.per_amp = f32(1 / pickup)

    def step(self, ia: f32) -> bool:
        return self.curve.step(self.rms.step(ia) * self.per_amp)


class Residual(Block):
    """With a `share` of 0, it is blind on phase C."""

    def __init__(self, rate, nominal, pickup=1.0, delay=0.1, share=1.0):
        self.element, self.share = Definite(rate, nominal, pickup, delay or 0), f32(share)

    def step(self, current: Phases) -> bool:
        return self.element.step(current.a + current.b + self.share * current.c).trip


class Mho(Block):
    """On the BC loop. The circle's diameter is r + jx."""

    def __init__(self, rate: float, nominal: float, r: float = 4.0, x: float = 32.0):
        self.volts, self.amps = FullCycleFourier(rate, nominal), FullCycleFourier(rate, nominal)
        self.radius = c64(r / 2, x / 2)

    def step(self, voltage: Phases, current: Phases) -> bool:
        v = self.volts.step(voltage.b - voltage.c)
        centre = self.amps.step(current.b - current.c) * self.radius
        return abs2(v - centre) < abs2(centre)


class Commands(NamedTuple):
    trip: bool
    close: bool


class Reclosing(Block):
    def __init__(self, rate: float, nominal: float):
        self.rms, self.dead = Rms(rate, nominal), Timer(rate, pickup=0.1)

    def step(self, ia: f32, breaker_open: bool) -> Commands:
        return Commands(self.rms.step(ia) > 500, self.dead.step(breaker_open))


class Odd(Block):
    def step(self, x: f32, enable: bool, level: i16) -> bool:
        return enable and x > f32(level)
