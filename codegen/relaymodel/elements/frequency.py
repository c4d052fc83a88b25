"""Elements that act on an estimate of the frequency (ANSI 81)."""

import math

from relaymodel import Block, f32, zeros
from relaymodel.elements.timer import Decision, Timer
from relaymodel.errors import require

HYSTERESIS = 0.02  # Hz by which the frequency must come back for a stage to drop out
ROCOF_DROPOUT = 0.95  # of the setting
# Three lags of 30 ms leave a ninth of a ripple at 10 Hz, and delay by half the usual timer.
TREND_LAGS, TREND_LAG = 3, 0.03  # s
FADE_IN = 0.1  # s: a period of that ripple


class FrequencyStage(Block):
    """A definite-time stage: underfrequency (81U) if set below `nominal`, else over (81O).

    It trips `delay` seconds after the frequency passes `setting` Hz. None turns it off.
    """

    def __init__(
        self, rate: float, nominal: float = 60.0, setting: float | None = None, delay: float = 0.1
    ) -> None:
        require(
            setting is None or HYSTERESIS < abs(setting - nominal) < nominal / 2,
            f"a stage at {setting} Hz must be {HYSTERESIS:g} to {nominal / 2:g} Hz away from the "
            f"nominal {nominal:g} Hz",
        )
        self.enabled = setting is not None
        self.setting = f32(setting or nominal)  # Hz
        self.direction = f32(1 if (setting or nominal) > nominal else -1)  # 1 over, -1 under
        self.timer = Timer(rate, delay)
        self.pickup = False

    def step(self, frequency: f32, blocked: bool) -> Decision:
        excess = (frequency - self.setting) * self.direction
        beyond = excess > 0 or (self.pickup and excess > -HYSTERESIS)
        self.pickup = beyond and self.enabled and not blocked
        return Decision(self.pickup, self.timer.step(self.pickup))

    def step_or_wait(self, frequency: f32, blocked: bool, waiting: bool) -> Decision:
        """While `waiting`, the delay neither runs nor starts again."""
        if waiting:
            return Decision(self.pickup, self.timer.output)
        return self.step(frequency, blocked)


class _Direction(Block):
    """Times a ROCOF of one sign.

    The trend carries the pickup through the troughs of a ripple, and neither starts nor trips it.
    Once it has carried it, it must hold: a ripple that it lags by half a period would otherwise
    pass the pickup to and fro.
    """

    def __init__(self, rate: float, delay: float) -> None:
        self.timer = Timer(rate, delay)
        self.pickup = False
        self.carried = False
        self.trip = False

    def step(self, rocof: f32, trend: f32, setting: f32) -> None:
        limit = ROCOF_DROPOUT * setting if self.pickup else setting
        beyond = rocof > limit
        self.carried = self.pickup and (self.carried or not beyond)
        self.pickup = trend > limit if self.carried else beyond
        expired = self.timer.step(self.pickup)
        self.trip = expired and (beyond or self.trip)


class RocofElement(Block):
    """Rate of change of frequency (81R): df/dt through the filter 1 / (1 + s·time_constant).

    It trips `delay` seconds after the result passes ±`setting` Hz/s, if it keeps that sign. A
    ripple on a ramp does not restart the delay. A setting of None turns it off.
    Blocking empties the filter, so what the estimator said meanwhile cannot trip it later.
    """

    def __init__(
        self,
        rate: float,
        setting: float | None = 1.0,
        delay: float = 0.1,
        time_constant: float = 0.1,
    ) -> None:
        require(
            setting is None or 0 < setting <= 100,
            f"the ROCOF setting must be above 0 and at most 100 Hz/s, not {setting}",
        )
        require(
            0 <= time_constant <= 10,
            f"the ROCOF filter's time constant must be 0 to 10 s, not {time_constant:g}",
        )
        self.enabled = setting is not None
        self.setting = f32(setting or 0)  # Hz/s
        self.rate = f32(rate)  # samples a second
        self.gain = f32(_gain(rate, time_constant))
        self.smoothing = f32(_gain(rate, TREND_LAG))
        self.fading = f32(1 / (rate * FADE_IN))
        self.rising = _Direction(rate, delay)
        self.falling = _Direction(rate, delay)
        self.previous = f32(0)  # Hz
        self.measuring = False  # `previous` can be trusted
        self.weight = f32(1)  # of df/dt, which fades in after blocking
        self.rocof = f32(0)  # Hz/s, filtered
        self.lags = zeros(f32, TREND_LAGS)  # Hz/s; the last is the trend, free of a tone's beat

    @property
    def timer(self) -> Timer:
        """One direction's; the other has the same delay."""
        return self.rising.timer

    def step(self, frequency: f32, blocked: bool) -> Decision:
        if self.measuring and not blocked:
            # Faded in, or an error in the first estimate would read as a step of frequency.
            self.weight = min(self.weight + self.fading, f32(1))
            slope = self.weight * (frequency - self.previous) * self.rate
            self.rocof += self.gain * (slope - self.rocof)
        elif blocked:
            self.weight = self.rocof = f32(0)
            self.lags.fill(0)
        trend = self.rocof
        for k in range(TREND_LAGS):
            self.lags[k] += self.smoothing * (trend - self.lags[k])
            trend = self.lags[k]
        self.previous = frequency
        self.measuring = not blocked
        if self.enabled:
            self.rising.step(self.rocof, trend, self.setting)
            self.falling.step(-self.rocof, -trend, self.setting)
        else:
            self.rising.reset()
            self.falling.reset()
        pickup = self.rising.pickup or self.falling.pickup
        return Decision(pickup, self.rising.trip or self.falling.trip)


def _gain(rate: float, time_constant: float) -> float:
    """The share of the way to its input that a first-order lag goes in a sample."""
    return -math.expm1(-1 / (rate * time_constant)) if time_constant else 1.0
