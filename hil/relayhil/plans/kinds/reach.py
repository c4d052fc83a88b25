"""`reach`: a zone's boundary in the R-X plane, by bisection along rays."""

import cmath
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from relayhil.plans.judging import Expect, Keys, Problem, Verdict, Window, judge, outside
from relayhil.plans.kinds.base import Kind, Many, Run, Seconds
from relayhil.plans.kinds.sequence import marked
from relayhil.plans.subject import Subject
from relayhil.plans.trial import Observation, Trial
from relaymodel.distance.zones import Zone
from relaymodel.errors import require
from relaymodel.plants.programme import Programme
from relaymodel.plants.sequencer import State

Loop = Literal["AG", "BG", "CG", "AB", "BC", "CA", "ABC"]
_HALVINGS = 10
_SETTLING = 0.1  # s that a shot lasts beyond the zone's delay
_PHASES = np.exp(-1j * math.tau / 3 * np.arange(3))
_RAYS = 12
_FROM_ORIGIN = 0.05  # of a ray's length


class _Expect(Keys):
    reach: Window | None = None  # ohms from the centre


class ReachTest(Kind):
    """Steady phasors, so it finds the static boundary. A `fault` shows the transient one."""

    type: Many[Loop] = ("ABC",)
    zone: int | None = Field(default=None, ge=1)  # of the design's settings, to compare with
    mho: float | None = Field(default=None, gt=0, le=20)  # or a circle, by its share of the line
    tolerance: float = Field(default=0.05, gt=0, le=1)
    angle: Many[Annotated[float, Field(ge=-360, le=360)]] = ()  # of the rays, degrees
    centre: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None  # R and X
    limit: float | None = Field(default=None, gt=0, le=1e5)  # ohms along a ray
    sir: float = Field(default=1.0, ge=0.01, le=100)
    prefault: Seconds = 0.2
    seconds: Seconds | None = None
    expect: _Expect = _Expect()

    @property
    def cases(self) -> int:
        return len(self.type) * (len(self.angle) or _RAYS)

    @property
    def shots_a_case(self) -> int:
        return _HALVINGS + 2

    @property
    def is_judged(self) -> bool:
        return bool(self.zone or self.mho) or self.expect.reach is not None

    def trials(self, subject: Subject) -> Iterator[Trial]:
        require(not (self.zone and self.mho), "give zone or mho, not both")
        require(not isinstance(self.expect.reach, bool), "expect.reach: must be a range of ohms")
        for case in range(self.cases):
            loop, centre, heading, _, _ = self._ray(case, subject)
            yield self._trial(loop, centre + heading, subject)

    def run(self, case: int, run: Run) -> list[Verdict]:
        loop, centre, heading, limit, expected = self._ray(case, run.tester.subject)

        def shoot(ohms: float) -> tuple[bool, Observation]:
            trial = self._trial(loop, centre + ohms * heading, run.tester.subject)
            seen = run.tester.apply(trial)
            doubts.extend(judge(seen, Expect()).problems)
            return len(seen.lines.get("trip", ())) % 2 == 1, seen  # still high at the end

        doubts: list[Problem] = []
        # A zone only touches the origin, so a ray from there starts a little way out.
        inside, beyond, reach = _FROM_ORIGIN * limit * (centre == 0), limit, None
        operates, seen = shoot(inside)
        if not operates:
            doubts.append(Problem("no reach", "it does not operate at the centre"))
        elif (outer := shoot(beyond))[0]:
            seen = outer[1]
            doubts.append(Problem("high reach", f"it still operates {limit:.4g} Ω from the centre"))
        else:
            for _ in range(_HALVINGS):
                middle = (inside + beyond) / 2
                operates, seen = shoot(middle)
                inside, beyond = (middle, beyond) if operates else (inside, middle)
            reach = (inside + beyond) / 2
        verdict = Verdict(problems=list(dict.fromkeys(doubts)), lines=seen.lines)
        verdict.keys = {"type": loop, "angle": round(math.degrees(cmath.phase(heading)), 1)}
        verdict.found = {"reach": reach, "resistance": None, "reactance": None}
        if reach is not None:
            point = centre + reach * heading
            verdict.found |= {"resistance": point.real, "reactance": point.imag}
            for window in (expected, self.expect.reach):
                if window is not None:
                    verdict.problems += outside("reach", reach, window, " Ω")
        return [run.conclude(seen, verdict)]

    def outline(self, subject: Subject) -> dict[str, Any]:
        zones = {loop: self._zone(loop, subject) for loop in self.type}
        outlines = {"line": [0j, subject.line.impedance]}
        outlines |= {str(loop): zone.outline(subject.line) for loop, zone in zones.items() if zone}
        return {name: [[z.real, z.imag] for z in points] for name, points in outlines.items()}

    def _zone(self, loop: str, subject: Subject) -> Zone | None:
        if self.zone is None:
            return Zone(self.mho) if self.mho else None
        both = getattr(subject.block, "characteristics", ((), ()))
        zones = both["G" in loop][self.zone - 1 : self.zone]
        require(any(zones), f"zone: the design's settings have no zone {self.zone} for {loop}")
        zone: Zone = zones[0]
        return zone

    def _ray(
        self, case: int, subject: Subject
    ) -> tuple[str, complex, complex, float, tuple[float, float] | None]:
        """Its loop, start, direction and length, and where on it the boundary should lie."""
        rays, line = len(self.angle) or _RAYS, subject.line.impedance
        loop, ray = self.type[case // rays], case % rays
        zone = self._zone(loop, subject)
        reach = line * (zone.reach * (-1 if zone.reverse else 1) if zone else 0.5)
        # No default ray passes through the origin, where a relay goes by its memory.
        degrees = self.angle[ray] if self.angle else (ray + 0.5) * 360 / rays
        heading = cmath.rect(1, math.radians(degrees)) * (1 if self.angle else reach / abs(reach))
        centre = complex(*self.centre) if self.centre else reach / 2
        if zone is None:
            return loop, centre, heading, self.limit or 3 * abs(line), None
        edge = _crossing(centre, heading, zone.outline(subject.line))
        allowed = self.tolerance * max(abs(reach), abs(centre + edge * heading))
        window = round(edge - allowed, 4), round(edge + allowed, 4)
        return loop, centre, heading, self.limit or 2 * window[1], window

    def _trial(self, loop: str, impedance: complex, subject: Subject) -> Trial:
        line, own, zone = subject.line, subject.connections, self._zone(loop, subject)
        volts = subject.require_voltage() * _PHASES
        sense = 1 if (impedance / line.impedance).real >= 0 else -1  # the source is on that side
        source = sense * self.sir * line.impedance
        faulted = np.array([phase in loop for phase in "ABC"])
        if loop.endswith("G") and self.zone:  # such a design compensates R and X apart
            resistance = impedance.real * (2 + line.z0.real / line.z1.real)
            impedance = complex(resistance, impedance.imag * (2 + line.z0.imag / line.z1.imag)) / 3
        elif loop.endswith("G"):
            impedance *= (2 + line.z0 / line.z1) / 3  # 1 + k0
        floating = volts[faulted].mean() if len(loop) == 2 and "G" not in loop else 0
        amps = faulted * (volts - floating) / (source + impedance)

        def state(seconds: float, voltage: np.ndarray, current: np.ndarray) -> State:
            phasors = np.r_[voltage / own.vt_ratio, current / own.ct_ratio]
            rms, degrees = abs(phasors).tolist(), np.degrees(np.angle(phasors)).tolist()
            return State(seconds, subject.nominal, rms, degrees)

        seconds = self.seconds or _SETTLING + (zone.delay if zone else 0)
        states = (
            state(self.prefault, volts, 0 * amps),
            marked(state(seconds, volts - source * amps, amps)),
        )
        # The first faulted phase's current begins at a zero.
        angle = -math.degrees(cmath.phase(amps[faulted][0]))
        return Trial(Programme(states, angle=angle), subject.terminals(self.trip))


def _crossing(start: complex, heading: complex, outline: list[complex]) -> float:
    """How far a ray goes before it leaves the outline."""
    distances = []
    for a, b in pairwise((point - start) / heading for point in outline):
        if a.imag * b.imag <= 0 and a.imag != b.imag:
            distances.append(a.real + (b.real - a.real) * a.imag / (a.imag - b.imag))
    slack = 1e-6 * max(map(abs, outline))
    require(
        min(distances, default=0) < slack < max(distances, default=0),
        "centre: it is not in the zone, or a ray leads out of the zone from there at once",
    )
    return max(distances)
