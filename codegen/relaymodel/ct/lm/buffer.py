"""The clean samples that the estimator fits."""

import math
from typing import NamedTuple

from relaymodel import Block, c64, f32, i16, zeros


class Point(NamedTuple):
    """The mean of a few neighbouring samples, and of the reference sinusoid at them."""

    current: f32
    cosine: f32
    sine: f32
    stamp: i16  # the buffer's clock at the last of them


class CleanBuffer(Block):
    """A ring of the clean points of the last `window` samples, each the mean of `stride`.

    Saturation is seen only after it has begun, so the newest `guard` points are held back, and
    are dropped if the stretch ends. A point that has expired stays readable for `linger` samples.
    """

    def __init__(self, window: int = 32, stride: int = 1, guard: int = 1, linger: int = 0) -> None:
        self.capacity = math.ceil((window + linger) / stride) + guard + 2
        self.window = i16(window)  # samples
        self.stride = i16(stride)  # samples
        self.guard = i16(guard)  # points
        self.share = f32(1 / stride)
        self.points = zeros(Point, self.capacity)
        self.clock = i16(0)  # samples; wraps, so only differences mean anything
        self.first = i16(0)  # index of the oldest point
        self.count = i16(0)  # points that may be fitted
        self.held = i16(0)  # newer points, still under guard
        self.summed = i16(0)  # samples in the point being made
        self.current = f32(0)  # their mean so far
        self.turn = c64(0)  # that of the reference

    def step(self, current: f32, turn: c64, clean: bool) -> bool:
        """Take a sample, and say whether a new point may be fitted."""
        self.clock += 1
        if self.count > 0 and self.clock - self.points[self.first].stamp > self.window:
            self.first = self.index(i16(1))
            self.count -= 1
        if not clean:
            self.held = i16(0)
            self.summed = i16(0)
            return False

        if self.summed == 0:
            self.current = f32(0)
            self.turn = c64(f32(0), f32(0))
        self.current += current * self.share
        self.turn += turn * self.share
        self.summed += 1
        if self.summed < self.stride:
            return False
        self.summed = i16(0)
        free = self.index(self.count + self.held)
        self.points[free] = Point(self.current, self.turn.real, self.turn.imag, self.clock)
        if self.held < self.guard:
            self.held += 1
            return False
        self.count += 1
        return True

    def clear(self) -> None:
        self.count = i16(0)
        self.held = i16(0)
        self.summed = i16(0)

    def index(self, position: i16) -> i16:
        """Where the point `position` after the oldest is kept."""
        index = self.first + position
        return index - self.capacity if index >= self.capacity else index
