"""Wang and Sun's correction of the Fourier phasor's leakage."""

import math

from relaymodel import clamp, f32, i16
from relaymodel.filters import Delay, samples_per_cycle
from relaymodel.frequency.phasor.windowed import Windowed
from relaymodel.maths import phase, reciprocal, sin, wrap_angle
from relaymodel.phasors import FullCycleFourier
from relaymodel.threephase import Phases

WIDEST_DEVIATION = 1 / 3  # of nominal; below it, the angle gained in a period is ambiguous


class Wang(Windowed):
    """The angle that phase A gains in one period, less its leakage (Marchesan, 56 to 65).

    At a relative deviation λ, leakage adds K·λ·sin(2π/N - 2φ) to the measured angle φ.
    """

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        cycle = samples_per_cycle(rate, nominal)
        self.fourier = FullCycleFourier(rate, nominal)
        self.angles = Delay(math.ceil(cycle / (1 - WIDEST_DEVIATION)) + 2)
        self.cycle = f32(cycle)  # N, samples
        self.turn = f32(2 * math.pi / cycle)  # radians a sample at nominal
        self.leakage = f32(math.pi / (cycle * math.sin(2 * math.pi / cycle)))  # K
        self.relative = f32(0)  # λ
        super().__init__(nominal, self.fourier.span + math.ceil(cycle))

    def deviation(self, voltage: Phases) -> f32:
        period = i16(self.cycle * reciprocal(1 + self.relative) + 0.5)  # M, samples
        now = phase(self.fourier.step(voltage.a))
        self.angles.step(now)
        before = self.angles.tap(period)
        if self.seen == self.span:
            expected = self.turn * f32(period)  # K3
            # K2 - K1, for angles that refer to the newest sample instead of the oldest.
            leaked = sin(self.turn + 2 * before) - sin(self.turn + 2 * now)
            gained = wrap_angle(now - before - expected)
            relative = gained * reciprocal(expected + self.leakage * leaked)
            self.relative = clamp(relative, -WIDEST_DEVIATION, WIDEST_DEVIATION)
        return self.nominal * self.relative
