"""The distance relay: zones, swing and back-up elements, supervision and programmable logic."""

import cmath
import math
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from relaymodel import Block, Stimulus, f32, i16, u16, u32
from relaymodel.ct import FluxCorrector
from relaymodel.designs.stimuli import for_distance_relay
from relaymodel.distance.element import TYPICAL_ZONES, ZONES, DistanceElement, DistanceReading
from relaymodel.distance.faults import Direction, FaultType
from relaymodel.distance.line import TYPICAL_LINE, Line
from relaymodel.distance.locator import Location
from relaymodel.distance.metering import Metering, Readings
from relaymodel.distance.methods import DEFAULT_METHOD
from relaymodel.distance.supervision import (
    BreakerWear,
    CtFailure,
    FuseFailure,
    SelfTest,
    TripCircuit,
)
from relaymodel.distance.swing import PowerSwing
from relaymodel.distance.zones import Zone
from relaymodel.elements.overcurrent import DirectionalOvercurrent
from relaymodel.elements.sequence import Measurement, Phasors
from relaymodel.elements.timer import Decision
from relaymodel.elements.voltage_stage import VoltageStage
from relaymodel.errors import require
from relaymodel.logic import Logic
from relaymodel.threephase import Phases

Options = Mapping[str, Any] | None  # an element's own arguments


class Bit(IntEnum):
    """The relay bits other than the zones'. An element's trip or alarm follows its pickup."""

    RECEIVE = 0
    BREAKER_OPEN = 1
    FORWARD = 2
    REVERSE = 3
    SWING = 4
    POLE_SLIP = 5
    OUT_OF_STEP = 6
    GROUND_OC = 7
    GROUND_OC_TRIP = 8
    NEGATIVE_OC = 9
    NEGATIVE_OC_TRIP = 10
    UNDERVOLTAGE = 11
    UNDERVOLTAGE_TRIP = 12
    OVERVOLTAGE = 13
    OVERVOLTAGE_TRIP = 14
    VT_FAILURE = 15
    VT_ALARM = 16
    CT_FAILURE = 17
    CT_ALARM = 18
    CT_SATURATED = 19
    WEAR_ALARM = 20
    TRIP_CIRCUIT_ALARM = 21
    SELF_TEST_ALARM = 22


ELEMENT_BITS = tuple(bit.name.lower() for bit in Bit)
ZONE_BITS = tuple(
    f"z{n}{kind}" for kind in ("_phase", "_ground", "", "_trip") for n in range(1, ZONES + 1)
)
TRIP_BITS = (*(name for name in ZONE_BITS + ELEMENT_BITS if name.endswith("_trip")), "out_of_step")
DEFAULT_LOGIC = {"trip": " or ".join(TRIP_BITS), "send": "false"}
EQUATION_BITS = 32
SLIP_REACH = 1.5  # of the line's impedance: 78 trips for a slip that passes this near
ALL_ZONES = 2**ZONES - 1
FIRST_ZONE_INPUT = len(ELEMENT_BITS)


class DistanceRelayOutput(NamedTuple):
    """What the relay measures and decides. In each word of bits, the first name is bit 0."""

    trip: bool
    send: bool  # to the relay at the far end
    fault_type: FaultType
    resistance: f32  # of the faulted loop, or of AB when there is none; ohms
    reactance: f32
    zones: u16  # ZONE_BITS
    elements: u32  # ELEMENT_BITS
    equations: u32  # trip, send, then the others in their order
    wear: f32  # of the breaker's worst pole
    location: Location
    metering: Readings


class DistanceRelay(Block):
    """A line's protection, on primary volts and amps: 21, 21N, 68, 78, 67N, 67/46, 27 and 59.

    `swing_blocks` are the zones that a power swing holds, and `slips` the pole slips that trip
    (None: never). The overcurrent and voltage elements and the CT corrector are off until they are
    given a table of their own arguments. `logic` adds equations, or replaces `trip` and `send`.
    """

    default_samples_per_cycle = 32
    optional_inputs = ("trip_circuit_open",)  # a test plan may leave it unwired

    def __init__(
        self,
        rate: float | None = None,
        nominal: float = 60.0,
        nominal_voltage: float = 138e3,
        rated_current: float = 1000.0,
        minimum_current: float = 50.0,
        method: str = DEFAULT_METHOD,
        line: Line = TYPICAL_LINE,
        zones: Sequence[Zone | None] = TYPICAL_ZONES,
        ground_zones: Sequence[Zone | None] | None = None,
        swing_blocks: Sequence[int] = (1, 2, 3, 4),
        slips: int | None = None,
        ground_overcurrent: Options = None,
        negative_overcurrent: Options = None,
        undervoltage: Options = None,
        overvoltage: Options = None,
        breaker_wear: Options = None,
        ct_correction: Options = None,
        logic: Mapping[str, str] | None = None,
    ) -> None:
        rate = self.default_samples_per_cycle * nominal if rate is None else rate
        equations = DEFAULT_LOGIC | dict(logic or {})
        require(
            len(equations) <= EQUATION_BITS,
            f"the relay takes {EQUATION_BITS} logic equations, with trip and send",
        )
        require(
            set(swing_blocks) <= set(range(1, ZONES + 1)),
            f"a swing can block zones 1 to {ZONES}, not {list(swing_blocks)}",
        )
        ratings = rate, nominal, nominal_voltage, rated_current
        angle = math.degrees(cmath.phase(line.z1))
        off: dict[str, Any] = {"setting": None}
        self.line, self.nominal_voltage = line, nominal_voltage
        self.characteristics = zones, zones if ground_zones is None else ground_zones
        self.corrector = (
            None if ct_correction is None else _CtFrontEnd(rate, nominal, ct_correction)
        )
        self.phasors = Phasors(rate, nominal)
        self.distance = DistanceElement(
            rate, nominal, nominal_voltage, line, zones, ground_zones, method, minimum_current
        )
        self.swing = PowerSwing(*ratings, angle, slips, reach=SLIP_REACH * abs(line.impedance))
        self.swing_blocks = u16(sum(1 << (zone - 1) for zone in set(swing_blocks)))
        self.overcurrent = [
            DirectionalOvercurrent(rate, nominal, nominal_voltage, quantity, **(options or off))
            for quantity, options in (
                ("ground", ground_overcurrent),
                ("negative", negative_overcurrent),
            )
        ]
        self.undervoltage = VoltageStage(rate, nominal_voltage, **(undervoltage or off))
        self.overvoltage = VoltageStage(rate, nominal_voltage, **(overvoltage or off))
        self.fuse = FuseFailure(*ratings)
        self.ct = CtFailure(*ratings)
        self.self_test = SelfTest(*ratings)
        self.breaker = BreakerWear(rate, **(breaker_wear or {}))
        self.trip_circuit = TripCircuit(rate)
        self.metering = Metering(rate, nominal, nominal_voltage)
        self.logic = Logic(rate, equations, ELEMENT_BITS + ZONE_BITS)
        self.equations = i16(len(equations))
        self.elements = u32(0)  # the bits so far, in this sample
        self.tripping = False

    @property
    def bit_names(self) -> dict[str, Sequence[str]]:
        """Those of each word of bits, from bit 0."""
        return {
            "elements": ELEMENT_BITS,
            "zones": ZONE_BITS,
            "equations": self.logic.names,
            "self.elements": ELEMENT_BITS,
        }

    def step(
        self,
        voltage: Phases,
        current: Phases,
        parallel: f32,
        receive: bool,
        breaker_open: bool,
        trip_circuit_open: bool,
    ) -> DistanceRelayOutput:
        """`parallel` is the parallel circuit's 3·I0. A contact that is not wired is false."""
        self.elements = u32(0)
        self._note(Bit.RECEIVE, receive)
        self._note(Bit.BREAKER_OPEN, breaker_open)
        amps = current
        if self.corrector is not None:
            amps = self.corrector.step(current)
            self._note(Bit.CT_SATURATED, self.corrector.saturated)
        measured = self.phasors.step(voltage, amps)

        fuse = self.fuse.step(voltage, amps, measured)
        self._note_both(Bit.VT_FAILURE, fuse)
        failed = self.self_test.step(voltage, current)
        self._note(Bit.SELF_TEST_ALARM, failed)
        blind = fuse.pickup or failed
        blocked = self._swing(measured, blind)
        reading = self.distance.step(voltage, amps, parallel, blocked)
        self._note(Bit.FORWARD, reading.direction == Direction.FORWARD)
        self._note(Bit.REVERSE, reading.direction == Direction.REVERSE)
        self._back_up(measured, blind, breaker_open)

        wear = self.breaker.step(measured, self.tripping)
        self._note(Bit.WEAR_ALARM, wear.alarm)
        broken = self.trip_circuit.step(not trip_circuit_open, not breaker_open, self.tripping)
        self._note(Bit.TRIP_CIRCUIT_ALARM, broken)

        zones = _zone_bits(reading, blocked)
        equations = self._solve(zones)
        self.tripping = (equations & 1) != 0
        readings = self.metering.step(measured)
        return DistanceRelayOutput(
            self.tripping,
            (equations & 2) != 0,
            reading.fault_type,
            reading.resistance,
            reading.reactance,
            zones,
            self.elements,
            equations,
            wear.worst,
            reading.location,
            readings,
        )

    def _swing(self, measured: Measurement, blind: bool) -> u16:
        """Steps 68 and 78, and gives the zones that may not trip."""
        swing = self.swing.step(measured, blind)
        self._note(Bit.SWING, swing.blocking)
        self._note(Bit.POLE_SLIP, swing.slipped)
        self._note(Bit.OUT_OF_STEP, swing.trip)
        if blind:
            return u16(ALL_ZONES)
        return self.swing_blocks if swing.blocking else u16(0)

    def _back_up(self, measured: Measurement, blind: bool, breaker_open: bool) -> None:
        ct = self.ct.step(measured)
        self._note_both(Bit.CT_FAILURE, ct)
        ground = self.overcurrent[0].step(measured, blind or ct.pickup)
        self._note_both(Bit.GROUND_OC, ground)
        negative = self.overcurrent[1].step(measured, blind or ct.pickup)
        self._note_both(Bit.NEGATIVE_OC, negative)
        low = self.undervoltage.step(measured, blind or breaker_open)
        self._note_both(Bit.UNDERVOLTAGE, low)
        high = self.overvoltage.step(measured, blind)
        self._note_both(Bit.OVERVOLTAGE, high)

    def _solve(self, zones: u16) -> u32:
        for n in range(FIRST_ZONE_INPUT):
            self.logic.set_input(i16(n), ((self.elements >> n) & 1) != 0)
        for n in range(4 * ZONES):
            self.logic.set_input(i16(FIRST_ZONE_INPUT + n), ((zones >> n) & 1) != 0)
        self.logic.step()
        results = u32(0)
        for n in range(EQUATION_BITS):
            if n >= self.equations:
                break
            if self.logic.output(i16(n)):
                results |= u32(1) << n
        return results

    def _note(self, bit: Bit, value: bool) -> None:
        if value:
            self.elements |= u32(1) << (i16(bit) & 31)

    def _note_both(self, pickup: Bit, decision: Decision) -> None:
        self._note(pickup, decision.pickup)
        if decision.trip:
            self.elements |= u32(2) << (i16(pickup) & 31)

    def stimuli(self, rate: float, nominal: float) -> list[Stimulus]:
        return for_distance_relay(rate, nominal)


class _CtFrontEnd(Block):
    """A corrector for each phase's CT."""

    def __init__(self, rate: float, nominal: float, options: Mapping[str, Any]) -> None:
        self.phases = [FluxCorrector(rate, nominal, **options) for _ in range(3)]
        self.saturated = False

    def step(self, current: Phases) -> Phases:
        a = self.phases[0].step(current.a)
        b = self.phases[1].step(current.b)
        c = self.phases[2].step(current.c)
        self.saturated = a.saturated or b.saturated or c.saturated
        return Phases(a.current, b.current, c.current)


def _zone_bits(reading: DistanceReading, blocked: u16) -> u16:
    """Four bits each: phase pickup, ground pickup, either one unless blocked, and trip."""
    free = (reading.phase_pickup | reading.ground_pickup) & ~blocked
    trip = reading.phase_trip | reading.ground_trip
    pickup = reading.phase_pickup | (reading.ground_pickup << ZONES)
    return pickup | (free << 2 * ZONES) | (trip << 3 * ZONES)
