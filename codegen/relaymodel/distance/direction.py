"""The direction of a fault, from its incremental voltages and currents."""

import math

from relaymodel import Block, c64, f32
from relaymodel.distance.faults import Direction
from relaymodel.distance.filters import whole_cycle
from relaymodel.distance.line import TYPICAL_LINE, Line
from relaymodel.distance.memory import Disturbance
from relaymodel.distance.vectors import dot
from relaymodel.maths import abs2
from relaymodel.threephase import clarke

CORRELATION = 0.8  # needed to call a fault forward in its first cycle
KILO = 1e-3  # keeps products of four voltages within the range of a float


class _Smoother(Block):
    """Two poles at the fundamental, against the line's ringing."""

    def __init__(self, cycle: int) -> None:
        self.weight = f32(1 - math.exp(-2 * math.pi / cycle))
        self.first = self.second = c64(0, 0)

    def step(self, sample: c64) -> c64:
        self.first += (sample - self.first) * self.weight
        self.second += (self.first - self.second) * self.weight
        return self.second


class IncrementalDirection(Block):
    """Compares the change of voltage with the drop that the change of current makes on the line.

    Their ratio is minus the source impedance for a fault ahead, and at least the whole line for
    one behind; the boundary is half the line. The change is taken from the remembered voltage,
    so it is largest when a close fault leaves no voltage to measure. A ringing line can mimic
    the sign of a forward fault for a moment, but not its close correlation. So can a CT that
    saturates, but it cannot take back the energy that the line has absorbed.
    """

    def __init__(self, rate: float, nominal: float = 60.0, line: Line = TYPICAL_LINE) -> None:
        self.cycle = whole_cycle(rate, nominal)
        self.skipped = self.cycle // 8  # samples in which the line's own charge is still leaving
        self.resistance = f32(line.impedance.real)
        self.inductance = f32(line.impedance.imag / math.tan(math.pi / self.cycle))  # 2L/T, ohms
        self.fading = f32(math.exp(-4 / self.cycle))
        self.last_voltage = self.last_current = c64(0, 0)  # space vectors
        self.drop = _Smoother(self.cycle)
        self.excess = _Smoother(self.cycle)
        self.torque = self.drop_energy = self.excess_energy = f32(0)
        self.energy = self.most_absorbed = self.most_given = f32(0)
        self.direction = Direction.UNKNOWN

    def step(self, disturbance: Disturbance) -> Direction:
        voltage = clarke(disturbance.voltage) * f32(KILO)
        current = clarke(disturbance.current) * f32(KILO)
        drop = (current + self.last_current) * self.resistance
        drop += (current - self.last_current) * self.inductance
        excess = self.excess.step(voltage + self.last_voltage - drop * f32(0.5))
        drop = self.drop.step(drop)
        self._weigh(voltage, current, disturbance)
        self.last_voltage, self.last_current = voltage, current
        self.torque = self.torque * self.fading + dot(excess, drop)
        self.drop_energy = self.drop_energy * self.fading + abs2(drop)
        self.excess_energy = self.excess_energy * self.fading + abs2(excess)
        if not disturbance.active or disturbance.age < self.skipped:
            self.drop.reset()
            self.excess.reset()
            self.torque = self.drop_energy = self.excess_energy = f32(0)
            self.direction = Direction.UNKNOWN
        elif self.direction == Direction.REVERSE and disturbance.age < 2 * self.cycle:
            pass  # a saturated CT loses the load too, and that increment can look forward
        elif disturbance.changing or self.direction == Direction.UNKNOWN:
            self._judge(disturbance.age >= self.cycle)
        return self.direction

    def _weigh(self, voltage: c64, current: c64, disturbance: Disturbance) -> None:
        """The energy that the increments send into the line, less a quarter of its inductance's."""
        if not disturbance.active or disturbance.age == 0:
            self.energy = self.most_absorbed = self.most_given = f32(0)
        self.energy += dot(voltage + self.last_voltage, current + self.last_current)
        net = self.energy - 0.25 * self.inductance * abs2(current)
        self.most_absorbed = max(self.most_absorbed, net)
        self.most_given = max(self.most_given, -net)

    def _judge(self, settled: bool) -> None:
        clear = self.torque * self.torque > CORRELATION**2 * self.drop_energy * self.excess_energy
        if self.most_absorbed > self.most_given:
            self.direction = Direction.REVERSE
        elif self.torque > 0:
            self.direction = Direction.UNKNOWN
        elif self.torque < 0 and (clear or settled):
            self.direction = Direction.FORWARD
        elif self.direction == Direction.FORWARD:
            self.direction = Direction.UNKNOWN
