"""Places a change where the fits before and after it explain the samples, and meet.

An inductance keeps its current, so even a change that saturation hides is where the two cross.
"""

from typing import NamedTuple

import numpy as np

from relaysmith.analysis.hindsight.stretch import Stretch
from relaysmith.analysis.hindsight.suspicion import Suspicion
from relaysmith.analysis.hindsight.trace import Trace

WILD = 0.01  # the chance of a stray that no core explains, against one that a core may
LIKELY = 2.0  # log likelihood from the best: about 95 %


class Join(NamedTuple):
    sample: int  # the first after it
    time: float  # rad
    earliest: float  # that is likely
    latest: float


def join(trace: Trace, suspicion: Suspicion, left: Stretch, right: Stretch, seen: slice) -> Join:
    time, noise = trace.time[seen], max(left.noise, right.noise)

    def costs(fitted: np.ndarray, doubt: np.ndarray) -> np.ndarray:
        """The negative log likelihood of each sample: as foretold, or with some other loss."""
        loss = fitted - trace.current[seen]
        spread = np.sqrt(doubt**2 + noise**2 + suspicion.error[seen] ** 2)
        foretold = 3 / 8 / spread * np.exp(-_student((loss - suspicion.loss[seen]) / spread))
        other = (np.where(loss > 0, *suspicion.near[:, seen]) + WILD) / (2 * trace.size[seen])
        return np.asarray(-np.log(foretold + other))

    (old, old_doubt), (new, new_doubt) = left.predict(time), right.predict(time)
    before, after = (old - new)[:-1], (old - new)[1:]
    jump = np.where(before * after <= 0, 0, np.minimum(np.abs(before), np.abs(after)))
    slack = np.sqrt(old_doubt**2 + new_doubt**2 + noise**2)[1:]
    cost = np.cumsum(costs(old, old_doubt) - costs(new, new_doubt))[:-1] + _student(jump / slack)
    times = time[:-1] + trace.step * np.abs(before) / (np.abs(before) + np.abs(after) + 1e-300)
    best, likely = int(cost.argmin()), times[cost < cost.min() + LIKELY]
    return Join(seen.start + best + 1, times[best], likely[0], likely[-1])


def _student(deviation: np.ndarray) -> np.ndarray:
    """The negative log of Student's t with four degrees of freedom, over its peak of 3/8."""
    return np.asarray(2.5 * np.log1p(deviation**2 / 4))
