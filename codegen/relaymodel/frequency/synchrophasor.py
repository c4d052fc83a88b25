"""An M-class synchrophasor estimator: accurate under interference, at the price of a delay."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from relaymodel import Block, array, c64, clamp, f32, i16, i32, zeros
from relaymodel.errors import require
from relaymodel.frequency.decimator import Decimator, space_vector, tick_factor
from relaymodel.maths import abs2, cis, phase, reciprocal
from relaymodel.threephase import Phases

# Times are in reports and frequencies in reporting rates, as the class's limits are. The filter
# must pass 70 % at a fifth of the rate (modulation) and 0.2 % from half of it (interference).
FILTER_SPAN, CUTOFF, KAISER = 10, 0.27, 6.0
FIT_SPAN = 2
SHORTEST_FIT = 1.7  # cycles, against one phase's ripple; all that the latency leaves at 2 a cycle
REACH = 0.25  # beyond it the filter's gain is too low to undo
LEAST_SHARE = 0.5  # of the power, for the fundamental to count as present
# Twice what the class's hardest modulation gives, 10 % or 0.1 rad at a fifth of the rate:
FASTEST_GROWTH = 0.04  # of the amplitude's logarithm, over 2π
STEEPEST_ROCOF = 0.05
DEGREE = 8  # of the polynomials that undo the filter's gain and its phase on a ramp


class Report(NamedTuple):
    """The state of the voltage `latency` samples ago."""

    phasor: c64  # RMS, against a cosine of the nominal frequency that peaks at the first sample
    frequency: f32  # Hz
    rocof: f32  # Hz/s
    valid: bool


class _BandPass(Block):
    """A Kaiser-windowed sinc about the nominal frequency, on the stronger sequence.

    It gives the phasor at the middle of its window, `half` ticks ago, still turning.
    """

    def __init__(self, rate: float, nominal: float, reports: float) -> None:
        self.half = round(FILTER_SPAN / 2 * rate / reports)
        self.size = 2 * self.half + 1
        self.times = np.arange(-self.half, self.half + 1) / rate  # s
        shape = np.sinc(2 * CUTOFF * reports * self.times) * np.kaiser(self.size, KAISER)
        self.low_pass = shape / shape.sum()
        taps = (self.low_pass * np.exp(2j * np.pi * nominal * self.times))[self.half :]
        taps[0] /= 2  # the middle tick is its own mirror image
        self.taps = array(c64, taps)
        self.ticks = zeros(c64, 2 * self.size)  # stored twice, so that no index wraps
        self.head = i16(0)  # the oldest
        self.reverse = False  # the rotation is ACB
        self.power = f32(0)  # of both sequences

    def step(self, tick: c64) -> c64:
        self.ticks[self.head] = self.ticks[self.head + self.size] = tick
        self.head = i16(0) if self.head == self.size - 1 else self.head + 1
        middle = self.head + self.half
        cosine = sine = c64(0)
        for k in range(self.half + 1):
            older, newer = self.ticks[middle - k], self.ticks[middle + k]
            cosine += (older + newer) * self.taps[k].real
            sine += (older - newer) * self.taps[k].imag
        forward = c64(cosine.real - sine.imag, cosine.imag + sine.real)
        backward = c64(cosine.real + sine.imag, sine.real - cosine.imag)
        ahead, behind = abs2(forward), abs2(backward)
        if max(ahead, behind) > 2 * min(ahead, behind):
            self.reverse = behind > ahead
        self.power = ahead + behind
        return backward if self.reverse else forward


class Synchrophasor(Block):
    """Phasor, frequency and ROCOF to M class of IEC/IEEE 60255-118-1, six reports late.

    `reports` is the reporting rate that the limits refer to, by default the nominal frequency.
    There is an output at every sample all the same. With `phases` = 1 it reads phase A alone.
    """

    def __init__(
        self, rate: float, nominal: float = 60.0, phases: int = 3, reports: float | None = None
    ) -> None:
        factor = tick_factor(rate, nominal, "M class")
        reports = nominal if reports is None else reports
        require(phases in (1, 3), f"phases must be 1 or 3, not {phases}")
        require(
            nominal / 6 <= reports <= 2 * nominal,
            f"reports must be {nominal / 6:.3g} to {2 * nominal:g} a second, not {reports:g}",
        )
        tick_rate = rate / factor
        self.phases = int(phases)
        self.decimator = Decimator(factor)
        self.filter = _BandPass(tick_rate, nominal, reports)
        span = max(FIT_SPAN / reports, SHORTEST_FIT / nominal)  # s
        self.half = round(span / 2 * tick_rate)  # ticks
        self.latency = (self.filter.half + self.half + 1) * factor - 1  # samples

        # A line through the frequencies of the ticks, weighted by a Hann window.
        times = (self.half - 0.5 - np.arange(2 * self.half)) / tick_rate
        window = np.cos(np.pi * times * tick_rate / (2 * self.half)) ** 2
        self.mean_weights = array(f32, window / window.sum())
        self.slope_weights = array(f32, window * times / (window @ times**2))

        shares = np.cos(np.linspace(0, np.pi, 64))  # of the reach
        offsets = REACH * reports * shares
        terms = np.cos(2 * np.pi * np.outer(offsets, self.filter.times)) * self.filter.low_pass
        gains = terms.sum(axis=1)
        # A ramp of r Hz/s adds π·r·t² to the phase across the window.
        leads = np.pi * (terms @ self.filter.times**2) / gains
        self.unbending = array(f32, np.polyfit(shares, -leads, DEGREE))  # radians for each Hz/s
        turns = (nominal + offsets) / rate
        gains *= (np.sinc(factor * turns) / np.sinc(turns)) ** 2  # the decimator's
        self.undoing = array(f32, np.polyfit(shares, 1 / gains, DEGREE))
        self.to_rms = f32(math.sqrt(2) if phases == 1 else math.sqrt(0.5))

        # The reference counts in a whole fraction of a turn, so that it never drifts.
        turn = Fraction(nominal / tick_rate).limit_denominator(2**24)
        self.stride, self.whole_turn = i32(turn.numerator), i32(turn.denominator)
        self.reference = i32(-self.filter.half * turn.numerator % turn.denominator)
        self.to_radians = f32(2 * math.pi / turn.denominator)

        self.nominal = f32(nominal)  # Hz
        self.reach = f32(REACH * reports)  # Hz
        self.per_reach = f32(1 / (REACH * reports))
        self.fastest = f32(2 * math.pi * FASTEST_GROWTH * reports / tick_rate)  # in a tick
        self.steepest = f32(STEEPEST_ROCOF * reports**2)  # Hz/s
        self.sample = f32(1 / rate)  # s
        self.to_hertz = f32(tick_rate / (2 * math.pi))
        self.averaging = f32(1 / self.filter.half)  # lags as the filter does
        self.settling = i16(2 * (self.filter.half + self.half))  # ticks
        self.phasors = zeros(c64, self.half + 1)  # newest first
        self.deviations = zeros(f32, 2 * self.half)  # Hz from nominal, newest first
        self.power = f32(0)  # of the input
        self.sound = i16(0)  # ticks since the last upset
        self.phasor = c64(0)
        self.deviation = f32(0)  # Hz
        self.rocof = f32(0)  # Hz/s

    def step(self, voltage: Phases) -> Report:
        if self.decimator.step(space_vector(voltage, self.phases)):
            self._measure(self.decimator.output)
        age = f32(self.decimator.count) * self.sample  # s since the tick
        phasor = self.phasor * cis(2 * math.pi * self.deviation * age)
        frequency = self.nominal + (self.deviation + self.rocof * age)
        return Report(phasor, frequency, self.rocof, self.sound == self.settling)

    def _measure(self, tick: c64) -> None:
        now = self.filter.step(tick) * cis(-self.to_radians * f32(self.reference))
        self.reference += self.stride
        if self.reference >= self.whole_turn:
            self.reference -= self.whole_turn
        before = self.phasors[0]
        self.phasors[1:] = self.phasors[:-1]
        self.phasors[0] = now
        self.deviations[1:] = self.deviations[:-1]
        self.deviations[0] = phase(now * before.conjugate()) * self.to_hertz
        self.deviation = clamp(f32(self.mean_weights @ self.deviations), -self.reach, self.reach)
        self.rocof = f32(self.slope_weights @ self.deviations)

        share = self.deviation * self.per_reach
        undo = unbend = f32(0)
        for k in range(DEGREE + 1):
            undo = undo * share + self.undoing[k]
            unbend = unbend * share + self.unbending[k]
        self.phasor = self.phasors[self.half] * cis(unbend * self.rocof) * (undo * self.to_rms)

        self.power += self.averaging * (abs2(tick) - self.power)
        growth = (abs2(now) - abs2(before)) * reciprocal(abs2(now) + abs2(before))
        present = self.filter.power * undo * undo > LEAST_SHARE * self.power
        calm = abs(growth) < self.fastest and abs(self.rocof) < self.steepest
        if present and calm and abs(self.deviation) < self.reach:
            self.sound = min(self.sound + 1, self.settling)
        else:
            self.sound = i16(0)
