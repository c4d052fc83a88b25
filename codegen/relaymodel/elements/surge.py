"""The vector-surge element (ANSI 78), which times the cycles of the voltage."""

from relaymodel import Block, f32, i16, zeros
from relaymodel.elements.timer import Decision, Timer
from relaymodel.errors import require
from relaymodel.filters import Butterworth, Delay, samples_per_cycle
from relaymodel.maths import reciprocal
from relaymodel.threephase import Phases

REFERENCES = ("previous", "nominal")
CUTOFF = 4.0  # of the input filter, times the nominal frequency
HOLD = 2.0  # cycles: the return to normal cycles looks like a second surge, and joins the first
KEPT = 12  # lengths of a cycle, one for each crossing, that give the usual period
SPOILT = 4  # of those by a jump or a gap: two rises and two falls
RAGGED = 0.1  # of a cycle: one so far from the usual is still broken by the disturbance
REVERSAL = 0.45  # of a cycle: so near a half, early and late are the same
SHORTEST, LONGEST = 0.7, 1.7  # of the nominal cycle: 40 % off in frequency


class _Rhythm(Block):
    """The usual period: the mean of the recent cycles, less the longest and the shortest."""

    def __init__(self, cycle: float) -> None:
        self.shortest = f32(SHORTEST * cycle)  # samples
        self.longest = f32(LONGEST * cycle)
        self.recent = Delay(KEPT)
        self.ranked = zeros(f32, KEPT)  # the same, shortest first
        self.period = f32(0)  # samples

    def step(self, length: f32) -> None:
        if not self.shortest < length < self.longest:
            return
        # One pass takes the oldest out and puts the newest in, at a tenth of the cost of a sort.
        oldest = self.recent.step(length)
        carried = length
        for k in range(KEPT - 1):
            kept = self.ranked[k] if self.ranked[k] < oldest else self.ranked[k + 1]
            self.ranked[k] = min(kept, carried)
            carried = max(kept, carried)
        self.ranked[KEPT - 1] = carried
        self.period = f32(sum(self.ranked[SPOILT : KEPT - SPOILT]) * (1 / (KEPT - 2 * SPOILT)))


class _CycleTimer(Block):
    """Times one phase's cycles, from rise to rise and from fall to fall through zero."""

    def __init__(self, rate: float, nominal: float, follows: bool) -> None:
        cycle = samples_per_cycle(rate, nominal)
        self.filter = Butterworth(rate, min(CUTOFF * nominal, 0.4 * rate))
        self.cycle = f32(cycle)  # samples
        self.follows = follows  # the reference is the previous cycle, not the nominal one
        self.previous = f32(0)
        self.edge = i16(0)  # of the last crossing: 0 a fall, 1 a rise
        self.elapsed = f32(0)  # samples since the last crossing
        self.half = f32(0)  # samples in the half cycle before it
        self.lengths = zeros(f32, 7)  # samples in each cycle, newest first
        # For a fall and for a rise, in samples:
        self.shifts = zeros(f32, 2)  # by which the last cycle fell short of its reference
        self.advances = zeros(f32, 2)  # the least by which the crossings have stayed early
        self.retards = zeros(f32, 2)  # and late

    def step(self, sample: f32) -> bool:
        """Whether a cycle has ended."""
        value = self.filter.step(sample)
        self.elapsed = min(self.elapsed + 1, 2 * self.cycle)
        # Noise crosses zero again at once; the voltage does not.
        crossed = i16(value > 0) != self.edge and self.elapsed > 0.2 * self.cycle
        if crossed:
            self.edge = 1 - self.edge
            late = abs(value) * reciprocal(abs(value) + abs(self.previous))
            half = self.elapsed - late
            self.lengths[1:] = self.lengths[:-1]
            self.lengths[0] = self.half + half
            reference = self.lengths[2] if self.follows else self.cycle
            self.shifts[self.edge & 1] = reference - self.lengths[0]
            self.half = half
            self.elapsed = late
        self.previous = value
        return crossed

    def compare(self, period: f32) -> None:
        """Sets the last two like crossings against the fourth and fifth last, carried forward.

        A lasting jump moves both from both. A gap or a notch moves one crossing only.
        """
        newest = period - self.lengths[0]
        middle = 2 * period - self.lengths[2] - self.lengths[4]
        oldest = period - self.lengths[6]
        least, most, nearest = period, -period, period
        for gain in [middle, middle + newest, middle + oldest, middle + newest + oldest]:
            lead = _within_a_cycle(gain, period)
            least, most = min(least, lead), max(most, lead)
            nearest = min(nearest, abs(lead))
        if abs(newest) > RAGGED * period:
            least = most = f32(0)
        elif nearest > REVERSAL * period:
            least, most = nearest, -nearest
        drift = f32(0) if self.follows else self.cycle - period
        self.advances[self.edge & 1] = least + drift
        self.retards[self.edge & 1] = -most - drift


class VectorSurge(Block):
    """Picks up when a cycle is `setting` degrees longer or shorter than its reference.

    Each zero crossing ends a cycle, so three phases give six measurements. All but one must pass
    the setting in the same direction, which a fault on one phase does not achieve. The trip
    follows `delay` seconds later unless blocking comes first, and only if the shift has lasted:
    two rises and two falls must all be displaced, one way. A gap does not do that, nor an offset,
    which moves rises and falls opposite ways. A setting of None turns it off.

    With the "previous" cycle as `reference`, it sees jumps of phase and ignores a drifting
    frequency. With the "nominal" cycle it also reads 360·Δf/f degrees off nominal frequency, as
    the detection-time formulas of islanding assume.

    It needs five cycles of voltage before `blocked` is released.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        setting: float | None = 10.0,
        delay: float = 0.02,
        reference: str = "previous",
        phases: int = 3,
    ) -> None:
        require(
            setting is None or 0 < setting <= 60,
            f"the vector-surge setting must be above 0 and at most 60 degrees, not {setting}",
        )
        require(
            reference in REFERENCES,
            f"the vector-surge reference must be {' or '.join(REFERENCES)}, not {reference!r}",
        )
        require(phases in (1, 3), f"phases must be 1 or 3, not {phases}")
        self.phases = int(phases)
        self.timers = [
            _CycleTimer(rate, nominal, reference == "previous") for _ in range(self.phases)
        ]
        self.enabled = setting is not None
        self.degrees = float(setting or 0)
        self.limit = f32(self.degrees / 360 * rate / nominal)  # samples
        self.timer = Timer(rate, delay)
        self.hold = Timer(rate, dropout=delay + HOLD / nominal)
        self.rhythm = _Rhythm(rate / nominal)  # of phase A
        self.lasted = False  # the shift that was picked up

    def step(self, voltage: Phases, blocked: bool) -> Decision:
        if self.timers[0].step(voltage.a):
            self.rhythm.step(self.timers[0].lengths[0])
            self.timers[0].compare(self.rhythm.period)
        if self.phases == 3:
            if self.timers[1].step(voltage.b):
                self.timers[1].compare(self.rhythm.period)
            if self.timers[2].step(voltage.c):
                self.timers[2].compare(self.rhythm.period)
        ahead = behind = early = late = i16(0)
        for phase in self.timers:
            for edge in range(2):
                ahead += i16(phase.shifts[edge] > self.limit)
                behind += i16(phase.shifts[edge] < -self.limit)
                early += i16(phase.advances[edge] > self.limit)
                late += i16(phase.retards[edge] > self.limit)
        if blocked:
            self.hold.reset()
        votes = 2 * self.phases - 1
        pickup = self.hold.step(max(ahead, behind) >= votes and self.enabled and not blocked)
        self.lasted = pickup and (self.lasted or max(early, late) >= max(votes, 2))
        expired = self.timer.step(pickup)
        return Decision(pickup, expired and self.lasted)


def _within_a_cycle(lead: f32, period: f32) -> f32:
    """Takes out the whole cycle that a lost or an extra pair of crossings adds."""
    if lead > 0.5 * period:
        return lead - period
    return lead + period if lead < -0.5 * period else lead
