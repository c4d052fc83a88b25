"""The direction of a fault from its phasors, for as long as it lasts."""

import cmath
import math

from relaymodel import Block, c64, f32, i16
from relaymodel.distance.faults import Direction
from relaymodel.distance.filters import whole_cycle
from relaymodel.distance.line import TYPICAL_LINE, Line
from relaymodel.distance.tracking import LIVE
from relaymodel.distance.vectors import cross, dot
from relaymodel.elements.sequence import Measurement, phase_voltage
from relaymodel.elements.timer import Timer
from relaymodel.maths import abs2, cis

MEMORY_CYCLES = 8  # in which a ramp of 3 Hz/s takes the system 20° from the memory
TORQUE_ANGLE = (
    60.0  # degrees of lag: a fault ahead gives -15° to 130°, load and saturation included
)
LEAST_VOLTAGE = 0.02  # pu that has an angle
NEGATIVE_SHARE = 0.2  # of I1: more than an offset leaks into I2
NEGATIVE_VOLTAGE = 0.1  # pu: more than a CVT's transient leaks into V2
LEAST_SOURCE = 0.03  # of the line: a smaller V2/I2 may be a CT saturated by a balanced fault


class VoltageMemory(Block):
    """V1, a cycle behind. When V1 collapses it runs on at the system's frequency, and expires."""

    def __init__(self, rate: float, nominal: float = 60.0, nominal_voltage: float = 138e3) -> None:
        self.cycle = whole_cycle(rate, nominal)
        self.live = f32((LIVE * phase_voltage(nominal_voltage)) ** 2)  # V²
        self.turn = c64(cmath.rect(1, 2 * math.pi / self.cycle))  # in a sample
        self.phasor = c64(0)
        self.left = i16(0)  # samples

    def tune(self, offset: f32) -> None:
        self.turn = cis(2 * math.pi / self.cycle * (1 + offset))

    def step(self, positive: c64) -> bool:
        """Whether `phasor` is good."""
        self.phasor = self.phasor * self.turn if self.left > 0 else positive
        self.left = max(self.left - 1, i16(0))
        if abs2(positive) > self.live:
            self.phasor += (positive - self.phasor) * (1 / self.cycle)
            self.left = i16(MEMORY_CYCLES * self.cycle)
        return self.left > 0


class PhasorDirection(Block):
    """Asks the negative sequence, then the voltage memory, then what voltage there is.

    If none of them knows, the last answer stands: a fault that leaves no voltage cannot move.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        nominal_voltage: float = 138e3,
        line: Line = TYPICAL_LINE,
    ) -> None:
        base = phase_voltage(nominal_voltage)
        self.memory = VoltageMemory(rate, nominal, nominal_voltage)
        self.per_unit = f32(1 / base)
        self.line = c64(line.impedance / base)  # pu for each ampere
        self.lag = c64(cmath.rect(1, math.radians(TORQUE_ANGLE)))
        self.direction = Direction.UNKNOWN
        self.behind = Timer(rate, dropout=1 / nominal)

    def tune(self, offset: f32) -> None:
        self.memory.tune(offset)

    def step(self, measured: Measurement, dead: bool) -> Direction:
        """A line that is `dead` can only be energised from behind, so its faults are ahead."""
        v1, i1 = measured.voltage.positive * self.per_unit, measured.current.positive
        v2, i2 = measured.voltage.negative * self.per_unit, measured.current.negative
        remembered = self.memory.step(measured.voltage.positive)
        answer = Direction.UNKNOWN
        live = abs2(v1) > LIVE**2
        if (abs2(v2) > NEGATIVE_VOLTAGE**2 and (live or not remembered)) or (
            live and abs2(i2) > NEGATIVE_SHARE**2 * abs2(i1)
        ):
            answer = _by_negative_sequence(v2, i2 * self.line)
        if answer != Direction.UNKNOWN:
            self.direction = answer
        elif dead:
            self.direction = Direction.FORWARD
        else:
            lagging = i1 * self.lag
            torque = dot(self.memory.phasor if remembered else v1, lagging)
            # Without a memory, resistance and load can turn a fault behind almost a right angle.
            clear = abs2(v1) > LEAST_VOLTAGE**2 and 2 * abs(torque) > abs(cross(v1, lagging))
            if remembered or clear:
                self.direction = Direction.FORWARD if torque > 0 else Direction.REVERSE
        # While a change crosses the filters, a saturated CT can make a fault behind seem ahead.
        behind = self.behind.step(self.direction == Direction.REVERSE and not dead)
        return Direction.REVERSE if behind else self.direction


def _by_negative_sequence(v2: c64, drop: c64) -> Direction:
    """V2/I2 is minus the source for a fault ahead, and at least the line for one behind."""
    along, square = dot(v2, drop), abs2(drop)
    if along > 0.5 * square:
        return Direction.REVERSE
    if -along > max(LEAST_SOURCE * square, 0.5 * abs(cross(v2, drop))):
        return Direction.FORWARD
    return Direction.UNKNOWN
