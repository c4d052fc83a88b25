"""Between the line and the relay: CTs that saturate, and CVTs that lag."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from relaymodel import Block, array, f32, zeros
from relaymodel.plants.curves import AREA, MU_0, PATH, TURNS, PiecewiseCurve
from relaymodel.plants.grid import Steady
from relaymodel.plants.transformer import CurrentTransformer
from relaymodel.plants.transmission import LineEnd
from relaymodel.threephase import Phases

# The CT of Santos's thesis stands for all: its current is scaled to saturate it as far as is asked.
KNEE_TESLA, KNEE_FIELD = 1.8, 150.0  # T, A/m
BURDEN, WINDING = 1.3, 0.25  # ohms
KNEE_FLUX = KNEE_TESLA * AREA * TURNS


@dataclass(frozen=True)
class Instruments:
    """A bay's instrument transformers. The defaults are perfect, and give primary values."""

    saturation: float = 0.0  # the symmetrical fault current's flux, as a share of the knee's
    remanence: float = 0.0  # of the knee flux, in each core as the fault strikes
    cvt: float = 0.0  # the divider's reactance over the burden's resistance
    ct_ratio: float = 1.0
    vt_ratio: float = 1.0


class TransducerTable(NamedTuple):
    """The settings of `Transducers`, under its own names."""

    into_core: float
    per_amp: float
    per_volt: float
    remanence: float
    inductance: float
    elastance: float
    conductance: float
    first_outputs: Any
    first_charges: Any


def tabulate(
    rate: float, nominal: float, frequency: float, instruments: Instruments, steady: Steady
) -> TransducerTable:
    knee_current = KNEE_FLUX * math.tau * nominal / (BURDEN + WINDING)
    into_core = instruments.saturation * knee_current / max(steady.fault_current, 1e-3)
    tuned, running = (math.tan(math.pi * hertz / rate) for hertz in (nominal, frequency))
    inductance, elastance = instruments.cvt / tuned, instruments.cvt * tuned
    output = steady.voltage / (1 + 1j * (inductance * running - elastance / running))
    output = output / math.cos(math.pi * frequency / rate)
    return TransducerTable(
        into_core,
        1 / (instruments.ct_ratio * (into_core or 1)),
        1 / instruments.vt_ratio,
        instruments.remanence * KNEE_FLUX,
        inductance,
        elastance,
        1 / (1 + inductance + elastance),
        output.real,
        output.imag * elastance / running,
    )


class _TwoSlopes(PiecewiseCurve):
    """Iron up to the knee, and air beyond. Newton's method is exact on it in two steps."""

    def __init__(self) -> None:
        super().__init__([(KNEE_TESLA, KNEE_FIELD), (KNEE_TESLA + 1, KNEE_FIELD + 1 / MU_0)])
        self.newton_steps = 2


class _LineCt(CurrentTransformer):
    def __init__(self, rate: float) -> None:
        super().__init__(rate, burden=BURDEN, winding=WINDING, curve=_TwoSlopes())

    def magnetise_to(self, flux: f32) -> None:
        self.flux = flux


class Transducers(Block):
    """A CVT is its divider's capacitance, the reactor that tunes it, and a resistive burden.

    After a fault at a voltage zero it leaves about `cvt` of the voltage, which decays in
    1/(ω·cvt). The parallel circuit's CT is perfect.
    """

    is_part = True

    def __init__(self, rate: float, table: TransducerTable) -> None:
        self.cts = [_LineCt(rate) for _ in range(3)]
        self.into_core = f32(table.into_core)  # its amperes for each of the line's; 0 if perfect
        self.per_amp = f32(table.per_amp)
        self.per_volt = f32(table.per_volt)
        self.remanence = f32(table.remanence)  # Wb-turns
        self.holding = f32(0)  # A that keep it there, as hysteresis would
        self.inductance = f32(table.inductance)  # 2·L/(R·T)
        self.elastance = f32(table.elastance)  # T/(2·R·C)
        self.conductance = f32(table.conductance)
        self.first_outputs = array(f32, table.first_outputs)
        self.first_charges = array(f32, table.first_charges)
        self.outputs = zeros(f32, 3)  # V across the burden
        self.charges = zeros(f32, 3)  # V across the capacitance

    def start(self) -> None:
        self.outputs[:] = self.first_outputs
        self.charges[:] = self.first_charges

    def magnetise(self) -> None:
        for ct in self.cts:
            ct.magnetise_to(self.remanence)
        self.holding = self.remanence * (KNEE_FIELD * PATH / TURNS / KNEE_FLUX)

    def step(self, primary: LineEnd) -> LineEnd:
        v, i = primary.voltage, primary.current
        va = self._cvt(0, v.a)
        vb = self._cvt(1, v.b)
        vc = self._cvt(2, v.c)
        a, b, c, parallel = i.a, i.b, i.c, primary.parallel
        if self.into_core != 0:
            a = self.cts[0].step(a * self.into_core + self.holding)
            b = self.cts[1].step(b * self.into_core + self.holding)
            c = self.cts[2].step(c * self.into_core + self.holding)
            parallel *= self.into_core
        current = Phases(a * self.per_amp, b * self.per_amp, c * self.per_amp)
        return LineEnd(Phases(va, vb, vc), current, parallel * self.per_amp)

    def _cvt(self, phase: int, volts: f32) -> f32:
        if self.inductance == 0:
            return volts * self.per_volt
        driving = volts - self.charges[phase] + self.inductance * self.outputs[phase]
        middle = driving * self.conductance
        self.outputs[phase] = middle + middle - self.outputs[phase]
        self.charges[phase] += 2 * self.elastance * middle
        return middle * self.per_volt
