"""Fits one core to the episodes: a loss that is one rising function of flux.

A saturated core's loss is a steep function of its flux, so the fit is of the inverse, which is
gentle and linear in the unknowns:

    ∫i + lag·i + sag·∫∫i + offset·t = level + side·curve(loss)

`lag` is the burden's X/R. `sag` and `offset` undo the recorder's AC coupling and its offset. The
level holds the knee and the remanence, and wanders a little between episodes, because the
trapezoid rule cannot tell when in a step the current collapsed.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize

from relaysmith.analysis.hindsight.curve import TERMS, Curve
from relaysmith.analysis.hindsight.episodes import Episode
from relaysmith.analysis.hindsight.trace import STEEPEST, Trace

MOST_SAG = 1 / 80  # a radian: a high-pass corner at 0.6 to 0.75 Hz

# These were chosen by trial, as were the priors in `fit_core`.
OFFSET = 1e-3  # of the largest current: what is usually left of the recorder's offset
LEAST_ERROR = 0.01  # of flux, in sizes
INDEPENDENT = 8  # samples that an episode is worth, since neighbours err together
SHAPE = 0.05  # of the flux that an episode refused: hysteresis, eddy currents and our own error


class Place(NamedTuple):
    level: float  # of flux, that an episode implies
    misfit: float  # RMS from the curve, in tolerances


@dataclass(frozen=True)
class Core:
    trace: Trace  # with its drift undone
    angle: float  # of the burden
    curve: Curve
    sag: float = 0.0
    sag_error: float = 0.0  # its standard deviation

    @cached_property
    def flux(self) -> np.ndarray:
        return self.trace.flux(self.angle)

    def tolerance(self, episode: Episode) -> float:
        """The error of flux to be expected within an episode."""
        trapezoid = self.trace.grain * episode.kink / 12
        refused = math.cos(self.angle) * episode.area + math.sin(self.angle) * episode.peak
        return float(SHAPE * refused + trapezoid + LEAST_ERROR * episode.size)

    def weights(self, episode: Episode) -> np.ndarray:
        """One over each sample's error of flux. An error of a small loss is a large one of flux."""
        blur = episode.blurred_shapes @ self.curve.weights
        return np.asarray(1 / (self.tolerance(episode) + blur))

    def place(self, episode: Episode) -> Place:
        levels = episode.side * self.flux[episode.samples] - episode.shapes @ self.curve.weights
        weights = self.weights(episode)
        level = levels @ weights**2 / (weights @ weights)
        return Place(float(level), math.sqrt(np.mean(((levels - level) * weights) ** 2)))


def fit_core(trace: Trace, episodes: list[Episode], guess: Core) -> Core:
    """The guess gives the errors of flux. Episodes that disagree with the rest count for little."""
    drifts = np.column_stack([np.cumsum(trace.charge) * trace.step, trace.time])
    known = np.column_stack([trace.current, drifts, trace.charge])
    # The unknowns are the curve's weights, the lag, the sag and the offset.
    prior = np.diag([*[0.5] * TERMS, 1, 2 / MOST_SAG, 1 / OFFSET])
    centre = prior @ [*[0] * TERMS, math.tan(guess.angle), 0, 0]
    bounds = (
        [*[0] * TERMS, 0, 0, -np.inf],
        [*[np.inf] * TERMS, _most_lag(trace, episodes), MOST_SAG, np.inf],
    )
    blocks = list(_equations(guess, episodes, known))
    rows, counts = np.vstack(blocks), np.array([len(block) for block in blocks])
    weighted = rows
    for _ in range(3):  # Cauchy's weights, for each block as a whole
        system = np.vstack([weighted[:, :-1], prior]), np.append(-weighted[:, -1], centre)
        found = optimize.lsq_linear(*system, bounds, method="bvls").x
        squares = np.add.reduceat((rows @ np.append(found, 1)) ** 2, np.cumsum(counts) - counts)
        weighted = rows / np.repeat(np.sqrt(1 + squares / 2), counts)[:, None]
    angle = math.atan(found[TERMS])
    steadied = replace(trace, charge=trace.charge + drifts @ found[-2:])
    # The tolerances are generous, so the sag's error is taken from the scatter that is left.
    scatter = math.sqrt(squares.mean()) + 1e-6
    sag_error = float(np.linalg.norm(np.linalg.pinv([*weighted[:, :-1] / scatter, *prior])[-2]))
    return Core(steadied, angle, Curve(found[:TERMS] * math.cos(angle)), found[-2], sag_error)


def _most_lag(trace: Trace, episodes: list[Episode]) -> float:
    """With more, the flux would fall as the current collapses, in most of the episodes by area."""
    steepest, lags = math.tan(STEEPEST), []
    for e in episodes:
        before, top = max(e.samples[0] - 1, 0), e.samples[e.loss.argmax()]
        rise = e.side * (trace.charge[top] - trace.charge[before])
        fall = e.side * (trace.current[before] - trace.current[top])
        lags.append(rise / fall if 0 < rise < steepest * fall else steepest)
    areas = [e.area for e in episodes]
    return float(np.quantile(lags, 0.5, weights=areas, method="inverted_cdf"))


def _equations(core: Core, episodes: list[Episode], known: np.ndarray) -> Iterator[np.ndarray]:
    """Rows that should come to zero: an episode has one level, which is near the last one's."""
    last: dict[int, tuple[np.ndarray, float]] = {}
    for episode in episodes:
        rows = np.hstack([-episode.side * episode.shapes, known[episode.samples]])
        weights = core.weights(episode) * math.cos(core.angle)
        mean, error = weights**2 @ rows / (weights @ weights), 1 / weights.max()
        yield (rows - mean) * weights[:, None] * min(math.sqrt(INDEPENDENT / len(rows)), 1)
        if episode.side in last:
            earlier, slack = last[episode.side]
            yield (mean - earlier)[None] / math.hypot(error, slack)
        last[episode.side] = mean, error
