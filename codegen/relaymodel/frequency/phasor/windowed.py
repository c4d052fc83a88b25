"""What the estimators that read a window of samples share."""

from abc import abstractmethod

from relaymodel import f32, i16
from relaymodel.frequency.estimator import Estimator
from relaymodel.threephase import Phases


class Windowed(Estimator):
    """An estimator that reads nominal until it has seen `span` samples."""

    def __init__(self, nominal: float, span: int) -> None:
        self.nominal = f32(nominal)  # Hz
        self.span = span
        self.seen = i16(0)  # samples, up to the span

    @abstractmethod
    def deviation(self, voltage: Phases) -> f32:
        """Takes a sample, and gives the frequency less nominal in Hz."""

    def step(self, voltage: Phases) -> f32:
        deviation = self.deviation(voltage)
        if self.seen < self.span:
            self.seen += 1
            return self.nominal
        return self.nominal + deviation
