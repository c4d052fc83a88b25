"""The variable-step complex LMS relay of Barbosa, Monaro, Coury and Oleskovicz (2008)."""

import cmath
import math

from relaymodel import Block, array, c64, clamp, f32, i16, zeros
from relaymodel.errors import require
from relaymodel.filters import Butterworth, Rms, samples_per_cycle
from relaymodel.frequency.estimator import Estimator
from relaymodel.maths import abs2, phase, reciprocal
from relaymodel.threephase import Phases, clarke

SMALLEST_STEP = 0.001
LARGEST_STEP = 0.18
STEP_MEMORY = 0.97  # lambda
STEP_GAIN = 0.01  # gamma
ERROR_MEMORY = 0.99  # rho
MOST_ITERATIONS = 1000

# The largest step is stable while LARGEST_STEP · WINDOW · |input|² < 2.
WINDOW = 8
LARGEST_SHARE = 1.5  # of the error that one iteration may remove; 2 is the edge of stability
DEAD_PEAK = 0.01  # per unit: a phase below it is amplified no further


class _Normaliser(Block):
    """Scales one phase to unit peak by the RMS of its last cycle."""

    def __init__(self, rate: float, nominal: float) -> None:
        self.rms = Rms(rate, nominal)

    def step(self, sample: f32) -> f32:
        peak = math.sqrt(2) * self.rms.step(sample)
        return sample * reciprocal(max(peak, f32(DEAD_PEAK)))


class Lms(Estimator):
    """Times a prediction of the Clarke vector, refitted up to `iterations` times a sample.

    The fit stops early once its error is under `tolerance`, per unit. `post_filter` is the corner
    in Hz of the relay's own output filter, which the paper puts at 5; 0 leaves it out.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        iterations: int = 16,
        tolerance: float = 1e-5,
        post_filter: float = 0.0,
    ) -> None:
        cycle = samples_per_cycle(rate, nominal)
        require(
            iterations in range(1, MOST_ITERATIONS + 1),
            f"iterations must be 1 to {MOST_ITERATIONS}, not {iterations}",
        )
        require(0 <= tolerance < 1, f"tolerance must be from 0 to under 1, not {tolerance:g}")
        require(
            0 <= post_filter < rate / 2,
            f"post_filter must be from 0 to under {rate / 2:g} Hz, not {post_filter:g}",
        )
        self.iterations = int(iterations)
        self.tolerance_squared = f32(tolerance**2)
        self.centre = f32(nominal)  # Hz
        self.to_hertz = f32(rate / (2 * math.pi))
        self.a = _Normaliser(rate, nominal)
        self.b = _Normaliser(rate, nominal)
        self.c = _Normaliser(rate, nominal)
        self.smoother = Butterworth(rate, post_filter) if post_filter else None
        # The conjugates of the paper's weights, starting as the predictor of the nominal frequency.
        turns = [cmath.exp(2j * math.pi * (age + 1) / cycle) for age in range(WINDOW)]
        self.weights = array(c64, [turn / WINDOW for turn in turns])
        self.inputs = zeros(c64, WINDOW)  # newest first
        self.step_size = f32(SMALLEST_STEP)  # mu
        self.correlation = c64(0, 0)  # p, of consecutive errors
        self.last_error = c64(0, 0)
        self.fitted = c64(0, 0)  # y
        self.wait = i16(round(cycle) + WINDOW)  # samples until the window is full and normalised

    def step(self, voltage: Phases) -> f32:
        a = self.a.step(voltage.a)
        b = self.b.step(voltage.b)
        c = self.c.step(voltage.c)
        vector = clarke(Phases(a, b, c))
        deviation = f32(0)
        if self.wait > 0:
            self.wait -= 1
            self.fitted = vector
        else:
            fitted = self._fit(vector)
            deviation = self.to_hertz * phase(fitted * self.fitted.conjugate()) - self.centre
            self.fitted = fitted
        for k in reversed(range(1, WINDOW)):
            self.inputs[k] = self.inputs[k - 1]
        self.inputs[0] = vector
        if self.smoother is not None:
            deviation = self.smoother.step(deviation)
        return self.centre + deviation

    def _fit(self, wanted: c64) -> c64:
        """Equations 6 to 8, iterated.

        Every iteration moves the weights along the same inputs, and so removes a known share of
        the error. The moves are added up and the weights written once.
        """
        error = wanted
        energy = f32(0)
        for k in range(WINDOW):
            error -= self.weights[k] * self.inputs[k]
            energy += abs2(self.inputs[k])
        stable_step = LARGEST_SHARE * reciprocal(energy)
        move = c64(0, 0)
        for _ in range(self.iterations):
            if abs2(error) < self.tolerance_squared:
                break
            change = error * min(self.step_size, stable_step)
            self._adapt_step(error)
            move += change
            error -= change * energy
        for k in range(WINDOW):
            self.weights[k] += move * self.inputs[k].conjugate()
        return wanted - error

    def _adapt_step(self, error: c64) -> None:
        """Equations 9 and 10."""
        product = error * self.last_error.conjugate()
        self.last_error = error
        self.correlation = self.correlation * ERROR_MEMORY + product * (1 - ERROR_MEMORY)
        grown = STEP_MEMORY * self.step_size + STEP_GAIN * abs2(self.correlation)
        self.step_size = clamp(grown, f32(SMALLEST_STEP), f32(LARGEST_STEP))
