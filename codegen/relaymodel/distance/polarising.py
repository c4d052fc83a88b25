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
from relaymodel.maths import abs2, cis

MEMORY_CYCLES = 8  # in which a ramp of 3 Hz/s takes the system 20° from the memory
TORQUE_ANGLE = 50.0  # degrees of lag: a fault ahead gives -15° to 115°
LEAST_VOLTAGE = 0.02  # pu that has an angle
NEGATIVE_SHARE = 0.2  # of I1: more than an offset leaks into I2
NEGATIVE_VOLTAGE = 0.1  # pu: more than a CVT's transient leaks into V2
CHARGING_MARGIN = 1.3  # times the line's capacitance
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
        self.volts = f32(base)
        self.per_unit = f32(1 / base)
        self.line = c64(line.impedance / base)  # pu for each ampere
        self.lag = c64(cmath.rect(1, math.radians(TORQUE_ANGLE)))
        self.direction = Direction.UNKNOWN
        self.charging = f32(CHARGING_MARGIN * line.angle(nominal) ** 2)  # pu of drop, for 1 pu
        self.behind = i16(0)  # samples for which a reverse answer still stands

    def tune(self, offset: f32) -> None:
        self.memory.tune(offset)

    def step(self, measured: Measurement, dead: bool, ahead: bool) -> Direction:
        """A line that is `dead` can only be energised from behind, so its faults are ahead.

        `ahead` says that the increments know better than the phasors, which are still filling.
        """
        v1, i1 = measured.voltage.positive * self.per_unit, measured.current.positive
        v2, i2 = measured.voltage.negative * self.per_unit, measured.current.negative
        remembered = self.memory.step(measured.voltage.positive)
        live = abs2(v1) > LIVE**2
        unbalanced = abs2(v2) > NEGATIVE_VOLTAGE**2 and (live or not remembered)
        answer = Direction.UNKNOWN
        # An open line's own charging current would make a fault behind seem ahead.
        drop = i2 * self.line + v2 * self.charging
        if unbalanced or (live and abs2(i2) > NEGATIVE_SHARE**2 * abs2(i1)):
            answer = _by_negative_sequence(v2, drop)
        if answer != Direction.UNKNOWN or (unbalanced and abs2(v2) > abs2(drop)):
            self.direction = answer  # behind a weak end, I1 may be only load
        elif dead:
            self.direction = Direction.FORWARD
        else:
            lagging = i1 * self.lag
            torque = dot(self.memory.phasor if remembered else v1, lagging)
            # Without a memory, resistance and load can turn a fault behind almost a right angle.
            aside = 0.5 * cross(v1, lagging)
            clear = abs2(v1) > LEAST_VOLTAGE**2 and abs(torque) > abs(aside)
            # So can a saturated CT, while the memory is only V1 itself.
            if live and aside > 0 and self.direction == Direction.REVERSE and not ahead:
                torque -= aside * self.volts
            if remembered or clear:
                self.direction = Direction.FORWARD if torque > 0 else Direction.REVERSE
        # While a change crosses the filters, a saturated CT can make a fault behind seem ahead.
        if self.direction == Direction.REVERSE:
            self.behind = i16(3 * self.memory.cycle // 2)
        elif ahead or dead:
            self.behind = i16(0)
        elif self.behind > 0:
            self.behind -= 1
        return Direction.REVERSE if self.behind > 0 else self.direction


def _by_negative_sequence(v2: c64, drop: c64) -> Direction:
    """V2/I2 is minus the source for a fault ahead, and at least the line for one behind."""
    along, square = dot(v2, drop), abs2(drop)
    if along > 0.5 * square:
        return Direction.REVERSE
    if -along > max(LEAST_SOURCE * square, 0.5 * abs(cross(v2, drop))):
        return Direction.FORWARD
    return Direction.UNKNOWN
