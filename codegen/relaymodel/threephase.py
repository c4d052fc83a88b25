"""Three-phase samples and the Clarke transform."""

import math
from typing import NamedTuple

from relaymodel import c64, f32


class Phases(NamedTuple):
    """One sample of each phase."""

    a: f32
    b: f32
    c: f32


def clarke(phases: Phases) -> c64:
    """The space vector. A balanced set gives its peak, turning forwards for ABC rotation."""
    alpha = (2 * phases.a - phases.b - phases.c) * (1 / 3)
    return c64(alpha, (phases.b - phases.c) * (1 / math.sqrt(3)))
