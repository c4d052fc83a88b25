"""Learns the waveform and the core from each point, in tasks that are spread over samples."""

import math
from enum import Enum

from relaymodel import Block, c64, f32, i16
from relaymodel.ct.flux.core import Core
from relaymodel.ct.flux.excursion import Excursion
from relaymodel.ct.flux.fit import Fit
from relaymodel.ct.flux.fitted import Fitted
from relaymodel.ct.flux.noise import Noise
from relaymodel.ct.flux.points import Pace, Points
from relaymodel.ct.flux.stretch import Stretch

MEASURABLE = 2  # spreads; the logarithm of a smaller loss is mostly noise
PATIENCE = 3  # cycles for which a stretch may last unbroken
PROOF = 10  # cycles for which a proof outlives its last stretch
ANY_LOSS = 1e6  # spreads


class Task(Enum):
    """The work on a point, which would not fit in one fast sample."""

    NONE = 0
    OBSERVE = 1
    LEARN = 2
    EXPECT = 3
    WEIGH = 4
    UPDATE = 5
    ADVANCE = 6


class Tracker(Block):
    is_part = True

    def __init__(
        self, pace: Pace, decay: float, lag: float | None, knee: float, fitted: Fitted
    ) -> None:
        self.noise = Noise(pace.spacing)
        self.points = Points(pace.stride)
        self.fit = Fit(pace, decay, fitted)
        self.core = Core(lag, knee, fitted)
        self.tasks = math.ceil((len(Task) - 1) / pace.stride)  # a sample
        self.patience = i16(round(PATIENCE * math.tau / pace.spacing))  # points
        self.proof = i16(round(PROOF * math.tau / pace.spacing))
        self.steady = i16(0)  # points since a stretch began or ended
        self.was_active = False
        self.task = Task.NONE
        self.anchored = False  # the core's curve has been moved to this stretch
        self.disproved = False  # the fit, by the last point

    def add(self, turn: c64, faulted: bool, excursion: Excursion, stretch: Stretch) -> None:
        """Take the excursion's newest sample, at which the reference sinusoid is `turn`."""
        if self.points.add(excursion.current, excursion.charge, turn):
            self.task = Task.OBSERVE
        for _ in range(self.tasks):
            match self.task:
                case Task.OBSERVE:
                    self.observe(faulted, excursion, stretch)
                case Task.LEARN:
                    self.core.learn()
                    self.task = Task.EXPECT
                case Task.EXPECT:
                    self.expect(faulted, excursion, stretch)
                    self.task = Task.WEIGH
                case Task.WEIGH:
                    self.weigh(excursion, stretch)
                case Task.UPDATE:
                    self.fit.update()
                    self.task = Task.ADVANCE
                case Task.ADVANCE:
                    self.fit.advance()
                    self.task = Task.NONE

    def restart(self) -> None:
        """Begin a new fit with the coming sample."""
        self.fit.restart()
        self.points.restart()
        self.task = Task.NONE
        self.disproved = False

    def leave_stretch(self, proven: bool) -> None:
        self.fit.expect_none()
        self.anchored = False
        if not proven:
            self.core.forget()

    def observe(self, faulted: bool, excursion: Excursion, stretch: Stretch) -> None:
        point = self.points.last
        self.noise.add(point.current, self.fit.quietest * excursion.size, stretch.active)
        self.fit.assess(self.noise.level, excursion.size)
        if faulted:
            excursion.extend(point)
        else:
            self.core.close(stretch.proven)
            self.anchored = False
            stretch.rest()
            excursion.rest()
        self.task = Task.EXPECT
        if self.fit.waveform.points == 0:
            self.fit.waveform.begin()
        elif stretch.active:
            self.observe_core(excursion, stretch)

    def observe_core(self, excursion: Excursion, stretch: Stretch) -> None:
        """A stretch's first measurable loss moves the core's curve to it, and each shapes it."""
        point, sign, spread = self.points.last, stretch.sign, self.fit.spread
        loss = sign * self.fit.waveform.shortfall(point)
        if loss <= MEASURABLE * spread:
            return
        if not self.anchored:
            self.anchored = True
            if not self.core.known:
                self.core.begin(self.fit.size, self.fit.per_size, excursion.swing)
            hidden = max(stretch.first_spread, min(sign * self.fit.loss, loss))
            self.core.anchor(stretch.first_charge, stretch.first_current, hidden, excursion.swing)
            if self.tasks < 3:  # there is no time for both, and the next point is near
                return
        self.core.measure(sign, point, loss, spread, excursion.swing)
        self.task = Task.LEARN

    def expect(self, faulted: bool, excursion: Excursion, stretch: Stretch) -> None:
        """Tell the fit what the core may have taken from the point."""
        point, sign = self.points.last, stretch.sign
        self.steady = (
            min(self.steady, self.proof) + 1 if stretch.active == self.was_active else i16(0)
        )
        self.was_active = stretch.active
        if not stretch.active:
            if self.steady > self.proof and stretch.proven:
                self.core.close(True)
                stretch.lapse()
            self.fit.expect_toe(point, excursion, self.core, stretch.reach if faulted else f32(0))
            return
        likely = most = f32(ANY_LOSS)
        if self.anchored:
            likely, most = self.core.loss(sign, point, self.fit.spread, excursion.swing)
        lasts = self.fit.expect_loss(point, sign, likely, most)
        # A fit that never believes a sample drifts, so it is made to listen when no loss shows.
        idle = self.steady > self.patience and sign * self.fit.loss <= self.fit.spread
        if idle or not lasts or excursion.nearer_sign(point.charge) != sign:
            stretch.end()
            self.leave_stretch(stretch.proven)

    def weigh(self, excursion: Excursion, stretch: Stretch) -> None:
        self.disproved = not self.fit.weigh(
            self.points.last, excursion.size, stretch.proven, stretch.active
        )
        self.task = Task.NONE if self.disproved else Task.UPDATE
        if not stretch.active:
            stretch.evidence.prepare(excursion, self.fit)
