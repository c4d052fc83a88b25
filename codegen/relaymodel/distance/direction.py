"""The direction of a fault, from its incremental voltages and currents."""

import math

from relaymodel import Block, c64, f32
from relaymodel.distance.faults import Direction
from relaymodel.distance.filters import whole_cycle
from relaymodel.distance.line import TYPICAL_LINE, Line
from relaymodel.distance.memory import Disturbance
from relaymodel.threephase import clarke


class IncrementalDirection(Block):
    """Compares the change of voltage with the drop that the change of current makes on the line.

    Their ratio is minus the source impedance for a fault ahead, and at least the whole line for
    one behind; the boundary is half the line. The change is taken from the remembered voltage,
    so it is largest when a close fault leaves no voltage to measure.
    """

    def __init__(self, rate: float, nominal: float = 60.0, line: Line = TYPICAL_LINE) -> None:
        cycle = whole_cycle(rate, nominal)
        self.resistance = f32(line.impedance.real)
        self.inductance = f32(line.impedance.imag / math.tan(math.pi / cycle))  # 2L/T, ohms
        self.weight = f32(1 - math.exp(-2 * math.pi / cycle))  # a low-pass at the fundamental
        self.fading = f32(math.exp(-4 / cycle))
        self.voltage = c64(0, 0)  # filtered space vectors
        self.current = c64(0, 0)
        self.torque = f32(0)
        self.direction = Direction.UNKNOWN

    def step(self, disturbance: Disturbance) -> Direction:
        voltage = self.voltage + (clarke(disturbance.voltage) - self.voltage) * self.weight
        current = self.current + (clarke(disturbance.current) - self.current) * self.weight
        drop = (current + self.current) * self.resistance
        drop += (current - self.current) * self.inductance
        excess = voltage + self.voltage - drop * f32(0.5)
        self.torque = self.torque * self.fading + excess.real * drop.real + excess.imag * drop.imag
        self.voltage, self.current = voltage, current
        if not disturbance.active:
            self.direction = Direction.UNKNOWN
        elif disturbance.changing:
            self.direction = Direction.FORWARD if self.torque < 0 else Direction.REVERSE
        return self.direction
