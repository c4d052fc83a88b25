"""A current transformer with a saturable core."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from relaymodel import Block, array, f32
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle

# Typical of grain-oriented silicon steel, as (T, A/m). The last segment is the slope of air.
SILICON_STEEL = ((1.5, 20.0), (1.8, 150.0), (1.9, 2e3), (2.0, 2e4), (2.1, 1e5))
NEWTON_STEPS = 8
FLUX_TOLERANCE = 1e-6  # of the knee


class Tangent(NamedTuple):
    current: f32  # excitation, secondary A
    slope: f32  # A per Wb-turn


class Curve(Block):
    """What a core's curve provides: odd, rising, and ever steeper away from zero."""

    knee: f32  # Wb-turns

    @abstractmethod
    def step(self, flux: f32) -> Tangent:
        """The excitation current and its slope at a flux linkage."""


class PiecewiseCurve(Curve):
    """A magnetisation curve of straight segments, without hysteresis.

    `points` are (T, A/m) after the origin, and the last segment goes on for ever. `knee` is in
    tesla, the net `area` in m² and the magnetic `path` in m.
    """

    def __init__(
        self,
        points: Sequence[tuple[float, float]] = SILICON_STEEL,
        knee: float = 1.8,
        turns: float = 180.0,
        area: float = 1.91e-3 * 0.96,
        path: float = 0.5,
    ) -> None:
        require(min(knee, turns, area, path) > 0, "knee, turns, area and path must be positive")
        corners = [(0.0, 0.0), *((b * area * turns, h * path / turns) for b, h in points)]
        segments = list(pairwise(corners))
        require(
            len(segments) > 0 and all(b[0] > a[0] and b[1] > a[1] for a, b in segments),
            "the points of a curve must rise in both B and H",
        )
        slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in segments]
        require(slopes == sorted(slopes), "each segment must need more A/m per tesla than the last")
        self.segments = len(segments)
        self.knee = f32(knee * area * turns)  # Wb-turns
        self.fluxes = array(f32, (a[0] for a, _ in segments))  # where each starts, Wb-turns
        self.currents = array(f32, (a[1] for a, _ in segments))  # A
        self.slopes = array(f32, slopes)  # A per Wb-turn

    def step(self, flux: f32) -> Tangent:
        size = abs(flux)
        slope = self.slopes[0]
        current = slope * size
        for k in range(1, self.segments):
            if size <= self.fluxes[k]:
                break
            slope = self.slopes[k]
            current = self.currents[k] + slope * (size - self.fluxes[k])
        return Tangent(-current if flux < 0 else current, slope)


class CurrentTransformer(Block):
    """A CT with burden and remanence: ratio current in, secondary current out.

    It integrates dλ/dt = R·i₂ + L·di₂/dt, with i₂ = ratio current - excitation(λ), by the
    trapezoidal rule. `burden` is ohms at the nominal frequency and `remanence` a fraction of
    the knee flux. A saturated core is stiff, so run it at 10 kHz or more.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        burden: complex = 1.3,
        remanence: float = 0.0,
        winding: float = 0.25,
        curve: Curve | None = None,
    ) -> None:
        samples_per_cycle(rate, nominal)
        require(
            all(0 <= ohms < math.inf for ohms in (burden.real, burden.imag, winding)),
            "the burden's resistance and reactance, and the winding's, must be 0 ohms or more",
        )
        require(-1 <= remanence <= 1, f"remanence must be -1 to 1 of the knee, not {remanence:g}")
        resistive = (winding + burden.real) / (2 * rate)
        inductance = burden.imag / (2 * math.pi * nominal)
        self.curve = curve or PiecewiseCurve()
        self.gain = f32(resistive + inductance)  # R·T/2 + L, H
        self.carry = f32(resistive - inductance)  # R·T/2 - L, H
        self.remanence = f32(remanence * float(self.curve.knee))  # Wb-turns
        self.flux = f32(0)  # Wb-turns
        self.secondary = f32(0)  # A
        self.reset()

    def reset(self) -> None:
        self.curve.reset()
        self.secondary = f32(0)
        self.magnetise()

    def magnetise(self) -> None:
        """Put the core at its remanent flux."""
        self.flux = self.remanence

    def step(self, ratio: f32) -> f32:
        # Newton's method on λ + gain·excitation(λ) = drive.
        drive = self.flux + self.carry * self.secondary + self.gain * ratio
        excitation = f32(0)
        for _ in range(NEWTON_STEPS):
            tangent = self.curve.step(self.flux)
            excess = self.flux + self.gain * tangent.current - drive
            change = excess / (1 + self.gain * tangent.slope)
            self.flux -= change
            excitation = tangent.current - tangent.slope * change
            if abs(change) < FLUX_TOLERANCE * self.curve.knee:
                break
        self.secondary = ratio - excitation
        return self.secondary
