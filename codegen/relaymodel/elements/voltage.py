"""Undervoltage blocking."""

from relaymodel import Block, f32
from relaymodel.elements.timer import Timer
from relaymodel.errors import require
from relaymodel.filters import MovingSum, samples_per_cycle
from relaymodel.threephase import Phases


class UndervoltageBlocking(Block):
    """True while any phase's one-cycle RMS is below `minimum` pu of the `rated` RMS voltage.

    It starts blocked. It lets go once the voltage has been healthy, and the measurements that it
    guards `ready`, for `restore` seconds on end. With one phase it reads phase A.

    With `rated` None it takes the voltage at which it first lets go, and starts afresh if the
    voltage rises above that over `minimum`, as when a line with an induced voltage is energised.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        rated: float | None = None,
        minimum: float = 0.7,
        restore: float = 0.25,
        phases: int = 3,
    ) -> None:
        require(
            rated is None or 1e-9 <= rated <= 1e9,
            f"the rated voltage must be 1e-9 to 1e9, not {rated}",
        )
        require(0 < minimum < 1, f"the blocking level must be between 0 and 1 pu, not {minimum:g}")
        require(phases in (1, 3), f"phases must be 1 or 3, not {phases}")
        length = round(samples_per_cycle(rate, nominal))
        self.phases = int(phases)
        self.squares = [MovingSum(length) for _ in range(self.phases)]
        self.share = f32(minimum**2)
        self.given = f32(
            length * (rated or 0) ** 2
        )  # sum of a rated cycle's squares; 0 to learn it
        self.learnt = f32(0)
        self.learning = True
        self.timer = Timer(rate, restore)

    def step(self, voltage: Phases, ready: bool) -> bool:
        lowest = self.squares[0].step(voltage.a * voltage.a)
        if self.phases == 3:
            lowest = min(lowest, self.squares[1].step(voltage.b * voltage.b))
            lowest = min(lowest, self.squares[2].step(voltage.c * voltage.c))
        healthy = lowest > self.share * self.given if self.given > 0 else self._learn(lowest)
        return not self.timer.step(healthy and (ready or self.timer.output))

    def _learn(self, level: f32) -> bool:
        """Whether the level is near the learnt one, which it replaces where that is in doubt."""
        low = level <= self.share * self.learnt
        if self.share * level > self.learnt or (low and self.learning):
            self.learnt = level
            self.learning = True
            return False
        if self.learning and self.timer.output:
            self.learnt = level
            self.learning = False
        return not low
