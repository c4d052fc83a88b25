"""What every phasor estimator provides."""

from abc import abstractmethod

from relaymodel import Block, c64, f32


class PhasorEstimator(Block):
    """Turns samples into the phasor of their fundamental."""

    span: int  # the samples that an estimate depends on, so also its settling time

    @abstractmethod
    def step(self, sample: f32) -> c64:
        """The peak phasor, whose real part is the fundamental at this sample."""
