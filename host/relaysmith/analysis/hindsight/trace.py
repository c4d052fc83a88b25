"""A secondary current, and the flux that it implies.

Time is in radians of the nominal frequency. The burden is taken as one ohm at some angle, so a
sinusoid's flux is as large as its current, and flux = cos(angle)·∫i + sin(angle)·i + remanence.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import integrate, ndimage

TURN = 2 * math.pi
STEEPEST = math.radians(72)  # a standard burden's angle is at most 60°

# These were chosen by trial, as were the lengths of the running windows below.
QUIET = 0.12  # of the fault; even a deeply saturated CT passes more, once a cycle
FITTED = 32  # samples a cycle, about, that are kept for fitting: enough for the 13th harmonic


@dataclass(frozen=True)
class Trace:
    current: np.ndarray
    charge: np.ndarray  # ∫ current, less the recorder's offset
    step: float  # rad a sample
    grain: float  # the step of the integration, rad

    @classmethod
    def of(cls, current: np.ndarray, per_cycle: float) -> "Trace":
        step, first = TURN / per_cycle, current[: round(per_cycle)]
        # A load has no mean, so what it shows is the recorder's.
        offset = first.mean() if np.ptp(first) < 0.3 * np.ptp(current) else 0.0
        charge = integrate.cumulative_trapezoid(current - offset, dx=step, initial=0)
        return cls(current, charge, step, step)

    def __len__(self) -> int:
        return len(self.current)

    def thinned(self) -> "Trace":
        """Every few samples. The charge keeps the accuracy of them all."""
        stride = max(round(self.cycle / FITTED), 1)
        return Trace(self.current[::stride], self.charge[::stride], self.step * stride, self.grain)

    @property
    def cycle(self) -> int:
        return round(TURN / self.step)

    @cached_property
    def time(self) -> np.ndarray:
        return self.step * np.arange(len(self))

    @cached_property
    def size(self) -> np.ndarray:
        """Half the current's range within two cycles either way: its amplitude, if steady."""
        size = (self.highest(self.current, 2) + self.highest(-self.current, 2)) / 2
        return np.asarray(np.maximum(size, 0.01 * size.max()))  # a dead line has none

    @cached_property
    def quiet(self) -> np.ndarray:
        """The load before a fault, or the dead line after it. A stalled flux means nothing here."""
        swing = (self.highest(self.current, 0.75) + self.highest(-self.current, 0.75)) / 2
        quiet = self.highest(swing < QUIET * self.highest(self.size, 2), 0.75)
        # An offset larger than the wave can hold a core saturated for a cycle or two.
        brief = ~ndimage.binary_opening(quiet, np.ones(3 * self.cycle), border_value=1)
        return np.asarray(quiet & ~brief)

    def highest(self, values: np.ndarray, cycles: float) -> np.ndarray:
        """The running maximum within so many cycles either way."""
        return np.asarray(ndimage.maximum_filter1d(values, 2 * round(cycles * self.cycle) + 1))

    def roughness(self, where: slice) -> float:
        """The noise, from what is left of the smoothest samples without a sinusoid and a mean."""
        taps = np.convolve([1, -1], [1, -2 * math.cos(self.step), 1])
        left = np.sort(np.abs(np.convolve(self.current[where], taps, "valid")))
        return float(left[len(left) // 4] / np.linalg.norm(taps) / 0.319)  # a normal quartile

    def flux(self, angle: float) -> np.ndarray:
        return np.asarray(math.cos(angle) * self.charge + math.sin(angle) * self.current)

    def near(self, angle: float, depth: float) -> np.ndarray:
        """Whether each sample is within `depth` of a crest of flux, and of a trough. Not both."""
        flux = self.flux(angle)
        upper = self.highest(flux, 1) - flux < self.highest(-flux, 1) + flux
        return np.asarray((self.depths(angle) < depth) & [upper, ~upper])

    def depths(self, angle: float) -> np.ndarray:
        """How far the flux is below its nearest crest, and above its nearest trough, in sizes.

        A core can be saturated only where one of these is small. Being local, they do not drift.
        """
        flux = self.flux(angle)
        return np.array([(self.highest(side, 0.5) - side) / self.size for side in (flux, -flux)])
