"""Metering of voltage, current, power and frequency, from the shared phasors."""

import cmath
import math
from typing import NamedTuple

from relaymodel import Block, c64, f32, i16
from relaymodel.distance.vectors import against
from relaymodel.elements.sequence import Measurement, magnitude, phase_voltage
from relaymodel.filters import samples_per_cycle
from relaymodel.maths import abs2, phase

LIVE = 0.1  # pu of voltage that has a frequency


class Readings(NamedTuple):
    """The fundamental, over the last whole cycle. All are 0 until there has been one."""

    voltage: f32  # V, line to line, of the positive sequence
    current: f32  # A, of the positive sequence
    active: f32  # W, of three phases, into the line
    reactive: f32  # var, positive when the current lags
    frequency: f32  # Hz; 0 without voltage


class Metering(Block):
    """Renews its readings once a cycle. The frequency is the turn of V1 in that cycle."""

    def __init__(self, rate: float, nominal: float = 60.0, volts: float = 230e3) -> None:
        cycle = round(samples_per_cycle(rate, nominal))
        self.cycle = i16(cycle)  # samples
        self.share = f32(1 / cycle)
        self.nominal = f32(nominal)  # Hz
        self.unturn = c64(cmath.rect(1, -2 * math.pi * nominal * cycle / rate))
        self.per_radian = f32(rate / cycle / (2 * math.pi))  # Hz
        self.live = f32((LIVE * phase_voltage(volts)) ** 2)  # V²
        self.count = i16(0)
        self.power = c64(0)  # VA, summed over this cycle
        self.earlier = c64(0)  # V1 a cycle ago
        self.readings = Readings(f32(0), f32(0), f32(0), f32(0), f32(0))

    def step(self, measured: Measurement) -> Readings:
        if not measured.ready:
            return self.readings
        v = measured.voltage
        i = measured.current
        self.power += against(v.a, i.a) + against(v.b, i.b) + against(v.c, i.c)
        self.count += 1
        if self.count >= self.cycle:
            frequency = f32(0)
            if min(abs2(v.positive), abs2(self.earlier)) > self.live:
                turn = phase(against(v.positive * self.unturn, self.earlier))
                frequency = self.nominal + turn * self.per_radian
            power = self.power * self.share
            volts = math.sqrt(3) * magnitude(v.positive)
            self.readings = Readings(
                volts, magnitude(i.positive), power.real, power.imag, frequency
            )
            self.earlier = v.positive
            self.power = c64(0)
            self.count = i16(0)
        return self.readings
