"""One fault: its keys, and the programme that applies it."""

import cmath
import math
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from relayhil.plans.judging import Expect, Keys
from relayhil.plans.kinds.base import Harmonics, Hertz, OrFalse, by_order
from relayhil.plans.subject import Subject
from relayhil.plans.trial import Trial
from relaymodel.errors import require
from relaymodel.plants.loops import SECTION_KM, Circuit, Place
from relaymodel.plants.programme import Programme
from relaymodel.plants.sequencer import BREAKER_OPEN, CLOSING, MARK, RECEIVE, State
from relaymodel.plants.transducers import Instruments

FaultName = Literal["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC"]
_Position = Annotated[float, Field(ge=-5, le=6)]
_Ratio = Annotated[float, Field(ge=0.01, le=100)]
_Delay = Annotated[float, Field(ge=0, le=60)]
_Length = Annotated[float, Field(ge=0.001, le=60)]

_USUAL_DURATION = 0.5  # s: past the usual delay of a zone 2
_CLEARING = 0.15  # s that a shot goes on past the latest time that is expected
_LINGER_CYCLES = 3  # after the breaker has opened


class FaultCase(Keys):
    """Times are in seconds, angles in degrees and impedances in primary ohms."""

    type: FaultName = "AG"
    position: _Position = 0.5  # share of the line
    resistance: float = Field(default=0.0, ge=0, le=1e4)  # of each phase to the common point
    angle: float = Field(default=90.0, ge=-360, le=360)  # of the near source's phase A: 0 is a zero
    sir: _Ratio = 1.0  # the near source's impedance over the line's
    far_sir: _Ratio = 1.0
    source_angle: float = Field(default=85.0, ge=10, le=89.5)
    source_z0: float = Field(default=1.0, ge=0.1, le=10)  # over its z1
    load: float = Field(default=10.0, ge=-90, le=90)  # by which the far source lags
    frequency: Hertz | None = None  # at inception; by default, nominal
    rocof: float = Field(default=0.0, ge=-100, le=100)
    harmonics: Harmonics = 0.0
    saturation: float = Field(default=0.0, ge=0, le=100)
    remanence: float = Field(default=0.0, ge=-0.95, le=0.95)
    cvt: float = Field(default=0.0, ge=0, le=1)
    vt: Literal["bus", "line"] = "bus"
    breaker: OrFalse[_Delay] = 0.04  # from a trip until the contacts part; false if they never do
    closing: _Delay = 0.06  # from a close until they touch
    close_onto: bool = False  # the breaker closes onto the fault, with the far one open
    far_open: bool = False
    clears: OrFalse[_Length] = None  # the fault goes out by itself
    evolve: OrFalse[FaultName] = None  # a second fault joins the first
    evolve_after: _Length = 0.02
    evolve_position: _Position | None = None
    parallel: bool = False
    on_parallel: bool = False
    compensation: float = Field(default=0.0, ge=0, le=0.9)
    capacitor: float = Field(default=0.0, ge=0, le=1)  # its position
    charging: bool = False  # the line has its capacitance
    receive: OrFalse[_Delay] = None
    prefault: _Length = 0.2
    duration: _Length | None = None

    def trial(self, subject: Subject, trip: str | None, expect: Expect) -> Trial:
        terminals, own = subject.terminals(trip), subject.connections
        events = {"evolve_after": self.evolve_after if self.evolve else 0.0}
        events |= {"clears": self.clears or 0.0, "receive": self.receive or 0.0}
        latest = max(expect.latest, *events.values())
        duration = self.duration or max(_USUAL_DURATION, latest + _CLEARING)
        for key, time in events.items():
            require(time < duration, f"{key}: {time:g} s is after the duration of {duration:g} s")
        require(duration <= 120, "a fault lasts 120 s at the most; use a sequence for longer")
        expect.check(terminals, duration)
        watches_after = terminals.lines["close"] or expect.windows.keys() - {"trip", "cleared"}
        programme = Programme(
            self._states(subject, duration),
            by_order(self.harmonics),
            self.angle,
            self._circuit(subject),
            Instruments(self.saturation, self.remanence, self.cvt, own.ct_ratio, own.vt_ratio),
            self.breaker,
            self.closing,
            0.0 if watches_after else _LINGER_CYCLES / subject.nominal,
        )
        awaits = expect.trip is not False
        return Trial(programme, terminals, needs_breaker=expect.needs_breaker, awaits_trip=awaits)

    def _states(self, subject: Subject, duration: float) -> tuple[State, ...]:
        hertz, rms = self.frequency or subject.nominal, (subject.require_voltage(),) * 6
        ends = [hertz + self.rocof * time for time in (-self.prefault, duration)]
        require(min(ends) >= 1, f"rocof: it takes the frequency to {min(ends):g} Hz")
        degrees = [phase - lag for lag in (0, self.load) for phase in (0, -120, 120)]
        evolves = self.evolve_after if self.evolve else math.inf
        clears, receives = (math.inf if t is None else t for t in (self.clears, self.receive))
        moments = {-self.prefault, 0.0, evolves, clears, receives} - {math.inf}
        states = []
        for start, end in pairwise([*sorted(moments), duration]):
            if start < 0:
                contacts, faults = BREAKER_OPEN * self.close_onto, int(self.close_onto)
            else:
                contacts = MARK | CLOSING * self.close_onto | RECEIVE * (start >= receives)
                faults = 0 if start >= clears else 1 + (start >= evolves)
            frequency = hertz + self.rocof * start
            states.append(
                State(
                    end - start,
                    frequency,
                    rms,
                    degrees,
                    None,
                    self.rocof,
                    contacts=contacts,
                    faults=faults,
                )
            )
        return tuple(states)

    def _circuit(self, subject: Subject) -> Circuit:
        line = subject.line
        source = cmath.rect(abs(line.impedance), math.radians(self.source_angle))
        require(
            not self.on_parallel or 0 <= self.position <= 1,
            "position: a fault on the parallel circuit lies from 0 to 1",
        )
        faults = [(self.type, Place(self.position, self.on_parallel))]
        if self.evolve:
            moved = self.evolve_position
            faults.append((self.evolve, faults[0][1] if moved is None else Place(moved)))
        has_charging = self.charging and math.isfinite(line.velocity)
        return Circuit(
            subject.nominal,
            (line.impedance, line.z0 * line.length_km),
            (self.sir * source, self.sir * self.source_z0 * source),
            (self.far_sir * source, self.far_sir * self.source_z0 * source),
            tuple(faults),
            self.resistance,
            self.far_open or self.close_onto,
            self.vt == "line",
            line.mutual * line.length_km if self.parallel or self.on_parallel else None,
            self.compensation,
            self.capacitor,
            min(max(math.ceil(line.length_km / SECTION_KM), 2), 8) * has_charging,
            line.length_km / line.velocity,
        )
