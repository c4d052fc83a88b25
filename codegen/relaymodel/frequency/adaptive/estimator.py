"""The adaptive estimator, put together from its parts."""

from relaymodel import Block, c64, clamp, f32, i16
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.frequency.adaptive.fits import LINES, _PhaseFits
from relaymodel.frequency.adaptive.fundamental import REACH, Movement, _Decimator, _Fundamental
from relaymodel.frequency.adaptive.jumps import SPREAD, _JumpGuard
from relaymodel.frequency.estimator import Estimate
from relaymodel.threephase import Phases, clarke

TICKS = 16  # a cycle, at least
LARGEST_SAMPLE = 1e15  # its square is still a float
LONGEST_HOLD = 4  # cycles, after which a held estimate is no longer valid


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
        self.decimator = _Decimator(factor)
        self.fundamental = _Fundamental(tick_rate, nominal)
        self.guard = _JumpGuard(cycle, nominal)
        # A mistuned single phase ripples at twice the frequency, which half a cycle cancels.
        self.fits = _PhaseFits(tick_rate, cycle, LINES if phases == 3 else LINES[1:])
        self.nominal = f32(nominal)  # Hz
        self.reach = f32(REACH * nominal)  # Hz
        self.tick = f32(1 / tick_rate)  # s
        self.delay = f32((1.5 * factor - 1.5) / rate)  # s, of decimating and holding the output
        self.follow = f32(2 / cycle)  # lags half a cycle, as the middle of the window does
        self.filling = i16(round(cycle) + SPREAD)  # ticks
        self.longest_hold = i16(round(LONGEST_HOLD * cycle))  # ticks
        self.present = i16(0)  # ticks for which there has been a fundamental
        self.tuning = f32(0)  # Hz, from nominal
        self.deviation = f32(0)  # Hz, from nominal
        self.valid = False

    def step(self, voltage: Phases) -> Estimate:
        if self.phases == 1:
            vector = c64(_bounded(voltage.a), f32(0))
        else:
            vector = clarke(Phases(_bounded(voltage.a), _bounded(voltage.b), _bounded(voltage.c)))
        if self.decimator.step(vector):
            movement = self.fundamental.step(self.decimator.output, self.nominal + self.tuning)
            self.present = min(self.present + 1, self.filling) if movement.present else i16(0)
            if self.present == self.filling:
                self._track(movement)
            else:
                self._wait(movement)
        return Estimate(self.nominal + self.deviation, self.fits.rocof, self.valid)

    def _track(self, movement: Movement) -> None:
        lead = 0.5 * self.fundamental.period * self.tick + self.delay
        jumped = self.guard.step(movement, self.fundamental.period)
        # Through a jump the phase runs on as it did before, so no fit ever sees the jump.
        coasting = self.deviation - self.fits.rocof * lead
        self.fits.record(coasting if jumped else movement.deviation, not jumped)
        if not jumped:
            self.fits.choose(lead)
            self.deviation = clamp(self.fits.deviation, -self.reach, self.reach)
            self.tuning += self.follow * (self.deviation - self.tuning)
        in_range = abs(self.deviation) < self.reach
        self.valid = self.fits.has_rocof() and in_range and self.guard.held < self.longest_hold

    def _wait(self, movement: Movement) -> None:
        self.guard.forget(movement)
        self.fits.forget()
        self.tuning = f32(0)
        self.valid = False


def _bounded(sample: f32) -> f32:
    return clamp(sample, f32(-LARGEST_SAMPLE), f32(LARGEST_SAMPLE))
