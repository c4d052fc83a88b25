"""Finds the parts of a record that are worth examining."""

import math

import numpy as np
from scipy import ndimage

HEADROOM = 1.5  # of a learnt level over the load's peak, as for the other methods
DEEPEST = 0.1  # a learnt level is at least this much of the record's peak, likewise

# These were chosen by trial.
MARGIN = 2.5  # cycles kept on either side of a fault
SHORTEST = 2  # cycles; with less, nothing follows a loss that could confirm it


def find_faults(current: np.ndarray, per_cycle: float, pickup: float | None) -> np.ndarray:
    """Where the current is above the level, or is between two crests that are."""
    cycle, size = math.ceil(per_cycle) | 1, np.abs(current)
    if len(current) < cycle:
        return np.zeros(len(current), bool)
    if pickup is None:
        load = ndimage.maximum_filter1d(size, cycle).min()
        level = max(HEADROOM * load, DEEPEST * size.max())
    else:
        level = math.sqrt(2) * pickup
    return np.asarray(ndimage.grey_closing(size > level, cycle))


def fault_spans(current: np.ndarray, fault: np.ndarray, per_cycle: float) -> list[slice]:
    """Each fault with its margins. Faults whose margins meet are examined together."""
    if not fault.any():
        return []
    widened = ndimage.maximum_filter1d(fault, 2 * round(MARGIN * per_cycle) + 1)
    spans = [span for (span,) in ndimage.find_objects(ndimage.label(widened)[0])]
    return [s for s in spans if s.stop - s.start >= SHORTEST * per_cycle and np.ptp(current[s])]
