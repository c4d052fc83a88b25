"""A random event as a random CT and a random recorder would give it, with the truth beside it."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import signal

from relaygen import build
from relaymodel.plants.curves import (
    Curve,
    FrohlichCurve,
    PiecewiseCurve,
    PowerLawCurve,
    Segments,
    TanhCurve,
)
from relaymodel.plants.transformer import CurrentTransformer
from relaysmith.studies.ct.events import STEP, STEPS, TIME, TURN, log_uniform, primary
from relaysmith.studies.ct.shots import NOMINAL

WORTH_REPAIR = 0.1  # the least loss of a saturated recording, in symmetrical peaks


def _abrupt(rng: Generator) -> Curve:
    """Two straight lines: iron, and then a winding in air."""
    amps = rng.uniform(0.05, 0.4)
    return Segments([(0.6, amps), (0.66, amps + log_uniform(rng, 200, 2000))], 0.6)


CORES: dict[str, Callable[[Generator], Curve]] = {
    "steel": lambda rng: PiecewiseCurve(),
    "tanh": lambda rng: TanhCurve(field=rng.uniform(20, 80)),
    "Fröhlich": lambda rng: FrohlichCurve(field=rng.uniform(5, 25)),
    "power law": lambda rng: PowerLawCurve(exponent=rng.uniform(10, 35)),
    "abrupt": _abrupt,
}


@dataclass(frozen=True)
class Recording:
    """Currents are secondary amps. The event begins three cycles in."""

    per_cycle: float  # samples
    ratio: np.ndarray  # what the recorder would show behind a perfect CT, without its noise
    secondary: np.ndarray  # behind this one, without its noise
    measured: np.ndarray
    peak: float  # the event's symmetrical peak
    core: str = "perfect"
    knee_volts: float = math.inf  # RMS
    burden: complex = 0  # ohms, with the winding's

    @property
    def rate(self) -> float:
        return self.per_cycle * NOMINAL

    def error(self, corrected: np.ndarray) -> float:
        """The largest of any sample, in percent of the symmetrical peak."""
        return float(100 * np.abs(corrected - self.ratio).max() / self.peak)

    def change(self, corrected: np.ndarray) -> float:
        """The largest that a corrector made, likewise."""
        return float(100 * np.abs(corrected - self.measured).max() / self.peak)


def healthy(event: str, per_cycle: float, rng: Generator, field: bool = False) -> Recording:
    """Behind a perfect CT. A `field` recorder filters, has an offset, and is noisier."""
    peak = log_uniform(rng, 30, 150)
    ratio = peak * primary(event, rng)
    return Recording(per_cycle, *_record(ratio, ratio, peak, per_cycle, field, rng), peak)


def saturated(
    event: str, per_cycle: float, rng: Generator, field: bool = False, core: str | None = None
) -> Recording:
    """Behind a CT that loses at least WORTH_REPAIR, with one of CORES."""
    core = core or str(rng.choice(list(CORES)))
    while True:
        peak, curve = log_uniform(rng, 30, 150), CORES[core](rng)
        volts = float(curve.knee) * TURN * NOMINAL  # peak
        # The knee is this many times the flux of the symmetrical current.
        oversize = log_uniform(rng, 1.1, 12)
        burden = cmath.rect(volts / (oversize * peak), math.radians(65 * rng.random() ** 1.5))
        coercive = rng.uniform(0.01, 0.06) * (rng.random() < 0.4)
        remanence = rng.uniform(-0.65, 0.65)
        ct = CurrentTransformer(STEPS * NOMINAL, NOMINAL, burden, remanence, 0, curve, coercive)
        ratio = peak * primary(event, rng)
        secondary = build(ct).run(ratio).astype(float)
        if np.abs(secondary - ratio).max() > WORTH_REPAIR * peak:
            currents = _record(ratio, secondary, peak, per_cycle, field, rng)
            return Recording(per_cycle, *currents, peak, core, volts / math.sqrt(2), burden)


def _record(
    ratio: np.ndarray,
    secondary: np.ndarray,
    peak: float,
    per_cycle: float,
    field: bool,
    rng: Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    both = np.array([ratio, secondary])
    if field:
        alias = signal.butter(2, rng.uniform(0.25, 0.45) * per_cycle, fs=STEPS)
        both = signal.lfilter(*alias, both - both[:, :1]) + both[:, :1]
        # The recorder's own input transformer does not pass a lasting offset.
        keep = math.exp(-STEP / log_uniform(rng, 100, 3000))
        both = signal.lfilter([keep, -keep], [1, -keep], both) + peak * rng.normal(0, 5e-4)
    times = np.arange(TIME[0] + rng.random() * TURN / per_cycle, TIME[-1], TURN / per_cycle)
    ratio, secondary = (np.interp(times, TIME, current) for current in both)
    snr_db = rng.uniform(50, 75) if field else rng.choice((rng.uniform(62, 80), 120), p=(0.8, 0.2))
    noise = peak / math.sqrt(2) * 10 ** (-snr_db / 20)
    if field:  # a converter's steps, which on a quiet line hide the noise altogether
        code = math.sqrt(12) * noise
        dither = rng.normal(0, rng.uniform(0, 0.6) * code, len(times))
        return ratio, secondary, code * np.round((secondary + dither) / code)
    return ratio, secondary, secondary + rng.normal(0, noise, len(times))
