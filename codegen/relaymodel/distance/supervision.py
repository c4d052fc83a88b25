"""Supervision of the instrument transformers, the breaker and the relay itself."""

import math
from typing import NamedTuple

from relaymodel import Block, c64, f32, i16, zeros
from relaymodel.elements.sequence import Measurement, magnitude, phase_voltage, rated_current
from relaymodel.elements.timer import Decision, Timer
from relaymodel.errors import require
from relaymodel.filters import Delay, samples_per_cycle
from relaymodel.maths import abs2, cis, exp, log, phase
from relaymodel.threephase import Phases

# Per unit of the nominal voltage.
COLLAPSE = 0.25  # fall since the cycle before
HEALTHY = 0.8
FADED = 0.4
UNBALANCED = 0.15
CT_QUIET = 0.02  # sequence voltage under which the system has no fault
CT_SHIFT = 0.003  # change of V0 that shows a residual current to be real

# Per unit of the rated current.
LOADED = 0.05
DISTURBED = 0.02  # change since the cycle before
CT_RESIDUAL = 0.1

STANDING_TIME = 0.5  # s over which the standing V0 is learnt
DRIFT = 0.1  # of the load: the most that a cycle's change may be excused as off-nominal frequency
FROZEN = 0.1  # of the rated value; under it, a constant reading is an idle channel's offset
ARITHMETIC_TOLERANCE = 1e-4


class FuseWatch(Block):
    """A lost VT: the voltage collapses and the current takes no notice.

    `pickup` blocks the zones. It works on samples, and is withdrawn if the current changes within
    half a cycle. After that it is sealed in until all three voltages are back. `trip` is the
    alarm, `delay` seconds later. Unbalance of the voltage alone for half a second also seals it in,
    which finds one or two fuses that were lost without load.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        volts: float = 230e3,
        amps: float = 1000.0,
        delay: float = 0.1,
    ) -> None:
        cycle = round(samples_per_cycle(rate, nominal))
        base = phase_voltage(volts)
        self.collapse = f32(COLLAPSE * math.sqrt(2) * base)  # V
        self.healthy = f32((HEALTHY * base) ** 2)  # V²
        self.unbalanced = f32((UNBALANCED * base) ** 2)  # V²
        self.loaded = f32(LOADED * rated_current(amps))  # A
        self.floor = f32(DISTURBED * math.sqrt(2) * amps)  # A
        self.gain = f32(1 / (4 * cycle))
        self.patience = i16(max(round(cycle / 10), 2))  # samples, for a fault's current to rise
        self.usual = f32(0)  # A, the mean change in a cycle
        self.evidence = i16(0)  # samples of collapse
        self.disturbance = Timer(rate, dropout=2 / nominal)
        self.falling = Timer(rate, dropout=1 / nominal)
        self.confirmation = Timer(rate, 0.5 / nominal)
        self.standing = Timer(rate, 0.5)
        self.recovery = Timer(rate, 2 / nominal)
        self.alarm = Timer(rate, delay)
        self.load = f32(0)  # A, when the voltages were last healthy
        self.untouched = False  # by any change of current since
        self.sealed = False

    def watch(self, fall: f32, change: f32, measured: Measurement, breaker_open: bool) -> Decision:
        """Since a cycle ago, |v| has fallen by `fall` and i has changed by `change`, at most."""
        load = magnitude(measured.current.positive)
        disturbed = self._disturbed(change if measured.ready else f32(0), load)
        fell = fall > self.collapse
        falling = self.falling.step(fell)
        if disturbed or not falling or not measured.ready or load < self.loaded:
            self.evidence = i16(0)
        elif fell and self.evidence < self.patience:
            self.evidence += 1
        suspected = self.evidence >= self.patience

        phasors = measured.voltage
        healthy = min(abs2(phasors.a), min(abs2(phasors.b), abs2(phasors.c))) > self.healthy
        unbalance = max(abs2(measured.current.negative), abs2(measured.current.zero))
        lopsided = abs2(phasors.negative) > self.unbalanced and unbalance < self.loaded**2
        if healthy:
            self.load = load
        # Voltages that fade too slowly to show from one cycle to the next.
        unmoved = abs(load - self.load) < self.floor and load > self.loaded and not disturbed
        self.untouched = unmoved and (healthy or self.untouched)
        faded = self.untouched and abs2(phasors.positive) < (FADED / HEALTHY) ** 2 * self.healthy
        confirmed = self.confirmation.step(suspected or faded)
        standing = self.standing.step(lopsided and measured.ready and not breaker_open)
        recovered = self.recovery.step(healthy)
        self.sealed = confirmed or standing or (self.sealed and not recovered)
        return Decision(suspected or self.sealed, self.alarm.step(self.sealed))

    def _disturbed(self, change: f32, load: f32) -> bool:
        limit = self.floor + min(2 * self.usual, DRIFT * math.sqrt(2) * load)
        self.usual += self.gain * (change - self.usual)
        return self.disturbance.step(change > limit)


class FuseFailure(FuseWatch):
    """Finds a lost VT from the samples, at nominal frequency. `pickup` blocks, `trip` alarms."""

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        volts: float = 230e3,
        amps: float = 1000.0,
        delay: float = 0.1,
    ) -> None:
        super().__init__(rate, nominal, volts, amps, delay)
        cycle = round(samples_per_cycle(rate, nominal))
        self.voltages = [Delay(cycle) for _ in range(3)]
        self.currents = [Delay(cycle) for _ in range(3)]

    def step(self, voltage: Phases, current: Phases, measured: Measurement) -> Decision:
        volts, amps = [voltage.a, voltage.b, voltage.c], [current.a, current.b, current.c]
        fall = change = f32(0)
        for k in range(3):
            fall = max(fall, abs(self.voltages[k].step(volts[k])) - abs(volts[k]))
            change = max(change, abs(self.currents[k].step(amps[k]) - amps[k]))
        return self.watch(fall, change, measured, False)


class CtFailure(Block):
    """An open or shorted CT: residual current while the voltages stay balanced.

    A resistive ground fault hardly unbalances them either, but it does shift V0, and a CT cannot.
    `pickup` follows in a cycle, to block the overcurrent elements; `trip`, the alarm, `delay`
    seconds later.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        volts: float = 230e3,
        amps: float = 1000.0,
        delay: float = 1.0,
    ) -> None:
        self.residual = f32((CT_RESIDUAL * rated_current(amps) / 3) ** 2)  # A², of I0
        self.quiet = f32((CT_QUIET * phase_voltage(volts)) ** 2)  # V²
        self.per_unit = f32(1 / phase_voltage(volts) ** 2)  # 1/V²
        self.gain = f32(1 / (STANDING_TIME * rate))
        self.standing = c64(0)  # pu, V0 against V1 before the residual current
        self.confirmation = Timer(rate, 1 / nominal)
        self.alarm = Timer(rate, delay)

    def step(self, measured: Measurement) -> Decision:
        current = measured.current
        a, b, c = abs2(current.a), abs2(current.b), abs2(current.c)
        # A distant ground fault may leave the voltages balanced too, but it empties no phase.
        missing = min(a, min(b, c)) < 0.25**2 * max(a, max(b, c))
        quiet = max(abs2(measured.voltage.zero), abs2(measured.voltage.negative)) < self.quiet
        residual = abs2(current.zero) > self.residual
        zero = measured.voltage.zero * measured.voltage.positive.conjugate() * self.per_unit
        if not measured.ready:
            self.standing = zero
        elif not residual:
            self.standing += (zero - self.standing) * self.gain
        unmoved = self.confirmation.output or abs2(zero - self.standing) < CT_SHIFT**2
        suspect = measured.ready and missing and quiet and residual and unmoved
        pickup = self.confirmation.step(suspect)
        return Decision(pickup, self.alarm.step(pickup))


class Wear(NamedTuple):
    """What `BreakerWear` says."""

    worst: f32  # the largest of the poles' sums, kA^exponent
    alarm: bool


class BreakerWear(Block):
    """Sums I^`exponent` for each pole, with I in kA, `opening` seconds after each trip begins.

    The sums start from `initial`, and the alarm stands once one reaches `limit`.
    """

    def __init__(
        self,
        rate: float,
        exponent: float = 2.0,
        limit: float = 20_000.0,
        opening: float = 0.03,
        initial: float = 0.0,
    ) -> None:
        require(1 <= exponent <= 3, f"the wear exponent must be 1 to 3, not {exponent:g}")
        require(0 < limit <= 1e12, f"the wear limit must be above 0 and to 1e12, not {limit:g}")
        require(0 <= opening <= 0.2, f"the opening time must be 0 to 0.2 s, not {opening:g}")
        require(0 <= initial <= 1e12, f"the initial wear must be 0 to 1e12, not {initial:g}")
        self.half_exponent = f32(exponent / 2)
        self.limit = f32(limit)  # kA^exponent
        self.initial = f32(initial)  # kA^exponent
        self.stretch = Timer(rate, dropout=opening)  # a brief trip opens the breaker all the same
        self.parting = Timer(rate, opening)
        self.sums = zeros(f32, 3)  # kA^exponent
        self.broken = zeros(f32, 3)  # A², as the contacts parted
        self.pending = i16(0)  # poles yet to be added

    def step(self, measured: Measurement, trip: bool) -> Wear:
        was_open = self.parting.output
        commanded = self.stretch.step(trip)
        if self.parting.step(commanded) and not was_open:
            current = measured.current
            self.broken[:] = [abs2(current.a), abs2(current.b), abs2(current.c)]
            self.pending = i16(3)
        if self.pending > 0:  # a pole a sample
            self.pending -= 1
            kiloamps = min(self.broken[self.pending] * 1e-6, f32(1e6))  # squared
            self.sums[self.pending] += exp(self.half_exponent * log(kiloamps))
        worst = self.initial + max(self.sums[0], max(self.sums[1], self.sums[2]))
        return Wear(worst, worst >= self.limit)


class TripCircuit(Block):
    """True once the trip coil's circuit has shown no continuity for `delay` seconds.

    `continuity` is the input across the trip contact. That contact shorts it while `tripping`,
    and the breaker's auxiliary contact breaks it unless the breaker is `closed`.
    """

    def __init__(self, rate: float, delay: float = 0.4) -> None:
        self.timer = Timer(rate, delay)

    def step(self, continuity: bool, closed: bool, tripping: bool) -> bool:
        return self.timer.step(closed and not continuity and not tripping)


class _Channel(Block):
    """True while an input has repeated one sizeable value for a cycle."""

    def __init__(self, rate: float, nominal: float, rated: float) -> None:
        self.least = f32(FROZEN * rated)
        self.previous = f32(0)
        self.timer = Timer(rate, 1 / nominal)

    def step(self, sample: f32) -> bool:
        repeated = sample == self.previous and abs(sample) > self.least
        self.previous = sample
        return self.timer.step(repeated)


class SelfTest(Block):
    """True while an input is frozen, and for good once the arithmetic has failed a check.

    The check takes a different angle through cis and back through atan2 at each sample.
    """

    def __init__(
        self, rate: float, nominal: float = 60.0, volts: float = 230e3, amps: float = 1000.0
    ) -> None:
        ratings = 3 * [phase_voltage(volts)] + 3 * [rated_current(amps)]
        self.channels = [_Channel(rate, nominal, rated) for rated in ratings]
        self.samples = zeros(f32, 6)
        self.angle = f32(0)  # rad
        self.miscalculated = False

    def step(self, voltage: Phases, current: Phases) -> bool:
        self.samples[0], self.samples[1], self.samples[2] = voltage.a, voltage.b, voltage.c
        self.samples[3], self.samples[4], self.samples[5] = current.a, current.b, current.c
        frozen = False
        for channel, sample in zip(self.channels, self.samples, strict=True):
            if channel.step(sample):
                frozen = True
        self.angle = self.angle + 0.37 if self.angle < 2.7 else self.angle - 5.7
        if not abs(phase(cis(self.angle)) - self.angle) < ARITHMETIC_TOLERANCE:
            self.miscalculated = True
        return frozen or self.miscalculated
