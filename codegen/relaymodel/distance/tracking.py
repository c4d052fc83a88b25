"""Follows the system's frequency, for the memories and the phasors."""

import cmath
import math

from relaymodel import Block, c64, clamp, f32, i16
from relaymodel.distance.filters import whole_cycle
from relaymodel.distance.vectors import against
from relaymodel.elements.sequence import phase_voltage
from relaymodel.maths import abs2, phase

WIDEST_OFFSET = 0.12  # of nominal frequency: 44 to 56 Hz, or 52.8 to 67.2 Hz
LIVE = 0.3  # pu: a smaller voltage may be mostly a CVT's transient
FASTEST = 20.0  # Hz/s: a faster change is a jump of phase
SETTLING_CYCLES = 2  # after an inception


class FrequencyTracker(Block):
    """Measures the turn of V1 in each half cycle, over which the ripple of an unbalance cancels.

    It holds its value through a disturbance and while there is no voltage.
    """

    def __init__(self, rate: float, nominal: float = 60.0, nominal_voltage: float = 138e3) -> None:
        self.cycle = whole_cycle(rate, nominal)
        angle = 2 * math.pi * nominal * (self.cycle // 2) / rate
        self.unturn = c64(cmath.rect(1, -angle))
        self.per_radian = f32(1 / angle)
        self.slew = f32(FASTEST / (2 * nominal**2))  # of the offset, in a look
        self.live = f32((LIVE * phase_voltage(nominal_voltage)) ** 2)  # V²
        self.wait = i16(self.cycle)  # samples until the next look
        self.earlier = c64(0)  # V1 at the last look, or 0 if that does not count
        self.locked = False
        self.offset = f32(0)  # frequency over nominal, less 1

    def step(self, positive: c64, inception: bool) -> bool:
        """Whether `offset` is new."""
        if inception:
            self.wait, self.earlier = i16(SETTLING_CYCLES * self.cycle), c64(0)
        if abs2(positive) < self.live:
            self.wait, self.earlier = max(self.wait, i16(3 * self.cycle // 4)), c64(0)
            self.locked = False
        self.wait -= 1
        if self.wait > 0:
            return False
        turn = against(positive * self.unturn, self.earlier)
        self.wait, self.earlier = i16(self.cycle // 2), positive
        if abs2(turn) == 0:
            return False
        change = phase(turn) * self.per_radian - self.offset
        if self.locked:
            change = clamp(0.5 * change, -self.slew, self.slew)
        self.offset = clamp(self.offset + change, -WIDEST_OFFSET, WIDEST_OFFSET)
        self.locked = True
        return True
