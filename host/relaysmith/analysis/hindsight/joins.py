"""Places a change where the fits before and after it explain the samples, and meet.

An inductance keeps its current, so even a change that saturation hides is where the two cross.
"""

from typing import NamedTuple

import numpy as np

from relaysmith.analysis.hindsight.stretch import Stretch
from relaysmith.analysis.hindsight.suspicion import Suspicion
from relaysmith.analysis.hindsight.trace import Trace

# These were chosen by trial.
WILD = 0.01  # the chance of a stray that no core explains, against one that a core may
CHANGE = 7.0  # log odds against a change at a given sample: one in thirty cycles
PRECISE = 0.01  # of the size: a vaguer forecast may be right by accident

SIGNIFICANT = 3  # standard deviations
LIKELY = 2.0  # log likelihood from the best: about 95 %


class Join(NamedTuple):
    sample: int  # the first after it
    time: float  # rad
    earliest: float  # that is likely
    latest: float


def join(trace: Trace, suspicion: Suspicion, left: Stretch, right: Stretch, seen: slice) -> Join:
    time, noise = trace.time[seen], max(left.noise, right.noise)
    (old, old_doubt), (new, new_doubt) = left.predict(time), right.predict(time)
    before, after = (old - new)[:-1], (old - new)[1:]
    jump = np.where(before * after <= 0, 0, np.minimum(np.abs(before), np.abs(after)))
    slack = np.sqrt(old_doubt**2 + new_doubt**2 + noise**2)[1:]
    early = _costs(trace, suspicion, seen, old, np.hypot(old_doubt, noise))
    late = _costs(trace, suspicion, seen, new, np.hypot(new_doubt, noise))
    cost = np.cumsum(early - late)[:-1] + _student(jump / slack)
    times = time[:-1] + trace.step * np.abs(before) / (np.abs(before) + np.abs(after) + 1e-300)
    best, likely = int(cost.argmin()), times[cost < cost.min() + LIKELY]
    return Join(seen.start + best + 1, times[best], likely[0], likely[-1])


def explains(trace: Trace, suspicion: Suspicion, own: Stretch, later: Stretch, seen: slice) -> bool:
    """Whether a later model, with a core's losses, accounts for a stretch as well as its own."""
    fitted, (foretold, doubt) = own.predict(trace.time[seen])[0], later.predict(trace.time[seen])
    error, loss = np.hypot(doubt, later.noise), foretold - trace.current[seen]
    apart = _costs(trace, suspicion, seen, fitted, own.noise).sum() + own.freedom + CHANGE
    if _costs(trace, suspicion, seen, foretold, error).sum() < apart:
        return True
    # Those costs count each sample of a loss, but no accident foretells how a stretch begins.
    off = np.abs(loss - suspicion.loss[seen]) > SIGNIFICANT * np.hypot(error, suspicion.error[seen])
    top = int(np.abs(loss).argmax())
    one_loss = (loss[off] * loss[top] > 0).all() and suspicion.near[int(loss[top] < 0), seen][top]
    begins = ~off & (error < PRECISE * trace.size[seen])
    return bool(one_loss and begins[: max(trace.cycle // 8, 3)].all())


def _costs(
    trace: Trace, suspicion: Suspicion, seen: slice, fitted: np.ndarray, error: np.ndarray | float
) -> np.ndarray:
    """The negative log likelihood of each sample: as foretold, or with some other loss."""
    loss, spread = fitted - trace.current[seen], np.hypot(error, suspicion.error[seen])
    foretold = 3 / 8 / spread * np.exp(-_student((loss - suspicion.loss[seen]) / spread))
    other = (np.where(loss > 0, *suspicion.near[:, seen]) + WILD) / (2 * trace.size[seen])
    return np.asarray(-np.log(foretold + other))


def _student(deviation: np.ndarray) -> np.ndarray:
    """The negative log of Student's t with four degrees of freedom, over its peak of 3/8."""
    return np.asarray(2.5 * np.log1p(deviation**2 / 4))
