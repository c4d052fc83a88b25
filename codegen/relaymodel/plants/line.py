"""One phase of a radial line, with a fault that can be switched on and off."""

import cmath
import math
from typing import NamedTuple

from relaymodel import Block, c64, f32, i32, u32
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.maths import cis, exp

TURN = 2**32  # of the phase accumulator, which wraps exactly and so never drifts
RADIANS = 2 * math.pi / TURN


class LineSample(NamedTuple):
    current: f32  # primary A
    fault: bool


class FaultedLine(Block):
    """A source, a series R-L line and a load, with a bolted fault along the line.

    The fault strikes when the source voltage, a sine, next passes `angle` degrees after the
    input goes true, and clears at the first current zero after it goes false. The current is
    the circuit's exact solution: a steady sinusoid and a decaying offset. Impedances are ohms
    at the nominal frequency; the defaults are the 230 kV system of Santos's thesis.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        distance_km: float = 5.0,
        angle: float = 0.0,
        voltage: float = 230e3,
        source: complex = 0.56 + 7.35j,
        line_per_km: complex = 0.0319 + 0.3311j,
        length_km: float = 85.0,
        load: complex = 166.0,
    ) -> None:
        cycle = samples_per_cycle(rate, nominal)
        require(0 <= distance_km <= length_km, f"distance_km must be 0 to {length_km:g}")
        require(math.isfinite(angle), "angle must be a number of degrees")
        require(0 < voltage < math.inf, "voltage must be positive")
        faulted = source + distance_km * line_per_km
        healthy = source + length_km * line_per_km + load
        require(
            all(z.real > 0 and z.imag > 0 for z in (faulted, healthy)),
            "the circuit needs resistance and inductance, with and without the fault",
        )
        peak = voltage * math.sqrt(2 / 3)
        strike = cmath.rect(peak, math.radians(angle))

        self.advance = u32(round(TURN / cycle))  # 2^-32 turns a sample
        self.inception = u32(round(angle / 360 * TURN) % TURN)  # 2^-32 turns
        self.load_phasor = c64(peak / healthy)  # peak A
        self.fault_phasor = c64(peak / faulted)  # peak A
        self.jump = f32((strike / healthy - strike / faulted).imag)  # offset at inception, A
        self.damping = f32(faulted.real / faulted.imag)  # of the fault's offset, 1/rad
        self.fault_decay = f32(math.exp(-2 * math.pi / cycle * faulted.real / faulted.imag))
        self.load_decay = f32(math.exp(-2 * math.pi / cycle * healthy.real / healthy.imag))
        self.phase = u32(0)  # of the source voltage, 2^-32 turns
        self.offset = f32(0)  # A
        self.current = f32(0)  # A
        self.faulted = False

    def step(self, fault: bool) -> LineSample:
        turn = cis(f32(i32(self.phase)) * RADIANS)
        late = self.phase - self.inception
        self.phase += self.advance
        self.offset *= self.fault_decay if self.faulted else self.load_decay

        if fault and not self.faulted and late < self.advance:
            # The fault struck between two samples, and its offset has decayed since.
            self.offset += self.jump * exp(-self.damping * (f32(late) * RADIANS))
            self.faulted = True

        phasor = self.fault_phasor if self.faulted else self.load_phasor
        current = (phasor * turn).imag + self.offset
        if self.faulted and not fault and (current < 0) != (self.current < 0):
            self.offset = -(self.load_phasor * turn).imag
            self.faulted = False
            current = f32(0)
        self.current = current
        return LineSample(current, self.faulted)
