"""A synchronous generator that feeds a local load, in parallel with the grid or as an island."""

import cmath
import math
from typing import NamedTuple

from relaymodel import Block, c64, clamp, f32, i32, u32
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.maths import cis, exp, log
from relaymodel.plants.curves import require_positive
from relaymodel.plants.line import RADIANS, TURN
from relaymodel.threephase import Phases

LOWEST_VOLTAGE = 0.7  # pu; below it every load is an impedance
LARGEST_POWER = 2.0  # pu, of the turbine and of the load
LARGEST_SHUNT = 1000.0  # pu
LARGEST_SLIP = 0.5  # pu
FIELD_CEILING = 6.0  # pu
HALF_ROOT_THREE = math.sqrt(3) / 2


class GeneratorSample(NamedTuple):
    """One sample of a generator's voltage, frequency and power."""

    voltage: Phases  # at the terminals, pu of the rated peak
    frequency: f32  # of the rotor, Hz
    magnitude: f32  # of the voltage, pu
    power: f32  # electrical, pu


class _Lag(Block):
    """A first-order lag from rest, held within limits so that it cannot wind up."""

    def __init__(self, rate: float, seconds: float, low: float, high: float) -> None:
        self.weight = f32(-math.expm1(-1 / (rate * seconds)))
        self.low = f32(low)
        self.high = f32(high)
        self.output = f32(0)

    def step(self, target: f32) -> f32:
        self.output = clamp(self.output + self.weight * (target - self.output), self.low, self.high)
        return self.output


class SynchronousGenerator(Block):
    """A one-axis machine with a voltage regulator, a load and, given a `droop`, a governor.

    It starts steady at 1 pu and the nominal frequency, and the grid makes up the difference
    between `generation` and `load`, each P + jQ. The load varies as the voltage to the power
    `exponent`. Times and `inertia` are in seconds, and the rest per unit of the machine's rating.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        inertia: float = 1.5,
        generation: complex = 0.8 + 0.2j,
        load: complex = 0.8 + 0.2j,
        exponent: float = 0.0,
        droop: float | None = None,
        governor_time: float = 0.3,
        regulator_gain: float = 100.0,
        regulator_time: float = 0.05,
        synchronous_reactance: float = 1.4,
        transient_reactance: float = 0.2,
        field_time: float = 5.0,
        grid_reactance: float = 0.1,
        damping: float = 30.0,
    ) -> None:
        cycle = samples_per_cycle(rate, nominal)
        require_positive(
            inertia=inertia,
            governor_time=governor_time,
            regulator_time=regulator_time,
            synchronous_reactance=synchronous_reactance,
            transient_reactance=transient_reactance,
            field_time=field_time,
            grid_reactance=grid_reactance,
        )
        for name, power in (("generation", generation), ("load", load)):
            require(
                power.real >= 0 and abs(power) <= LARGEST_POWER,
                f"{name} must be P + jQ with P of 0 or more, and at most {LARGEST_POWER:g} pu",
            )
        require(0 <= exponent <= 2, "exponent must be from 0 (constant power) to 2 (impedance)")
        require(droop is None or 0 < droop < math.inf, "droop must be positive, such as 0.05")
        require(0 <= regulator_gain < math.inf, "regulator_gain must be 0 or more")
        require(0 <= damping < math.inf, "damping must be 0 or more")
        require(
            transient_reactance <= synchronous_reactance,
            "transient_reactance must not exceed synchronous_reactance",
        )

        # The load flow, with the terminal voltage as the reference.
        emf = 1 + 1j * transient_reactance * generation.conjugate()
        grid = 1 + 1j * grid_reactance * (load - generation).conjugate()
        direct = -(generation.conjugate() * abs(emf) / emf).imag
        field = abs(emf) + (synchronous_reactance - transient_reactance) * direct

        self.nominal = f32(nominal)  # Hz
        self.advance = u32(round(TURN / cycle))  # 2^-32 turns a sample
        self.acceleration = f32(1 / (2 * inertia * rate))  # pu of speed a sample, for 1 pu of power
        self.damping = f32(damping)  # pu of power for 1 pu of slip against the grid
        self.generation = f32(generation.real)  # pu
        self.load = c64(load.real, load.imag)  # pu, at 1 pu of voltage
        self.admittance_exponent = f32(exponent - 2)
        self.governor_gain = f32(1 / droop if droop else 0)
        self.regulator_gain = f32(regulator_gain)
        self.reaction = f32(synchronous_reactance - transient_reactance)  # Xd - X'd, pu
        self.machine_susceptance = f32(1 / transient_reactance)  # pu
        self.grid_susceptance = f32(1 / grid_reactance)  # pu
        self.grid_emf = f32(abs(grid))  # pu
        self.steady_emf = f32(abs(emf))  # pu
        self.steady_direct = f32(direct)  # d-axis current, pu
        self.rotor_start = u32(round(cmath.phase(emf) / math.tau * TURN) % TURN)  # 2^-32 turns
        self.grid_start = u32(round(cmath.phase(grid) / math.tau * TURN) % TURN)  # 2^-32 turns

        # Each lag holds a change from the steady state, where single precision is finest.
        self.governor = _Lag(rate, governor_time, -generation.real, LARGEST_POWER - generation.real)
        self.exciter = _Lag(rate, regulator_time, -FIELD_CEILING - field, FIELD_CEILING - field)
        self.flux = _Lag(rate, field_time, -abs(emf), FIELD_CEILING)
        self.slip = f32(0)  # pu
        self.magnitude = f32(1)  # of the terminal voltage, pu
        self.rotor_angle = u32(0)  # 2^-32 turns
        self.grid_angle = u32(0)  # 2^-32 turns
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.rotor_angle = self.rotor_start
        self.grid_angle = self.grid_start

    def step(self, islanded: bool, load_step: f32, shunt: f32) -> GeneratorSample:
        """`load_step` adds to the load's P. `shunt` is a reactor's or a fault's 1/X, pu."""
        emf = self.steady_emf + self.flux.output
        voltage = self._terminal_voltage(emf, islanded, self._admittance(load_step, shunt))
        self.magnitude = abs(voltage)
        power = -emf * voltage.imag * self.machine_susceptance
        direct = (emf - voltage.real) * self.machine_susceptance
        wave = voltage * cis(f32(i32(self.rotor_angle)) * RADIANS)
        frequency = self.nominal + self.nominal * self.slip

        field = self.exciter.step(self.regulator_gain * (1 - self.magnitude))
        self.flux.step(field - self.reaction * (direct - self.steady_direct))
        self._swing(power, islanded)

        common, split = -0.5 * wave.real, HALF_ROOT_THREE * wave.imag
        phases = Phases(wave.real, common + split, common - split)
        return GeneratorSample(phases, frequency, self.magnitude, power)

    def _admittance(self, load_step: f32, shunt: f32) -> c64:
        """Of all that the bus feeds, at the last sample's voltage."""
        scale = exp(self.admittance_exponent * log(max(self.magnitude, f32(LOWEST_VOLTAGE))))
        active = clamp(self.load.real + load_step, f32(0), f32(LARGEST_POWER))
        reactive = self.load.imag * scale + clamp(shunt, f32(0), f32(LARGEST_SHUNT))
        return c64(active * scale, -reactive)

    def _terminal_voltage(self, emf: f32, islanded: bool, admittance: c64) -> c64:
        """Millman's theorem in the rotor's frame, with every admittance multiplied by j."""
        injected = c64(emf * self.machine_susceptance, f32(0))
        total = c64(self.machine_susceptance - admittance.imag, admittance.real)
        if not islanded:
            grid = cis(f32(i32(self.grid_angle - self.rotor_angle)) * RADIANS)
            injected += grid * (self.grid_emf * self.grid_susceptance)
            total += self.grid_susceptance
        return injected / total

    def _swing(self, power: f32, islanded: bool) -> None:
        surplus = self.generation + self.governor.step(-self.governor_gain * self.slip) - power
        if not islanded:  # an island turns with the rotor, so the dampers carry no current
            surplus -= self.damping * self.slip
        slip = self.slip + self.acceleration * surplus
        self.slip = clamp(slip, f32(-LARGEST_SLIP), f32(LARGEST_SLIP))
        self.rotor_angle += self.advance + u32(i32(self.slip * f32(self.advance)))
        self.grid_angle += self.advance
