"""Magnetisation curves: the excitation current that a core draws at a flux linkage."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from relaymodel import Block, array, f32, i16
from relaymodel.errors import require
from relaymodel.maths import exp, inverse_sqrt, log, reciprocal

MU_0 = 4e-7 * math.pi  # H/m

# The 900/5 CT of Santos's thesis.
TURNS = 180.0
AREA = 1.91e-3 * 0.96  # net, m²
PATH = 0.5  # m

# Typical of grain-oriented silicon steel, as (T, A/m). The last segment is the slope of air.
SILICON_STEEL = ((1.5, 20.0), (1.8, 150.0), (1.9, 2e3), (2.0, 2e4), (2.1, 1e5))
TANH_SEGMENTS = 64
POWER_LAW_LIMIT = 1e3  # times the peak current at the saturation voltage


class Tangent(NamedTuple):
    """A curve's current and slope at one flux."""

    current: f32  # excitation, secondary A
    slope: f32  # A per Wb-turn


class Curve(Block):
    """What a core's curve provides: odd, rising, and ever steeper above the ankle."""

    knee: f32  # Wb-turns
    newton_steps = 16  # the most that a CT spends on one sample of this curve

    @abstractmethod
    def step(self, flux: f32) -> Tangent:
        """The excitation current and its slope at a flux linkage."""


class Segments(Curve):
    """Straight segments from the origin through `corners`, which are (Wb-turns, A)."""

    is_part = True

    def __init__(self, corners: Sequence[tuple[float, float]], knee: float) -> None:
        segments = list(pairwise([(0.0, 0.0), *corners]))
        self.depth = max((len(segments) - 1).bit_length(), 1)  # of the binary search
        self.half = 2 ** (self.depth - 1)
        segments += segments[-1:] * (2 * self.half - len(segments))
        self.knee = f32(knee)  # Wb-turns
        self.fluxes = array(f32, (a[0] for a, _ in segments))  # where each starts, Wb-turns
        self.currents = array(f32, (a[1] for a, _ in segments))  # A
        self.slopes = array(f32, ((b[1] - a[1]) / (b[0] - a[0]) for a, b in segments))  # A/Wb-turn

    def step(self, flux: f32) -> Tangent:
        size = abs(flux)
        k = i16(0)
        stride = i16(self.half)
        for _ in range(self.depth):
            if size > self.fluxes[k + stride]:
                k += stride
            stride >>= 1
        current = self.currents[k] + self.slopes[k] * (size - self.fluxes[k])
        return Tangent(-current if flux < 0 else current, self.slopes[k])


class PiecewiseCurve(Segments):
    """A magnetisation curve of straight segments.

    `points` are (T, A/m) after the origin, and the last segment goes on for ever. `knee` is in
    tesla, the net `area` in m² and the magnetic `path` in m.
    """

    def __init__(
        self,
        points: Sequence[tuple[float, float]] = SILICON_STEEL,
        knee: float = 1.8,
        turns: float = TURNS,
        area: float = AREA,
        path: float = PATH,
    ) -> None:
        require_positive(knee=knee, turns=turns, area=area, path=path)
        segments = list(pairwise([(0.0, 0.0), *points]))
        require(
            len(segments) > 0 and all(b[0] > a[0] and b[1] > a[1] for a, b in segments),
            "the points of a curve must rise in both B and H",
        )
        slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in segments]
        require(slopes == sorted(slopes), "each segment must need more A/m per tesla than the last")
        corners = [(b * area * turns, h * path / turns) for b, h in points]
        super().__init__(corners, knee * area * turns)
        if len(points) <= len(SILICON_STEEL):
            self.newton_steps = 8  # each step but the last leaves a segment behind


class TanhCurve(PiecewiseCurve):
    """B = saturation·tanh(H / field) + μ₀H, in T and A/m. The knee is 0.9 of saturation.

    It has no closed inverse, so it is tabulated, to within 0.1 % of `saturation`.
    """

    def __init__(
        self,
        saturation: float = 2.0,
        field: float = 40.0,
        turns: float = TURNS,
        area: float = AREA,
        path: float = PATH,
    ) -> None:
        require_positive(saturation=saturation, field=field)
        # Closest at the bend, and out to where only the slope of air is left.
        knots = [0.3 * math.sinh(4 * k / TANH_SEGMENTS) for k in range(1, TANH_SEGMENTS)] + [1e4]
        points = [(saturation * math.tanh(x) + MU_0 * field * x, field * x) for x in knots]
        super().__init__(points, 0.9 * saturation, turns, area, path)


class FrohlichCurve(Curve):
    """B = saturation·H / (field + |H|) + μ₀H, in T and A/m. The knee is 0.9 of saturation."""

    def __init__(
        self,
        saturation: float = 2.0,
        field: float = 20.0,
        turns: float = TURNS,
        area: float = AREA,
        path: float = PATH,
    ) -> None:
        require_positive(saturation=saturation, field=field, turns=turns, area=area, path=path)
        air = MU_0 * area * turns**2 / path
        self.knee = f32(0.9 * saturation * area * turns)  # Wb-turns
        self.ceiling = f32(saturation * area * turns)  # of the iron's flux, Wb-turns
        self.bend = f32(field * path / turns)  # current at half the ceiling, A
        self.air = f32(air)  # saturated inductance, H
        self.per_air = f32(1 / air)  # 1/H

    def step(self, flux: f32) -> Tangent:
        # The positive root of air·i² + b·i - bend·λ = 0, in the form that does not cancel.
        size = abs(flux)
        b = self.ceiling - size + self.air * self.bend
        square = b * b + 4 * self.air * self.bend * size
        per_root = inverse_sqrt(square)
        root = square * per_root
        if b > 0:
            current = 2 * self.bend * size * reciprocal(root + b)
        else:
            current = 0.5 * (root - b) * self.per_air
        return Tangent(-current if flux < 0 else current, (current + self.bend) * per_root)


class PowerLawCurve(Curve):
    """The IEEE PSRC model: a current that is the flux to the power `exponent`.

    `volts` RMS at the nominal frequency draws 10 A RMS. The knee is the peak flux at that
    voltage, which is the PSRC's base for remanence.
    """

    def __init__(self, nominal: float = 60.0, volts: float = 170.0, exponent: float = 22.0) -> None:
        require_positive(nominal=nominal, volts=volts)
        require(2 <= exponent <= 50, f"exponent must be 2 to 50, not {exponent:g}")
        knee = math.sqrt(2) * volts / (2 * math.pi * nominal)
        mean_square = math.gamma(exponent + 0.5) / math.gamma(exponent + 1) / math.sqrt(math.pi)
        self.newton_steps = 24  # from above, each divides the current by only e
        self.knee = f32(knee)  # Wb-turns
        self.per_knee = f32(1 / knee)
        self.exponent = f32(exponent)
        self.chord = f32(10 / math.sqrt(mean_square) / knee)  # at the knee, A per Wb-turn
        self.limit = f32(knee * POWER_LAW_LIMIT ** (1 / exponent))  # straight beyond, Wb-turns

    def step(self, flux: f32) -> Tangent:
        size = min(abs(flux), self.limit)
        chord = self.chord * exp((self.exponent - 1) * log(size * self.per_knee))
        slope = self.exponent * chord
        current = chord * size + slope * (abs(flux) - size)
        return Tangent(-current if flux < 0 else current, slope)


class GappedCurve(Curve):
    """Another curve with an air gap of `gap` m in its path, without fringing."""

    def __init__(
        self,
        iron: Curve | None = None,
        gap: float = 1e-4,
        turns: float = TURNS,
        area: float = AREA,
    ) -> None:
        require_positive(gap=gap, turns=turns, area=area)
        self.iron = iron or PiecewiseCurve(turns=turns, area=area)
        self.newton_steps = self.iron.newton_steps
        self.knee = self.iron.knee  # Wb-turns
        self.gap_slope = f32(gap / (MU_0 * area * turns**2))  # A per Wb-turn

    def step(self, flux: f32) -> Tangent:
        iron = self.iron.step(flux)
        return Tangent(iron.current + self.gap_slope * flux, iron.slope + self.gap_slope)


def require_positive(**settings: float) -> None:
    for name, value in settings.items():
        require(0 < value < math.inf, f"{name} must be positive, not {value:g}")
