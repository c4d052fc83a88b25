"""The five methods that Senger et al. compare (appendix A), under their trip rule."""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from relaymodel import Block, f32, zeros
from relaymodel.distance.filters import whole_cycle
from relaymodel.distance.loops import LoopSample
from relaymodel.distance.methods.estimate import Impedance, ImpedanceMethod, Quotient, is_divisible
from relaymodel.filters import Butterworth, Delay, Fir, MovingSum
from relaymodel.maths import reciprocal
from relaymodel.phasors.sliding import SlidingFourier

STEADY = 0.02  # the largest relative change of reactance between samples
LEAST_REACTANCE = 0.5  # ohms: below this the rule takes 2 % of this, or a close fault never trips
MEDIAN_ORDER = 8
SMOOTHING_HARMONIC = 2.5  # the cutoff of the filtered method, which the paper leaves open
KILO = 1e-3  # keeps products of four samples within the range of a float


class _Published(ImpedanceMethod):
    """Valid while the reactance is steady; three such samples in a zone pick it up."""

    def __init__(self) -> None:
        self.confirmations = 3
        self.resistance = self.reactance = f32(0)

    def step(self, sample: LoopSample, inception: bool) -> Impedance:
        quotient = self.quotient(sample)
        steady = False
        if is_divisible(quotient):
            before = self.reactance
            inverse = reciprocal(quotient.determinant)
            self.accept(quotient.resistance * inverse, quotient.reactance * inverse)
            steady = abs(self.reactance - before) < STEADY * max(abs(before), f32(LEAST_REACTANCE))
        return Impedance(self.resistance, self.reactance, steady, f32(0), f32(0), f32(0))

    @abstractmethod
    def quotient(self, sample: LoopSample) -> Quotient: ...

    def accept(self, resistance: f32, reactance: f32) -> None:
        self.resistance, self.reactance = resistance, reactance


class _TwoIntervals(Block):
    """Solves the equation integrated over two intervals `lag` samples apart; weights in radians."""

    def __init__(self, weights: NDArray[np.float64], lag: int) -> None:
        self.voltage = Fir(weights)
        self.current = Fir(weights)
        self.start = Delay(len(weights) - 1)
        self.earlier = [Delay(lag) for _ in range(3)]

    def step(self, sample: LoopSample) -> Quotient:
        v = self.voltage.step(sample.voltage)
        i = self.current.step(sample.resistive)
        rise = sample.inductive - self.start.step(sample.inductive)
        old_v = self.earlier[0].step(v)
        old_i = self.earlier[1].step(i)
        old_rise = self.earlier[2].step(rise)
        return Quotient(
            old_v * rise - v * old_rise, v * old_i - old_v * i, old_i * rise - i * old_rise
        )


class McInnes(_Published):
    """McInnes and Morrison: the trapezoidal rule over two successive intervals."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        super().__init__()
        self.intervals = _TwoIntervals(np.full(2, math.pi / whole_cycle(rate, nominal)), 1)

    def quotient(self, sample: LoopSample) -> Quotient:
        return self.intervals.step(sample)


class _Median(Block):
    def __init__(self) -> None:
        self.window = Delay(MEDIAN_ORDER)
        self.ordered = zeros(f32, MEDIAN_ORDER)

    def step(self, sample: f32) -> f32:
        oldest = self.window.step(sample)
        x = self.ordered
        for k in range(MEDIAN_ORDER):
            if x[k] == oldest:
                x[k] = sample
                break
        # Only one value is out of place, so a pass each way sorts them.
        for k in range(1, MEDIAN_ORDER):
            x[k - 1], x[k] = min(x[k - 1], x[k]), max(x[k - 1], x[k])
        for k in reversed(range(1, MEDIAN_ORDER)):
            x[k - 1], x[k] = min(x[k - 1], x[k]), max(x[k - 1], x[k])
        return 0.5 * (x[MEDIAN_ORDER // 2 - 1] + x[MEDIAN_ORDER // 2])


class FilteredMcInnes(McInnes):
    """Akke and Thorp: McInnes with a low-pass before the division and a median after it."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        super().__init__(rate, nominal)
        self.filters = [Butterworth(rate, SMOOTHING_HARMONIC * nominal) for _ in range(3)]
        self.medians = [_Median() for _ in range(2)]

    def quotient(self, sample: LoopSample) -> Quotient:
        raw = self.intervals.step(sample)
        resistance = self.filters[0].step(raw.resistance)
        reactance = self.filters[1].step(raw.reactance)
        return Quotient(resistance, reactance, self.filters[2].step(raw.determinant))

    def accept(self, resistance: f32, reactance: f32) -> None:
        self.resistance = self.medians[0].step(resistance)
        self.reactance = self.medians[1].step(reactance)


def cho_weights(cycle: int) -> NDArray[np.float64]:
    """Weights, in radians, that integrate DC and harmonics 1 to 3 exactly over 3/16 of a cycle."""
    half = max(round(3 * cycle / 32), 3)
    angles = 2 * math.pi / cycle * np.arange(-half, half + 1)
    harmonics = np.arange(4)
    integrals = 2 * angles[-1] * np.sinc(harmonics * angles[-1] / math.pi)
    weights = np.linalg.pinv(np.cos(np.outer(harmonics, angles))) @ integrals
    return np.asarray(weights, np.float64)


class Cho(_Published):
    """Cho and Hong: exact integration over the two ends of half a cycle."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        super().__init__()
        cycle = whole_cycle(rate, nominal)
        self.intervals = _TwoIntervals(cho_weights(cycle), round(9 * cycle / 32))

    def quotient(self, sample: LoopSample) -> Quotient:
        return self.intervals.step(sample)


class Bonard(_Published):
    """Bonard and Bastide: least squares over half a cycle, with central differences."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        super().__init__()
        cycle = whole_cycle(rate, nominal)
        self.voltage = Delay(1)
        self.current = Delay(1)
        self.earlier = Delay(2)
        self.per_span = f32(KILO / (2 * math.sin(2 * math.pi / cycle)))  # exact at the fundamental
        self.sums = [MovingSum(cycle // 2 - 2) for _ in range(5)]

    def quotient(self, sample: LoopSample) -> Quotient:
        v = KILO * self.voltage.step(sample.voltage)
        i = KILO * self.current.step(sample.resistive)
        d = self.per_span * (sample.inductive - self.earlier.step(sample.inductive))
        ii = self.sums[0].step(i * i)
        di = self.sums[1].step(d * i)
        dd = self.sums[2].step(d * d)
        vi = self.sums[3].step(v * i)
        vd = self.sums[4].step(v * d)
        return Quotient(vi * dd - vd * di, vd * ii - vi * di, ii * dd - di * di)


class FourierImpedance(_Published):
    """One-cycle Fourier phasors, solved for V = R·Ir + jX·Il."""

    def __init__(self, rate: float, nominal: float = 60.0) -> None:
        super().__init__()
        self.phasors = [SlidingFourier(rate, nominal) for _ in range(3)]

    def quotient(self, sample: LoopSample) -> Quotient:
        v = self.phasors[0].step(sample.voltage)
        resistive = self.phasors[1].step(sample.resistive)
        inductive = self.phasors[2].step(sample.inductive).conjugate()
        return Quotient(
            (v * inductive).real, (v * resistive.conjugate()).imag, (resistive * inductive).real
        )
