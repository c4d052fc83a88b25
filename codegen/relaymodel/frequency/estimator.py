"""What every frequency estimator provides."""

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from relaymodel import Block, f32
from relaymodel.threephase import Phases


class Estimate(NamedTuple):
    """A frequency measurement."""

    frequency: f32  # Hz
    rocof: f32  # Hz/s
    valid: bool


class Estimator(Block):
    """Turns voltages of about unit peak, in ABC rotation, into their frequency.

    It is built as `Name(rate, nominal)`. A single-phase method reads `voltage.a`.
    """

    @abstractmethod
    def step(self, voltage: Phases) -> f32:
        """The frequency in Hz: nominal until there is an estimate, and always finite."""


Method = Callable[[float, float], Estimator]  # from (rate, nominal)
