"""The white noise of a current, whatever fault it carries."""

import math

from relaymodel import Block, f32, zeros

RATE = 0.1  # of the estimate, per point
CORNER_RATE = 0.01  # the same, while saturation may be what raises it
OUTLIER = 3  # times the estimate; anything larger is a corner, and counts as this


class Noise(Block):
    """A filter that cancels a ramp and the nominal sinusoid leaves noise, and rare corners."""

    is_part = True

    def __init__(self, spacing: float) -> None:
        outer = 2 + 2 * math.cos(spacing)
        inner = 2 + 4 * math.cos(spacing)
        self.outer = f32(outer)  # the filter's taps are 1, -outer, inner, -outer, 1
        self.inner = f32(inner)
        # From the mean size of its output to the RMS of Gaussian noise.
        self.gain = f32(math.sqrt(math.pi / 2 / (2 + 2 * outer**2 + inner**2)))
        self.past = zeros(f32, 4)  # points, newest first
        self.level = f32(0)  # RMS, of a point

    def add(self, current: f32, least: f32, saturating: bool) -> None:
        """`least` is a noise small enough to be believed at once."""
        outer = self.outer * (self.past[0] + self.past[2])
        rest = current + self.past[3] - outer + self.inner * self.past[1]
        seen = min(self.gain * abs(rest), OUTLIER * self.level + least)
        self.level += (f32(CORNER_RATE) if saturating else f32(RATE)) * (seen - self.level)
        self.past[3] = self.past[2]
        self.past[2] = self.past[1]
        self.past[1] = self.past[0]
        self.past[0] = current
