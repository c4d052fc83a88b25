"""What load does to the zones: it may enter them, and it turns a fault's resistance."""

import cmath
import math
from dataclasses import dataclass

from relaymodel import Block, c64, f32
from relaymodel.distance.methods.estimate import Impedance
from relaymodel.distance.vectors import dot
from relaymodel.elements.sequence import Measurement, phase_voltage
from relaymodel.errors import require
from relaymodel.maths import abs2, inverse_sqrt, reciprocal

# NERC PRC-023 asks a line to carry 150 % of its rating at 0.85 pu and 30°.
OVERLOAD, LOAD_VOLTAGE, LOAD_ANGLE = 1.5, 0.85, 30.0
LEAST_LOAD_VOLTAGE = 0.8  # pu: under it, a balanced impedance is not taken for load
LOAD_CYCLES = 4  # over which the load is averaged, so that a fault's first samples count little
UNEVEN_ANGLE = 7.0  # degrees by which a fault's current may differ from our share of it
SATURATED = 0.25  # sin² 30°
STEEPEST = 0.5  # sin² 45°


@dataclass(frozen=True)
class LoadArea:
    """Balanced impedances beyond `impedance` ohms and within `angle` degrees of the R axis."""

    impedance: float
    angle: float = LOAD_ANGLE

    def __post_init__(self) -> None:
        require(0 < self.impedance < math.inf, "the load's impedance must be positive")
        require(0 <= self.angle <= 60, f"the load's angle must be 0 to 60°, not {self.angle:g}")


def least_load_impedance(volts: float, amps: float) -> float:
    """In ohms, for a line of these ratings."""
    return LOAD_VOLTAGE * phase_voltage(volts) / (OVERLOAD * amps)


class Loading(Block):
    """Remembers the load from before a fault."""

    def __init__(self, cycle: int, nominal_voltage: float, area: LoadArea) -> None:
        self.gain = f32(1 / (LOAD_CYCLES * cycle))
        self.least_voltage = f32((LEAST_LOAD_VOLTAGE * phase_voltage(nominal_voltage)) ** 2)  # V²
        self.least_impedance = f32(area.impedance**2)  # ohms²
        self.spread = f32(math.tan(math.radians(area.angle)))
        self.upright = c64(cmath.rect(1, math.radians(90 - UNEVEN_ANGLE)))
        self.exported = f32(0)  # A², of I1; negative if it is imported
        self.learnt = f32(1)  # the weight of the next sample

    def learn(self, measured: Measurement) -> None:
        current = measured.current.positive
        power = dot(measured.voltage.positive, current)
        self.exported += self.learnt * (abs2(current) * (1 if power >= 0 else -1) - self.exported)
        self.learnt = max(self.learnt * 0.5, self.gain)

    def encroaches(self, z: Impedance, positive: c64) -> bool:
        return (
            abs(z.reactance) < self.spread * abs(z.resistance)
            and z.resistance * z.resistance + z.reactance * z.reactance > self.least_impedance
            and abs2(positive) > self.least_voltage
        )

    def top(self, current_squared: f32, distorted: bool) -> c64:
        """The normal of a side that a fault's resistance cannot take its impedance across.

        The loop's current is the load plus our share of the fault's, so the two currents are at
        most asin(load/current) apart. Exported load leads, and turns the resistance downwards.
        So does a saturated CT, whose current is `distorted`.
        """
        square = max(self.exported, f32(0)) * reciprocal(current_squared)
        square = min(square + SATURATED * f32(distorted), f32(STEEPEST))
        rest = 1 - square
        return self.upright * c64(rest * inverse_sqrt(rest), -square * inverse_sqrt(square))
