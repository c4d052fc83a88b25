"""The whole `lm` corrector against its fits alone, solved by SciPy."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from benchmarks.timing import Figure, speed_up
from relaygen import build
from relaymodel import f32, i16
from relaymodel.ct import LmCorrector
from relaymodel.ct.lm.estimator import PRIOR_WEIGHT, SMALLEST_STEP, LmEstimator
from relaymodel.designs import Simulator

RATE, PICKUP = 20_000.0, 7.5


class _Fit(NamedTuple):
    start: np.ndarray
    time: np.ndarray
    cosine: np.ndarray
    sine: np.ndarray
    current: np.ndarray
    usual_decay: float
    iterations: int


class _Recorder(LmEstimator):
    """Notes each problem that the corrector solves, and the amplitude that it finds."""

    def __init__(self) -> None:
        super().__init__(RATE)
        self.fits: list[_Fit] = []
        self.amplitudes: list[float] = []

    def begin_fit(self) -> None:
        super().begin_fit()
        points = [self.buffer.points[self.buffer.index(i16(k))] for k in range(self.count)]
        rows = [
            (f32(p.stamp - self.start) * self.period, p.cosine, p.sine, p.current / self.scale)
            for p in points
        ]
        time, cosine, sine, current = np.array(rows, float).T.copy()
        settings = float(self.usual_decay), int(self.iterations)
        self.begun = _Fit(np.array(self.trial, float), time, cosine, sine, current, *settings)

    def publish(self) -> None:
        super().publish()
        self.fits.append(self.begun)
        self.amplitudes.append(float(self.amplitude / self.scale))


def _residuals(x: np.ndarray, fit: _Fit) -> np.ndarray:
    model = x[0] * fit.cosine + x[1] * fit.sine + x[2] * np.exp(-x[3] * fit.time)
    return np.append(model - fit.current, PRIOR_WEIGHT * (x[3] - fit.usual_decay))


def _jacobian(x: np.ndarray, fit: _Fit) -> np.ndarray:
    fading = np.exp(-x[3] * fit.time)
    rows = np.column_stack([fit.cosine, fit.sine, fading, -x[2] * fit.time * fading])
    return np.vstack([rows, [0, 0, 0, PRIOR_WEIGHT]])


def _amplitude(fit: _Fit) -> float:
    limits = {"xtol": SMALLEST_STEP, "max_nfev": fit.iterations + 1}
    x = least_squares(_residuals, fit.start, _jacobian, method="lm", args=(fit,), **limits).x
    return float(np.hypot(x[0], x[1]))


def lm() -> Iterator[Figure]:
    record = build(Simulator(burden=2.4 + 0.79j)).run(np.arange(4000) >= 500).secondary
    reference, recorder = LmCorrector(RATE, pickup=PICKUP), _Recorder()
    native = build(reference)
    reference.estimator = recorder
    for sample in record:
        reference.step(f32(sample))

    def ours() -> None:
        native.reset()
        native.run(record)

    def theirs() -> list[float]:
        return [_amplitude(fit) for fit in recorder.fits]

    assert np.median(np.abs(np.divide(theirs(), recorder.amplitudes) - 1)) < 0.01
    beside = f"its {len(recorder.fits)} fits on `scipy.optimize.least_squares`"
    yield Figure("`LmCorrector`, a 0.2 s record", beside, speed_up(ours, theirs, repeats=5), 20)
