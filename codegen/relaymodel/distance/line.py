"""The protected line."""

import cmath
from dataclasses import dataclass

from relaymodel.errors import require


@dataclass(frozen=True)
class Line:
    """Sequence impedances in primary ohms per km, at the nominal frequency."""

    length_km: float = 100.0
    z1: complex = 0.05 + 0.4j
    z0: complex = 0.25 + 1.2j
    mutual: complex = 0j  # zero sequence, with the parallel circuit
    velocity: float = 295e3  # of waves, km/s; infinite for a line with no capacitance

    def __post_init__(self) -> None:
        require(0 < self.length_km < 2000, "the line's length must be above 0 and below 2000 km")
        require(self.velocity > 0, "the line's wave velocity must be positive")
        require(cmath.isfinite(self.mutual), "the line's mutual impedance must be finite")
        for z in (self.z1, self.z0):
            require(
                cmath.isfinite(z) and z.real > 0 and z.imag > 0,
                "the line's r1, x1, r0 and x0 must be positive",
            )

    @property
    def impedance(self) -> complex:
        """Positive sequence, end to end, in ohms."""
        return self.z1 * self.length_km

    def angle(self, nominal: float) -> float:
        """The electrical length, in radians."""
        return cmath.tau * nominal * self.length_km / self.velocity


TYPICAL_LINE = Line()
