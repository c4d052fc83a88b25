"""Least-squares fits to the phase over windows of growing length, and the choice among them."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from relaymodel import Block, array, clamp, f32, i16, i32, matrix, zeros
from relaymodel.frequency.adaptive.noise import NoiseLevel

LINES = (0.25, 0.5, 1.0)  # windows of the straight fits, cycles
PARABOLAS = (2.0, 3.0, 5.0, 9.0, 16.0)  # windows of the fits that also give ROCOF, cycles
POINTS = 17  # a fit needs no more: phases within a cycle of each other share their noise
SIGMAS = 6.0  # two fits disagree when they differ by this many standard deviations
RESOLUTION = 0.0005  # Hz; a smaller difference is no disagreement, however clean the signal
GENTLE_RAMP = 1.0  # Hz/s, P class's. A line borrows no more of a bend, or a step would overshoot
TURN = 2.0**26  # counts; a whole-number phase wraps round and never loses a digit


class PhaseFits(Block):
    """Gives the longest fit that agrees with every shorter one (Lepski's rule).

    Two fits are compared at the middle of the shorter, where it is unbiased even on a ramp.
    `rate` is in ticks a second, `cycle` in ticks, and `lines` are the straight fits to use.
    """

    is_part = True

    def __init__(self, rate: float, cycle: float, lines: tuple[float, ...]) -> None:
        spans = [round(cycles * cycle) for cycles in lines + PARABOLAS]
        self.lines = len(lines)
        self.count = len(spans)
        self.size = spans[-1] + 1
        # The noise is measured on about the scale of the shortest fit, but not over half a cycle,
        # which would hide the ripple of a single phase.
        self.lag = min(spans[0], round(3 * cycle / 8))  # ticks

        ages = np.array([np.linspace(0, span, POINTS).round() for span in spans], dtype=int)
        middles = np.array(spans) / (2 * rate)
        weights = np.zeros((2, self.count, POINTS))
        for i, middle in enumerate(middles):
            time = middle - ages[i] / rate
            terms = np.array([time**0, time, time**2 / 2][: 2 if i < self.lines else 3])
            weights[: len(terms) - 1, i] = np.linalg.pinv(terms.T)[1:] / TURN

        probe = _deviation(self.lag * np.arange(4), np.array([1.0, -3, 3, -1]), cycle)
        margins = np.zeros((self.count, self.count))
        for j, i in combinations(range(self.count), 2):
            longer = weights[0, i] + (middles[i] - middles[j]) * weights[1, i]
            difference = np.append(longer, -weights[0, j])
            margins[i, j] = SIGMAS * _deviation(np.append(ages[i], ages[j]), difference, cycle)

        self.spans = array(i16, spans)
        self.probations = array(i16, [span // 4 for span in spans])  # ticks
        self.ages = matrix(i16, ages.tolist())
        self.middles = array(f32, middles)  # s before the newest phase
        self.slope_weights = matrix(f32, weights[0])
        self.bend_weights = matrix(f32, weights[1])
        self.margins = matrix(f32, margins / probe)  # Hz for each count of measured noise
        # The largest bend that a jump of one turn gives a fit, once the filter has spread it.
        starts = np.arange(-round(cycle), spans[-1])[:, None, None]
        jumps = np.clip((ages - starts) / cycle, 0, 1)
        self.kicks = array(f32, TURN * np.abs((jumps * weights[1]).sum(axis=2)).max(axis=0))
        self.half = round(cycle / 2)  # ticks
        fourth = _deviation(self.half * np.arange(5), np.array([1.0, -4, 6, -4, 1]), cycle)
        self.to_jitter = f32(1 / (fourth * TURN))
        self.wander = NoiseLevel(round(cycle))
        self.counts_per_hertz = f32(TURN / rate)
        self.noise = NoiseLevel(round(cycle))
        self.phases = zeros(i32, self.size)
        self.head = i16(0)  # the newest phase
        self.known = i16(0)  # ticks of sound phase
        self.steering = False  # the shortest fit runs on unsound phase too
        self.slopes = zeros(f32, self.count)  # Hz, at the middle of each window
        self.bends = zeros(f32, self.count)  # Hz/s
        self.doubts = zeros(i16, self.count)  # ticks for which each fit has still to agree
        self.lasting = i16(round(1.5 * cycle))  # ticks: half of what a jump bends a parabola for
        self.bent = f32(0)  # Hz/s, the shortest parabola's last bend
        self.bending = i16(0)  # ticks for which it has kept its sign
        self.chosen = i16(0)  # the longest fit that agrees
        self.rocof = f32(0)  # Hz/s

    def record(self, deviation: f32, measured: bool) -> None:
        """Advances the phase by a tick at this deviation from the nominal frequency."""
        newest = self.phases[self.head] + i32(deviation * self.counts_per_hertz)
        self.head = i16(0) if self.head == self.size - 1 else self.head + 1
        self.phases[self.head] = newest
        self.known = min(self.known + 1, i16(self.size))
        if measured and self.known >= 3 * self.lag:
            # The third difference is blind to any steady ramp of frequency.
            inner = self._phase(i16(2 * self.lag)) - self._phase(i16(self.lag))
            self.noise.step((3 * inner - self._phase(i16(3 * self.lag))) ** 2)
        if measured and self.known >= 4 * self.half:
            # A fourth difference over half cycles is also blind to swings and mistuning.
            sides = self._phase(i16(self.half)) + self._phase(i16(3 * self.half))
            middle = self._phase(i16(2 * self.half))
            self.wander.step((6 * middle - 4 * sides + self._phase(i16(4 * self.half))) ** 2)
        # The lines are fitted here and the parabolas in `choose`, which may have another sample.
        for i in range(self.lines):
            self._fit(i16(i))

    def choose(self, lead: f32, fallback: f32) -> f32:
        """The deviation `lead` s after the newest phase, once a fit is ready."""
        if self.known < self.spans[0] and not self.steering:
            return fallback
        for i in range(self.lines, self.count):
            self._fit(i16(i))
        self.chosen = i16(0)
        for i in range(1, self.count):
            if self.known < self.spans[i]:
                break
            agrees = True
            for j in range(i):
                if self._differs(i16(i), i16(j)):
                    agrees = False
                    break
            # The tail of a change bends a fit most just as it becomes too small to detect.
            if agrees:
                self.doubts[i] = max(self.doubts[i] - 1, i16(0))
            else:
                self.doubts[i] = min(self.doubts[i] + 1, self.probations[i])
            if self.doubts[i] == 0:
                self.chosen = i16(i)
        bend = self.bends[self.chosen]
        # A line lags a ramp, so it borrows a bend, once that has outlasted the one a jump gives.
        shortest = self.bends[self.lines] if self.has_rocof() else f32(0)
        same = shortest * self.bent > 0
        self.bending = min(self.bending + 1, self.lasting) if same else i16(0)
        self.bent = shortest
        if self.chosen < self.lines and self.bending == self.lasting:
            bend = clamp(shortest, f32(-GENTLE_RAMP), f32(GENTLE_RAMP))
        return self.slopes[self.chosen] + bend * (self.middles[self.chosen] + lead)

    def choose_rocof(self, jump: f32) -> None:
        """Sets `rocof` to the longest parabola's, moved only as far as the shorter ones demand.

        Each of those, down to the chosen fit, may be out by what a `jump` of so many turns does.
        """
        self.rocof = self.bends[-1] if self.known >= self.spans[-1] else f32(0)
        for i in reversed(range(self.lines, self.count - 1)):
            if self.known >= self.spans[i] and i >= self.chosen:
                doubt = jump * self.kicks[i]
                self.rocof = clamp(self.rocof, self.bends[i] - doubt, self.bends[i] + doubt)

    def distrust(self) -> None:
        """Drops the phase so far. The shortest fit goes on, to keep the filter in tune."""
        self.steering = self.steering or self.known >= self.spans[0]
        self.known = i16(0)
        self.rocof = f32(0)

    def jitter(self) -> f32:
        """The standard deviation of the phase, in turns."""
        return self.wander.rms * self.to_jitter

    def has_rocof(self) -> bool:
        return self.known >= self.spans[self.lines]

    def forget(self) -> None:
        self.distrust()
        self.steering = False
        self.noise.forget()
        self.wander.forget()

    def _fit(self, i: i16) -> None:
        slope = f32(0)
        bend = f32(0)
        ages = self.ages[i]
        slope_weights = self.slope_weights[i]
        bend_weights = self.bend_weights[i]
        newest = self.phases[self.head]
        # As `_phase`, written out: the calls would be a third of the estimator's work.
        for k in range(1, POINTS):
            index = self.head - ages[k]
            if index < 0:
                index += self.size
            phase = f32(self.phases[index] - newest)
            slope += slope_weights[k] * phase
            bend += bend_weights[k] * phase
        self.slopes[i] = slope
        self.bends[i] = bend

    def _differs(self, i: i16, j: i16) -> bool:
        expected = self.slopes[i] + self.bends[i] * (self.middles[i] - self.middles[j])
        return abs(expected - self.slopes[j]) > self.margins[i][j] * self.noise.rms + RESOLUTION

    def _phase(self, age: i16) -> f32:
        """In counts, relative to the newest."""
        index = self.head - age
        if index < 0:
            index += self.size
        return f32(self.phases[index] - self.phases[self.head])


def _deviation(ages: NDArray[np.int_], weights: NDArray[np.float64], cycle: float) -> float:
    """The standard deviation of a weighted sum of phases: one-cycle means of white noise."""
    overlap = np.maximum(1 - np.abs(ages[:, None] - ages) / cycle, 0)
    return float(np.sqrt(weights @ overlap @ weights))
