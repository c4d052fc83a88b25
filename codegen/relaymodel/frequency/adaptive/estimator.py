"""The adaptive estimator, put together from its parts."""

from relaymodel import Block, c64, clamp, f32, i16
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.frequency.adaptive.fits import LINES, PhaseFits
from relaymodel.frequency.adaptive.fundamental import REACH, Decimator, Fundamental, Movement
from relaymodel.frequency.adaptive.jumps import SPREAD, JumpGuard
from relaymodel.frequency.estimator import Estimate
from relaymodel.threephase import Phases, clarke

TICKS = 16  # a cycle, at least
LARGEST_SAMPLE = 1e15  # its square is still a float
PULL_IN = 4  # cycles in which the filter comes into tune with a single phase
STEEPEST_COAST = 10.0  # Hz/s; anything steeper is a transient, and not to be continued


class Adaptive(Block):
    """Frequency and ROCOF from a phase fit whose window shrinks on a change and grows after it.

    With `phases` = 1 it reads phase A alone. While the estimate is not valid, the frequency is
    the latest available and should not be acted on.
    """

    def __init__(self, rate: float, nominal: float = 60.0, phases: int = 3) -> None:
        samples = samples_per_cycle(rate, nominal)
        require(phases in (1, 3), f"phases must be 1 or 3, not {phases}")
        require(
            round(samples) >= TICKS,
            f"the adaptive estimator needs {TICKS} samples a cycle; {rate:g} gives {samples:.4g}",
        )
        factor = max(int(samples / TICKS), 1)
        cycle, tick_rate = samples / factor, rate / factor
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
        self.delay = f32((1.5 * (factor - 1) + (factor > 1)) / rate)  # s, outside the filter
        self.follow = f32(2 / cycle)  # lags half a cycle, as the middle of the window does
        self.filling = i16(round(cycle) + SPREAD)  # ticks
        self.pull_in = f32(PULL_IN * cycle)  # ticks
        self.movement = Movement(f32(0), f32(0), f32(0), False)
        self.tuned = False
        self.present = i16(0)  # ticks for which there has been a fundamental
        self.tuning = f32(0)  # Hz, from nominal
        self.deviation = f32(0)  # Hz, from nominal
        self.valid = False

    def step(self, voltage: Phases) -> Estimate:
        if self.phases == 1:
            vector = c64(_bounded(voltage.a), f32(0))
        else:
            vector = clarke(Phases(_bounded(voltage.a), _bounded(voltage.b), _bounded(voltage.c)))
        # Filtering and fitting take a sample each where they can, which halves the worst cost.
        if self.decimator.step(vector):
            self.movement = self.fundamental.step(self.decimator.output, self.nominal + self.tuning)
            if self.factor == 1:
                self._update()
        elif self.decimator.count == 1:
            self._update()
        return Estimate(self.nominal + self.deviation, self.fits.rocof, self.valid)

    def _update(self) -> None:
        self.present = min(self.present + 1, i16(30000)) if self.movement.present else i16(0)
        if self.present < self.filling:
            self._start_over()
            self.tuning = f32(0)
            self.tuned = False
            self.valid = False
            return
        # The phase ripples until the filter is in tune, the more so the greater the unbalance.
        waited = f32(self.present - self.filling)
        if not self.tuned and waited >= self.pull_in * self.movement.unbalance:
            self._start_over()
            self.tuned = True
        self._track()
        in_range = abs(self.deviation) < self.reach
        ready = self.tuned and self.fits.has_rocof()
        self.valid = ready and in_range and not self.guard.disturbed()

    def _track(self) -> None:
        lead = 0.5 * self.fundamental.period * self.tick + self.delay
        jumped = self.tuned and self.guard.step(self.movement, self.fundamental.period)
        measured = self.movement.deviation
        if jumped:
            # The phase runs on as it did before, so no fit ever sees the jump.
            rocof = clamp(self.fits.rocof, f32(-STEEPEST_COAST), f32(STEEPEST_COAST))
            self.deviation += rocof * self.tick
            measured = self.deviation - rocof * (lead + 0.5 * self.tick)
        self.fits.record(measured, not jumped)
        if not jumped:
            self.deviation = self.fits.choose(lead, self.deviation)
        self.deviation = clamp(self.deviation, -self.reach, self.reach)
        self.tuning += self.follow * (self.deviation - self.tuning)

    def _start_over(self) -> None:
        self.guard.forget()
        self.fits.forget()


def _bounded(sample: f32) -> f32:
    return clamp(sample, f32(-LARGEST_SAMPLE), f32(LARGEST_SAMPLE))
