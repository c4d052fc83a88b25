"""The primary current between two changes, as a Bayesian linear model that chooses its own terms.

A sinusoid and a decaying offset are always there. Each harmonic, each band of a varying amplitude
and each band of a wandering offset is a group of terms with a prior variance of its own. That is
re-estimated from the samples (MacKay's rule), and falls to nothing unless they call for the group.
"""

import math

import numpy as np
from scipy.linalg import lapack

from relaysmith.analysis.hindsight.trace import TURN

FIXED = 7  # terms that are always there
USUAL_DECAY = 1 / 15  # of the offset, a radian: R/X
DECAYS = (1 / 500, 1 / 1.5)  # the least and the most
DETUNING = 0.01  # the usual error of the nominal frequency
MOST_DETUNING = 0.1

# The rest were chosen by trial. The widest prior of each group is in sizes.
RECORDER_OFFSET = 0.03  # of the size
HARMONICS = {2: 0.02, 3: 0.05, 4: 0.005, 5: 0.05, 7: 0.05, 9: 0.02, 11: 0.02, 13: 0.02}
WIDEST = 0.3
SLIGHT = 5e-3  # of the size: where an optional group starts
NONE = 1e-5  # and where it stays able to come back from
SUBTRANSIENT = np.array([10.0, 40.0])  # time constants of a machine's amplitude, rad
AMPLITUDE_BANDS = (0.06, 0.12, 0.2)  # upper edges, as fractions of the nominal frequency
OFFSET_BANDS = (0.08, 0.16, 0.3, 0.45, 0.6, 0.8)
FLOOR = 1e-3  # of the size: no network is closer to the model than this


class Stretch:
    """Predicts the current from `start` to `end` (rad), and a little beyond.

    A `quiet` one has no offset but a slow one, the recorder's: a breaker opens at a current zero.
    """

    def __init__(self, start: float, end: float, size: float, step: float, quiet: bool) -> None:
        self.start, self.middle, self.size, self.quiet = start, (start + end) / 2, size, quiet
        self.frequency, self.decay, self.offset = 1.0, USUAL_DECAY, 0.0
        self.noise = 10 * FLOOR * size
        self.mean = self.root = np.zeros(0)  # of the coefficients; rootᵀ·root is their covariance
        self.freedom = 0.0  # the log of the number of fits that its samples could tell apart
        self.orders = np.array([n for n in HARMONICS if n * step < 0.9 * math.pi], int)
        # Slow terms are sines that vanish two cycles beyond each end.
        self.origin, lowest = start - 2 * TURN, math.pi / (end - start + 4 * TURN)
        self.slow = np.arange(lowest, OFFSET_BANDS[-1], lowest)
        self.slowest = int(np.sum(self.slow < AMPLITUDE_BANDS[-1]))

        # Each optional column's group and widest prior, in the order of `_terms`.
        widest, varying = NONE if quiet else WIDEST, self.slow[: self.slowest]
        waves = [
            *((f"harmonic {n}", HARMONICS[n]) for n in self.orders),
            ("saliency", min(HARMONICS[2], widest)),
            *[("subtransient", widest)] * len(SUBTRANSIENT),
            *((f"amplitude {band}", widest) for band in np.searchsorted(AMPLITUDE_BANDS, varying)),
        ]
        bands = np.searchsorted(OFFSET_BANDS, self.slow)
        columns = [wave for wave in waves for _ in ("cosine", "sine")]
        columns += [(f"offset {band}", widest if band else WIDEST) for band in bands]
        groups = list(dict.fromkeys(columns))
        self.group = np.array([groups.index(column) for column in columns])
        self.widest = size * np.array([width for _, width in groups])
        self.spread = np.minimum(SLIGHT * size, self.widest)

    def fit(
        self,
        time: np.ndarray,
        current: np.ndarray,
        trust: np.ndarray,
        biases: np.ndarray,
        choose: bool,
    ) -> np.ndarray:
        """Take a step towards the best fit, and return the part of it that `biases` make.

        Those are columns that are fitted but are no part of the current. `trust` is 0 to 1 for
        each sample, and `choose` lets the groups' priors change.
        """
        if len(self.mean):
            self._relinearise()
        self._fitted = time, self._terms(time)
        terms = np.hstack([self._fitted[1], biases])
        own, weighted = terms.shape[1] - biases.shape[1], terms.T * trust
        normal, (fixed, centre) = weighted @ terms, self._fixed_priors()
        moments = weighted @ current - normal[:, :FIXED] @ centre
        for remaining in reversed(range(3 if choose else 1)):
            prior = np.concatenate([fixed, self.spread[self.group], np.ones(biases.shape[1])])
            scale = prior / self.noise
            lower = lapack.dpotrf(normal * scale * scale[:, None] + np.eye(len(prior)), lower=1)[0]
            inverse = lapack.dtrtri(lower, lower=1)[0]
            root = inverse * prior
            mean = root.T @ (root @ moments) / self.noise**2
            mean[:FIXED] += centre
            determined = 1 - np.vecdot(inverse.T, inverse.T)  # by the samples, not by the prior
            spare = max(trust.sum() - determined.sum(), 1)
            variance = trust @ (terms @ mean - current) ** 2 / spare
            self.noise = math.sqrt(variance + (FLOOR * self.size) ** 2)
            if remaining:
                power = np.bincount(self.group, mean[FIXED:own] ** 2)
                count = np.maximum(np.bincount(self.group, determined[FIXED:own]), 1e-12)
                self.spread = np.clip(np.sqrt(power / count), NONE * self.size, self.widest)
        self.mean, self.root = mean[:own], root[:, :own]
        self.freedom = float(np.log(lower.diagonal()[:own]).sum())
        return np.asarray(biases @ mean[own:])

    @property
    def amplitude(self) -> float:
        return math.hypot(*self.mean[:2])

    @property
    def distortion(self) -> float:
        """The RMS of the harmonics."""
        return math.hypot(*self.mean[FIXED : FIXED + 2 * len(self.orders)]) / math.sqrt(2)

    def predict(self, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The current, and its standard deviation without the noise."""
        known, terms = self._fitted
        at = int(np.searchsorted(known, time[0])) if len(time) else 0
        same = np.array_equal(known[at : at + len(time)], time)
        terms = terms[at : at + len(time)] if same else self._terms(time)
        doubt = terms @ self.root.T
        return terms @ self.mean, np.sqrt(np.vecdot(doubt, doubt))

    def _terms(self, time: np.ndarray) -> np.ndarray:
        since, centred = time - self.start, time - self.middle
        turn = np.exp(1j * self.frequency * centred)[:, None]
        since = np.maximum(since, -TURN)  # further back, an exponential is no guide
        fading = np.exp(-self.decay * since)
        slow = _powers(np.exp(1j * self.slow[0] * (time - self.origin)), len(self.slow)).imag
        envelopes = np.hstack([np.exp(-since[:, None] / SUBTRANSIENT), slow[:, : self.slowest]])
        waves = np.hstack([turn, turn * centred[:, None]])
        harmonics = _powers(turn[:, 0], self.orders[-1]).take(self.orders - 1, axis=1)
        optional = np.hstack([harmonics, turn * turn * fading[:, None], turn * envelopes])
        offsets = np.column_stack([fading, -since * fading, np.ones_like(time)])
        return np.hstack([waves.view(float), offsets, optional.view(float), slow])

    def _fixed_priors(self) -> tuple[np.ndarray, np.ndarray]:
        """Widths and centres for the phasor, its slope, the offset, its slope and a constant."""
        drift, bend = DETUNING * self.size, USUAL_DECAY * (abs(self.offset) + 0.05 * self.size)
        widths = [*[2 * self.size] * 2, drift, drift, 2 * self.size, bend]
        if self.quiet:
            return np.array([*widths[:4], 0, 0, self.size]), np.zeros(FIXED)
        centres = np.array([0, 0, 0, 0, 0, self.offset * (USUAL_DECAY - self.decay), 0])
        return np.array([*widths, RECORDER_OFFSET * self.size]), centres

    def _relinearise(self) -> None:
        """A Gauss-Newton step: the two slopes are errors of the frequency and of the decay."""
        phasor, slope = self.mean[0:4:2] - 1j * self.mean[1:4:2]
        self.offset, bend = self.mean[4:6]
        small = (0.02 * self.size) ** 2  # a term this slight has no frequency or decay to tell
        turning = (slope * phasor.conjugate()).imag / (abs(phasor) ** 2 + small)
        detuning = self.frequency - 1 + turning
        self.frequency = 1 + min(max(detuning, -MOST_DETUNING), MOST_DETUNING)
        change = bend * self.offset / (self.offset**2 + small)
        decay = self.decay + min(max(change, -self.decay / 2), self.decay)
        self.decay = min(max(decay, DECAYS[0]), DECAYS[1])


def _powers(turn: np.ndarray, count: int) -> np.ndarray:
    """A column for each power from the first: far quicker than as many sines."""
    return np.cumprod(np.broadcast_to(turn[:, None], (len(turn), count)), axis=1)
