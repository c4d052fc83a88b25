"""Ground faults and transformer energisation on an isolated generator."""

import math

from relaymodel import Block, f32
from relaymodel.filters import samples_per_cycle
from relaymodel.plants.curves import require_positive
from relaymodel.plants.generator import GeneratorSample, SynchronousGenerator
from relaymodel.threephase import Phases

SATURATION = 1.2  # flux at the core's knee, pu
RESIDUAL = 0.6  # flux left in phase A, pu; B and C each return half
WINDING_RESISTANCE = 0.02  # pu


class _Limb(Block):
    """One phase of a core that draws current only beyond its knee, and so notches the voltage."""

    def __init__(self, cycle: float, source: float, saturated: float, residual: float) -> None:
        self.angle = f32(math.tau / cycle)  # rad a sample
        self.slope = f32(1 / (source + saturated))  # pu of current for 1 pu of flux
        self.notch = f32(source * cycle / math.tau)  # L/T of the source, pu
        self.residual = f32(residual)  # pu
        self.flux = f32(0)  # the integral of the source's voltage, pu
        self.current = f32(0)  # pu
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.flux = self.residual

    def step(self, voltage: f32, energised: bool) -> f32:
        if not energised:
            self.reset()
            return voltage
        self.flux += self.angle * (voltage - WINDING_RESISTANCE * self.current)
        excess = max(abs(self.flux) - SATURATION, f32(0))
        current = self.slope * (-excess if self.flux < 0 else excess)
        drop = self.notch * (current - self.current)
        self.current = current
        return voltage - drop


class DisturbedGenerator(Block):
    """An islanded `machine`, with a fault from phase A to ground and a transformer to energise.

    Reactances are per unit of the machine's rating: its own `negative` and `zero` sequences, the
    `fault_reactance` X1 + X2 + X0 from its terminals to the fault, and the `saturated` transformer.
    The fault has no DC offset, and the inrush distorts the voltage without loading the rotor.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        machine: SynchronousGenerator | None = None,
        negative: float = 0.2,
        zero: float = 0.13,
        fault_reactance: float = 1.0,
        saturated: float = 0.75,
    ) -> None:
        cycle = samples_per_cycle(rate, nominal)
        require_positive(
            negative=negative, zero=zero, fault_reactance=fault_reactance, saturated=saturated
        )
        # The sequence networks are in series, so the positive one sees the rest as a shunt.
        loop = negative + zero + fault_reactance
        self.machine = machine or SynchronousGenerator(rate, nominal, exponent=2, droop=0.05)
        self.shunt = f32(1 / loop)  # pu
        self.negative_share = f32(negative / loop)  # -V2/V1
        self.zero_share = f32(zero / loop)  # -V0/V1
        self.limbs = [
            _Limb(cycle, negative, saturated, share * RESIDUAL) for share in (1, -0.5, -0.5)
        ]

    def step(self, load_step: f32, fault: bool, energised: bool) -> GeneratorSample:
        """`load_step` adds to the load's active power, pu."""
        sample = self.machine.step(True, load_step, self.shunt if fault else f32(0))
        voltage = sample.voltage
        if fault:
            zero = self.zero_share * voltage.a
            voltage = Phases(
                voltage.a - self.negative_share * voltage.a - zero,
                voltage.b - self.negative_share * voltage.c - zero,
                voltage.c - self.negative_share * voltage.b - zero,
            )
        a = self.limbs[0].step(voltage.a, energised)
        b = self.limbs[1].step(voltage.b, energised)
        c = self.limbs[2].step(voltage.c, energised)
        return GeneratorSample(Phases(a, b, c), sample.frequency, sample.magnitude, sample.power)
