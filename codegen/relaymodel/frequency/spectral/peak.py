"""The sliding DFT that every spectral-peak method reads."""

import cmath
import math
from abc import abstractmethod
from collections.abc import Sequence

from relaymodel import c64, clamp, f32, zeros
from relaymodel.filters import Delay, samples_per_cycle
from relaymodel.frequency.phasor.windowed import Windowed
from relaymodel.phasors.sliding import SlidingSum
from relaymodel.threephase import Phases, clarke

WINDOW_CYCLES = 3


class _Line(SlidingSum):
    """One line of the DFT of a complex window. Its phase refers to the sample of age `origin`."""

    def __init__(self, angle: float, size: int, origin: float) -> None:
        super().__init__(angle)
        self.entering = c64(cmath.rect(1 / size, -angle * origin))  # weight of the newest sample
        self.leaving = c64(cmath.rect(1 / size, angle * (size - origin)))  # of the one dropped

    def slide(self, sample: c64, oldest: c64, wrapped: bool) -> c64:
        return self.exchange(self.entering * sample, self.leaving * oldest, wrapped)


class SpectralPeak(Windowed):
    """A three-cycle DFT near nominal frequency, whose peak a subclass interpolates.

    `spectrum` holds the lines at `offsets`, in bins from nominal, of phase A or of the Clarke
    vector. Their phases refer to the oldest sample, as in an FFT, or to the middle if `centred`.
    """

    def __init__(
        self,
        rate: float,
        nominal: float,
        offsets: Sequence[float],
        *,
        phases: int,
        centred: bool = False,
    ) -> None:
        self.size = round(WINDOW_CYCLES * samples_per_cycle(rate, nominal))
        origin = (self.size - 1) / (2 if centred else 1)
        self.real = Delay(self.size)
        self.imag = Delay(self.size) if phases == 3 else None
        self.lines = [
            _Line(2 * math.pi * (nominal / rate + offset / self.size), self.size, origin)
            for offset in offsets
        ]
        self.spectrum = zeros(c64, len(offsets))
        self.spacing = f32(rate / self.size)  # Hz a bin
        super().__init__(nominal, self.size)

    @abstractmethod
    def offset(self) -> f32:
        """δ, the place of the peak in bins from nominal."""

    def deviation(self, voltage: Phases) -> f32:
        if self.imag is None:
            sample = c64(voltage.a, f32(0))
            oldest = c64(self.real.step(voltage.a), f32(0))
        else:
            sample = clarke(voltage)
            oldest = c64(self.real.step(sample.real), self.imag.step(sample.imag))
        for k, line in enumerate(self.lines):
            self.spectrum[k] = line.slide(sample, oldest, self.real.head == 0)
        return self.spacing * clamp(self.offset(), f32(-1), f32(1))
