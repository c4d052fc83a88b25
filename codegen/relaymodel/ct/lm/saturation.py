"""Detectors of the corners at which saturation begins and ends (Santos, section 4.3)."""

import cmath
import math
from collections.abc import Sequence

from relaymodel import Block, f32
from relaymodel.errors import require
from relaymodel.filters import Butterworth, Fir, samples_per_cycle


class CornerDetector(Block):
    """True where a difference of the current is too large for a sinusoid of `amplitude`.

    The threshold is `margin` times the difference of that sinusoid (equation 4.33). The
    pre-filter at `cutoff` Hz is left out if `cutoff` is None or above a quarter of the rate.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        margin: float = 2.0,
        cutoff: float | None = 600.0,
        taps: Sequence[float] = (1, -2, 1),
    ) -> None:
        angle = 2 * math.pi / samples_per_cycle(rate, nominal)
        require(1 <= margin < 1e6, f"margin must be 1 or more, not {margin:g}")
        gain = abs(sum(tap * cmath.rect(1, -angle * k) for k, tap in enumerate(taps)))
        self.prefilter = None if cutoff is None or cutoff > rate / 4 else Butterworth(rate, cutoff)
        self.difference = Fir(taps)
        self.threshold = f32(margin * gain)  # per unit of amplitude

    def step(self, current: f32, amplitude: f32) -> bool:
        smooth = current
        if self.prefilter is not None:
            smooth = self.prefilter.step(current)
        difference = self.difference.step(smooth)
        return abs(difference) > self.threshold * amplitude


class LanczosDetector(CornerDetector):
    """Saturation detector on the first difference of Lanczos's differentiator (equation 4.36)."""

    def __init__(
        self, rate: float, nominal: float = 60.0, margin: float = 1.5, cutoff: float | None = 600.0
    ) -> None:
        super().__init__(rate, nominal, margin, cutoff, (1, -9, 8, 8, -9, 1))


class ThirdDifferenceDetector(CornerDetector):
    """Saturation detector on the third difference (Kang, Ok and Kang; equation 4.31)."""

    def __init__(
        self, rate: float, nominal: float = 60.0, margin: float = 3.0, cutoff: float | None = 600.0
    ) -> None:
        super().__init__(rate, nominal, margin, cutoff, (1, -3, 3, -1))
