"""A current transformer with a saturable core."""

import math

from relaymodel import Block, clamp, f32
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.maths import reciprocal
from relaymodel.plants.curves import Curve, PiecewiseCurve, Tangent

FLUX_TOLERANCE = 1e-6  # of the knee
REVERSAL = 0.2  # the change of flux that crosses the hysteresis loop, of the knee


class _Hysteresis(Block):
    """A current that follows the flux elastically, and slips at ±`coercive` A, like friction."""

    def __init__(self, coercive: float, knee: float) -> None:
        self.coercive = f32(coercive)  # A
        self.stiffness = f32(2 * coercive / (REVERSAL * knee))  # A per Wb-turn
        self.flux = f32(0)  # at the last sample, Wb-turns
        self.current = f32(0)  # A

    def trial(self, flux: f32) -> Tangent:
        current = self.current + self.stiffness * (flux - self.flux)
        held = clamp(current, -self.coercive, self.coercive)
        return Tangent(held, self.stiffness if held == current else f32(0))

    def settle(self, flux: f32, current: f32) -> None:
        self.flux = flux
        self.current = clamp(current, -self.coercive, self.coercive)


class CurrentTransformer(Block):
    """A CT with burden and remanence: ratio current in, secondary current out.

    It integrates dλ/dt = R·i₂ + L·di₂/dt, with i₂ = ratio current - excitation(λ), by the
    trapezoidal rule. `burden` is ohms at the nominal frequency and `remanence` a fraction of
    the knee flux. `coercive` is half the width of the hysteresis loop, in secondary amps.
    A saturated core is stiff, so run it at 10 kHz or more.
    """

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        burden: complex = 1.3,
        remanence: float = 0.0,
        winding: float = 0.25,
        curve: Curve | None = None,
        coercive: float = 0.0,
    ) -> None:
        samples_per_cycle(rate, nominal)
        require(
            all(0 <= ohms < math.inf for ohms in (burden.real, burden.imag, winding)),
            "the burden's resistance and reactance, and the winding's, must be 0 ohms or more",
        )
        require(-1 <= remanence <= 1, f"remanence must be -1 to 1 of the knee, not {remanence:g}")
        require(0 <= coercive < math.inf, f"coercive must be 0 A or more, not {coercive:g}")
        resistive = (winding + burden.real) / (2 * rate)
        inductance = burden.imag / (2 * math.pi * nominal)
        self.curve = curve or PiecewiseCurve()
        self.newton_steps = self.curve.newton_steps
        self.loop = _Hysteresis(coercive, float(self.curve.knee)) if coercive else None
        self.gain = f32(resistive + inductance)  # R·T/2 + L, H
        self.carry = f32(resistive - inductance)  # R·T/2 - L, H
        self.remanence = f32(remanence * float(self.curve.knee))  # Wb-turns
        self.flux = f32(0)  # Wb-turns
        self.secondary = f32(0)  # A
        self.reset()

    def reset(self) -> None:
        self.curve.reset()
        self.secondary = f32(0)
        self.magnetise()

    def magnetise(self) -> None:
        """Put the core at its remanent flux."""
        self.flux = self.remanence
        if self.loop is not None:
            # As far as it can, the loop holds the flux there with no current.
            iron = self.curve.step(self.flux)
            self.loop.settle(self.flux, -iron.current)

    def step(self, ratio: f32) -> f32:
        # Newton's method on λ + gain·excitation(λ) = drive.
        drive = self.flux + self.carry * self.secondary + self.gain * ratio
        excitation = f32(0)
        for _ in range(self.newton_steps):
            tangent = self.curve.step(self.flux)
            if self.loop is not None:
                loop = self.loop.trial(self.flux)
                tangent = Tangent(tangent.current + loop.current, tangent.slope + loop.slope)
            excess = self.flux + self.gain * tangent.current - drive
            change = excess * reciprocal(1 + self.gain * tangent.slope)
            self.flux -= change
            excitation = tangent.current - tangent.slope * change
            if abs(change) < FLUX_TOLERANCE * self.curve.knee:
                break
        if self.loop is not None:
            reached = self.loop.trial(self.flux)
            self.loop.settle(self.flux, reached.current)
        self.secondary = ratio - excitation
        return self.secondary
