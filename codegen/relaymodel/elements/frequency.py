"""Elements that act on an estimate of the frequency (ANSI 81)."""

import math

from relaymodel import Block, f32
from relaymodel.elements.timer import Decision, Timer
from relaymodel.errors import require

HYSTERESIS = 0.02  # Hz by which the frequency must come back for a stage to drop out
ROCOF_DROPOUT = 0.95  # of the setting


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


class RocofElement(Block):
    """Rate of change of frequency (81R): df/dt through the filter 1 / (1 + s·time_constant).

    It trips `delay` seconds after the result passes ±`setting` Hz/s. None turns it off.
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
        self.gain = f32(-math.expm1(-1 / (rate * time_constant)) if time_constant else 1)
        self.timer = Timer(rate, delay)
        self.previous = f32(0)  # Hz
        self.measuring = False  # `previous` can be trusted
        self.rocof = f32(0)  # Hz/s, filtered
        self.pickup = False

    def step(self, frequency: f32, blocked: bool) -> Decision:
        if self.measuring and not blocked:
            self.rocof += self.gain * ((frequency - self.previous) * self.rate - self.rocof)
        else:
            self.rocof = f32(0)
        self.previous = frequency
        self.measuring = not blocked
        limit = ROCOF_DROPOUT * self.setting if self.pickup else self.setting
        self.pickup = self.enabled and abs(self.rocof) > limit
        return Decision(self.pickup, self.timer.step(self.pickup))
