"""The `flux` method, put together."""

import cmath
import math

from relaymodel import Block, c64, clamp, f32, i32
from relaymodel.ct.correction import Correction
from relaymodel.ct.fault import CusumDetector
from relaymodel.ct.flux.core import Core
from relaymodel.ct.flux.excursion import Excursion
from relaymodel.ct.flux.fit import Fit
from relaymodel.ct.flux.points import Points
from relaymodel.ct.flux.stretch import Stretch, Verdict
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.maths import reciprocal

LARGEST_CURRENT = 1e15
KNEE_MEMORY = 3  # cycles
LOAD_WINDOW = 8  # cycles of load in each measurement of the frequency
GATE = 0.79  # of the flux's extremes; a point within it need not wait
TELLING = 8.9  # spreads; a smaller shortfall teaches nothing about the core


class FluxCorrector(Block):
    """Replaces what a saturated core takes from a fault current with a Kalman filter's prediction.

    Correction stops after `cycles` cycles, or with None when the fault clears. `pickup` is as for
    CusumDetector. `time_constant` (s) is the offset's, as assumed until the samples say otherwise.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        pickup: float | None = None,
        cycles: float | None = None,
        time_constant: float = 0.033,
    ) -> None:
        cycle = samples_per_cycle(rate, nominal)
        require(cycles is None or 0 < cycles <= 1e5, "cycles must be positive, up to 100000")
        require(0.01 <= time_constant <= 1, "time_constant must be 0.01 to 1 s")
        self.fault = CusumDetector(rate, nominal, pickup)
        self.points = Points(cycle)
        stride = int(self.points.stride)
        spacing = 2 * math.pi * stride / cycle
        self.excursion = Excursion(2 * math.pi / cycle)
        self.fit = Fit(spacing, 1 / (2 * math.pi * nominal * time_constant))
        self.core = Core(spacing, round(KNEE_MEMORY * cycle / stride))
        self.stretch = Stretch(2 * math.pi / cycle)
        self.tasks = max(1, 6 // stride)  # a sample; four a point are needed, and more catch up
        self.rotation = c64(cmath.rect(1, 2 * math.pi / cycle))  # a sample
        self.limit = i32(i32.MAX if cycles is None else math.ceil(cycles * cycle))  # samples
        self.load_window = i32(LOAD_WINDOW * cycle)  # samples
        self.turn = c64(1)  # the reference sinusoid
        self.faulted = False  # the fit is of a fault, or of what may prove to be one
        self.unreviewed = False  # a point has been completed since the last review
        self.telling = False  # that review found a shortfall to learn from
        self.elapsed = i32(0)  # samples since the fault, or this window of load, began

    def step(self, current: f32) -> Correction:
        sample = clamp(current, -LARGEST_CURRENT, LARGEST_CURRENT)
        fault = self.fault.step(sample)
        self.follow_event(fault or self.fault.rising)
        self.excursion.add(sample, self.points.slope)
        turn = self.turn
        # The factor pulls its length back to 1, from which rounding would let it drift.
        self.turn = turn * self.rotation * (1.5 - 0.5 * (turn.real**2 + turn.imag**2))
        estimate = self.fit.waveform.predict(turn, self.points.ahead)
        shortfall = clamp((estimate - sample) * self.excursion.per_size, -10.0, 10.0)
        if self.faulted:
            self.judge(shortfall)

        missing = estimate - sample if self.stretch.active else f32(0)
        if self.points.add(sample, self.excursion.charge, turn, missing):
            self.unreviewed = True
        for _ in range(self.tasks):
            self.work(shortfall)
        replaced = fault and self.stretch.sure and self.elapsed < self.limit
        return Correction(estimate if replaced else current, replaced, fault)

    def follow_event(self, faulted: bool) -> None:
        """Start afresh as a fault begins or ends, and every few cycles of load."""
        if faulted != self.faulted or (not faulted and self.elapsed >= self.load_window):
            self.faulted = faulted
            self.elapsed = i32(0)
            self.excursion.restart()
            self.core.forget()
            self.stretch.resume()
            self.restart(False)
        elif self.elapsed < i32.MAX - 1:
            self.elapsed += 1

    def restart(self, disproved: bool) -> None:
        self.points.clear()
        self.fit.restart(disproved)
        self.stretch.restart()

    def judge(self, shortfall: f32) -> None:
        taken = f32(0)
        if not self.stretch.active:
            taken = self.core.excitation(self.excursion.charge, self.excursion.current)
        verdict = self.stretch.judge(
            shortfall, taken * self.excursion.per_size, self.excursion, self.fit
        )
        if verdict == Verdict.DISPROVED:
            self.restart(True)
        elif verdict == Verdict.MISSED:
            self.restart(False)
        elif verdict == Verdict.FALSE_ALARM:
            self.core.forget()

    def work(self, shortfall: f32) -> None:
        """Do the most urgent of a point's four tasks, which would not fit in one fast sample."""
        if self.fit.weighed:
            self.fit.update(self.excursion.per_size)
        elif self.unreviewed:
            self.review(shortfall)
        elif self.telling:
            self.learn(shortfall)
        else:
            self.weigh_oldest()

    def review(self, shortfall: f32) -> None:
        """Once a point: decide how far the prediction is to be trusted."""
        self.unreviewed = False
        noise = f32(self.points.stride) * self.points.variance(self.excursion.per_size)
        self.fit.assess(noise, shortfall, self.faulted)
        self.core.age()
        if not (self.stretch.active or self.core.known):
            self.stretch.restart()
        self.telling = self.stretch.active and abs(shortfall) > TELLING * self.fit.spread

    def learn(self, shortfall: f32) -> None:
        """Learn the core from what is missing."""
        self.telling = False
        if self.stretch.active and abs(shortfall) > self.fit.spread:
            size = self.excursion.size
            doubt = (self.fit.spread * reciprocal(shortfall)) ** 2
            self.core.begin(size, self.excursion.swing)
            self.core.learn(self.excursion.charge, self.excursion.current, shortfall * size, doubt)

    def weigh_oldest(self) -> None:
        """Take the oldest point, unless it is near an extreme of flux and can still wait."""
        if self.points.count == 0:
            return
        point = self.points.queue[self.points.first]
        inside = GATE * self.excursion.low <= point.charge <= GATE * self.excursion.high
        early = self.faulted and (inside or not self.fit.determined)
        if early or self.points.count > self.points.wait:
            self.points.drop_oldest()
            floor = self.points.variance(self.excursion.per_size)
            side = self.stretch.polarity if self.stretch.active else f32(0)
            self.fit.weigh(point, floor, side, self.excursion, self.core)
