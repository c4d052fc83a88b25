"""What every impedance method gives, and the division they share."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from relaymodel import Block, f32
from relaymodel.distance.loops import LoopSample

LARGEST_OHMS = 1e4
LEAST_DETERMINANT = 1e-12


class Impedance(NamedTuple):
    """A loop's impedance in ohms, and the ellipse that should hold the truth, in ohms²."""

    resistance: f32
    reactance: f32
    valid: bool  # fit to trip on
    doubt_rr: f32
    doubt_rx: f32
    doubt_xx: f32


class Quotient(NamedTuple):
    """R and X before their division by the determinant."""

    resistance: f32
    reactance: f32
    determinant: f32


def is_divisible(quotient: Quotient) -> bool:
    size = abs(quotient.determinant)
    largest = max(abs(quotient.resistance), abs(quotient.reactance))
    return size > LEAST_DETERMINANT and largest * (1 / LARGEST_OHMS) < size


class ImpedanceMethod(Block, ABC):
    confirmations: int  # successive valid samples inside a zone that pick it up

    def beware(self, transient: f32) -> None:
        """`transient` is the most, in volts, that a CVT may be adding. A method may ignore it."""

    def follow(self, sample: LoopSample, inception: bool) -> None:
        """`step`, for a sample whose answer nobody wants."""
        self.step(sample, inception)

    @abstractmethod
    def step(self, sample: LoopSample, inception: bool) -> Impedance:
        """The impedance, which is held while the determinant vanishes."""
