"""Detectors of the instant at which a fault begins (Santos, section 4.2)."""

import math

from relaymodel import Block, f32, i16
from relaymodel.errors import require
from relaymodel.filters import Delay, samples_per_cycle

CUSUM_RATE = 20_000.0  # the rate at which the threshold is a plain sum of samples
SMALLEST_LEVEL = 1e-15
HEADROOM = 1.5  # of a learnt level over the load's peak
DEEPEST = 0.1  # a learnt level is at least this much of the fault's peak
ADAPTATION = 0.02  # how far a learnt level moves towards a lasting fault, each cycle


def _peak(pickup: float) -> float:
    require(0 < pickup < 1e15, f"pickup must be a positive RMS current, not {pickup:g}")
    return math.sqrt(2) * pickup


class CusumDetector(Block):
    """Two-sided cumulative sum fault detector (Mohanty, Pradhan and Routray).

    It sums the current's excess over the peak of `pickup` (RMS), picks up when a sum passes
    `threshold` times that level, and drops out after a cycle with no excess. With no `pickup`
    the level is learnt from the load, and the detector is blind for the first cycle.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        pickup: float | None = None,
        threshold: float = 0.95,
    ) -> None:
        cycle = samples_per_cycle(rate, nominal)
        require(0 < threshold < 1e3, f"threshold must be 0 to 1000, not {threshold:g}")
        self.learns = pickup is None
        self.pickup = f32(0 if pickup is None else _peak(pickup))  # peak; 0 until learnt
        self.threshold = f32(threshold * rate / CUSUM_RATE)  # levels × samples
        self.cycle = i16(math.ceil(cycle))  # samples
        self.level = f32(0)  # the drift ν of equation 4.23
        self.above = f32(0)  # sum for positive currents
        self.below = f32(0)  # sum for negative currents
        self.hold = i16(0)  # samples until dropout
        self.peak = f32(0)  # of the cycle in progress
        self.last_peak = f32(0)  # of the cycle before
        self.tick = i16(0)  # samples into the cycle
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.level = self.pickup

    @property
    def rising(self) -> bool:
        """A sum has left zero: if this proves to be a fault, it has already begun."""
        return self.above > 0 or self.below > 0

    def step(self, current: f32) -> bool:
        if self.learns:
            self.learn(abs(current))
        if self.level == 0:
            return False
        # The sums are capped, or they would take as long to fall as the fault had lasted.
        limit = self.threshold * self.level
        self.above = min(max(self.above + (current - self.level), f32(0)), limit)
        self.below = min(max(self.below - (current + self.level), f32(0)), limit)
        if max(self.above, self.below) >= limit:
            self.hold = self.cycle
        elif self.hold > 0:
            self.hold -= 1
        return self.hold > 0

    def learn(self, size: f32) -> None:
        self.peak = max(self.peak, size)
        self.tick += 1
        if self.tick < self.cycle:
            return
        if self.hold > 0:
            self.level += ADAPTATION * (HEADROOM * self.peak - self.level)
            self.level = max(self.level, DEEPEST * self.peak)
        else:
            # The lower of two cycles, lest the first samples of a fault raise the level.
            load = self.peak if self.level == 0 else min(self.peak, self.last_peak)
            self.level = max(HEADROOM * load, f32(SMALLEST_LEVEL))
        self.last_peak = self.peak
        self.peak = f32(0)
        self.tick = i16(0)


class _Comparison(Block):
    """True while samples `lag` apart have differed by over `limit` `confirm` times running."""

    def __init__(self, lag: int, limit: float, confirm: int) -> None:
        require(1 <= confirm <= 1000, f"confirm must be 1 to 1000 samples, not {confirm}")
        self.past = Delay(lag)
        self.limit = f32(limit)  # in the current's unit
        self.confirm = i16(confirm)  # samples
        self.blind = i16(lag)  # samples until there is a past to compare with
        self.run = i16(0)  # samples over the limit

    def step(self, current: f32) -> bool:
        before = self.past.step(current)
        if self.blind > 0:
            self.blind -= 1
        elif abs(current - before) <= self.limit:
            self.run = i16(0)
        elif self.run < self.confirm:
            self.run += 1
        return self.run == self.confirm


class SampleDetector(_Comparison):
    """Sample-to-sample fault detector: true while steeper than a sinusoid of `pickup` RMS."""

    def __init__(
        self, rate: float, nominal: float = 60.0, pickup: float = 7.5, confirm: int = 3
    ) -> None:
        steepest = 2 * math.sin(math.pi / samples_per_cycle(rate, nominal))
        super().__init__(1, steepest * _peak(pickup), confirm)


class CycleDetector(_Comparison):
    """Cycle-to-cycle fault detector: true while the change in a cycle exceeds `pickup` RMS."""

    def __init__(
        self, rate: float, nominal: float = 60.0, pickup: float = 1.0, confirm: int = 3
    ) -> None:
        super().__init__(round(samples_per_cycle(rate, nominal)), _peak(pickup), confirm)
