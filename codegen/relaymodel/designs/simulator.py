"""The simulator board's design: a faulted line seen through a CT."""

import math
from typing import NamedTuple

from relaymodel import Block, f32
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaymodel.plants import CurrentTransformer, Curve, FaultedLine, PiecewiseCurve

SOLVER_RATE = 20_000.0  # the least at which the saturated core is integrated


class Currents(NamedTuple):
    ratio: f32  # what a perfect CT would give, secondary A
    secondary: f32  # what this CT gives, A
    fault: bool


class Simulator(Block):
    """A fault on a 230 kV line, measured by a 900/5 CT that can saturate.

    The fault strikes at `angle` degrees of the source voltage after the input goes true, and
    clears at a current zero after it goes false. `burden` is complex ohms. Every fault starts
    with the core at `remanence`, a fraction of the knee flux, so that shots repeat.
    """

    def __init__(
        self,
        rate: float = 20_000.0,
        nominal: float = 60.0,
        distance_km: float = 5.0,
        angle: float = 0.0,
        burden: complex = 1.3,
        remanence: float = 0.0,
        turns: float = 180.0,
        curve: Curve | None = None,
    ) -> None:
        samples_per_cycle(rate, nominal)
        require(0 < turns < math.inf, f"turns must be positive, not {turns:g}")
        self.substeps = math.ceil(SOLVER_RATE / rate)
        fine = rate * self.substeps
        self.line = FaultedLine(fine, nominal, distance_km, angle)
        self.ct = CurrentTransformer(
            fine, nominal, burden, remanence, curve=curve or PiecewiseCurve(turns=turns)
        )
        self.per_turn = f32(1 / turns)  # secondary A per primary A

    def step(self, fault: bool) -> Currents:
        currents = self.advance(fault)
        for _ in range(1, self.substeps):
            self.advance(fault)
        return currents

    def advance(self, fault: bool) -> Currents:
        was_faulted = self.line.faulted
        primary = self.line.step(fault)
        if primary.fault and not was_faulted:
            self.ct.magnetise()
        ratio = primary.current * self.per_turn
        secondary = self.ct.step(ratio)
        return Currents(ratio, secondary, primary.fault)
