"""Undervoltage and overvoltage (ANSI 27 and 59)."""

from relaymodel import Block, f32
from relaymodel.elements.sequence import Measurement, phase_voltage
from relaymodel.elements.timer import Decision, Timer
from relaymodel.errors import require
from relaymodel.maths import abs2

HYSTERESIS = 0.02  # of the setting


class VoltageStage(Block):
    """A definite-time stage: undervoltage (27) if `setting` is below 1 pu, else overvoltage (59).

    It trips `delay` seconds after any phase-to-ground voltage passes the setting. None turns it
    off. A dead line is an undervoltage, so block the stage while the breaker is open.
    """

    def __init__(
        self, rate: float, volts: float = 230e3, setting: float | None = 0.8, delay: float = 1.0
    ) -> None:
        require(
            setting is None or (0 < setting <= 3 and setting != 1),
            f"a voltage stage must be set above 0 and at most 3 pu, and not at 1, not {setting}",
        )
        level = (setting or 1) * phase_voltage(volts)
        self.enabled = setting is not None
        self.over = (setting or 1) > 1
        self.operate = f32(level**2)  # V²
        self.release = f32((level * (1 - HYSTERESIS if self.over else 1 + HYSTERESIS)) ** 2)  # V²
        self.timer = Timer(rate, delay)
        self.pickup = False

    def step(self, measured: Measurement, blocked: bool) -> Decision:
        a, b, c = abs2(measured.voltage.a), abs2(measured.voltage.b), abs2(measured.voltage.c)
        limit = self.release if self.pickup else self.operate
        beyond = max(a, max(b, c)) > limit if self.over else min(a, min(b, c)) < limit
        self.pickup = beyond and self.enabled and measured.ready and not blocked
        return Decision(self.pickup, self.timer.step(self.pickup))
