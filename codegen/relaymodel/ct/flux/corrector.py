"""The `flux` method, put together."""

import cmath
import math
from numbers import Complex, Real

from relaymodel import Block, c64, clamp, f32, i32
from relaymodel.ct.correction import Correction
from relaymodel.ct.fault import CusumDetector
from relaymodel.ct.flux.core import MOST_LAG
from relaymodel.ct.flux.excursion import Excursion
from relaymodel.ct.flux.fit import MATURE, Fit
from relaymodel.ct.flux.fitted import FITTED
from relaymodel.ct.flux.points import Pace
from relaymodel.ct.flux.reliability import Reliability
from relaymodel.ct.flux.stretch import Stretch
from relaymodel.ct.flux.tracker import Tracker
from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle

LARGEST_CURRENT = 1e15


class FluxCorrector(Block):
    """Replaces what a saturated core takes from a fault current with a Kalman filter's prediction.

    Correction stops after `cycles` cycles, or with None when the fault clears. `pickup` is as for
    CusumDetector. `time_constant` (s) is the offset's, as assumed until the samples say otherwise.

    If the CT is known, `burden` is the complex ohms of its whole secondary loop and `knee_voltage`
    its RMS knee. `ratio` is the input for one secondary amp. After each step, `unreliable` says
    that saturation is seen and is not being repaired.
    """

    fitted = FITTED

    def __init__(
        self,
        rate: float,
        nominal: float = 60.0,
        pickup: float | None = None,
        cycles: float | None = None,
        time_constant: float = 0.033,
        knee_voltage: float | None = None,
        burden: complex | None = None,
        ratio: float = 1.0,
    ) -> None:
        cycle = samples_per_cycle(rate, nominal)
        require(cycles is None or 0 < cycles <= 1e5, "cycles must be positive, up to 100000")
        require(0.01 <= time_constant <= 1, "time_constant must be 0.01 to 1 s")
        lag, knee = _lag_and_knee(knee_voltage, burden, ratio)
        pace, fitted = Pace.of(cycle), type(self).fitted
        self.fault = CusumDetector(rate, nominal, pickup)
        self.excursion = Excursion(pace, lag)
        self.tracker = Tracker(pace, 1 / (math.tau * nominal * time_constant), lag, knee, fitted)
        self.stretch = Stretch(pace, knee, fitted)
        self.reliability = Reliability(pace)
        self.rotation = c64(cmath.rect(1, pace.angle))  # a sample
        self.cycle = i32(math.ceil(cycle))  # samples
        self.limit = i32(i32.MAX if cycles is None else math.ceil(cycles * cycle))  # samples
        self.turn = c64(1)  # the reference sinusoid
        self.faulted = False
        self.elapsed = i32(0)  # samples since the fault began
        self.late = False  # this stretch began over a cycle into it
        self.unreliable = False

    def step(self, current: f32) -> Correction:
        sample = clamp(current, -LARGEST_CURRENT, LARGEST_CURRENT)
        turn = self.turn
        # The factor pulls its length back to 1, from which rounding would let it drift.
        self.turn = turn * self.rotation * (1.5 - 0.5 * (turn.real**2 + turn.imag**2))
        self.excursion.add(sample)
        shortfall = self.tracker.fit.waveform.predict(turn) - sample
        repair = self.judge(shortfall, self.tracker.fit)
        # A core deep in saturation passes too little current to hold the detector up.
        fault = self.fault.step(sample + repair)
        if self.has_changed(shortfall, fault, self.tracker.fit):
            self.stretch.disprove()
            self.tracker.leave_stretch(self.stretch.proven)
            self.tracker.restart()
        self.faulted = fault
        self.elapsed = min(self.elapsed, i32(i32.MAX - 2)) + 1 if fault else i32(0)
        if not self.stretch.active:
            self.excursion.note_slope()
        self.tracker.add(turn, fault, self.excursion, self.stretch)
        replaced = fault and repair != 0
        return Correction(sample + repair if replaced else current, replaced, fault)

    def judge(self, shortfall: f32, fit: Fit) -> f32:
        """What the core has taken from this sample, as far as it is to be put back."""
        was_active = self.stretch.active
        self.stretch.judge(shortfall, self.faulted, self.excursion, fit)
        if not was_active:
            self.late = self.elapsed > self.cycle
        elif not self.stretch.active:
            self.tracker.leave_stretch(self.stretch.proven)
        repair = f32(0)
        if self.elapsed < self.limit:
            repair = self.stretch.repair(shortfall, self.late, self.excursion, fit)
        self.unreliable = False
        if self.faulted:
            left = shortfall - repair
            self.unreliable = self.reliability.judge(left, self.excursion, self.stretch)
        else:
            self.reliability.rest()
        return repair

    def has_changed(self, shortfall: f32, fault: bool, fit: Fit) -> bool:
        """Whether this sample belongs to another current than the one fitted."""
        if self.tracker.disproved or self.stretch.abandoned:
            return True
        if self.stretch.active:
            return False
        span = fit.waveform.span
        unnoticed = fault and not self.faulted and span > math.pi  # the fit is still the load's
        return unnoticed or (span > MATURE and abs(shortfall) > fit.material)


def _lag_and_knee(
    knee_voltage: float | None, burden: complex | None, ratio: float
) -> tuple[float | None, float]:
    """The burden's X/R, and the knee's flux over its resistance, which is 0 if unknown."""
    for name, value in {"knee_voltage": knee_voltage, "ratio": ratio}.items():
        require(isinstance(value, Real | None), f"{name} must be a number, not {value!r}")
    require(isinstance(burden, Complex | None), f"burden must be ohms, as 1.5+0.4j, not {burden!r}")
    require(0 < ratio < 1e9, f"ratio must be a positive number, not {ratio:g}")
    if burden is None:
        require(knee_voltage is None, "knee_voltage needs the burden too")
        return None, 0.0
    ohms = complex(burden)
    require(
        1e-6 < ohms.real < 1e6 and 0 <= ohms.imag <= MOST_LAG * ohms.real,
        f"burden must be the whole loop's ohms, at an angle of 0 to 65 degrees, not {burden}",
    )
    require(knee_voltage is None or 0 < knee_voltage < 1e6, "knee_voltage must be positive volts")
    return ohms.imag / ohms.real, ratio * math.sqrt(2) * (knee_voltage or 0) / ohms.real
