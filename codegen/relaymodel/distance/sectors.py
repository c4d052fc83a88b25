"""Whether there is a fault, and its type, from the angles between the sequences."""

import cmath
import math

from relaymodel import Block, c64, f32, i16
from relaymodel.distance.faults import FaultType
from relaymodel.distance.line import Line
from relaymodel.distance.vectors import against, cross, dot
from relaymodel.elements.sequence import Measurement, magnitude, phase_voltage
from relaymodel.maths import abs2

COLLAPSED = 0.7  # pu of V1
UNBALANCED = 0.05  # pu of V2, or of the drop that I2 makes on the line; a standing one is 0.02
REACTIVE_DROP = 0.25  # of V1, along the line: a balanced fault within four lengths of it
NEGATIVE_SHARE = 0.1  # of I1
SAG_SHARE = 0.15  # of the fall in V1: an unbalanced fault has twice this in V2, at the least
ZERO_SHARE = 0.1  # of the negative sequence
DEPTH, SATURATED_DEPTH = 0.15, 0.015  # of the line
ZERO_SPREAD = 0.7  # tan 35°: for a single phase, the two sequences are this near in line
SOUND_CYCLES = 8  # over which the voltage is averaged while there is no fault

BEHIND = cmath.rect(1, -2 * math.pi / 3)
SINGLE = FaultType.AG, FaultType.BG, FaultType.CG
PAIRS = FaultType.BC, FaultType.CA, FaultType.AB  # by their sound phase
GROUNDED_PAIRS = FaultType.BCG, FaultType.CAG, FaultType.ABG


class SequenceSelector(Block):
    """Needs no increments, so it types a fault that is old, has grown slowly or follows another.

    Referred to a phase that is faulted alone, V2 is in line with V0. So it is for the sound phase
    of a fault between the other two, but then their loop sags and has the lowest impedance. V2 and
    V0 are taken a little way along the line, where a strong source cannot hide them; but hardly
    any way while a CT saturates.
    """

    is_part = True

    def __init__(self, cycle: int, nominal_voltage: float, line: Line) -> None:
        base = phase_voltage(nominal_voltage)
        self.per_unit = f32(1 / base)
        self.line = c64(line.impedance / base)  # pu for each ampere
        self.zero_line = c64(line.z0 * line.length_km / base)
        self.gain = f32(1 / (SOUND_CYCLES * cycle))
        self.sound = f32(1)  # pu of V1, before the fault
        self.cycle = cycle
        self.wary = i16(0)  # samples for which the currents stay suspect
        self.pair = FaultType.NONE  # stands for half a cycle, as a ground loop would overreach
        self.paired = i16(0)  # samples left of that

    def step(self, measured: Measurement, distorted: bool) -> FaultType:
        """`distorted` says that the currents may be those of saturated CTs."""
        v1, i1 = measured.voltage.positive * self.per_unit, measured.current.positive
        v2, i2 = measured.voltage.negative * self.per_unit, measured.current.negative
        self.wary = i16(self.cycle) if distorted else max(self.wary - 1, i16(0))
        self.paired = max(self.paired - 1, i16(0))
        drop, size = i2 * self.line, magnitude(v1)
        sag = max(self.sound - size, f32(0))
        if (
            max(abs2(v2), abs2(drop)) > UNBALANCED**2
            and abs2(i2) > NEGATIVE_SHARE**2 * abs2(i1)
            and abs2(v2) >= (SAG_SHARE * sag) ** 2
        ):
            depth = f32(SATURATED_DEPTH if self.wary > 0 else DEPTH)
            v0 = measured.voltage.zero * self.per_unit
            v0 -= measured.current.zero * self.zero_line * depth
            along = v2 - drop * depth
            grounded = abs2(v0) > ZERO_SHARE**2 * abs2(along)
            fault = _unbalanced(v1, v2, i1, i2, against(along, v0), grounded)
            if fault > FaultType.CG:
                self.pair, self.paired = fault, i16(self.cycle // 2)
            return self.pair if self.paired > 0 else fault
        reactive = abs(cross(v1, i1)) * self.line.imag
        if size < COLLAPSED or reactive > REACTIVE_DROP * size * size:
            return FaultType.ABC
        self.sound += self.gain * (size - self.sound)
        return FaultType.NONE


def _unbalanced(v1: c64, v2: c64, i1: c64, i2: c64, zero: c64, grounded: bool) -> FaultType:
    """`zero` has the angle of the negative against the zero sequence."""
    sound, aligned = i16(0), i16(-1)
    sagging = False  # the voltage between the two other than the aligned one
    least_volts, its_amps = f32(1), f32(0)
    for phase in range(3):
        volts, amps = abs2(v1 - v2), abs2(i1 - i2)  # between the other two phases
        if volts * its_amps < least_volts * amps:
            sound, least_volts, its_amps = i16(phase), volts, amps
        if abs(zero.imag) < ZERO_SPREAD * zero.real:
            aligned = i16(phase)
            sagging = math.sqrt(3) * dot(v2, v1) > abs(cross(v2, v1))  # V2 within 60° of V1
        v2 *= BEHIND
        i2 *= BEHIND
        zero *= BEHIND**2
    if not grounded:
        return PAIRS[sound]
    single = aligned >= 0 and not (aligned == sound and sagging)
    return SINGLE[aligned] if single else GROUNDED_PAIRS[sound]
