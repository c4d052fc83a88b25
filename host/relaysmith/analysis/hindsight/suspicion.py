"""What is believed of each sample before the primary current is fitted."""

from typing import NamedTuple

import numpy as np

from relaysmith.analysis.hindsight.curve import Curve
from relaysmith.analysis.hindsight.trace import Trace

# All were chosen by trial. Flux is in sizes, and loss in units of the fault's largest current.
NEAR = 0.35  # from an extreme of flux, within which a loss must peak
UNPLACED = 0.25  # from an extreme at which no loss has been found, that is not trusted
FLUX_ERROR, CURVE_ERROR = 0.05, 0.05  # of one sample, and of the loss foretold for it
BIAS = 0.3  # of the losses foretold for all of them
TRUSTED = 0.015  # the largest error of a sample that a fit may start from
TOE, TOE_TOP = 0.005, 0.02  # the prior of a loss too slight to foretell, and where that ends
TOE_WIDTHS = (0.1, 0.3, 1.0)  # of flux, over which it may fall by e

Levels = dict[int, list[tuple[float, float]]]  # for each side, (sample, level) where it is known


class Suspicion(NamedTuple):
    trusted: np.ndarray  # fit to start from, once `loss` is added
    near: np.ndarray  # two rows: a positive loss is possible, and a negative one
    loss: np.ndarray  # as the core's curve foretells it
    error: np.ndarray  # of that
    biases: np.ndarray  # columns: shapes in which it may be wrong, as wide as their priors

    @classmethod
    def blind(cls, trace: Trace, angle: float, trusted: np.ndarray) -> "Suspicion":
        """With no curve yet."""
        none, biases = np.zeros(len(trace)), np.zeros((len(trace), 0))
        return cls(trusted | trace.quiet, trace.near(angle, NEAR), none, none, biases)

    @classmethod
    def of(cls, trace: Trace, angle: float, curve: Curve, levels: Levels) -> "Suspicion":
        loss, error = np.zeros((2, len(trace)))
        near, biases, unknown = trace.near(angle, NEAR), [], np.zeros(len(trace), bool)
        # On a dead line, the core has only what it drives through the burden.
        dead = ~trace.highest(~trace.quiet, 0.5)
        most = np.where(dead, trace.highest(np.abs(trace.current), 0.5), np.inf)
        for row, side in enumerate((1, -1)):
            flux = side * trace.flux(angle)
            possible = flux > trace.highest(flux, 3) - 2 * NEAR * trace.size
            if levels[side]:
                beyond = flux - np.interp(np.arange(len(trace)), *np.transpose(levels[side]))
                taken = np.minimum(curve.loss(beyond), most)
                loss += side * taken
                error += curve.loss(beyond + FLUX_ERROR * trace.size) - (1 - CURVE_ERROR) * taken
                below = np.minimum(beyond - curve.flux(TOE_TOP), 0)
                possible |= below > -NEAR * trace.size
                # Errors of the level, of the curve's steepness and of the burden's angle.
                steeper = np.log(taken / TOE_TOP + 1e-9) / 4
                biases += [BIAS * taken * shape for shape in (1, steeper, trace.current)]
                biases += [TOE * np.exp(below / width) for width in TOE_WIDTHS]
            else:  # the other knee may be in reach too, with a loss that recurs like a harmonic
                unknown |= possible & (trace.depths(angle)[row] < UNPLACED)
            near[row] &= possible
        return cls(
            ((error < TRUSTED) & ~unknown) | trace.quiet, near, loss, error, np.column_stack(biases)
        )
