"""The adaptive estimator, put together from its parts."""

from relaymodel import Block, clamp, f32, i16
from relaymodel.errors import require
from relaymodel.frequency.adaptive.fits import LINES, PhaseFits
from relaymodel.frequency.adaptive.fundamental import REACH, Fundamental, Movement
from relaymodel.frequency.adaptive.jumps import SPREAD, JumpGuard
from relaymodel.frequency.decimator import Decimator, space_vector, tick_factor
from relaymodel.frequency.estimator import Estimate
from relaymodel.threephase import Phases

LEAST_SHARE = 0.5  # of the power, for the fundamental to count as present
FAINT_SHARE = 0.25  # enough to tune to: one phase at the end of the reach dips to a third
PULL_IN = 4.0  # periods in which the filter comes into tune with a single phase
UNSETTLED = 0.005  # of nominal, between estimate and tuning: a ramp of 25 Hz/s at 50 Hz
STEEPEST_COAST = 10.0  # Hz/s; anything steeper is a transient, and not to be continued
SLOPE_LAG = 3  # cycles, a bend's whole answer to a jump: a shorter ramp is not continued either


class Adaptive(Block):
    """Frequency and ROCOF from a phase fit whose window shrinks on a change and grows after it.

    With `phases` = 1 it reads phase A alone. While the estimate is not valid, the frequency is
    the latest available and should not be acted on.
    """

    def __init__(self, rate: float, nominal: float = 60.0, phases: int = 3) -> None:
        require(phases in (1, 3), f"phases must be 1 or 3, not {phases}")
        factor = tick_factor(rate, nominal, "the adaptive estimator")
        cycle, tick_rate = rate / nominal / factor, rate / factor
        self.phases = int(phases)
        self.factor = factor
        self.decimator = Decimator(factor)
        self.fundamental = Fundamental(tick_rate, nominal)
        self.guard = JumpGuard(cycle, nominal)
        # A mistuned single phase ripples at twice the frequency, which half a cycle cancels.
        self.fits = PhaseFits(tick_rate, cycle, LINES if phases == 3 else LINES[1:])
        self.nominal = f32(nominal)  # Hz
        self.reach = f32(REACH * nominal)  # Hz
        self.tick = f32(1 / tick_rate)  # s
        self.delay = f32((1.5 * (factor - 1) + min(factor - 1, 2)) / rate)  # s, outside the filter
        self.follow = f32(2 / cycle)  # lags half a cycle, as the middle of the window does
        self.lag = f32(cycle / 2 - 1)  # ticks by which the tuning trails a ramp
        self.unsettled = f32(UNSETTLED * nominal)  # Hz
        self.filling = i16(round(cycle) + SPREAD)  # ticks
        self.cycle = f32(cycle)  # ticks
        self.learning = f32(1 / (SLOPE_LAG * cycle))
        self.movement = Movement(f32(0), f32(0), f32(0), f32(0))
        self.tuned = False
        self.jumped = False
        self.heard = i16(0)  # ticks for which there has been something to tune to
        self.present = i16(0)  # ticks for which there has been a fundamental
        self.tuning = f32(0)  # Hz, from nominal
        self.deviation = f32(0)  # Hz, from nominal
        self.slope = f32(0)  # Hz/s on which to coast
        self.valid = False

    def step(self, voltage: Phases) -> Estimate:
        vector = space_vector(voltage, self.phases)
        # Filtering, judging and fitting take a sample each where they can, to spread the cost.
        if self.decimator.step(vector):
            self.movement = self.fundamental.step(self.decimator.output, self.nominal + self.tuning)
            if self.factor == 1:
                self._judge()
                self._fit()
        elif self.decimator.count == 1:
            self._judge()
            if self.factor == 2:
                self._fit()
        elif self.decimator.count == 2:
            self._fit()
        return Estimate(self.nominal + self.deviation, self.fits.rocof, self.valid)

    def _judge(self) -> None:
        """Decides what the tick is worth, and adds it to the phase."""
        share = self.movement.share
        self.heard = min(self.heard + 1, i16(30000)) if share > FAINT_SHARE else i16(0)
        self.present = min(self.present + 1, i16(30000)) if share > LEAST_SHARE else i16(0)
        if self.tuned and self.present == 0:
            self.tuned = False
            self.heard = i16(0)
        if self.heard < self.filling:
            self._start_over()
            self.tuning = f32(0)
            return
        drift = self.slope * self.tick
        # The phase ripples until the filter is in tune, the more so the greater the unbalance.
        waited = f32(self.present - self.filling)
        pull_in = PULL_IN * max(self.fundamental.period, self.cycle)
        if self.tuned:
            jumped = self.guard.step(self.movement, self.fundamental.period, drift)
            if jumped and not self.jumped:
                if abs(self.deviation - self.tuning) > self.unsettled:
                    self.fits.distrust()  # this edge may be the end of a jump that was missed
                # The last ticks before an edge is seen may hold its foot. The tuning is older.
                self.deviation = self.tuning + drift * self.lag
            self.jumped = jumped
        elif waited >= pull_in * self.movement.unbalance:
            self._start_over()
            self.tuned = True
        else:
            self.guard.restart(self.movement)
        measured = self.movement.deviation
        if self.jumped:
            # The phase runs on as it did before, so no fit ever sees the jump.
            self.deviation += drift
            measured = self.deviation - self.slope * (self._lead() + 0.5 * self.tick)
        self.fits.record(measured, not self.jumped)
        # Under half a cycle of sound phase is too little to coast on.
        if self.tuned and (
            self.guard.spoilt() or (self.jumped and self.fits.known <= self.fits.half)
        ):
            self.fits.distrust()
            self.slope = f32(0)

    def _fit(self) -> None:
        if self.heard >= self.filling:
            if not self.jumped:
                self.deviation = self.fits.choose(self._lead(), self.deviation)
                self.fits.choose_rocof(self.guard.unseen(self.fits.jitter()))
                rocof = clamp(self.fits.rocof, f32(-STEEPEST_COAST), f32(STEEPEST_COAST))
                self.slope += self.learning * (rocof - self.slope)
            self.deviation = clamp(self.deviation, -self.reach, self.reach)
            self.tuning += self.follow * (self.deviation - self.tuning)
        in_range = abs(self.deviation) < self.reach
        ready = self.tuned and self.fits.has_rocof()
        self.valid = ready and in_range and not self.guard.disturbed()

    def _lead(self) -> f32:
        """Seconds from the newest phase to the present."""
        return 0.5 * self.fundamental.period * self.tick + self.delay

    def _start_over(self) -> None:
        self.jumped = False
        self.slope = f32(0)
        self.guard.restart(self.movement)
        self.fits.forget()
