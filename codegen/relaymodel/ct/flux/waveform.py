"""The measured current as a sinusoid and a decaying offset, less what the core takes."""

import cmath
import math

from relaymodel import c64, clamp, f32, i16
from relaymodel.ct.flux.fitted import Fitted
from relaymodel.ct.flux.kalman import Kalman
from relaymodel.ct.flux.points import Pace, Point
from relaymodel.maths import abs2, inverse_sqrt, reciprocal

LOSS = 0
COSINE = 1
SINE = 2
OFFSET = 3
SLOPE = 4  # of the offset, beyond its usual decay
SLIP = 5  # a correction to `slip`, times `unit`

DETERMINING = 3  # points that fix the phasor and the offset, and so test nothing
UNKNOWN = 1e12  # variance before any point
LARGEST_RATIO = 1e6  # of a current to a deviation
USUAL_SLIP = 0.003  # deviation, per unit: about 0.2 Hz
SLIP_WALK = 1e-5  # per unit for each root of a radian: 12 mHz in a second
FASTEST_SLIP = 0.1
FASTEST_DECAY = 0.2  # beyond the usual, per rad: an X/R of under 4


class Waveform(Kalman):
    """Tracks Re(phasor·e^jθ) + offset - loss, from point to point.

    The state is in the current's unit. Variances are in squares of the points' own deviation, so
    all of them follow when that turns out to be larger or smaller.
    """

    is_part = True

    def __init__(self, pace: Pace, decay: float, fitted: Fitted) -> None:
        super().__init__(6)
        self.angle = f32(pace.angle)
        self.spacing = f32(pace.spacing)
        self.first_ahead = f32((pace.angle - pace.spacing) / 2)  # of a point's first sample
        self.rotation = c64(cmath.rect(1, pace.spacing))
        self.decay = f32(decay)  # the offset's usual one, per rad
        self.decay_doubt = f32(fitted.decay_doubt)
        self.fade = f32(math.exp(-decay * pace.spacing))  # a point
        self.unfade = f32(math.exp(decay * pace.spacing))
        self.walk = f32(fitted.wander**2 * pace.spacing)  # variance, a point
        self.points = i16(0)  # taken since the restart
        self.span = f32(0)  # of those points, rad
        self.ahead = f32(0)  # of the coming sample, from the instant of the state, rad
        self.amplitude = f32(0)
        self.unit = f32(0)  # the size when the fit was first determined
        self.per_unit = f32(0)
        self.slip = f32(0)  # of the frequency above nominal, per unit
        self.slip_variance = f32(USUAL_SLIP**2)  # it outlives a restart, as the frequency does

    @property
    def determined(self) -> bool:
        return self.points >= DETERMINING

    def restart(self) -> None:
        """The sample last predicted is the first of a new fit."""
        self.points = i16(0)
        self.span = f32(0)
        self.ahead = self.first_ahead + self.angle

    def begin(self) -> None:
        self.state.fill(f32(0))
        self.upper.fill(f32(0))
        self.diagonal.fill(f32(0))
        for k in range(COSINE, SLOPE):
            self.diagonal[k] = f32(UNKNOWN)

    def predict(self, turn: c64) -> f32:
        """The primary current at the next sample, where the reference sinusoid is `turn`."""
        ahead = self.ahead
        self.ahead += self.angle
        slipped = self.slip * ahead
        return (
            self.state[COSINE] * (turn.real - slipped * turn.imag)
            + self.state[SINE] * (turn.imag + slipped * turn.real)
            + self.state[OFFSET]
            + ahead * (self.state[SLOPE] - self.decay * self.state[OFFSET])
        )

    def shortfall(self, point: Point) -> f32:
        primary = point.cosine * self.state[COSINE] + point.sine * self.state[SINE]
        return primary + self.state[OFFSET] - point.current

    def variance_at(self, cosine: f32, sine: f32, loss: f32) -> f32:
        """As `variance` along (loss, cosine, sine, 1, 0, 0), without the work of its zeros."""
        self.seen[LOSS] = loss
        self.seen[COSINE] = cosine + self.upper[LOSS][COSINE] * loss
        self.seen[SINE] = sine + self.upper[LOSS][SINE] * loss + self.upper[COSINE][SINE] * cosine
        for k in range(OFFSET, self.size):
            turning = self.upper[COSINE][k] * cosine + self.upper[SINE][k] * sine
            steady = f32(1) if k == OFFSET else self.upper[OFFSET][k]
            self.seen[k] = self.upper[LOSS][k] * loss + turning + steady
        total = f32(0)
        for k in range(self.size):
            total += self.diagonal[k] * self.seen[k] * self.seen[k]
        return total

    def next_variance(self, point: Point) -> f32:
        """That of the primary current at the point after this one."""
        turn = c64(point.cosine, point.sine) * self.rotation
        return self.variance_at(turn.real, turn.imag, f32(0))

    def grow_loss(self, factor: f32, variance: f32) -> None:
        self.state[LOSS] *= factor
        self.diagonal[LOSS] = self.diagonal[LOSS] * factor * factor + variance
        for k in range(COSINE, self.size):
            self.upper[LOSS][k] *= factor

    def assume_loss(self, loss: f32, variance: f32) -> None:
        self.grow_loss(f32(0), variance)
        self.state[LOSS] = loss

    def count(self, size: f32, per_deviation: f32) -> None:
        """A point has been taken in."""
        self.points = min(self.points, i16(i16.MAX - 1)) + 1
        self.span = f32(self.points) * self.spacing
        squared = abs2(c64(self.state[COSINE], self.state[SINE]))
        self.amplitude = squared * inverse_sqrt(squared)
        if self.points == DETERMINING:
            # These priors need the fault's size. The points so far could not have moved them.
            self.unit = size
            self.per_unit = reciprocal(size)
            ratio = min(size * per_deviation, f32(LARGEST_RATIO))
            offset = min(abs(self.state[OFFSET]), 10 * size) * self.per_unit
            self.diagonal[SLOPE] = (self.decay_doubt * offset * ratio) ** 2
            self.diagonal[SLIP] = self.slip_variance * ratio * ratio

    def follow_frequency(self, deviation: f32, per_deviation: f32) -> None:
        correction = clamp(self.state[SLIP], -self.unit, self.unit) * self.per_unit
        self.slip = clamp(self.slip + correction, -FASTEST_SLIP, FASTEST_SLIP)
        self.state[SLIP] = f32(0)
        reach = 10 * self.unit
        step = self.spacing * self.per_unit
        self.upper[COSINE][SLIP] += step * clamp(self.state[SINE], -reach, reach)
        self.upper[SINE][SLIP] -= step * clamp(self.state[COSINE], -reach, reach)
        relative = min(deviation * self.per_unit, f32(LARGEST_RATIO))
        self.slip_variance = min(self.diagonal[SLIP] * relative * relative, f32(USUAL_SLIP**2))
        walk = SLIP_WALK * min(self.unit * per_deviation, f32(LARGEST_RATIO))
        self.diagonal[SLIP] += self.spacing * walk * walk

    def advance(self, per_size: f32, roughness: f32) -> None:
        """Move on by a point. `roughness` is the share of the points' variance that is not noise.

        The transition is triangular, so it acts on U row by row. The walks are added to D, which
        is far cheaper than refactoring, and nearly the same.
        """
        step = self.spacing
        self.ahead -= step
        slipped = self.slip * step
        self.state[COSINE] += slipped * self.state[SINE]
        self.state[SINE] -= slipped * self.state[COSINE]
        # An exponential's slope decays as it does itself. A small offset cannot show that rate.
        offset = clamp(self.state[OFFSET] * per_size, -10.0, 10.0)
        slope = clamp(self.state[SLOPE] * per_size, -10.0, 10.0)
        slower = slope * offset * reciprocal(offset * offset + 0.05**2)
        bend = step * clamp(slower, -FASTEST_DECAY, self.decay)
        gained = step * self.state[SLOPE] * (1 + 0.5 * bend)
        self.state[OFFSET] = self.fade * (self.state[OFFSET] + gained)
        self.state[SLOPE] *= self.fade * (1 + bend)

        self.upper[OFFSET][SLOPE] += step
        self.upper[OFFSET][SLIP] += step * self.upper[SLOPE][SLIP]
        walk = self.walk * roughness
        self.diagonal[COSINE] += walk
        self.diagonal[SINE] += walk
        self.fade_and_walk(OFFSET, walk)
        self.fade_and_walk(SLOPE, walk * (1 / math.tau**2))  # which moves it as far in a cycle

    def fade_and_walk(self, k: int, walk: f32) -> None:
        """The phasor's dependence on state `k` is scaled so that its own variance is unchanged."""
        faded = self.diagonal[k] * self.fade * self.fade
        self.diagonal[k] = faded + walk
        scale = self.unfade
        if self.determined:
            scale *= faded * inverse_sqrt(faded * self.diagonal[k])
        self.upper[k][SLIP] *= self.fade
        for j in range(OFFSET):
            self.upper[j][k] *= scale
        if k == SLOPE:
            self.upper[OFFSET][SLOPE] *= scale * self.fade
