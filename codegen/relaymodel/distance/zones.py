"""Mho and quadrilateral zones with their timers."""

import cmath
import math
from dataclasses import dataclass
from typing import Literal

from relaymodel import Block, c64, f32, i16
from relaymodel.distance.faults import Direction
from relaymodel.distance.line import Line
from relaymodel.distance.methods.estimate import Impedance
from relaymodel.distance.vectors import dot
from relaymodel.elements.timer import Decision, Timer
from relaymodel.errors import require
from relaymodel.maths import abs2

CLOSE_IN = 0.05  # of the reach: an impedance this small is too uncertain to have an angle
# Of the reach: within it, the direction takes the place of a zone's near sides. A mho with memory
# polarising is this wide at the origin even behind a source of a tenth of its reach.
POLARISED = 0.3
LOWER_SIDE, LEFT_SIDE = -15.0, 115.0  # the quadrilateral's sides through the origin, degrees
LOWER = cmath.rect(1, math.radians(LOWER_SIDE - 90))  # their outward normals
LEFT = cmath.rect(1, math.radians(LEFT_SIDE + 90))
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
    def is_short(self) -> bool:
        """It must never see a fault at the far bus."""
        return self.reach < 1 and not self.reverse

    @property
    def top_tilt(self) -> float:
        """In degrees, unless load is imported."""
        if self.tilt is not None:
            return self.tilt
        return SHORT_TILT if self.is_short else LONG_TILT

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


class DistanceZone(Block):
    """One zone. It picks up only when an impedance's whole error ellipse is within reach."""

    def __init__(self, rate: float, nominal: float, line: Line, zone: Zone | None) -> None:
        self.enabled = zone is not None
        zone = zone or Zone()
        reach = zone.reach * line.impedance
        self.mho = zone.shape == "mho"
        self.short = zone.is_short
        self.facing = Direction.REVERSE if zone.reverse else Direction.FORWARD
        self.reach = c64(reach)  # ohms
        self.square = f32(abs(reach) ** 2)
        self.right = c64(-1j * reach / abs(reach))  # the outward normals of the sides
        self.width = f32(zone.resistive_reach(line) * reach.imag / abs(reach))  # ohms, along it
        imported = LONG_TILT if zone.tilt is None else zone.tilt
        self.top, self.import_top = (
            c64(reach / abs(reach) if self.mho else cmath.rect(1, math.radians(90 - tilt)))
            for tilt in (zone.top_tilt, imported)
        )
        self.bridge = round(BRIDGED_CYCLES * rate / nominal)  # samples
        self.lasting = i16(0)  # samples for which the pickup will yet stand
        self.delayed = Timer(rate, zone.delay)

    def contains(self, z: Impedance, direction: Direction, importing: bool, load_top: c64) -> bool:
        """`load_top` is the normal of the top side that the load demands of a short zone."""
        if not (self.enabled and z.valid) or direction not in (self.facing, Direction.UNKNOWN):
            return False
        point = c64(z.resistance, z.reactance)
        if self.facing == Direction.REVERSE:
            point = -point
        # A bound on the ellipse's longer half axis, squared.
        doubt = max(z.doubt_rr, z.doubt_xx) + abs(z.doubt_rx)
        size = abs2(point)
        close = size < CLOSE_IN**2 * self.square + doubt
        if direction == Direction.UNKNOWN:
            if close:
                return False
        elif self.mho or point.real > 0:
            close = close or size < POLARISED**2 * self.square
        top = self.import_top if importing else self.top
        leaning = self.short and load_top.real > top.real
        if leaning:
            top = load_top
        if (leaning or not self.mho) and not self._clears(dot(self.reach - point, top), top, z):
            return False
        if self.mho:
            # The direction bounds the near half, so the margin is only kept from the far half.
            offset = point - self.reach * f32(0.5)
            room = 0.25 * self.square - abs2(offset)
            if close or (room > 0 and dot(offset, self.reach) < -0.25 * self.square):
                offset, room = point, self.square * f32(1 if close else 0.25) - size
            return self._clears(0.5 * (room if self.lasting > 0 else room - doubt), offset, z)
        close = close and 2 * (size + doubt) < self.square  # the whole ellipse is near
        return (
            (close or max(dot(point, c64(LOWER)), dot(point, c64(LEFT))) < 0)
            and self._clears(self.reach.imag - point.imag, c64(0, 1), z)
            and self._clears(self.width - dot(point, self.right), self.right, z)
        )

    def decide(self, inside: bool, blocked: bool, timing: bool, hurried: bool) -> Decision:
        """Advances the timers. Blocking clears them, and leaves the pickup to be seen.

        `timing` runs the delay as a pickup would, and `hurried` does away with it.
        """
        self.lasting = i16(self.bridge + 1) if inside else max(self.lasting - 1, i16(0))
        pickup = self.lasting > 0
        expired = self.delayed.step((pickup or timing) and not blocked)
        return Decision(pickup, inside and (expired or (hurried and not blocked)))

    def _clears(self, room: f32, normal: c64, z: Impedance) -> bool:
        """Whether the error ellipse, projected on `normal`, is smaller than `room`."""
        if room <= 0 or self.lasting > 0:  # what was once certain is not given up for a doubt
            return room > 0
        r, x = normal.real, normal.imag
        return room * room > r * r * z.doubt_rr + x * (2 * r * z.doubt_rx + x * z.doubt_xx)
