"""Decides which samples a saturated core has spoilt, and replaces them."""

import math
from typing import NamedTuple

from relaymodel import Block, c64, clamp, f32, i16, i32, u32, zeros
from relaymodel.ct.correction import Correction
from relaymodel.ct.fault import CusumDetector
from relaymodel.ct.flux.core import USUAL_LAG, _Core
from relaymodel.ct.flux.waveform import _Waveform
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.maths import cis, exp, inverse_sqrt, reciprocal

TURN = 2**32
POINTS_PER_CYCLE = 64
LARGEST_CURRENT = 1e15
SMALLEST_SIZE = 1e-15
WAIT = 0.15
GATE = 0.7
QUIETEST = 5e-5
DISTRUST = 2.0
ADD = 1.0
SIGMAS = 4.0
FLOOR = 0.003
CONFIRM = 0.15
REGROWTH = 0.03
WRONG = 0.05
MARGIN = 0.15
LATE_MARGIN = 0.3
LEAST_SWING = 0.3
LEAST_CURRENT = 0.05
VAGUEST = 0.15
MISFIT_RATE = 0.05
LEARN = 1.0
FEWEST = 4
FIRST_MISFIT = 1.0
PREFIT = 3
COLOUR = 10.0
YOUTH = 10.0
OWN = 1.0
SOFTEST = 4.0
SLACK = 0.7
PENALTY = 3.0
EXPECT = 5.0
HINT = 20.0
RELAX = 0.01


class _Point(NamedTuple):
    current: f32
    charge: f32
    cosine: f32
    sine: f32
    missing: f32


class FluxCorrector(Block):
    """Replaces what a saturated core takes from a fault current."""

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        pickup: float | None = None,
        cycles: float | None = None,
        time_constant: float = 0.033,
    ) -> None:
        cycle = samples_per_cycle(rate, nominal)
        require(cycles is None or 0 < cycles <= 1e5, "cycles must be positive, up to 100000")
        require(0.003 <= time_constant <= 1, "time_constant must be 0.003 to 1 s")
        stride = max(1, round(cycle / POINTS_PER_CYCLE))
        spacing = 2 * math.pi * stride / cycle
        self.rounds = 0 if stride > 2 else 2
        wait = max(1, round(WAIT * cycle / stride))
        self.capacity = wait + 2
        self.fault = CusumDetector(rate, nominal, pickup)
        self.waveform = _Waveform(spacing, 1 / (2 * math.pi * nominal * time_constant))
        self.core = _Core(spacing, round(3 * cycle / stride))
        self.wait = i16(wait)
        self.stride = i16(stride)
        self.share = f32(1 / stride)
        self.angle = f32(2 * math.pi / cycle)
        self.spacing = f32(spacing)
        self.per_spacing = f32(1 / spacing)
        self.lag = f32((stride - 1) / 2)
        self.twice_cosine = f32(2 * math.cos(spacing))
        self.advance = u32(round(TURN / cycle))
        self.limit = i32(i32.MAX if cycles is None else math.ceil(cycles * cycle))
        self.points = zeros(_Point, self.capacity)
        self.past = zeros(f32, 4)
        self.phase = u32(0)
        self.elapsed = i32(0)
        self.first = i16(0)
        self.count = i16(0)
        self.summed = i16(0)
        self.mean = f32(0)
        self.mean_charge = f32(0)
        self.mean_missing = f32(0)
        self.mean_turn = c64(0)
        self.charge = f32(0)
        self.last = f32(0)
        self.high = f32(0)
        self.low = f32(0)
        self.size = f32(0)
        self.per_size = f32(0)
        self.noise = f32(0)
        self.misfit = f32(1)
        self.spread = f32(1e3)
        self.running = False
        self.restarted = False
        self.stale = False
        self.whole = False
        self.saturated = False
        self.confirmed = False
        self.polarity = f32(1)
        self.least = f32(0)
        self.onset = f32(0)
        self.first_depth = f32(0)

    def step(self, current: f32) -> Correction:
        sample = clamp(current, -LARGEST_CURRENT, LARGEST_CURRENT)
        fault = self.fault.step(sample)
        if not fault:
            self.elapsed = i32(0)
        elif self.elapsed < i32.MAX - 1:
            self.elapsed += 1
        running = (fault or self.fault.rising) and self.elapsed <= self.limit
        turn = cis(f32(i32(self.phase)) * (2 * math.pi / TURN))
        self.phase += self.advance
        self.charge += 0.5 * self.angle * (sample + self.last)
        self.last = sample
        estimate = sample
        if running:
            flux = self.charge + USUAL_LAG * sample
            self.high = max(self.high, flux)
            self.low = min(self.low, flux)
            self.size = max(self.size, abs(sample))
            ahead = f32(self.count) * self.spacing + (f32(self.summed + 1) + self.lag) * self.angle
            estimate = self.waveform.predict(turn, ahead)
            self.judge(sample, estimate, flux)
        else:
            self.charge = f32(0)
            self.high = f32(0)
            self.low = f32(0)
            self.size = f32(SMALLEST_SIZE)
            self.core.forget()
            self.restart()
            self.restarted = False
            self.misfit = f32(FIRST_MISFIT)
        if self.summed == 0:
            self.mean = f32(0)
            self.mean_charge = f32(0)
            self.mean_missing = f32(0)
            self.mean_turn = c64(f32(0), f32(0))
            self.whole = running
        self.mean += self.share * sample
        self.mean_charge += self.share * self.charge
        self.mean_turn += turn * self.share
        if self.saturated:
            self.mean_missing += self.share * (estimate - sample)
        self.summed += 1
        if self.summed == self.stride:
            self.summed = i16(0)
            self.listen()
            if running and self.whole:
                self.close_point(estimate - sample, sample)
        elif self.count > 0:
            self.admit()
        for _ in range(self.rounds):
            if self.count > 0:
                self.admit()
        replaced = self.saturated and fault
        return Correction(estimate if replaced else current, replaced, fault)

    def restart(self) -> None:
        self.stale = True
        self.count = i16(0)
        self.saturated = False
        self.confirmed = False
        self.restarted = True
        self.whole = False
        self.spread = f32(1e3)

    def listen(self) -> None:
        c = self.twice_cosine
        rough = self.mean + self.past[3] - (2 + c) * (self.past[0] + self.past[2])
        rough = abs(rough + (2 + 2 * c) * self.past[1]) * 0.15
        self.noise += 0.03 * (min(rough, 3 * self.noise + QUIETEST * abs(self.mean)) - self.noise)
        self.size = max(
            self.size, min(abs(self.mean - self.past[0]) * self.per_spacing, 4 * self.size)
        )
        self.per_size = reciprocal(self.size)
        for k in reversed(range(3)):
            self.past[k + 1] = self.past[k]
        self.past[0] = self.mean

    def floor(self) -> f32:
        return min(self.noise * self.per_size, f32(1)) ** 2 + QUIETEST**2

    def close_point(self, missing: f32, sample: f32) -> None:
        if self.stale:
            self.waveform.restart()
            self.stale = False
        self.points[(self.first + self.count) % self.capacity] = _Point(
            self.mean, self.mean_charge, self.mean_turn.real, self.mean_turn.imag, self.mean_missing
        )
        self.count += 1
        if self.waveform.points >= PREFIT:
            spare = f32(max(self.waveform.points - PREFIT, i16(0))) + 0.5
            doubt = min(self.misfit, f32(COLOUR)) * (1 + YOUTH * reciprocal(spare * spare))
            variance = self.misfit * (
                doubt * self.waveform.variance() + f32(self.stride) * self.floor()
            )
            self.spread = variance * inverse_sqrt(variance)
        self.core.age()
        relax = RELAX * self.spacing
        self.high += relax * (self.charge - self.high)
        self.low += relax * (self.charge - self.low)
        depth = abs(missing) * self.per_size
        if self.saturated and depth > FLOOR + LEARN * self.spread:
            self.core.begin(self.size, self.high - self.low)
            self.core.learn(self.charge, sample, missing, (self.spread * reciprocal(depth)) ** 2)

    def admit(self) -> None:
        point = self.points[self.first]
        flux = point.charge + USUAL_LAG * point.current
        safe = GATE * self.low <= flux and flux <= GATE * self.high
        if self.count <= self.wait and not safe and self.waveform.points >= PREFIT:
            return
        self.first = (self.first + 1) % self.capacity
        self.count -= 1
        self.waveform.advance(self.per_size)
        innovation = self.waveform.predict(c64(point.cosine, point.sine), f32(0)) - point.current
        variance = self.waveform.variance()
        taken = self.core.excitation(point.charge, point.current)
        bound = abs(innovation) + 3 * self.size * variance * inverse_sqrt(variance)
        taken = clamp(taken, -bound, bound)
        leak = min(max(abs(taken), OWN * abs(point.missing)) * self.per_size, f32(10))
        floor = self.floor()
        noise = floor + (DISTRUST * leak) ** 2 * reciprocal(self.misfit)
        innovation = ADD * taken - innovation
        self.waveform.update(innovation, noise)
        inverse = reciprocal(variance + noise)
        surprise = min(abs(innovation) * self.per_size, f32(10)) ** 2 * inverse
        weight = (
            max(f32(MISFIT_RATE), reciprocal(f32(self.waveform.points - PREFIT)))
            * floor
            * reciprocal(noise)
        )
        self.misfit = max(self.misfit + weight * (surprise - self.misfit), f32(1))

    def judge(self, sample: f32, estimate: f32, flux: f32) -> None:
        missing = clamp((estimate - sample) * self.per_size, -10.0, 10.0)
        band = FLOOR + SIGMAS * self.spread
        if self.saturated:
            depth = self.polarity * missing
            if self.polarity * sample > 0:
                self.least = depth
            self.least = min(self.least, depth)
            if depth > CONFIRM + band:
                self.confirmed = True
            rise = self.polarity * (flux - self.onset) * reciprocal(self.high - self.low)
            if (
                not self.confirmed
                and rise > 0
                and depth < SLACK * self.first_depth * exp(min(SOFTEST * rise, f32(10)))
            ):
                self.saturated = False
                self.core.forget()
                self.misfit = min(self.misfit * PENALTY, f32(1e8))
                self.spread = f32(1e3)
            elif depth > self.least + REGROWTH + self.spread:
                self.restart()
            elif depth < (f32(0) if self.confirmed else 0.5 * band):
                self.saturated = False
            return
        sign = f32(1) if missing > 0 else f32(-1)
        depth = abs(missing)
        taken = sign * self.core.excitation(self.charge, sample) * self.per_size
        expected = self.confirmed and taken > FLOOR and depth < EXPECT * taken
        swing = self.high - self.low
        short = self.high - flux if missing > 0 else flux - self.low
        margin = f32(LATE_MARGIN) if self.restarted else f32(MARGIN)
        extreme = short <= margin * swing and swing > LEAST_SWING * self.size
        driven = sign * sample > LEAST_CURRENT * self.size
        onset = depth > band and driven and (extreme or HINT * taken > depth)
        if (expected and (driven or depth < WRONG)) or (
            onset and band < VAGUEST and self.waveform.points >= FEWEST
        ):
            self.saturated = True
            self.polarity = sign
            self.onset = flux
            self.first_depth = depth
            self.least = depth
        elif depth > WRONG + band:
            self.restart()
