"""The least-squares fit of a line's equation, with the ellipse that should hold the truth."""

from relaymodel import Block, f32
from relaymodel.distance.methods.estimate import LARGEST_OHMS, Impedance
from relaymodel.maths import reciprocal

INDEPENDENT = 1e-4  # the least squared sine of the angle between the two regressors
LEAST_ENERGY = 1e-6  # A²


class LineFit(Block):
    """Fits v = R·i + X·d, where d is di/dt over ω.

    An error in v of energy E moves the answer within the ellipse of E times the inverse of the
    normal matrix, whatever its shape. So all that is to be settled is E.
    """

    def __init__(self) -> None:
        self.ii = self.id = self.dd = f32(0)  # sums of products
        self.vi = self.vd = self.vv = f32(0)
        self.resistance = self.reactance = f32(0)
        self.residual = f32(0)  # V², summed
        self.rr = self.rx = self.xx = f32(0)  # the inverse of the normal matrix

    def add(self, v: f32, i: f32, d: f32, keep: f32) -> None:
        """`keep` weighs the equations so far."""
        self.ii = keep * self.ii + i * i
        self.id = keep * self.id + i * d
        self.dd = keep * self.dd + d * d
        self.vi = keep * self.vi + v * i
        self.vd = keep * self.vd + v * d
        self.vv = keep * self.vv + v * v

    def solve(self) -> bool:
        """Whether there is an answer. If not, the last one stays."""
        if min(self.ii, self.dd) <= LEAST_ENERGY:
            return False
        # Eliminating R first keeps every product within the range of a float.
        per_ii = reciprocal(self.ii)
        lean = self.id * per_ii
        spread = self.dd - lean * self.id
        if spread <= INDEPENDENT * self.dd:
            return False
        self.xx = reciprocal(spread)
        x = (self.vd - lean * self.vi) * self.xx
        r = self.vi * per_ii - lean * x
        if max(abs(r), abs(x)) >= LARGEST_OHMS:
            return False
        self.resistance, self.reactance = r, x
        self.residual = abs(self.vv - r * self.vi - x * self.vd)
        self.rx = -lean * self.xx
        self.rr = per_ii - lean * self.rx
        return True

    def answer(self, valid: bool, energy: f32) -> Impedance:
        r, x = self.resistance, self.reactance
        return Impedance(r, x, valid, energy * self.rr, energy * self.rx, energy * self.xx)
