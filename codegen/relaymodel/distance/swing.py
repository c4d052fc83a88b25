"""Power-swing blocking (68) and out-of-step tripping (78), from the swing-centre voltage.

Between two sources of voltage E that are δ apart, the part of the relay's voltage that is not
dropped along the line is ±E·cos(δ/2), wherever the relay stands and whatever the impedances are.
A swing moves it smoothly; a fault makes it jump and then stand still; a slip takes it through zero.
"""

import cmath
import math
from typing import NamedTuple

from relaymodel import Block, c64, f32, i16
from relaymodel.elements.sequence import Measurement, magnitude, phase_voltage, rated_current
from relaymodel.elements.timer import Timer
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.maths import abs2, reciprocal

LOOKS_PER_CYCLE = 4
LEAST_CURRENT = 0.1  # of the rated current

# Swing-centre voltages, pu.
NOTCH = 0.005  # a movement that counts
JOLT = 0.02  # a second difference between looks; a slip of 7 Hz gives 0.012 at most
WIDE = 0.85  # δ is over 64°
BAND = 0.02  # within which it is standing still
BOLTED = 0.1  # δ is over 168°, where no swing lingers
SLIPPED = 0.25  # δ is past 209°

SWING_NOTCHES = 7  # more than the five looks in which a step crosses the filters
PAUSE = 0.1  # s without movement that ends a run, or shows a three-phase fault
DIP_LOOKS = 6  # after a jolt, by when a fault's voltage has settled
DIP_BAND = 0.25  # of the dip: more than a CVT's transient, and less than a clearing gives back
DIP_TIME = 0.4  # s in which an offset has left the CTs
SLIP_MEMORY = 5.0  # s for which slips add up
PULSE = 0.1  # s for which a slip is signalled
DEPRESSED = 0.7  # pu: a voltage that the sources leave only when they are opposed
NEGATIVE_SHARE = 0.2  # of I1, that shows an unbalanced fault
ZERO_SHARE = 0.1


class Swing(NamedTuple):
    """What `PowerSwing` says."""

    blocking: bool  # 68: hold the zones
    slipped: bool  # a pole has just slipped, near or far
    trip: bool  # 78: it was near, and the set number is reached
    centre: f32  # swing-centre voltage, pu


class _Motion(Block):
    """Counts the looks at which a value has moved on smoothly in one direction."""

    def __init__(self, rate: float) -> None:
        self.previous = f32(0)
        self.change = f32(0)
        self.mark = f32(0)  # where it last counted
        self.rising = False
        self.notches = i16(0)
        self.jolted = False
        self.pause = Timer(rate, PAUSE)

    def step(self, value: f32, valid: bool) -> i16:
        change = value - self.previous
        moved = abs(value - self.mark) > NOTCH
        if moved:
            rising = value > self.mark
            self.notches = min(self.notches + 1, i16(100)) if rising == self.rising else i16(1)
            self.rising = rising
            self.mark = value
        paused = self.pause.step(not moved)
        self.jolted = abs(change - self.change) > JOLT
        if paused or not valid or self.jolted:
            self.notches = i16(0)
        self.previous = value
        self.change = change
        return self.notches


class _Dip(Block):
    """True while the voltage stays where a jolt has dropped it, as it does in a fault.

    A CT that comes out of saturation then moves the centre as smoothly as a swing would.
    """

    def __init__(self, rate: float) -> None:
        self.longest = i16(round(DIP_TIME * rate))  # looks
        self.age = i16(0)  # looks since the jolt, or 0
        self.before = self.level = f32(0)  # pu

    def step(self, volts: f32, jolted: bool) -> bool:
        if self.age == 0 and not jolted:
            self.before = volts
            return False
        self.age = self.age + 1 if self.age < self.longest else i16(0)
        if self.age <= DIP_LOOKS:
            self.level = volts
        return abs(volts - self.level) < DIP_BAND * (self.before - self.level)


class _SlipDetector(Block):
    """True once, as the swing-centre voltage leaves zero on the far side.

    It also changes sign as δ passes 0, but there the voltage is high and the current least. Far
    from the centre the voltage is always high, so the current must be clearly at its crest.
    """

    def __init__(self, reach: float) -> None:
        self.reach = f32(reach)  # pu of voltage per A
        self.side = f32(0)  # ±1, or 0 until it is known
        self.peak = f32(0)  # A, since it reached this side
        self.trough = f32(0)  # A, likewise
        self.near = False  # the impedance was within reach when it last stood on this side
        self.opposed = False  # the sources were in opposition when it last stood on this side

    def step(self, centre: f32, volts: f32, amps: f32, swinging: bool) -> bool:
        self.peak = max(self.peak, amps) if swinging else amps
        self.trough = min(self.trough, amps)
        if centre * self.side > 0:
            self.near = volts < self.reach * amps
            crest = amps > 0.9 * self.peak and amps > 2 * self.trough
            low = self.near or volts < DEPRESSED
            self.opposed = swinging and (2 * amps > self.peak if low else crest)
            return False
        if abs(centre) < SLIPPED:
            return False
        slipped = self.opposed and swinging
        self.side = f32(1) if centre > 0 else f32(-1)
        self.peak = self.trough = amps
        self.opposed = False
        return slipped


class PowerSwing(Block):
    """Blocks during a swing and trips on the way out of pole slip number `slips` (None: never).

    `angle` is the line's, in degrees. A slip that passes more than `reach` ohms from the relay is
    for another to trip. Blocking needs about two cycles of smooth movement, so a fault from a
    steady state is never held up. It is lifted while the currents are unbalanced, and ends once
    the swing has stood still for `hold` seconds.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        volts: float = 230e3,
        amps: float = 1000.0,
        angle: float = 85.0,
        slips: int | None = 1,
        hold: float = 0.5,
        reach: float = 50.0,
    ) -> None:
        require(0 < angle <= 90, f"the line angle must be above 0 and at most 90°, not {angle:g}")
        require(slips is None or slips in range(1, 101), f"slips must be 1 to 100, not {slips}")
        require(PAUSE <= hold <= 10, f"the swing's hold must be {PAUSE:g} to 10 s, not {hold:g}")
        require(0 < reach < math.inf, f"the swing's reach must be positive, not {reach:g}")
        interval = round(samples_per_cycle(rate, nominal) / LOOKS_PER_CYCLE)
        looks = rate / interval
        self.interval = i16(interval)  # samples between looks
        self.per_unit = f32(1 / phase_voltage(volts))  # 1/V
        self.across = c64(cmath.rect(1, math.radians(90 - angle)))  # puts the line's drop on j
        self.least = f32(LEAST_CURRENT * rated_current(amps))  # A
        self.allowed = i16(slips or 0)  # slips that trip; 0 for never
        self.motion = _Motion(looks)
        self.dip = _Dip(looks)
        self.detector = _SlipDetector(reach / phase_voltage(volts))
        self.narrow = Timer(looks, PAUSE)
        self.bolted = Timer(looks, PAUSE)
        self.settled = Timer(looks, hold)
        self.recent = Timer(looks, dropout=SLIP_MEMORY)
        self.report = Timer(looks, dropout=PULSE)
        self.command = Timer(looks, dropout=PULSE)
        self.filling = Timer(looks, 1 / nominal)
        self.count = i16(0)
        self.centre = f32(0)  # pu
        self.rest = f32(0)  # pu, the middle of the band it is in
        self.swinging = False
        self.slips = i16(0)

    def step(self, measured: Measurement, blocked: bool) -> Swing:
        square = abs2(measured.current.positive)
        balanced = (
            abs2(measured.current.negative) <= NEGATIVE_SHARE**2 * square
            and abs2(measured.current.zero) <= ZERO_SHARE**2 * square
        )
        self.count += 1
        if self.count >= self.interval:
            self.count = i16(0)
            valid = balanced and measured.ready and not blocked
            voltage = measured.voltage.positive * self.per_unit
            self._look(voltage, measured.current.positive, valid, self.filling.step(measured.ready))
        return Swing(
            self.swinging and balanced, self.report.output, self.command.output, self.centre
        )

    def _look(self, voltage: c64, current: c64, valid: bool, ready: bool) -> None:
        amps = magnitude(current)
        flowing = amps > self.least
        centre = (voltage * self.across * current.conjugate()).real * reciprocal(amps)
        # The look before must agree, in case this one holds the first samples of a fault.
        wide = flowing and max(abs(centre), abs(self.centre)) < WIDE
        self.centre = centre
        moving = self.motion.step(centre, valid and flowing) >= SWING_NOTCHES
        still = abs(centre - self.rest) < BAND
        if not still:
            self.rest = centre
        narrow = self.narrow.step(not wide)
        bolted = self.bolted.step(still and abs(centre) < BOLTED)
        settled = self.settled.step(still)
        volts = magnitude(voltage)
        faulted = self.dip.step(volts, self.motion.jolted and ready)
        if moving and wide and (self.swinging or not faulted):
            self.swinging = True
        elif narrow or bolted or settled:
            self.swinging = False
        slipped = self.detector.step(centre, volts, amps, self.swinging) and moving
        if slipped:
            self.slips = min(self.slips + 1, i16(1000))
        if not self.recent.step(slipped):
            self.slips = i16(0)
        self.report.step(slipped)
        self.command.step(slipped and self.detector.near and 0 < self.allowed <= self.slips)
