"""Samples averaged down to the points that the fit takes."""

import math
from typing import NamedTuple

from relaymodel import Block, c64, f32, i16, zeros

POINTS_PER_CYCLE = 64  # faster samples are averaged down to about this
WAIT = 0.15  # cycles for which a point may be held back from the fit
QUIETEST = 2.8e-05  # the least noise assumed, in sizes
NOISE_RATE = 0.2  # of the noise estimate, per point
CORNER_RATE = 0.0057  # the same, where saturation may be what raises it


class Point(NamedTuple):
    """The means over a few neighbouring samples."""

    current: f32
    charge: f32
    cosine: f32  # of the reference sinusoid
    sine: f32
    missing: f32  # current that was put down to saturation


class Points(Block):
    """A queue of points, which wait until it is clear whether the core was saturating."""

    is_part = True

    def __init__(self, cycle: float) -> None:
        stride = max(1, round(cycle / POINTS_PER_CYCLE))
        spacing = 2 * math.pi * stride / cycle
        wait = max(1, round(WAIT * cycle / stride))
        self.capacity = wait + 2
        self.wait = i16(wait)  # points
        self.stride = i16(stride)  # samples a point
        self.share = f32(1 / stride)
        self.angle = f32(2 * math.pi / cycle)  # rad a sample
        self.spacing = f32(spacing)  # rad a point
        self.per_spacing = f32(1 / spacing)
        self.lag = f32((stride - 1) / 2)  # of a point behind its last sample, samples
        self.twice_cosine = f32(2 * math.cos(spacing))
        self.queue = zeros(Point, self.capacity)
        self.first = i16(0)  # index of the oldest point
        self.count = i16(0)  # points waiting
        self.summed = i16(0)  # samples in the point being made
        self.mean = Point(f32(0), f32(0), f32(0), f32(0), f32(0))  # that point so far
        self.whole = False  # all its samples came after the last `clear`
        self.past = zeros(f32, 4)  # currents of the last points, newest first
        self.cornered = i16(0)  # points until saturation has left the noise filter
        self.noise = f32(0)  # RMS, of a point
        self.slope = f32(0)  # of the current, per rad, unsigned

    @property
    def ahead(self) -> f32:
        """Radians from the last point that left the queue to the coming sample."""
        return f32(self.count) * self.spacing + (f32(self.summed + 1) + self.lag) * self.angle

    def add(self, current: f32, charge: f32, turn: c64, missing: f32) -> bool:
        """Take a sample, and say whether it completed a point."""
        if self.summed == 0:
            self.mean = Point(f32(0), f32(0), f32(0), f32(0), f32(0))
            self.whole = True
        self.mean = Point(
            self.mean.current + self.share * current,
            self.mean.charge + self.share * charge,
            self.mean.cosine + self.share * turn.real,
            self.mean.sine + self.share * turn.imag,
            self.mean.missing + self.share * missing,
        )
        self.summed += 1
        if self.summed < self.stride:
            return False
        self.summed = i16(0)
        self.measure_noise(self.mean.current)
        if self.whole:
            free = self.first + self.count
            self.queue[free - self.capacity if free >= self.capacity else free] = self.mean
            self.count += 1
        return self.whole

    def drop_oldest(self) -> None:
        self.first = i16(0) if self.first == self.capacity - 1 else self.first + 1
        self.count -= 1

    def clear(self) -> None:
        self.count = i16(0)
        self.whole = False

    def measure_noise(self, current: f32) -> None:
        """A filter that cancels a ramp and the nominal sinusoid leaves noise, and rare corners."""
        outer = (2 + self.twice_cosine) * (self.past[0] + self.past[2])
        rest = current + self.past[3] - outer + (2 + 2 * self.twice_cosine) * self.past[1]
        rough = 0.15 * abs(rest)  # white noise of RMS 1 gives a mean |rest| of 6.7
        clipped = min(rough, 3 * self.noise + QUIETEST * abs(current))
        self.cornered = i16(5) if self.mean.missing != 0 else max(self.cornered - 1, i16(0))
        rate = f32(CORNER_RATE) if self.cornered > 0 and clipped > self.noise else f32(NOISE_RATE)
        self.noise += rate * (clipped - self.noise)
        self.slope = abs(current - self.past[0]) * self.per_spacing
        self.past[3] = self.past[2]
        self.past[2] = self.past[1]
        self.past[1] = self.past[0]
        self.past[0] = current

    def variance(self, per_size: f32) -> f32:
        """Of a point's noise, in squared sizes."""
        return min(self.noise * per_size, f32(1)) ** 2 + QUIETEST**2
