"""Samples averaged down to the points that the fit takes."""

import math
from typing import NamedTuple

from relaymodel import Block, c64, f32, i16

POINTS_PER_CYCLE = 45  # about; as many as the chip has time for at its highest rates


class Pace(NamedTuple):
    """Time is in radians of the nominal frequency."""

    angle: float  # between samples
    stride: int  # samples a point
    spacing: float  # between points

    @classmethod
    def of(cls, cycle: float) -> "Pace":
        stride = max(1, round(cycle / POINTS_PER_CYCLE))
        return cls(2 * math.pi / cycle, stride, 2 * math.pi * stride / cycle)


class Point(NamedTuple):
    """The means over a few neighbouring samples."""

    current: f32
    charge: f32
    cosine: f32  # of the reference sinusoid
    sine: f32


class Points(Block):
    is_part = True

    def __init__(self, stride: int) -> None:
        self.stride = i16(stride)
        self.share = f32(1 / stride)
        self.summed = i16(0)  # samples in the point being made
        self.mean = Point(f32(0), f32(0), f32(0), f32(0))  # that point so far
        self.last = self.mean  # the newest whole one

    def add(self, current: f32, charge: f32, turn: c64) -> bool:
        """Take a sample, and say whether it completed a point."""
        if self.summed == 0:
            self.mean = Point(f32(0), f32(0), f32(0), f32(0))
        self.mean = Point(
            self.mean.current + self.share * current,
            self.mean.charge + self.share * charge,
            self.mean.cosine + self.share * turn.real,
            self.mean.sine + self.share * turn.imag,
        )
        self.summed += 1
        if self.summed < self.stride:
            return False
        self.summed = i16(0)
        self.last = self.mean
        return True

    def restart(self) -> None:
        self.summed = i16(0)
