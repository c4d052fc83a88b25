"""What the secondary current reveals of the CT's core."""

from relaymodel import clamp, f32, i16, zeros
from relaymodel.ct.flux.kalman import Kalman
from relaymodel.maths import exp, log, reciprocal

LEVEL = 0  # logarithm of the excitation at the anchor
STEEPNESS = 1  # its slope against charge
INDUCTIVE = 2  # and against current

USUAL_LAG = 0.039  # the burden's X/R
LAG_PRIOR = 0.095  # its deviation
USUAL_EXPONENT = 26.0  # e-folds of excitation over the swing that reached the knee
EXPONENT_PRIOR = 0.14  # its relative deviation
FLATTEST = 0.076  # the least share of it that is believed
SCATTER = 0.042  # of the logarithm about the curve
DEEP = 0.24  # sizes; excitation beyond this says little about the knee
FARTHEST = 100.0  # units from an anchor
DRIFT = 0.055  # variance that the level gains each radian


class Core(Kalman):
    """The excitation current near each knee: its logarithm is linear in the flux.

    Flux over the burden's resistance is charge + lag·current, with time in radians. A fit of the
    logarithm to charge and current therefore gives the knee's steepness and the burden's lag.
    """

    is_part = True

    def __init__(self, spacing: float, memory: int) -> None:
        super().__init__(3)
        self.drift = f32(DRIFT * spacing)  # a point
        self.memory = i16(memory)  # points for which a knee is remembered
        self.unit = f32(0)  # the size when the first knee was found
        self.per_unit = f32(0)
        self.flattest = f32(0)  # bound on the steepness
        self.side = i16(0)  # of the knee last learnt: 0 positive, 1 negative
        self.life = zeros(i16, 2)  # points until each knee is forgotten
        self.levels = zeros(f32, 2)  # log of the excitation, in units, at each anchor
        self.charges = zeros(f32, 2)  # at each anchor: where that knee was first seen
        self.currents = zeros(f32, 2)

    @property
    def known(self) -> bool:
        return self.life[0] > 0 or self.life[1] > 0

    def forget(self) -> None:
        self.life.fill(i16(0))

    def age(self) -> None:
        for side in range(2):
            self.life[side] = max(self.life[side] - 1, i16(0))
        self.diagonal[LEVEL] = min(self.diagonal[LEVEL] + self.drift, f32(10))

    def excitation(self, charge: f32, current: f32) -> f32:
        """The current that the core takes, with its sign; 0 while no knee is known."""
        positive = self.logarithm(i16(0), charge, current)
        negative = self.logarithm(i16(1), charge, current)
        size = self.unit * exp(min(max(positive, negative), f32(1)))
        return size if positive >= negative else -size

    def logarithm(self, side: i16, charge: f32, current: f32) -> f32:
        if self.life[side] == 0:
            return f32(-100)
        # As `scaled`, written out: this runs four times a sample, and the calls would cost more.
        further = clamp((charge - self.charges[side]) * self.per_unit, -FARTHEST, FARTHEST)
        stronger = clamp((current - self.currents[side]) * self.per_unit, -FARTHEST, FARTHEST)
        rise = self.state[STEEPNESS] * further + self.state[INDUCTIVE] * stronger
        return self.levels[side] + (rise if side == 0 else -rise)

    def scaled(self, difference: f32) -> f32:
        return clamp(difference * self.per_unit, -FARTHEST, FARTHEST)

    def begin(self, size: f32, swing: f32) -> None:
        """Start from a usual core, if none is known. `swing` is the flux that reached the knee."""
        if self.known:
            return
        self.unit = size
        self.per_unit = reciprocal(size)
        steepness = USUAL_EXPONENT * reciprocal(max(swing * self.per_unit, f32(0.1)))
        self.flattest = FLATTEST * steepness
        self.upper.fill(f32(0))
        self.state[STEEPNESS] = steepness
        self.state[INDUCTIVE] = USUAL_LAG * steepness
        self.diagonal[STEEPNESS] = (EXPONENT_PRIOR * steepness) ** 2
        self.diagonal[INDUCTIVE] = (LAG_PRIOR * steepness) ** 2

    def learn(self, charge: f32, current: f32, missing: f32, doubt: f32) -> None:
        """Take in the `missing` current, whose relative error has the variance `doubt`."""
        side = i16(0) if missing > 0 else i16(1)
        sign = f32(1) if missing > 0 else f32(-1)
        depth = abs(self.scaled(missing))
        measured = log(depth)
        if self.life[side] == 0:
            self.charges[side] = charge
            self.currents[side] = current
            self.levels[side] = measured
        if self.life[side] == 0 or side != self.side:
            self.diagonal[LEVEL] = f32(10)
        self.side = side
        self.life[side] = self.memory
        self.state[LEVEL] = self.levels[side]
        self.row[LEVEL] = f32(1)
        self.row[STEEPNESS] = sign * self.scaled(charge - self.charges[side])
        self.row[INDUCTIVE] = sign * self.scaled(current - self.currents[side])
        self.variance()
        noise = SCATTER**2 * (1 + (depth * (1 / DEEP)) ** 2) ** 2 + doubt
        self.update(measured - self.logarithm(side, charge, current), noise, reciprocal(noise))
        self.state[STEEPNESS] = clamp(self.state[STEEPNESS], self.flattest, f32(1e3))
        self.state[INDUCTIVE] = clamp(self.state[INDUCTIVE], 0.0, 4 * self.state[STEEPNESS])
        self.levels[side] = self.state[LEVEL]
