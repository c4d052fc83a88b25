"""A three-phase line between two sources, as the relays at both of its ends see it."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from relaymodel import Array, Block, array, c64, f32, i32, matrix, zeros
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.maths import cos, sin
from relaymodel.plants.curves import require_positive
from relaymodel.plants.network import Equations, Matrix, Network, fault_conductances
from relaymodel.threephase import Phases

TURN = 2**32  # angles are integers that wrap once a turn, so they never drift


class LineEnd(NamedTuple):
    """What one relay measures, in primary volts and amps. Currents flow from the bus."""

    voltage: Phases
    current: Phases
    parallel: f32  # the parallel circuit's residual current, 3·I0


class LineEnds(NamedTuple):
    """One sample at each end of the line."""

    near: LineEnd
    far: LineEnd


class _AntiAlias:
    """The analogue second-order Butterworth filter, of gain |p|² / ((s - p)(s - p*))."""

    def __init__(self, cutoff: float) -> None:
        self.pole = cmath.rect(math.tau * cutoff, 0.75 * math.pi)

    def gain(self, s: Matrix) -> Matrix:
        return np.asarray(abs(self.pole) ** 2 / ((s - self.pole) * (s - self.pole.conjugate())))

    def ringing(self, s: Matrix) -> Matrix:
        """Twice the part in exp(p·t) of the response to exp(s·t) from t = 0."""
        return np.asarray(abs(self.pole) ** 2 / (1j * self.pole.imag * (self.pole - s)))


def _by_parts(phasors: Matrix) -> Matrix:
    """The real matrix that gives Re(phasors·e) from e's real parts and then its imaginary ones."""
    return np.hstack([phasors.real, -phasors.imag])


class _Transient(Block):
    """The faulted network's natural modes, which carry it from one steady state to the other."""

    def __init__(
        self,
        rate: float,
        omega: float,
        faulted: Equations,
        jump: Matrix,
        seen: Matrix,
        analogue: _AntiAlias,
    ) -> None:
        """`jump` is the change in the states' phasors, and `seen` that in the channels'."""
        poles, shapes = np.linalg.eig(faulted.a)
        starts = np.linalg.solve(shapes, -_by_parts(jump))
        weights = faulted.c @ shapes
        step = seen @ np.kron([1, 1j], np.eye(2)) / 2
        ringing = (
            weights * analogue.ringing(poles) @ starts
            + step * analogue.ringing(np.array(1j * omega))
            + step.conj() * analogue.ringing(np.array(-1j * omega))
        )
        # One of a conjugate pair does for both. The count is fixed so that faults share a build:
        # the modes left over are unexcited, or gone within a sample.
        weights = weights * analogue.gain(poles) * (1 + np.sign(poles.imag))
        scale = abs(starts).max(axis=1) + 1e-30
        strength = abs(weights).max(axis=0) * scale * np.exp(poles.real / rate)
        kept = np.argsort(-strength, kind="stable")[: len(poles) // 2 + 4]
        # The filters ring as four more modes, each started by one part of the sources.
        poles = np.r_[poles[kept], [analogue.pole] * 4]
        self.decay = array(c64, np.exp(poles / rate))  # in one sample
        self.starts = matrix(c64, np.vstack([(starts / scale[:, None])[kept], np.eye(4)]))
        self.weights = matrix(c64, np.hstack([(weights * scale)[:, kept], ringing]))  # V or A
        self.modes = zeros(c64, len(poles))

    def start(self, sources: Array[f32]) -> None:
        for m in range(len(self.modes)):
            self.modes[m] = c64(0, 0)
            for k in range(len(sources)):
                self.modes[m] += self.starts[m][k] * sources[k]

    def add_to(self, channels: Array[f32]) -> None:
        for m in range(len(self.modes)):
            mode = self.modes[m] * self.decay[m]
            if abs(mode.real) + abs(mode.imag) < 1e-7:  # spent: it started near 1
                self.modes[m] = c64(0, 0)
                continue
            self.modes[m] = mode
            real, imag = mode.real, mode.imag
            for k in range(len(channels)):
                weight = self.weights[k][m]
                channels[k] += weight.real * real - weight.imag * imag


class TransmissionLine(Block):
    """Coupled pi sections between two sources, solved exactly between samples.

    `z1`, `z0` and the parallel circuit's zero-sequence `mutual` are ohms per km, `c1` and `c0`
    farads per km, and the sources ohms. Angles are degrees: the near source's phase A is
    sin(ωt + `angle`), and the far source lags it by `load_angle`. A fault strikes at the first
    sample with `fault` true, and shows from the next. While `swinging`, the lag grows by `swing`
    and returns, `swing_frequency` times a second, and the far source runs `slip` Hz slow.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        *,
        fault_type: str = "AG",
        place: str = "line",
        position: float = 0.5,
        resistance: float = 0.0,
        angle: float = 0.0,
        voltage: float = 138e3,
        length_km: float = 80.0,
        z1: complex = 0.12 + 0.49j,
        z0: complex = 0.36 + 1.62j,
        c1: float = 8.8e-9,
        c0: float = 5.6e-9,
        mutual: complex | None = None,
        near_z1: complex = 0.7 + 9j,
        near_z0: complex = 0.6 + 7j,
        far_z1: complex = 1.8 + 16j,
        far_z0: complex = 4 + 24j,
        load_angle: float = 12.0,
        far_voltage: float = 1.0,
        swing: float = 60.0,
        swing_frequency: float = 1.0,
        slip: float = 0.0,
        cutoff: float = 480.0,
        sections: int = 6,
    ) -> None:
        cycle, omega = samples_per_cycle(rate, nominal), math.tau * nominal
        require_positive(voltage=voltage, length_km=length_km, cutoff=cutoff)
        require(0 <= far_voltage <= 2, f"far_voltage must be 0 to 2 pu, not {far_voltage:g}")
        require(math.isfinite(angle + load_angle), "angle and load_angle must be finite")
        require(abs(swing) < 180, f"swing must be within 180 degrees, not {swing:g}")
        require(
            abs(slip) <= 10 and 0 <= swing_frequency <= 10,
            "slip must be within 10 Hz, and swing_frequency 0 to 10 Hz",
        )
        network = Network(
            omega,
            (z1 * length_km, z0 * length_km),
            (c1 * length_km, c0 * length_km),
            (near_z1, near_z0),
            (far_z1, far_z0),
            None if mutual is None else mutual * length_km,
            sections,
            position,
        )
        healthy = network.equations(place, np.zeros((3, 3)))
        faulted = network.equations(place, fault_conductances(fault_type, resistance))
        peaks = np.array([1, cmath.rect(far_voltage, -math.radians(load_angle))])
        peaks *= cmath.rect(voltage * math.sqrt(2 / 3), math.radians(angle - 90))
        before, after = healthy.steady(omega) * peaks, faulted.steady(omega) * peaks
        analogue = _AntiAlias(cutoff)
        gain = analogue.gain(np.array(1j * omega))
        self.healthy = matrix(f32, _by_parts(gain * healthy.c @ before))  # V or A
        self.faulted = matrix(f32, _by_parts(gain * faulted.c @ after))  # V or A
        seen = faulted.c @ after - healthy.c @ before
        self.transient = _Transient(rate, omega, faulted, after - before, seen, analogue)
        self.advance = i32(round(TURN / cycle))  # a sample
        self.slip = i32(round(TURN * slip / rate))  # a sample
        self.swing_advance = i32(round(TURN * swing_frequency / rate))  # a sample
        self.half_swing = f32(TURN * swing / 720)
        self.phase = i32(0)
        self.slipped = i32(0)
        self.swing_phase = i32(0)
        self.struck = False
        self.sources = zeros(f32, 4)  # both cosines, then both sines
        self.channels = zeros(f32, len(faulted.c))  # V or A

    def step(self, fault: bool, swinging: bool) -> LineEnds:
        self._turn_sources(swinging)
        if fault and self.struck:
            self._steady(self.faulted)
            self.transient.add_to(self.channels)
        else:
            self._steady(self.healthy)
            if fault:
                self.transient.start(self.sources)
        self.struck = fault
        y = self.channels
        near = LineEnd(Phases(y[0], y[1], y[2]), Phases(y[3], y[4], y[5]), y[6])
        far = LineEnd(Phases(y[7], y[8], y[9]), Phases(y[10], y[11], y[12]), y[13])
        return LineEnds(near, far)

    def _turn_sources(self, swinging: bool) -> None:
        swung = i32(self.half_swing * (1 - cos(_radians(self.swing_phase))))
        near, far = _radians(self.phase), _radians(self.phase - self.slipped - swung)
        self.sources[0], self.sources[1] = cos(near), cos(far)
        self.sources[2], self.sources[3] = sin(near), sin(far)
        self.phase += self.advance
        if swinging:
            self.slipped += self.slip
            self.swing_phase += self.swing_advance

    def _steady(self, gains: Array[Array[f32]]) -> None:
        for k in range(len(self.channels)):
            total = f32(0)
            for part in range(len(self.sources)):
                total += gains[k][part] * self.sources[part]
            self.channels[k] = total


def _radians(angle: i32) -> f32:
    return f32(angle) * (math.tau / TURN)
