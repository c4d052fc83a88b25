"""Every constant of `flux` that was fitted, by tools/fit_flux.py. The others follow a rule.

The size, the top and the swing are `Excursion`'s, and the spread and the roughness are `Fit`'s.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fitted:
    # The noise.
    quietest: float = 9.3e-05  # the least that is assumed, in sizes
    band: float = 9.1  # spreads by which a sample must miss the prediction to count
    adaptation: float = 0.037  # of the roughness to a long fit's innovations, per rad
    inheritance: float = 2.0  # points' worth of belief in the roughness that a new fit starts with
    suspect_share: float = 0.53  # of that learning which is left where a core may be the cause

    # The fault current.
    wander: float = 1.0  # of its phasor and offset in a radian, in roughnesses
    decay_doubt: float = 0.026  # deviation of the offset's decay from the usual, per rad

    # The core.
    exponent: float = 32.0  # e-folds of the loss over the flux's swing, until the core is known
    scatter: float = 0.03  # of the flux about the core's curve, in swings
    distrust: float = 0.63  # error of a point, per unit of the most that the core can have taken
    toe: float = 0.14  # swings; how near an extreme of flux a loss is looked for

    # The evidence for a first stretch, as weights in a sum of log odds.
    threshold: float = 2.6
    overshoot: float = 0.075  # swings beyond the flux already carried, for no penalty
    repeated_flux: float = 6.0  # the penalty with no overshoot at all
    short_fit: float = 0.57  # for each e-fold by which it is under half a cycle
    untested_fit: float = 4.8  # over one more than the points that have tested it
    corner: float = 1.1  # for each top per rad² of downward bend
    seasoned_fit: float = 1.9  # for each e-fold by which it is over a cycle
    steep_fall: float = 0.94  # for each top per rad by which the current outruns the slowest burden
    steps: float = 5.6  # for each e-fold by which an earlier slope exceeded the amplitude


FITTED = Fitted()
