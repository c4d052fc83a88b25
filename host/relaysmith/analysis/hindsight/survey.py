"""A first guess at the burden's angle, and at which samples the core has left alone.

Each guess hides the samples near the flux's crests, its troughs or both. It is good if the rest
fit a sinusoid and an offset, and the hidden ones fall short of that fit on the flux's side.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from relaysmith.analysis.hindsight import windows
from relaysmith.analysis.hindsight.soft import soft_guess
from relaysmith.analysis.hindsight.suspicion import Suspicion
from relaysmith.analysis.hindsight.trace import Trace

# These were chosen by trial.
ANGLES = np.radians([0, 12, 25, 38, 50, 62])  # of the burden
DEPTHS = (0.08, 0.25, 0.6)  # of flux that is hidden, in sizes: from an abrupt core to a soft one
GUESSES = np.array([(0, 0), *(g for d in DEPTHS for g in ((d, 0), (0, d), (d, d)))])
SCATTER = 0.2  # of the size: a guess gains by each sample that it fits more closely than this


class Survey(NamedTuple):
    angle: float
    suspicion: Suspicion


def survey(trace: Trace) -> Survey:
    cycle, hop = trace.cycle, trace.cycle // 2

    def cut(values: np.ndarray) -> np.ndarray:
        return windows.cut(values, cycle, cycle)[::hop]

    size, inside = trace.size[::hop], cut(~trace.quiet)
    current = cut(trace.current) / size[:, None]

    def scores(angle: float) -> np.ndarray:
        """For each guess and window. Large currents count for more."""
        crest, trough = (
            cut(depth) < hidden[:, None, None]
            for depth, hidden in zip(trace.depths(angle), GUESSES.T, strict=True)
        )
        fits = windows.fit(current, inside & ~crest & ~trough, trace.step)
        loss = fits.fitted - current
        gained = loss * (inside & np.where(loss > 0, trough & ~crest, crest & ~trough))
        fits = fits._replace(squares=fits.squares + np.vecdot(gained, gained))
        return np.asarray(size * np.logaddexp(fits.evidence() + fits.samples * np.log(SCATTER), 0))

    table = np.array([scores(angle) for angle in ANGLES])
    best = table.max(axis=1).sum(axis=1).argmax()
    promise = table[best].max(axis=0) - table[best, 0]
    if soft := soft_guess(trace, np.arange(0, len(trace), hop), promise):
        return Survey(*soft)
    table[best, 0] += size  # where nothing fits, as in noise, nothing is hidden
    # A window across a change fits no guess, so each takes counsel of its neighbours.
    guess = np.sum([ndimage.uniform_filter1d(table[best], n) for n in (5, 17)], 0).argmax(axis=0)
    nearest = np.minimum((np.arange(len(trace)) + hop // 2) // hop, len(guess) - 1)
    trusted = (trace.depths(ANGLES[best]) >= GUESSES[guess[nearest]].T).all(axis=0)
    return Survey(float(ANGLES[best]), Suspicion.blind(trace, ANGLES[best], trusted))
