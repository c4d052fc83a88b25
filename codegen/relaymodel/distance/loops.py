"""The six measuring loops (table 1 of Senger et al.)."""

from typing import NamedTuple

from relaymodel import Array, Block, f32, i16, zeros
from relaymodel.distance.faults import GROUND_LOOPS, LOOPS
from relaymodel.distance.line import Line
from relaymodel.threephase import Phases

BALANCE = 1.35  # times our residual: with more, the parallel circuit is the one that is faulted
SIGNALS = 7  # three voltages, three currents, the parallel circuit's residual


class LoopSample(NamedTuple):
    """The signals of voltage = R·resistive + L·d(inductive)/dt."""

    voltage: f32
    resistive: f32
    inductive: f32


class MeasuringLoops(Block):
    """Forms the loops AG, BG, CG, AB, BC and CA, in that order."""

    def __init__(self, line: Line, cycle: int = 32) -> None:
        r1, x1 = line.z1.real, line.z1.imag
        self.own_r = f32((line.z0.real - r1) / (3 * r1))  # per ampere of residual current
        self.own_x = f32((line.z0.imag - x1) / (3 * x1))
        self.mutual_r = f32(line.mutual.real / (3 * r1))
        self.mutual_x = f32(line.mutual.imag / (3 * x1))
        self.gain = f32(2 / cycle)
        self.balance = f32(0)  # A²: the mean of our residual's square, less the parallel one's
        self.signals = zeros(f32, SIGNALS)
        self.samples = zeros(LoopSample, LOOPS)

    def update(self, voltage: Phases, current: Phases, parallel: f32) -> None:
        """`parallel` is the residual current, 3·I0, of the parallel circuit."""
        x = self.signals
        x[0], x[1], x[2] = voltage.a, voltage.b, voltage.c
        x[3], x[4], x[5], x[6] = current.a, current.b, current.c, parallel
        own = (BALANCE * (current.a + current.b + current.c)) ** 2
        self.balance += self.gain * (own - parallel * parallel - self.balance)
        for k in range(LOOPS):
            self.samples[k] = self.form(i16(k), x)

    def sample(self, loop: i16) -> LoopSample:
        return self.samples[loop]

    def form(self, loop: i16, x: Array[f32]) -> LoopSample:
        """One loop of any such `signals`."""
        if loop >= GROUND_LOOPS:
            one = loop - GROUND_LOOPS
            other = one + 1 if one < 2 else i16(0)
            amps = x[one + 3] - x[other + 3]
            return LoopSample(x[one] - x[other], amps, amps)
        amps, residual = x[loop + 3], x[3] + x[4] + x[5]
        parallel = x[6] if self.balance >= 0 else f32(0)
        return LoopSample(
            x[loop],
            amps + self.own_r * residual + self.mutual_r * parallel,
            amps + self.own_x * residual + self.mutual_x * parallel,
        )
