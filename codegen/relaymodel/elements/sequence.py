"""The one-cycle phasors and symmetrical components that the slower elements share."""

import cmath
import math
from typing import NamedTuple

from relaymodel import Block, c64, f32
from relaymodel.elements.timer import Timer
from relaymodel.errors import require
from relaymodel.maths import abs2, inverse_sqrt
from relaymodel.phasors import FullCycleFourier
from relaymodel.threephase import Phases


class Components(NamedTuple):
    """RMS phasors of the phases and of their sequences. They turn with the signal."""

    a: c64
    b: c64
    c: c64
    zero: c64
    positive: c64
    negative: c64


class Measurement(NamedTuple):
    """What `Phasors` gives."""

    voltage: Components  # V, phase to ground
    current: Components  # A, into the line
    ready: bool  # the filters have filled


class Retuning(NamedTuple):
    """Off nominal frequency, a Fourier filter loses gain and lets in the phasor's conjugate."""

    gain: f32
    image: c64


def _retuned(phasor: c64, retuning: Retuning) -> c64:
    return phasor * retuning.gain - retuning.image * phasor.conjugate()


class _Analyser(Block):
    def __init__(self, rate: float, nominal: float) -> None:
        self.filters = [FullCycleFourier(rate, nominal) for _ in range(3)]

    def step(self, phases: Phases, retuning: Retuning) -> Components:
        a = _retuned(self.filters[0].step(phases.a * math.sqrt(0.5)), retuning)
        b = _retuned(self.filters[1].step(phases.b * math.sqrt(0.5)), retuning)
        c = _retuned(self.filters[2].step(phases.c * math.sqrt(0.5)), retuning)
        zero = (a + b + c) * (1 / 3)
        quadrature = (b - c) * math.sqrt(1 / 12)
        positive = (a - zero) * 0.5 + c64(-quadrature.imag, quadrature.real)
        return Components(a, b, c, zero, positive, a - zero - positive)


class Phasors(Block):
    """Full-cycle Fourier phasors of three voltages and three currents, in ABC rotation."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        self.voltage = _Analyser(rate, nominal)
        self.current = _Analyser(rate, nominal)
        self.filling = Timer(rate, self.voltage.filters[0].span / rate)
        self.sample_back = c64(cmath.rect(1, -2 * math.pi * nominal / rate))
        self.retuning = Retuning(f32(1), c64(0))

    def tune(self, offset: f32) -> None:
        """For a frequency of 1 + `offset` times nominal. The phasors then lag by π·`offset`."""
        gain = 1 + (math.pi**2 / 6 + 0.25) * offset * offset
        image = gain * offset * (0.5 - 0.25 * offset)  # δ/(2 + δ)
        self.retuning = Retuning(gain, self.sample_back * image)

    def step(self, voltage: Phases, current: Phases) -> Measurement:
        return Measurement(
            self.voltage.step(voltage, self.retuning),
            self.current.step(current, self.retuning),
            self.filling.step(True),
        )


def magnitude(phasor: c64) -> f32:
    """Like `abs`, for less than a square root costs."""
    square = abs2(phasor)
    return square * inverse_sqrt(square)


def phase_voltage(volts: float) -> float:
    """The phase-to-ground value of a nominal line-to-line voltage, once it has been checked."""
    require(1e-3 <= volts <= 1e7, f"the nominal voltage must be 0.001 to 1e7 V, not {volts:g}")
    return volts / math.sqrt(3)


def rated_current(amps: float) -> float:
    """The rated current, once it has been checked."""
    require(1e-3 <= amps <= 1e6, f"the rated current must be 0.001 to 1e6 A, not {amps:g}")
    return amps
