"""Levenberg-Marquardt fit of the fault current (Santos, section 4.1.1)."""

import math
from typing import NamedTuple

from relaymodel import Block, c64, clamp, f32, i16, i32, sqrt, u32, zeros
from relaymodel.ct.lm.buffer import CleanBuffer, Point
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.linalg import solve_symmetric
from relaymodel.maths import cis, exp, reciprocal

UNKNOWNS = 4
TURN = 2**32
POINTS_PER_CYCLE = 64  # faster samples are averaged down to about this
POINTS_PER_SECOND = 240_000  # the work allowed: 12 points a sample at 20 kHz
FEWEST_POINTS = 3
FASTEST_DECAY = 6.0  # per cycle
PRIOR_WEIGHT = 0.05  # a decay wrong by 1 per cycle costs as much as this residual, in peaks
FIRST_DAMPING = 3e-6  # τ of figure 13; small, as each fit starts from the last
SMALLEST_STEP = 1e-3  # ε₂ of figure 13, in peaks
LARGEST = 100.0  # coefficient, in peaks
SMALLEST_PEAK = 1e-15


class Waveform(NamedTuple):
    """cosine·cos ωt + sine·sin ωt + offset·exp(-decay·t): equation 4.1, t in cycles."""

    cosine: f32
    sine: f32
    offset: f32
    decay: f32


class LmEstimator(Block):
    """Fits a sinusoid and a decaying offset to the clean samples, and predicts the present one.

    A fit takes the clean samples of the last `window` cycles, less the `guard` cycles before
    each unclean stretch. It advances a few points a sample, for at most `iterations` steps, and
    the next fit starts from its result. `time_constant` (s) is the offset's, as assumed until
    the samples say otherwise. The estimate means nothing unless `ready`.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        window: float = 1.5,
        guard: float = 0.04,
        time_constant: float = 0.035,
        iterations: int = 3,
    ) -> None:
        cycle = samples_per_cycle(rate, nominal)
        require(0.5 <= window <= 4, f"window must be 0.5 to 4 cycles, not {window:g}")
        require(0 <= guard <= 0.25, f"guard must be 0 to 0.25 cycle, not {guard:g}")
        shortest = 1 / (FASTEST_DECAY * nominal)
        require(time_constant >= shortest, f"time_constant must be {shortest:.2g} s or more")
        require(iterations in range(1, 21), f"iterations must be 1 to 20, not {iterations}")
        stride = max(1, round(cycle / POINTS_PER_CYCLE))
        most = math.ceil(window * cycle / stride) + 1
        allowed = max(FEWEST_POINTS, round(POINTS_PER_SECOND / rate))
        self.batch = min(allowed, most)  # points in a round of work
        self.rounds = min(allowed // self.batch, 4)  # in a sample
        longest_fit = (iterations + 1) * math.ceil(most / self.batch)
        self.buffer = CleanBuffer(
            round(window * cycle), stride, math.ceil(guard * cycle / stride), longest_fit
        )
        self.advance = u32(round(TURN / cycle))  # 2^-32 turns a sample
        self.period = f32(1 / cycle)  # cycles a sample
        self.lag = f32((stride - 1) / 2)  # of a point behind its stamp, samples
        self.usual_decay = f32(1 / (time_constant * nominal))  # per cycle
        self.iterations = i16(iterations)

        nothing = Waveform(f32(0), f32(0), f32(0), f32(0))
        self.phase = u32(0)  # of the reference sinusoid, 2^-32 turns
        self.peak = f32(0)  # of the clean samples since the restart
        self.fresh = False  # there are points that no fit has seen

        self.ready = False  # the results below are those of a finished fit
        self.waveform = nothing  # in the current's unit
        self.origin = i16(0)  # the stamp at which its t is 0
        self.amplitude = f32(0)  # of its sinusoid
        self.misfit = f32(0)  # RMS residual
        self.span = f32(0)  # from its first point to its last, cycles
        self.wave = f32(0)  # its sinusoid at this sample

        self.fitting = False  # the rest is the fit in progress, in units of `scale`
        self.scale = f32(1)
        self.inverse_scale = f32(1)
        self.start = i16(0)  # stamp of its first point
        self.length = i16(0)  # samples from there to its last
        self.first = i16(0)  # index of its first point
        self.count = i16(0)  # points
        self.cursor = i16(0)  # index of the next point to sum
        self.left = i16(0)  # points still to sum
        self.iteration = i16(0)
        self.best = nothing  # x
        self.best_cost = f32(0)  # |f|² there
        self.best_normal = zeros(f32, UNKNOWNS, UNKNOWNS)  # JᵀJ there, lower triangle
        self.best_descent = zeros(f32, UNKNOWNS)  # -Jᵀf there
        self.trial = nothing  # x + h, and the same three sums
        self.cost = f32(0)
        self.normal = zeros(f32, UNKNOWNS, UNKNOWNS)
        self.descent = zeros(f32, UNKNOWNS)
        self.promised = f32(0)  # the fall in cost that the linear model expects of h
        self.damping = f32(0)  # μ
        self.growth = f32(2)  # ν

    def step(self, current: f32, clean: bool) -> f32:
        turn = cis(f32(i32(self.phase)) * (2 * math.pi / TURN))
        self.phase += self.advance
        if clean:
            self.peak = max(self.peak, abs(current))
        if self.buffer.step(current, turn, clean):
            self.fresh = True
        if self.buffer.count < FEWEST_POINTS:
            self.ready = False
            self.fitting = False
            return f32(0)
        if self.fresh and not self.fitting:
            self.begin_fit()
        for _ in range(self.rounds):
            if self.fitting:
                self.work()
        return self.predict(turn) if self.ready else f32(0)

    def restart(self) -> None:
        """Forget every sample so far."""
        self.buffer.clear()
        self.peak = f32(0)
        self.ready = False
        self.fitting = False

    def predict(self, turn: c64) -> f32:
        fit = self.waveform
        time = (f32(self.buffer.clock - self.origin) + self.lag) * self.period
        self.wave = fit.cosine * turn.real + fit.sine * turn.imag
        return self.wave + fit.offset * exp(-fit.decay * time)

    def begin_fit(self) -> None:
        self.fresh = False
        self.fitting = True
        self.iteration = i16(0)
        self.first = self.buffer.first
        self.count = self.buffer.count
        self.start = self.buffer.points[self.first].stamp
        last = self.buffer.index(self.count - 1)
        self.length = self.buffer.points[last].stamp - self.start
        self.scale = max(self.peak, f32(SMALLEST_PEAK))
        self.inverse_scale = reciprocal(self.scale)
        if self.ready:
            fit = self.waveform
            faded = exp(-fit.decay * (f32(self.start - self.origin) * self.period))
            self.trial = _scaled(
                Waveform(fit.cosine, fit.sine, fit.offset * faded, fit.decay), self.inverse_scale
            )
        else:
            self.trial = Waveform(f32(0), f32(0), f32(0), self.usual_decay)
        self.begin_sums()

    def begin_sums(self) -> None:
        """Start with the one residual that is no sample's: the decay's distance from usual."""
        residual = PRIOR_WEIGHT * (self.usual_decay - self.trial.decay)
        self.normal.fill(f32(0))
        self.descent.fill(f32(0))
        self.normal[3][3] = f32(PRIOR_WEIGHT * PRIOR_WEIGHT)
        self.descent[3] = PRIOR_WEIGHT * residual
        self.cost = residual * residual
        self.cursor = self.first
        self.left = self.count

    def work(self) -> None:
        for _ in range(self.batch):
            self.add(self.buffer.points[self.cursor])
            self.cursor += 1
            if self.cursor == self.buffer.capacity:
                self.cursor = i16(0)
            self.left -= 1
            if self.left == 0:
                break
        if self.left > 0:
            return
        self.judge_trial()
        self.iteration += 1
        if self.iteration <= self.iterations and self.propose_trial():
            self.begin_sums()
        else:
            self.publish()

    def add(self, point: Point) -> None:
        """Add one row of the Jacobian to the sums; written out, as loops cost more than it."""
        time = f32(point.stamp - self.start) * self.period
        a = point.cosine
        b = point.sine
        c = exp(-self.trial.decay * time)
        offset = self.trial.offset * c
        d = -time * offset
        model = self.trial.cosine * a + self.trial.sine * b + offset
        residual = point.current * self.inverse_scale - model
        self.cost += residual * residual
        self.descent[0] += a * residual
        self.descent[1] += b * residual
        self.descent[2] += c * residual
        self.descent[3] += d * residual
        self.normal[0][0] += a * a
        self.normal[1][0] += b * a
        self.normal[1][1] += b * b
        self.normal[2][0] += c * a
        self.normal[2][1] += c * b
        self.normal[2][2] += c * c
        self.normal[3][0] += d * a
        self.normal[3][1] += d * b
        self.normal[3][2] += d * c
        self.normal[3][3] += d * d

    def judge_trial(self) -> None:
        """Keep or refuse the trial, and set the damping by the rule of figure 13."""
        fall = self.best_cost - self.cost
        if self.iteration == 0:
            # The sinusoid's two diagonal terms sum to the count, and the offset's is no more.
            self.damping = FIRST_DAMPING * max(f32(self.count), self.normal[3][3])
        elif fall > 0:
            gain = min(fall, self.promised) * reciprocal(self.promised)  # ρ; over 1 acts as 1
            centred = 2 * gain - 1
            self.damping *= max(f32(1 / 3), 1 - centred * centred * centred)
        else:
            self.damping = min(self.damping * self.growth, f32(1e9))
            self.growth *= 2
            return
        self.growth = f32(2)
        self.best = self.trial
        self.best_cost = self.cost
        for row in range(UNKNOWNS):
            self.best_descent[row] = self.descent[row]
            for column in range(row + 1):
                self.best_normal[row][column] = self.normal[row][column]

    def propose_trial(self) -> bool:
        """Solve (JᵀJ + μI)·h = -Jᵀf, and say whether the step is worth trying."""
        for row in range(UNKNOWNS):
            self.descent[row] = self.best_descent[row]
            for column in range(row + 1):
                self.normal[row][column] = self.best_normal[row][column]
            self.normal[row][row] += self.damping
        if not solve_symmetric(self.normal, self.descent):
            return False
        size = f32(0)
        promised = f32(0)
        for k in range(UNKNOWNS):
            h = clamp(self.descent[k], -LARGEST, LARGEST)
            size += h * h
            promised += h * (self.damping * h + self.best_descent[k])
        self.promised = max(promised, f32(1e-30))
        self.trial = Waveform(
            clamp(self.best.cosine + self.descent[0], -LARGEST, LARGEST),
            clamp(self.best.sine + self.descent[1], -LARGEST, LARGEST),
            clamp(self.best.offset + self.descent[2], -LARGEST, LARGEST),
            clamp(self.best.decay + self.descent[3], 0.0, FASTEST_DECAY),
        )
        return size > SMALLEST_STEP * SMALLEST_STEP

    def publish(self) -> None:
        self.waveform = _scaled(self.best, self.scale)
        self.origin = self.start
        self.amplitude = sqrt(self.best.cosine**2 + self.best.sine**2) * self.scale
        self.misfit = sqrt(self.best_cost * reciprocal(f32(self.count))) * self.scale
        self.span = f32(self.length) * self.period
        self.ready = True
        self.fitting = False


def _scaled(fit: Waveform, factor: f32) -> Waveform:
    return Waveform(fit.cosine * factor, fit.sine * factor, fit.offset * factor, fit.decay)
