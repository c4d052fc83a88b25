"""The fault current as a sinusoid and a decaying offset."""

import math

from relaymodel import c64, clamp, f32, i16
from relaymodel.ct.flux.kalman import Kalman

COSINE = 0
SINE = 1
OFFSET = 2
SLOPE = 3  # of the offset, beyond its usual decay
BEND = 4  # the rate of change of that slope
SLIP = 5  # a correction to `slip`, times the size

# Standard deviations before any sample, in sizes and radians.
UNKNOWN = 10.0
SLOPE_PRIOR = 0.013
BEND_PRIOR = 0.00012
SLIP_PRIOR = 0.00036
LARGEST_LOAD_SLIP = 0.02
# Random walks, in sizes for each root of a radian.
PHASOR_WALK = 1.7e-05
OFFSET_WALK = 9.2e-06
SLOPE_WALK = 1.4e-06
BEND_WALK = 2.2e-06
SLIP_WALK = 2.7e-05
FASTEST_SLIP = 0.1


def _faded(x: f32) -> f32:
    """e^-x for the small x of one prediction, at a third of the cost of `exp`."""
    root = 1 - x * (1 / 4 - x * (1 / 32 - x * (1 / 384 - x * (1 / 6144))))  # e^(-x/4)
    return (root**2) ** 2


class Waveform(Kalman):
    """Tracks Re(phasor·e^jθ) + offset, in points `spacing` radians apart.

    The state is in the current's unit, and variances are in squares of the fault's size, so that
    the scale of the input does not matter. `decay` is the offset's usual one, per radian.
    """

    is_part = True

    def __init__(self, spacing: float, decay: float) -> None:
        super().__init__(6)
        self.spacing = f32(spacing)  # rad
        self.decay = f32(decay)  # per rad
        self.fade = f32(math.exp(-decay * spacing))  # per point
        self.unfade = f32(math.exp(decay * spacing))
        self.points = i16(0)  # taken since the restart
        self.phasor = c64(0)  # in sizes
        self.slip = f32(0)  # of the frequency above nominal, per unit

    def restart(self, slip: f32, faulted: bool) -> None:
        """Forget every point. A fault starts near the `slip` that the load showed."""
        self.state.fill(f32(0))
        self.upper.fill(f32(0))
        self.diagonal.fill(f32(UNKNOWN**2))
        self.diagonal[SLOPE] = f32(SLOPE_PRIOR**2)
        self.diagonal[BEND] = f32(BEND_PRIOR**2)
        self.diagonal[SLIP] = f32(SLIP_PRIOR**2) if faulted else f32(LARGEST_LOAD_SLIP**2)
        self.points = i16(0)
        self.phasor = c64(f32(0), f32(0))
        self.slip = slip

    def predict(self, turn: c64, ahead: f32) -> f32:
        """The current `ahead` radians after the last point, where the reference is `turn`."""
        fade = _faded(self.decay * ahead)
        slipped = self.slip * ahead
        self.row[COSINE] = turn.real - slipped * turn.imag
        self.row[SINE] = turn.imag + slipped * turn.real
        self.row[OFFSET] = fade
        self.row[SLOPE] = fade * ahead
        self.row[BEND] = 0.5 * fade * ahead * ahead
        self.row[SLIP] = ahead * (self.phasor.imag * turn.real - self.phasor.real * turn.imag)
        return (
            self.row[COSINE] * self.state[COSINE]
            + self.row[SINE] * self.state[SINE]
            + self.row[OFFSET] * self.state[OFFSET]
            + self.row[SLOPE] * self.state[SLOPE]
            + self.row[BEND] * self.state[BEND]
        )

    def at_point(self, cosine: f32, sine: f32) -> f32:
        """The current at the last point itself, where the row is (cosine, sine, 1, 0, 0, 0)."""
        return cosine * self.state[COSINE] + sine * self.state[SINE] + self.state[OFFSET]

    def variance_at_point(self, cosine: f32, sine: f32) -> f32:
        """As `variance` along that row, without the work of its zeros."""
        self.seen[COSINE] = cosine
        self.seen[SINE] = sine + self.upper[COSINE][SINE] * cosine
        self.seen[OFFSET] = (
            1 + self.upper[COSINE][OFFSET] * cosine + self.upper[SINE][OFFSET] * sine
        )
        for k in range(SLOPE, self.size):
            turning = self.upper[COSINE][k] * cosine + self.upper[SINE][k] * sine
            self.seen[k] = turning + self.upper[OFFSET][k]
        total = f32(0)
        for k in range(self.size):
            total += self.diagonal[k] * self.seen[k] * self.seen[k]
        return total

    def squared_amplitude(self, per_size: f32) -> f32:
        cosine = min(abs(self.state[COSINE]) * per_size, f32(10))
        sine = min(abs(self.state[SINE]) * per_size, f32(10))
        return cosine * cosine + sine * sine

    def advance(self, per_size: f32, share: f32) -> None:
        """Move on by a point, with `share` of the random walks.

        The transition is triangular, so it acts on U row by row. The walks are added to D, which
        is far cheaper than refactoring and lets the state wander as recent points allow.
        """
        step = self.spacing
        cosine = self.state[COSINE]
        sine = self.state[SINE]
        self.slip = clamp(self.slip + self.state[SLIP] * per_size, -FASTEST_SLIP, FASTEST_SLIP)
        self.state[SLIP] = f32(0)
        slipped = self.slip * step
        self.state[COSINE] = cosine + slipped * sine
        self.state[SINE] = sine - slipped * self.state[COSINE]
        self.state[OFFSET] = self.fade * (
            self.state[OFFSET] + step * (self.state[SLOPE] + 0.5 * step * self.state[BEND])
        )
        self.state[SLOPE] = self.fade * (self.state[SLOPE] + step * self.state[BEND])
        self.state[BEND] *= self.fade
        if self.points >= 3:
            self.phasor = c64(
                clamp(cosine * per_size, -2.0, 2.0), clamp(sine * per_size, -2.0, 2.0)
            )

        self.upper[COSINE][SLIP] += step * self.phasor.imag
        self.upper[SINE][SLIP] -= step * self.phasor.real
        self.upper[OFFSET][SLOPE] += step
        self.upper[OFFSET][BEND] += step * (self.upper[SLOPE][BEND] + 0.5 * step)
        self.upper[OFFSET][SLIP] += step * self.upper[SLOPE][SLIP]
        self.upper[SLOPE][BEND] += step
        self.upper[SLOPE][SLIP] += step * self.upper[BEND][SLIP]
        for k in range(OFFSET, SLIP):
            self.upper[k][SLIP] *= self.fade
            self.upper[COSINE][k] *= self.unfade
            self.upper[SINE][k] *= self.unfade
            self.diagonal[k] *= self.fade * self.fade
        walk = step * share
        self.diagonal[COSINE] += walk * PHASOR_WALK**2
        self.diagonal[SINE] += walk * PHASOR_WALK**2
        self.diagonal[OFFSET] += walk * OFFSET_WALK**2
        self.diagonal[SLOPE] += walk * SLOPE_WALK**2
        self.diagonal[BEND] += walk * BEND_WALK**2
        self.diagonal[SLIP] += walk * SLIP_WALK**2
        if self.points < i16.MAX:
            self.points += 1
