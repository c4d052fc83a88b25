"""The current that a power transformer draws when it is energised."""

import math

from relaymodel import Block, f32, i32, u32
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.maths import cos
from relaymodel.plants.curves import require_positive
from relaymodel.plants.line import RADIANS, TURN, LineSample


class TransformerInrush(Block):
    """One phase of an unloaded transformer with a two-slope core.

    It is energised when the source voltage, a sine, next passes `angle` degrees after the input
    goes true, and switched off between pulses after it goes false. `rated` is RMS amps. The
    rest are per unit: the `residual` and `saturation` fluxes, the circuit's `impedance` with the
    core saturated, and the `magnetising` current.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        angle: float = 0.0,
        rated: float = 500.0,
        residual: float = 0.6,
        saturation: float = 1.2,
        impedance: complex = 0.01 + 0.25j,
        magnetising: float = 0.005,
    ) -> None:
        cycle = samples_per_cycle(rate, nominal)
        require(math.isfinite(angle), "angle must be a number of degrees")
        require_positive(rated=rated, saturation=saturation, magnetising=magnetising)
        require(abs(residual) <= saturation, "residual must not exceed the saturation flux")
        require(
            0 <= impedance.real < math.inf and 0 < impedance.imag < 1 / magnetising,
            "impedance needs a resistance of 0 or more, and a reactance below the magnetising one",
        )
        drop = impedance.real * math.pi / cycle
        self.advance = u32(round(TURN / cycle))  # 2^-32 turns a sample
        self.closing = u32(round(angle / 360 * TURN) % TURN)  # 2^-32 turns
        self.peak = f32(rated * math.sqrt(2))  # A
        self.saturation = f32(saturation)  # pu
        self.trapped = f32(residual + math.cos(math.radians(angle)))  # offset at closing, pu
        self.drop = f32(drop)  # R·T/2, pu
        self.iron_slope = f32(magnetising / (1 + drop * magnetising))  # with the drop solved for
        self.air_slope = f32(1 / (impedance.imag + drop) - float(self.iron_slope))  # beyond it
        self.phase = u32(0)  # of the source voltage, 2^-32 turns
        self.offset = f32(0)  # of the flux from its steady sinusoid, pu
        self.current = f32(0)  # pu
        self.faulted = False  # energised; named as in FaultedLine, for which it can stand

    def step(self, energise: bool) -> LineSample:
        steady = -cos(f32(i32(self.phase)) * RADIANS)
        late = self.phase - self.closing
        self.phase += self.advance
        if energise and not self.faulted and late < self.advance:
            self.offset = self.trapped
            self.faulted = True
        if not self.faulted:
            return LineSample(f32(0), False)

        # The trapezoidal rule on d(offset)/dt = -R·i.
        flux = steady + self.offset - self.drop * self.current
        excess = max(abs(flux) - self.saturation, f32(0))
        current = self.iron_slope * flux + self.air_slope * (-excess if flux < 0 else excess)
        self.offset -= self.drop * (current + self.current)
        if not energise and excess == 0:
            self.faulted = False
            current = f32(0)
        self.current = current
        return LineSample(current * self.peak, self.faulted)
