"""From samples of the voltages to ticks: the space vector, 16 to 32 times a cycle."""

from relaymodel import Block, c64, clamp, f32, i16
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.threephase import Phases, clarke

TICKS = 16  # a cycle, at least
LARGEST_SAMPLE = 1e15  # its square is still a float


def tick_factor(rate: float, nominal: float, user: str) -> int:
    """The samples in a tick. `user` names the estimator in a refusal."""
    samples = samples_per_cycle(rate, nominal)
    require(
        round(samples) >= TICKS,
        f"{user} needs {TICKS} samples a cycle; {rate:g} gives {samples:.4g}",
    )
    return max(int(samples / TICKS), 1)


def space_vector(voltage: Phases, phases: int) -> c64:
    """Of all three phases, or phase A as it stands."""
    if phases == 1:
        return c64(_bounded(voltage.a), f32(0))
    return clarke(Phases(_bounded(voltage.a), _bounded(voltage.b), _bounded(voltage.c)))


class Decimator(Block):
    """One output, a tick, for every `factor` samples, through a triangular window.

    Its double zeros lie on the frequencies that would fold onto the fundamental's neighbourhood.
    """

    is_part = True

    def __init__(self, factor: int) -> None:
        self.factor = i16(factor)
        self.scale = f32(1 / factor)
        self.count = i16(0)
        self.rising = c64(0)  # the older half of the next tick's window
        self.total = c64(0)
        self.output = c64(0)

    def step(self, sample: c64) -> bool:
        """Whether `output` is new."""
        share = sample * self.scale
        later = share * (f32(self.count) * self.scale)
        self.rising += later
        self.total += share - later
        self.count += 1
        if self.count < self.factor:
            return False
        self.output = self.total
        self.total = self.rising
        self.rising = c64(0)
        self.count = i16(0)
        return True


def _bounded(sample: f32) -> f32:
    return clamp(sample, f32(-LARGEST_SAMPLE), f32(LARGEST_SAMPLE))
