"""From ticks to the movement of the fundamental's phasor, tick by tick."""

import cmath
import math
from typing import NamedTuple

from relaymodel import Block, c64, clamp, f32, sqrt, zeros
from relaymodel.maths import cis, phase, reciprocal

REACH = 0.4  # of the nominal frequency, to either side


class Movement(NamedTuple):
    """The derivative of the phasor's logarithm over 2π, which puts both parts in Hz."""

    growth: f32
    deviation: f32  # from the nominal frequency
    unbalance: f32  # the weaker sequence over the stronger; 1 for a single phase
    share: f32  # the fundamental's, of the power


class _Correlation(Block):
    """The sums from which both sequences of one window follow."""

    def __init__(self) -> None:
        self.cosine = c64(0)
        self.sine = c64(0)

    def add(self, sample: c64, tap: c64) -> None:
        self.cosine += sample * tap.real
        self.sine += sample * tap.imag

    def forward(self) -> c64:
        return c64(self.cosine.real - self.sine.imag, self.cosine.imag + self.sine.real)

    def backward(self) -> c64:
        """Conjugated, so that it turns forwards too."""
        return c64(self.cosine.real + self.sine.imag, self.sine.real - self.cosine.imag)

    def dominant(self, reverse: bool, leak: c64) -> c64:
        """One sequence, less what a window of a broken number of ticks lets in of the other."""
        if reverse:
            return self.backward() - leak * self.forward().conjugate()
        return self.forward() - leak * self.backward().conjugate()


class Fundamental(Block):
    """A Fourier filter exactly one period of `tuning` long, on the stronger sequence.

    The phasors of this tick and the last are both taken afresh with the same taps. Retuning
    therefore moves no phase, and there is no running sum to drift.
    """

    is_part = True

    def __init__(self, rate: float, nominal: float) -> None:
        self.size = math.floor(rate / nominal / (1 - REACH)) + 3
        self.rate = f32(rate)  # ticks a second
        self.per_tick = f32(1 / rate)
        self.to_hertz = f32(rate / (2 * math.pi))
        self.unwind = c64(cmath.rect(1, -2 * math.pi * nominal / rate))
        self.ticks = zeros(c64, self.size)  # newest first
        self.now = _Correlation()
        self.before = _Correlation()
        self.reverse = False  # the rotation is ACB
        self.period = f32(rate / nominal)  # ticks

    def step(self, tick: c64, tuning: f32) -> Movement:
        for k in reversed(range(1, self.size)):
            self.ticks[k] = self.ticks[k - 1]
        self.ticks[0] = tick
        share = tuning * self.per_tick
        self.period = self.rate * reciprocal(tuning)
        turn = cis(2 * math.pi * share)
        self.now.reset()
        self.before.reset()
        rotor = c64(1)
        leak = c64(0)
        power = f32(0)
        for k in range(self.size - 1):
            weight = share * (f32(0.5) if k == 0 else _trapezoid(self.period - k))
            tap = rotor * weight
            self.now.add(self.ticks[k], tap)
            self.before.add(self.ticks[k + 1], tap)
            leak += tap * rotor
            power += weight * _square(self.ticks[k])
            rotor *= turn

        forward = _square(self.now.forward())
        backward = _square(self.now.backward())
        weaker, stronger = min(forward, backward), max(forward, backward)
        if stronger > 2 * weaker:
            self.reverse = backward > forward
        now = self.now.dominant(self.reverse, leak)
        before = self.before.dominant(self.reverse, leak)
        growth = (_square(now) - _square(before)) * reciprocal(_square(now) + _square(before))
        angle = phase(now * before.conjugate() * self.unwind)
        unbalance = sqrt(weaker * reciprocal(stronger))
        held = (forward + backward) * reciprocal(power)
        return Movement(growth * self.to_hertz, angle * self.to_hertz, unbalance, held)


def _trapezoid(inside: f32) -> f32:
    """The trapezoidal rule's weight for a tick that lies this far inside the window's end."""
    x = clamp(inside, f32(-1), f32(1))
    return 0.5 + x * (1 - 0.5 * abs(x))


def _square(z: c64) -> f32:
    return z.real * z.real + z.imag * z.imag
