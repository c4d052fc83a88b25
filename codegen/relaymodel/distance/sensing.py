"""What every element of the relay starts from: phasors and increments, at the true frequency."""

import math

from relaymodel import Block, c64, f32, i16
from relaymodel.distance.memory import LONGEST_AGE, Disturbance, PrefaultMemory
from relaymodel.distance.tracking import FrequencyTracker
from relaymodel.elements.sequence import Components, Measurement, Phasors
from relaymodel.errors import require
from relaymodel.threephase import Phases

CVT_TRANSIENT = 0.25  # of a step in voltage: IEC 61869-5 allows class T2 this much after 10 ms
CVT_CYCLES = 1.0  # the time constant of that bound


class Sensing(Block):
    is_part = True

    def __init__(
        self,
        rate: float,
        nominal: float,
        nominal_voltage: float,
        minimum_current: float,
        cvt_transient: float,
    ) -> None:
        require(0 <= cvt_transient <= 1, f"cvt_transient must be 0 to 1, not {cvt_transient:g}")
        self.memory = PrefaultMemory(rate, nominal, nominal_voltage, minimum_current)
        self.tracker = FrequencyTracker(rate, nominal, nominal_voltage)
        self.phasors = Phasors(rate, nominal)
        self.cvt_share = f32(cvt_transient)
        self.cvt_fading = f32(math.exp(-nominal / (CVT_CYCLES * rate)))
        silence, nothing = Phases(f32(0), f32(0), f32(0)), Components(*[c64(0)] * 6)
        self.disturbance = Disturbance(silence, silence, False, i16(LONGEST_AGE), False)
        self.measured = Measurement(nothing, nothing, False)
        self.transient = f32(0)  # V: the most that a CVT may be adding to a phase

    def step(self, voltage: Phases, current: Phases, persists: bool) -> bool:
        """Whether there is a new frequency. `persists` keeps the memory."""
        self.disturbance = self.memory.step(voltage, current, persists)
        self.measured = self.phasors.step(voltage, current)
        step = self.memory.volts if self.disturbance.active else f32(0)
        self.transient = max(self.transient * self.cvt_fading, self.cvt_share * step)
        # A saturated CT makes one inception after another, with no step in the voltage.
        age, stepped = self.disturbance.age, self.memory.volts * self.memory.per_volt > 1
        jumped = (age == 0 and self.memory.held <= 1) or (stepped and age == self.memory.cycle // 4)
        if not self.tracker.step(self.measured.voltage.positive, jumped):
            return False
        self.memory.tune(self.tracker.offset)
        self.phasors.tune(self.tracker.offset)
        return True
