"""The distance relay: zones, swing and back-up elements, supervision and programmable logic."""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from relaymodel import Block, Stimulus, f32, i16, u16, u32
from relaymodel.ct import FluxCorrector
from relaymodel.designs.distance_bits import ELEMENT_BITS, ZONE_BITS, Bit, relay_logic
from relaymodel.designs.stimuli import for_distance_relay
from relaymodel.distance.element import (
    SOTF_WINDOW,
    TYPICAL_ZONES,
    ZONES,
    DistanceElement,
    DistanceReading,
)
from relaymodel.distance.faults import Direction, FaultType
from relaymodel.distance.line import TYPICAL_LINE, Line
from relaymodel.distance.loading import LoadArea, least_load_impedance
from relaymodel.distance.locator import Location
from relaymodel.distance.metering import Metering, Readings
from relaymodel.distance.methods import DEFAULT_METHOD
from relaymodel.distance.sensing import CVT_TRANSIENT
from relaymodel.distance.supervision import (
    BreakerWear,
    CtFailure,
    FuseWatch,
    SelfTest,
    TripCircuit,
)
from relaymodel.distance.swing import PowerSwing
from relaymodel.distance.tripping import SealIn
from relaymodel.distance.zones import Zone
from relaymodel.elements.overcurrent import DirectionalOvercurrent
from relaymodel.elements.recloser import Recloser
from relaymodel.elements.sequence import Measurement
from relaymodel.elements.timer import Decision
from relaymodel.elements.voltage_stage import VoltageStage
from relaymodel.errors import require
from relaymodel.threephase import Phases

Options = Mapping[str, Any] | None  # an element's own arguments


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
    """A line's protection, on primary volts and amps: 21, 21N, 68, 78, 67N, 67/46, 27, 59, 79.

    `swing_blocks` are the zones that a power swing holds, and `slips` the pole slips that trip
    (None: never). The overcurrent and voltage elements and the CT corrector are off until they are
    given a table of their own arguments, and so is the recloser (79). `logic` adds equations, or
    replaces `trip`, `send`, `reclose` and `block_reclose`.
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
        cvt_transient: float = CVT_TRANSIENT,
        sotf_window: float = SOTF_WINDOW,
        seal_in: bool = True,
        load_encroachment: Options = None,
        recloser: Options = None,
    ) -> None:
        rate = self.default_samples_per_cycle * nominal if rate is None else rate
        self.logic, self.element_bits = relay_logic(
            rate, logic, recloser is not None, ct_correction is not None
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
        least = least_load_impedance(nominal_voltage, rated_current)
        self.load_area = LoadArea(**{"impedance": least, **(load_encroachment or {})})
        self.distance = DistanceElement(
            rate,
            nominal,
            nominal_voltage,
            line,
            zones,
            ground_zones,
            method,
            minimum_current,
            cvt_transient,
            sotf_window,
            self.load_area,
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
        self.fuse = FuseWatch(*ratings)
        self.ct = CtFailure(*ratings)
        self.self_test = SelfTest(*ratings)
        self.breaker = BreakerWear(rate, **(breaker_wear or {}))
        self.trip_circuit = TripCircuit(rate)
        self.metering = Metering(rate, nominal, nominal_voltage)
        self.seal = SealIn(rate, seal_in)
        self.recloser = None if recloser is None else Recloser(rate, **recloser)
        self.equations = i16(len(self.logic.names))
        self.elements = u32(0)  # the bits so far, in this sample

    @property
    def bit_names(self) -> dict[str, Sequence[str | None]]:
        """Those of each word of bits, from bit 0."""
        return {
            "elements": self.element_bits,
            "zones": ZONE_BITS,
            "equations": self.logic.names,
            "self.elements": self.element_bits,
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
            self._note(Bit.CT_UNRELIABLE, self.corrector.unreliable)
        self.distance.sense(voltage, amps, parallel, breaker_open)
        sensing = self.distance.sensing

        fuse = self.fuse.watch(
            sensing.memory.fall, sensing.memory.amps, sensing.measured, breaker_open
        )
        self._note_both(Bit.VT_FAILURE, fuse)
        failed = self.self_test.step(voltage, current)
        self._note(Bit.SELF_TEST_ALARM, failed)
        blind = fuse.pickup or failed
        blocked = self._swing(sensing.measured, blind)
        reading = self.distance.decide(blocked)
        self._note(Bit.FORWARD, reading.direction == Direction.FORWARD)
        self._note(Bit.REVERSE, reading.direction == Direction.REVERSE)
        self._note(Bit.SOTF, self.distance.hurried)
        self._note(Bit.LOAD, self.distance.encroaching)
        self._back_up(sensing.measured, blind, breaker_open)

        wear = self.breaker.step(sensing.measured, self.seal.held)
        self._note(Bit.WEAR_ALARM, wear.alarm)
        broken = self.trip_circuit.step(not trip_circuit_open, not breaker_open, self.seal.held)
        self._note(Bit.TRIP_CIRCUIT_ALARM, broken)

        if self.recloser is not None:  # on the equations of the sample before
            start, block = self.logic.output(i16(2)), self.logic.output(i16(3))
            reclosing = self.recloser.step(self.seal.held, start, block, breaker_open)
            self._note(Bit.CLOSE, reclosing.close)
            self._note(Bit.RECLOSING, reclosing.in_progress)
            self._note(Bit.LOCKOUT, reclosing.lockout)

        zones = _zone_bits(reading, blocked)
        equations = self._solve(zones)
        flowing = not self.distance.state.idle
        trip = self.seal.step((equations & 1) != 0, flowing, self.distance.faulted)
        equations |= u32(trip)
        readings = self.metering.step(sensing.measured)
        return DistanceRelayOutput(
            trip,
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
        self.logic.set_inputs(0, FIRST_ZONE_INPUT, self.elements)
        self.logic.set_inputs(FIRST_ZONE_INPUT, 4 * ZONES, u32(zones))
        self.logic.step()
        results = u32(0)
        for n in range(len(self.logic.sources)):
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
        self.unreliable = False

    def step(self, current: Phases) -> Phases:
        a = self.phases[0].step(current.a)
        b = self.phases[1].step(current.b)
        c = self.phases[2].step(current.c)
        self.saturated = a.saturated or b.saturated or c.saturated
        self.unreliable = (
            self.phases[0].unreliable or self.phases[1].unreliable or self.phases[2].unreliable
        )
        return Phases(a.current, b.current, c.current)


def _zone_bits(reading: DistanceReading, blocked: u16) -> u16:
    """Four bits each: phase pickup, ground pickup, either one unless blocked, and trip."""
    free = (reading.phase_pickup | reading.ground_pickup) & ~blocked
    trip = reading.phase_trip | reading.ground_trip
    pickup = reading.phase_pickup | (reading.ground_pickup << ZONES)
    return pickup | (free << 2 * ZONES) | (trip << 3 * ZONES)
