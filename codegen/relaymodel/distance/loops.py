"""The six measuring loops (table 1 of Senger et al.)."""

from typing import NamedTuple

from relaymodel import Block, f32, i16, zeros
from relaymodel.distance.faults import LOOPS
from relaymodel.distance.line import Line
from relaymodel.threephase import Phases


class LoopSample(NamedTuple):
    """The signals of voltage = R·resistive + L·d(inductive)/dt."""

    voltage: f32
    resistive: f32
    inductive: f32


class MeasuringLoops(Block):
    """Forms the loops AG, BG, CG, AB, BC and CA, in that order."""

    def __init__(self, line: Line) -> None:
        r1, x1 = line.z1.real, line.z1.imag
        self.own_r = f32((line.z0.real - r1) / (3 * r1))  # per ampere of residual current
        self.own_x = f32((line.z0.imag - x1) / (3 * x1))
        self.mutual_r = f32(line.mutual.real / (3 * r1))
        self.mutual_x = f32(line.mutual.imag / (3 * x1))
        self.voltage = zeros(f32, LOOPS)
        self.resistive = zeros(f32, LOOPS)
        self.inductive = zeros(f32, LOOPS)

    def update(self, voltage: Phases, current: Phases, parallel: f32) -> None:
        """`parallel` is the residual current, 3·I0, of the parallel circuit."""
        residual = current.a + current.b + current.c
        extra_r = self.own_r * residual + self.mutual_r * parallel
        extra_x = self.own_x * residual + self.mutual_x * parallel
        self._store(i16(0), voltage.a, current.a, extra_r, extra_x)
        self._store(i16(1), voltage.b, current.b, extra_r, extra_x)
        self._store(i16(2), voltage.c, current.c, extra_r, extra_x)
        self._store(i16(3), voltage.a - voltage.b, current.a - current.b, f32(0), f32(0))
        self._store(i16(4), voltage.b - voltage.c, current.b - current.c, f32(0), f32(0))
        self._store(i16(5), voltage.c - voltage.a, current.c - current.a, f32(0), f32(0))

    def sample(self, loop: i16) -> LoopSample:
        return LoopSample(self.voltage[loop], self.resistive[loop], self.inductive[loop])

    def _store(self, loop: i16, voltage: f32, current: f32, extra_r: f32, extra_x: f32) -> None:
        self.voltage[loop] = voltage
        self.resistive[loop] = current + extra_r
        self.inductive[loop] = current + extra_x
