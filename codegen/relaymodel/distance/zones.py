"""Mho and quadrilateral zones with their timers."""

import cmath
import math
from dataclasses import dataclass
from typing import Literal

from relaymodel import Block, c64, f32
from relaymodel.distance.faults import Direction
from relaymodel.distance.line import Line
from relaymodel.distance.methods.estimate import Impedance
from relaymodel.elements.timer import Decision, Timer
from relaymodel.errors import require
from relaymodel.maths import abs2

CLOSE_IN = 0.05  # of the reach: an impedance this small is too uncertain to have an angle
LOWER_SIDE, LEFT_SIDE = -15.0, 115.0  # the quadrilateral's sides through the origin, degrees
# Default tilts, degrees. Exported load turns fault resistance downwards: a zone that stops short
# of the far bus must stay clear of it, and one that passes the bus must still cover the line.
# Imported load turns it upwards, so then every zone takes the lesser tilt.
SHORT_TILT, LONG_TILT = 20.0, 7.0
BRIDGED_CYCLES = 0.75  # a timer runs on through a gap this long


@dataclass(frozen=True)
class Zone:
    """The settings of one zone."""

    reach: float = 0.8  # share of the line's impedance
    delay: float = 0.0  # s
    shape: Literal["mho", "quadrilateral"] = "mho"
    reverse: bool = False
    resistance: float | None = None  # a quadrilateral's, ohms; by default its reach in ohms
    tilt: float | None = None  # of a quadrilateral's top right side, degrees downwards

    def __post_init__(self) -> None:
        require(0 < self.reach <= 100, f"reach must be above 0, at most 100, not {self.reach:g}")
        require(self.shape in ("mho", "quadrilateral"), "shape must be mho or quadrilateral")
        require(
            self.resistance is None or 0 < self.resistance < math.inf,
            "a zone's resistance must be positive",
        )
        require(0 <= self.top_tilt <= 45, f"tilt must be 0 to 45 degrees, not {self.top_tilt:g}")

    @property
    def top_tilt(self) -> float:
        """In degrees, unless load is imported."""
        if self.tilt is not None:
            return self.tilt
        return SHORT_TILT if self.reach < 1 and not self.reverse else LONG_TILT

    def resistive_reach(self, line: Line) -> float:
        return self.resistance or abs(self.reach * line.impedance)

    def outline(self, line: Line) -> list[complex]:
        """The closed boundary in the R-X plane, in ohms."""
        reach = self.reach * line.impedance * (-1 if self.reverse else 1)
        if self.shape == "mho":
            return [reach / 2 * (1 - cmath.rect(1, k * math.pi / 60)) for k in range(121)]
        right = self.resistive_reach(line) * (-1 if self.reverse else 1)
        top, lower, left = (
            cmath.rect(1, math.radians(angle)) for angle in (-self.top_tilt, LOWER_SIDE, LEFT_SIDE)
        )
        corners = [_crossing(0, lower, right, reach), _crossing(reach, top, right, reach)]
        return [0, *corners, reach, _crossing(0, left, reach, 1), 0]


def _crossing(start: complex, along: complex, other: complex, other_along: complex) -> complex:
    return start + along * ((other - start) / other_along).imag / (along / other_along).imag


def _dot(a: c64, b: c64) -> f32:
    return a.real * b.real + a.imag * b.imag


def _clears(room: f32, normal: c64, z: Impedance) -> bool:
    """Whether the error ellipse, projected on `normal`, is smaller than `room`."""
    r, x = normal.real, normal.imag
    return room > 0 and room * room > r * r * z.doubt_rr + x * (2 * r * z.doubt_rx + x * z.doubt_xx)


class DistanceZone(Block):
    """One zone. An impedance is inside only when its whole error ellipse is within reach."""

    def __init__(
        self, rate: float, nominal: float, line: Line, zone: Zone | None, confirmations: int
    ) -> None:
        self.enabled = zone is not None
        zone = zone or Zone()
        reach = zone.reach * line.impedance
        self.mho = zone.shape == "mho"
        self.sign = f32(-1 if zone.reverse else 1)
        self.facing = Direction.REVERSE if zone.reverse else Direction.FORWARD
        self.reach = c64(reach)  # ohms
        self.radius_squared = f32(abs(reach / 2) ** 2)
        self.close_squared = f32(abs(CLOSE_IN * reach) ** 2)
        self.resistance = f32(zone.resistive_reach(line))  # ohms
        self.top = c64(cmath.rect(1, math.radians(90 - zone.top_tilt)))  # outward normals
        imported = LONG_TILT if zone.tilt is None else zone.tilt
        self.import_top = c64(cmath.rect(1, math.radians(90 - imported)))
        self.right = c64(-1j * reach / abs(reach))
        self.lower = c64(cmath.rect(1, math.radians(LOWER_SIDE - 90)))
        self.left = c64(cmath.rect(1, math.radians(LEFT_SIDE + 90)))
        self.confirmed = Timer(rate, (confirmations - 1) / rate)
        self.bridged = Timer(rate, dropout=BRIDGED_CYCLES / nominal)
        self.delayed = Timer(rate, zone.delay)

    def contains(self, z: Impedance, direction: Direction, importing: bool) -> bool:
        if not (self.enabled and z.valid) or direction not in (self.facing, Direction.UNKNOWN):
            return False
        point = c64(z.resistance, z.reactance) * self.sign
        close = abs2(point) < self.close_squared
        if close and direction == Direction.UNKNOWN:
            return False
        if self.mho:
            offset = point - self.reach * f32(0.5)
            if not close and abs2(offset) >= self.radius_squared:
                return False
            # The near half is bounded by the direction, so only the far half needs a margin.
            return self._within_radius(offset, z) or self._within_radius(point, z)
        top = self.import_top if importing else self.top
        return (
            (close or (_dot(point, self.lower) < 0 and _dot(point, self.left) < 0))
            and _clears(self.reach.imag - point.imag, c64(0, 1), z)
            and _clears(_dot(self.reach - point, top), top, z)
            and _clears(self.resistance * self.right.real - _dot(point, self.right), self.right, z)
        )

    def decide(self, inside: bool, blocked: bool) -> Decision:
        """Advances the timers. Blocking clears them, and leaves the pickup to be seen."""
        confirmed = self.confirmed.step(inside)
        pickup = self.bridged.step(confirmed)
        expired = self.delayed.step(pickup and not blocked)
        return Decision(pickup, expired and confirmed)

    def _within_radius(self, offset: c64, z: Impedance) -> bool:
        room = self.radius_squared - abs2(offset) - z.doubt_rr - z.doubt_xx
        return _clears(0.5 * room, offset, z)
