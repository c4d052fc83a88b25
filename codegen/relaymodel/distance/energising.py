"""Which phases carry current, and whether the line is dead or has just been switched on."""

import math

from relaymodel import Block, f32, i16, zeros
from relaymodel.distance.faults import GROUND_LOOPS
from relaymodel.distance.filters import whole_cycle
from relaymodel.distance.tracking import LIVE
from relaymodel.elements.sequence import Measurement, phase_voltage
from relaymodel.elements.timer import Timer
from relaymodel.errors import require
from relaymodel.maths import abs2
from relaymodel.threephase import Phases

DEAD_CYCLES = 2
CHOPPED = 0.1  # of its peak: a sinusoid is through this in a thirtieth of a cycle
DEAD_CURRENT = 0.5  # of the minimum current, so that one which hovers there is no switching


class LineState(Block):
    """`switched_on` stands while the line is dead or its breaker open, and for `window` s after."""

    def __init__(
        self,
        rate: float,
        nominal: float,
        nominal_voltage: float,
        minimum_current: float,
        window: float,
    ) -> None:
        require(
            0 <= window <= 10, f"the switch-onto-fault window must be 0 to 10 s, not {window:g}"
        )
        self.cycle = whole_cycle(rate, nominal)
        self.least = f32(minimum_current * math.sqrt(2))  # A, peak
        self.live = f32((LIVE * phase_voltage(nominal_voltage)) ** 2)  # V²
        self.enabled = window > 0
        self.counts = zeros(i16, 3)  # samples for which each phase still counts as flowing
        self.fading = f32(1 - 1 / self.cycle)
        self.peaks = zeros(f32, 3)  # A
        self.gaps = zeros(i16, 3)  # samples for which each has been near zero
        self.flowing = False  # in any phase
        self.idle = True  # no phase has any fundamental
        self.dead = Timer(rate, DEAD_CYCLES / nominal, 0.5 / nominal)
        self.isolated = Timer(rate, DEAD_CYCLES / nominal, window)
        self.switched_on = False

    def update(self, current: Phases, measured: Measurement, breaker_open: bool) -> None:
        amps = [abs(current.a), abs(current.b), abs(current.c)]
        for phase in range(3):
            if amps[phase] > self.least:
                self.counts[phase] = i16(self.cycle // 2 + 1)
            elif self.counts[phase] > 0:
                self.counts[phase] -= 1
            self.peaks[phase] = max(self.peaks[phase] * self.fading, amps[phase])
            if amps[phase] > CHOPPED * self.peaks[phase]:
                self.gaps[phase] = i16(0)
            elif self.gaps[phase] < self.cycle:
                self.gaps[phase] += 1
        self.flowing = max(self.counts) > 0
        # By the fundamental, since a CT's secondary may carry a decaying tail.
        phasors = measured.current
        largest = max(abs2(phasors.a), abs2(phasors.b), abs2(phasors.c))
        idle = self.idle = 2 * largest < (DEAD_CURRENT * self.least) ** 2
        dark = abs2(measured.voltage.positive) < self.live
        self.dead.step(idle and dark)
        self.switched_on = self.isolated.step(idle and (dark or breaker_open)) and self.enabled

    def is_chopped(self, loop: i16) -> bool:
        """Whether a ground loop's own phase lies at zero, as behind a saturated CT."""
        return loop < GROUND_LOOPS and self.gaps[loop] > self.cycle // 16

    def carries(self, loop: i16, balanced: bool) -> bool:
        """In a fault between two phases, the load may cancel the current of one."""
        if loop < GROUND_LOOPS:
            return self.counts[loop] > 0
        second = loop - 2 if loop < 5 else i16(0)
        one, other = self.counts[loop - GROUND_LOOPS], self.counts[second]
        return (min(one, other) if balanced else max(one, other)) > 0
