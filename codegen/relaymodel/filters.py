"""Delays, filters and the running RMS."""

import math
from collections.abc import Iterable, Sequence

from relaymodel import Block, array, f32, i16, sqrt, zeros
from relaymodel.errors import require


def samples_per_cycle(rate: float, nominal: float) -> float:
    """The length of a cycle in samples, once both frequencies have been checked."""
    require(0 < nominal < math.inf, f"nominal must be a positive frequency, not {nominal:g}")
    require(
        4 <= rate / nominal <= 4096,
        f"rate must give 4 to 4096 samples a cycle; {rate:g} gives {rate / nominal:.4g}",
    )
    return rate / nominal


class Delay(Block):
    """A delay line: `step` returns the sample of `length` steps ago, `tap` any since."""

    def __init__(self, length: int = 1) -> None:
        require(1 <= length <= 16384, f"length must be 1 to 16384 samples, not {length}")
        self.length = int(length)
        self.samples = zeros(f32, self.length)
        self.head = i16(0)  # the oldest sample, and the next to be overwritten

    def step(self, sample: f32) -> f32:
        oldest = self.samples[self.head]
        self.samples[self.head] = sample
        self.head += 1
        if self.head == self.length:
            self.head = i16(0)
        return oldest

    def tap(self, age: i16) -> f32:
        """The sample stored `age` steps ago, from 0 (the newest) to `length` - 1."""
        index = self.head - 1 - age
        if index < 0:
            index += self.length
        return self.samples[index]


class Fir(Block):
    """A finite impulse response filter. The first tap weighs the newest sample."""

    def __init__(self, taps: Iterable[float] = (0.5, 0.5)) -> None:
        self.taps = array(f32, taps)
        self.size = len(self.taps)
        self.sums = zeros(f32, self.size)  # transposed form; the last stays zero

    def step(self, sample: f32) -> f32:
        output = self.taps[0] * sample + self.sums[0]
        for k in range(1, self.size):
            self.sums[k - 1] = self.taps[k] * sample + self.sums[k]
        return output


class Biquad(Block):
    """A second-order section, given as SciPy's (b0, b1, b2, a0, a1, a2).

    It runs in delta form, in powers of z - 1. The direct forms lose most of a float32 when the
    poles are near z = 1, as those of a 15 Hz filter are at 20 kHz.
    """

    def __init__(self, section: Sequence[float] = (1, 0, 0, 1, 0, 0)) -> None:
        require(len(section) == 6 and section[3] != 0, "a section is b0 b1 b2 a0 a1 a2, a0 not 0")
        b0, b1, b2, _, a1, a2 = (value / section[3] for value in section)
        require(abs(a2) < 1 and abs(a1) < 1 + a2, "the section is not stable")
        self.n0 = f32(b0)  # numerator
        self.n1 = f32(2 * b0 + b1)
        self.n2 = f32(b0 + b1 + b2)
        self.d1 = f32(2 + a1)  # denominator
        self.d2 = f32(1 + a1 + a2)
        self.first = f32(0)  # accumulators
        self.second = f32(0)

    def step(self, sample: f32) -> f32:
        output = self.n0 * sample + self.first
        self.first += self.n1 * sample - self.d1 * output + self.second
        self.second += self.n2 * sample - self.d2 * output
        return output


class Cascade(Block):
    """Second-order sections in series, given as the rows of a SciPy `sos` array."""

    def __init__(self, sections: Iterable[Sequence[float]] = ((1, 0, 0, 1, 0, 0),)) -> None:
        self.sections = [Biquad(section) for section in sections]
        require(len(self.sections) > 0, "a cascade needs at least one section")

    def step(self, sample: f32) -> f32:
        output = sample
        for section in self.sections:
            output = section.step(output)
        return output


class Butterworth(Cascade):
    """A Butterworth low-pass filter with its -3 dB point at `cutoff` Hz."""

    def __init__(self, rate: float, cutoff: float = 200.0, order: int = 2) -> None:
        require(0 < cutoff < rate / 2, f"cutoff must lie between 0 and {rate / 2:g} Hz")
        require(order in range(1, 13), f"order must be 1 to 12, not {order}")
        # Designed here because importing scipy.signal would add a second to every command.
        k = math.tan(math.pi * cutoff / rate)
        sections = [(k, k, 0.0, k + 1, k - 1, 0.0)] if order % 2 else []
        for pair in reversed(range(order // 2)):
            damping = 2 * k * math.sin(math.pi * (2 * pair + 1) / (2 * order))
            poles = (1 + damping + k * k, 2 * (k * k - 1), 1 - damping + k * k)
            sections.append((k * k, 2 * k * k, k * k, *poles))
        super().__init__(sections)


class MovingSum(Block):
    """The sum of the last `length` samples, free of drift.

    A second sum starts afresh with each lap of the window and then replaces the running one,
    so no rounding error outlives two laps.
    """

    def __init__(self, length: int = 16) -> None:
        self.window = Delay(length)
        self.total = f32(0)
        self.lap = f32(0)  # sum since the window last wrapped

    def step(self, sample: f32) -> f32:
        oldest = self.window.step(sample)
        self.total += sample - oldest
        self.lap += sample
        if self.window.head == 0:
            self.total = self.lap
            self.lap = f32(0)
        return self.total


class Rms(Block):
    """The RMS of the last `cycles` cycles, to the nearest whole sample."""

    def __init__(self, rate: float, nominal: float = 60.0, cycles: float = 1.0) -> None:
        require(0 < cycles < math.inf, f"cycles must be positive, not {cycles:g}")
        length = round(cycles * samples_per_cycle(rate, nominal))
        self.squares = MovingSum(length)
        self.scale = f32(1 / length)

    def step(self, sample: f32) -> f32:
        total = self.squares.step(sample * sample)
        return sqrt(max(total * self.scale, f32(0)))
