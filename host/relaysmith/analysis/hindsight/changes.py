"""Finds where the primary current changes: an inception, an evolution, a clearing, a reclosure.

At a change, the cycle before and the cycle after are fitted much better apart than together.
Harmonics repeat, so they spoil both fits alike.
"""

import numpy as np

from relaysmith.analysis.hindsight import windows
from relaysmith.analysis.hindsight.suspicion import Suspicion
from relaysmith.analysis.hindsight.trace import Trace

# These were chosen by trial.
GAIN = 0.4  # log likelihood a sample: the misfit must fall by a third
ROUNDS = 3  # each finds changes that were within a cycle of stronger ones
SHORTEST = 0.55  # cycles between changes; a shorter stretch could fit a saturated half wave
LONG_GAP = 0.6  # cycles; across more than this, one cycle either way has too little to compare
FAR = 3  # cycles that are then compared


def find_changes(trace: Trace, suspicion: Suspicion) -> list[int]:
    """The first sample after each change, roughly."""
    cycle, trusted = trace.cycle, suspicion.trusted
    current = trace.current + suspicion.loss
    after_gap = ~windows.cut(trusted, round(LONG_GAP * cycle), 1)[:, :-1].any(axis=1)
    changes = np.diff(trace.quiet, prepend=trace.quiet[0])

    def gains(where: np.ndarray) -> np.ndarray:
        """What a change before each of these samples gains, beyond what it must."""
        stretch, gain = np.cumsum(changes), np.full(len(trace), -np.inf)
        for mask, reach in ((where, cycle), (where & after_gap, FAR * cycle)):
            if len(at := np.flatnonzero(mask)):
                near = windows.cut(stretch, reach, reach)[at]
                beside = (near == stretch[at, None]) | (near == stretch[at - 1, None])
                seen = windows.cut(trusted, reach, reach)[at] & beside
                values = windows.cut(current, reach, reach)[at] / trace.size[at, None]
                gain[at] = np.maximum(gain[at], _gain(values, seen, trace.step))
        return gain

    # A saturated core's tail looks like a new current, so none is sought just before a clearing.
    clearing = windows.cut(changes & trace.quiet, 0, cycle).any(axis=1)
    sought = trusted & ~trace.quiet & ~clearing & ~trace.highest(changes, SHORTEST)
    gain = gains(sought)
    for _ in range(ROUNDS):
        found = (gain > 0) & (gain == trace.highest(gain, 1.5))
        if not found.any():
            break
        changes |= found
        stale = trace.highest(found, FAR)
        gain[stale] = gains(stale & sought & ~trace.highest(changes, SHORTEST))[stale]
    # One that was found early, and roughly, may be needless beside those found since.
    waste = np.where(changes & sought, -gains(changes & sought), 0)
    changes &= ~((waste > 0) & (waste == trace.highest(waste, 2)))
    return [int(k) for k in np.flatnonzero(changes)]


def _gain(current: np.ndarray, seen: np.ndarray, step: float) -> np.ndarray:
    """Of dividing each row in the middle."""
    middle = current.shape[1] // 2
    together, before, after = (
        windows.fit(current[:, part], seen[:, part], step)
        for part in (slice(None), slice(middle), slice(middle, None))
    )
    gain = before.evidence() + after.evidence() - together.evidence()
    return np.asarray(gain - GAIN * together.samples)
