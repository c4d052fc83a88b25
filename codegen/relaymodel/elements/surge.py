"""The vector-surge element (ANSI 78), which times the cycles of the voltage."""

from relaymodel import Block, f32, i16, zeros
from relaymodel.elements.timer import Decision, Timer
from relaymodel.errors import require
from relaymodel.filters import Butterworth, samples_per_cycle
from relaymodel.maths import reciprocal
from relaymodel.threephase import Phases

REFERENCES = ("previous", "nominal")
CUTOFF = 4.0  # of the input filter, times the nominal frequency
HOLD = 2.0  # cycles: the return to normal cycles looks like a second surge, and joins the first


class _CycleTimer(Block):
    """Times one phase's cycles, from rise to rise and from fall to fall through zero."""

    def __init__(self, rate: float, nominal: float, follows: bool) -> None:
        cycle = samples_per_cycle(rate, nominal)
        self.filter = Butterworth(rate, min(CUTOFF * nominal, 0.4 * rate))
        self.cycle = f32(cycle)  # samples
        self.follows = follows  # the reference is the previous cycle, not the nominal one
        self.previous = f32(0)
        self.positive = False
        self.elapsed = f32(0)  # samples since the last crossing
        self.half = f32(0)  # samples in the half cycle before it
        self.lengths = zeros(f32, 2)  # samples in the last cycle to end in a fall, and in a rise
        self.shifts = zeros(f32, 2)  # samples by which each fell short of its reference

    def step(self, sample: f32) -> None:
        value = self.filter.step(sample)
        self.elapsed = min(self.elapsed + 1, 2 * self.cycle)
        # Noise crosses zero again at once; the voltage does not.
        if (value > 0) != self.positive and self.elapsed > 0.2 * self.cycle:
            self.positive = value > 0
            late = abs(value) * reciprocal(abs(value) + abs(self.previous))
            half = self.elapsed - late
            length = self.half + half
            edge = i16(1) if self.positive else i16(0)
            self.shifts[edge] = (self.lengths[edge] if self.follows else self.cycle) - length
            self.lengths[edge] = length
            self.half = half
            self.elapsed = late
        self.previous = value


class VectorSurge(Block):
    """Picks up when a cycle is `setting` degrees longer or shorter than its reference.

    Each zero crossing ends a cycle, so three phases give six measurements. All but one must pass
    the setting in the same direction, which a fault on one phase does not achieve. The trip
    follows `delay` seconds later unless blocking comes first. A setting of None turns it off.

    With the "previous" cycle as `reference`, it sees jumps of phase and ignores a drifting
    frequency. With the "nominal" cycle it also reads 360·Δf/f degrees off nominal frequency, as
    the detection-time formulas of islanding assume.

    It needs three cycles of voltage before `blocked` is released.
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

    def step(self, voltage: Phases, blocked: bool) -> Decision:
        self.timers[0].step(voltage.a)
        if self.phases == 3:
            self.timers[1].step(voltage.b)
            self.timers[2].step(voltage.c)
        ahead = behind = i16(0)
        for phase in self.timers:
            for shift in phase.shifts:
                if shift > self.limit:
                    ahead += 1
                elif shift < -self.limit:
                    behind += 1
        if blocked:
            self.hold.reset()
        surge = max(ahead, behind) >= 2 * self.phases - 1
        pickup = self.hold.step(surge and self.enabled and not blocked)
        return Decision(pickup, self.timer.step(pickup))
