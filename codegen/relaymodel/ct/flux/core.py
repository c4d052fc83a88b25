"""What the secondary current reveals of the CT's core and burden."""

from relaymodel import clamp, f32
from relaymodel.ct.flux.fitted import Fitted
from relaymodel.ct.flux.kalman import Kalman
from relaymodel.ct.flux.points import Point
from relaymodel.maths import exp, inverse_sqrt, log, reciprocal

LEVEL = 0  # flux of the knee
SOFTNESS = 1  # flux for each e-fold of the loss
AIR = 2  # reactance of the saturated winding, over the burden's resistance
LAG = 3  # the burden's X/R

USUAL_LAG = 0.6  # 31°, the middle of the range; its deviation is as large
KNOWN_LAG_DOUBT = 0.15  # of one that was given, or learnt in an earlier fault
MOST_LAG = 2.2  # 65°
USUAL_AIR = 0.025  # swings: silicon steel gains 0.1 T in air for about 30 times the rated current
HARDEST = 0.005  # swings for each e-fold
SOFTEST = 0.25  # an exponent of 10, with 60 % of the knee used up by remanence
FARTHEST = 1e4  # units


class Core(Kalman):
    """The curve near the knee: charge + lag·current = level + softness·ln(loss) + air·loss.

    The logarithm is the iron's knee, and the last term the winding in air. Everything is counted
    in the direction of the loss, and in units of the fault's size. The level is found anew in
    each stretch, as an integral drifts.
    """

    is_part = True

    def __init__(self, lag: float | None, knee: float, fitted: Fitted) -> None:
        super().__init__(4)
        self.per_exponent = f32(1 / fitted.exponent)
        self.scatter = f32(fitted.scatter)
        self.usual_lag = f32(USUAL_LAG if lag is None else lag)
        self.lag_doubt = f32(USUAL_LAG if lag is None else KNOWN_LAG_DOUBT)
        self.usual_softness = f32(knee / fitted.exponent)  # in the current's unit; 0 if unknown
        self.known = False  # a stretch of this fault has been fitted
        self.unit = f32(0)
        self.per_unit = f32(0)
        self.reach = f32(0)  # the flux's swing, in units
        self.error = f32(0)  # of the point last measured
        self.error_variance = f32(0)

    @property
    def lag(self) -> f32:
        return self.state[LAG] if self.known else self.usual_lag

    def softness(self, swing: f32) -> f32:
        if self.known:
            return self.state[SOFTNESS] * self.unit
        return max(self.usual_softness, swing * self.per_exponent)

    def forget(self) -> None:
        self.known = False

    def close(self, proven: bool) -> None:
        """The saturation is over. If it was proven, what it showed is kept for the next."""
        if self.known and proven:
            self.usual_lag = self.state[LAG]
            self.lag_doubt = f32(KNOWN_LAG_DOUBT)
            self.usual_softness = self.state[SOFTNESS] * self.unit
        self.known = False

    def scaled(self, value: f32) -> f32:
        return clamp(value, -FARTHEST * self.unit, FARTHEST * self.unit) * self.per_unit

    def begin(self, size: f32, per_size: f32, swing: f32) -> None:
        self.unit = size
        self.per_unit = per_size
        self.upper[SOFTNESS][AIR] = self.upper[SOFTNESS][LAG] = self.upper[AIR][LAG] = f32(0)
        self.state[SOFTNESS] = self.scaled(self.softness(swing))
        self.state[AIR] = USUAL_AIR * self.scaled(swing)
        self.state[LAG] = self.usual_lag
        self.diagonal[SOFTNESS] = self.state[SOFTNESS] ** 2
        self.diagonal[AIR] = self.state[AIR] ** 2
        self.diagonal[LAG] = self.lag_doubt**2
        self.known = True

    def flux_error(self, charge: f32, current: f32, loss: f32) -> f32:
        """By how much a flux exceeds the curve's at that loss. It leaves the sensitivities."""
        self.row[LEVEL] = f32(1)
        self.row[AIR] = self.scaled(loss)
        self.row[SOFTNESS] = log(self.row[AIR])
        self.row[LAG] = -self.scaled(current)
        error = self.scaled(charge) - self.state[LEVEL]
        for k in range(SOFTNESS, self.size):
            error -= self.state[k] * self.row[k]
        return error

    def noise(self, reach: f32, doubt: f32) -> f32:
        """The variance of a flux about the curve, for a swing of `reach` and a loss in `doubt`."""
        slope = self.state[SOFTNESS] + self.state[AIR] * self.row[AIR]
        return (self.scatter * reach) ** 2 + (slope * doubt) ** 2 + HARDEST**2

    def anchor(self, charge: f32, current: f32, loss: f32, swing: f32) -> None:
        """Put the knee at the last sample whose loss was hidden, and is guessed to an e-fold."""
        error = self.flux_error(charge, current, loss)
        self.state[LEVEL] += error
        self.diagonal[LEVEL] = self.noise(self.scaled(swing), f32(1))
        for k in range(SOFTNESS, self.size):
            seen = self.row[k]
            for j in range(SOFTNESS, k):
                seen += self.upper[j][k] * self.row[j]
            self.upper[LEVEL][k] = -seen

    def measure(self, sign: f32, point: Point, loss: f32, deviation: f32, swing: f32) -> None:
        """Compare a point, whose loss has that deviation, with the curve."""
        self.error = self.flux_error(sign * point.charge, sign * point.current, loss)
        self.reach = self.scaled(swing)
        self.error_variance = self.noise(self.reach, deviation * reciprocal(loss))

    def learn(self) -> None:
        """Take in the point last measured."""
        self.variance()
        self.update(self.error, self.error_variance, reciprocal(self.error_variance))
        softness = clamp(self.state[SOFTNESS], HARDEST * self.reach, SOFTEST * self.reach)
        self.state[SOFTNESS] = max(softness, f32(1 / FARTHEST))
        self.state[AIR] = clamp(self.state[AIR], 0.0, FARTHEST)
        self.state[LAG] = clamp(self.state[LAG], 0.0, MOST_LAG)

    def loss(self, sign: f32, point: Point, small: f32, swing: f32) -> tuple[f32, f32]:
        """The likely loss at a point and the most, a deviation higher, in multiples of `small`.

        They are right for losses of about that size, and too high for deep ones.
        """
        error = self.flux_error(sign * point.charge, sign * point.current, small)
        variance = self.variance()
        variance += self.noise(self.scaled(swing), f32(0))
        per_softness = reciprocal(self.state[SOFTNESS])
        most = error + variance * inverse_sqrt(variance)
        return exp(min(error * per_softness, f32(12))), exp(min(most * per_softness, f32(12)))
