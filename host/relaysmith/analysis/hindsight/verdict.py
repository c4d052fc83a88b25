"""Decides which episodes are a core's, and which of those are known well enough to repair.

Nothing is repaired until one episode proves that the core saturates. After that, less is asked of
the others.
"""

from typing import NamedTuple

import numpy as np

from relaysmith.analysis.hindsight.core import Core
from relaysmith.analysis.hindsight.episodes import CLEAR, MATERIAL, SLIGHT, Episode
from relaysmith.analysis.hindsight.primary import Primary

# These were chosen by trial, as were the fractions in the rules below.
PROOF = 15  # a loss this many times the misfit about it is no accident of the fit
HARMONIC = 0.25  # of the size: the most that harmonics could pass off as a loss in every cycle
DISTORTED, NOISY = 0.075, 0.04  # of the amplitude: the most RMS harmonics and noise of a fault
REACH = 4  # samples that may be replaced at a time, for each that their stretch was fitted to
BRIEFEST = 0.2  # rad; a shorter loss, or one of a single sample, may be a glitch of the recorder
ON_CURVE = 2  # tolerances from the core's curve
POSSIBLE_SHARE, PLAIN_SHARE = 0.7, 0.2  # of all the flux refused, that must be the core's
DRIFT = 0.003  # of the largest current: what may be left of the integral's drift, a radian
# The phases' CTs share a return lead, so the others' currents move the knee that this one sees.
SHARED = 0.6  # of the size
COMPARED = 3  # later losses with which each one's flux is compared
REMANENCE = 0.9  # of the knee: more than steel keeps


class Verdict(NamedTuple):
    repaired: list[Episode]
    doubtful: list[Episode]  # saturated, but not to be repaired


class _Case(NamedTuple):
    """An episode, and what the core makes of it."""

    episode: Episode
    level: float  # of flux, at which its loss sets in
    off_curve: float  # tolerances
    overtaken: float  # by how much more flux the core has carried with no loss

    @property
    def modelled(self) -> bool:
        """The estimate is a fault's current. A converter's dwells at zero, as if saturated."""
        e = self.episode
        pure = e.distortion < DISTORTED * e.amplitude and e.roughness < NOISY * e.amplitude
        return pure and e.amplitude > e.size / 5

    @property
    def possible(self) -> bool:
        return self.modelled and self.overtaken < SHARED * self.episode.size

    @property
    def plain(self) -> bool:
        """It has the shape of saturation, and neither noise nor harmonics account for it."""
        e = self.episode
        return (
            self.possible
            and self.off_curve < ON_CURVE
            and int(np.sum(e.loss > e.peak / 4)) > 1
            and e.area > BRIEFEST * e.peak
            and e.peak - min(e.recurring, HARMONIC * e.size) > MATERIAL * e.size
            and e.peak > max(PROOF * e.misfit, CLEAR * e.distortion, CLEAR * e.roughness)
        )

    @property
    def known(self) -> bool:
        e = self.episode
        return e.reach < REACH and e.peak > CLEAR * max(e.blur.max(), e.misfit)

    @property
    def proves(self) -> bool:
        e = self.episode
        alone = e.enclosed and not e.resting and e.cycles > 1.25
        return self.plain and self.known and self.overtaken < 0 and alone

    @property
    def borne_out(self) -> bool:
        """Given a core that saturates. Beside a change, a shortfall has other explanations."""
        e = self.episode
        if e.resting or self.off_curve > 2 * ON_CURVE:
            return False
        if not (e.enclosed or e.final):
            return self.modelled and self.off_curve < ON_CURVE and self.overtaken < 0
        return self.possible and (self.overtaken < 0 or e.peak > PROOF * e.misfit)


def judge(primary: Primary, core: Core, episodes: list[Episode]) -> Verdict:
    overtaken = _overtaken(primary, core, episodes)
    cases = [_Case(e, *core.place(e), by) for e, by in zip(episodes, overtaken, strict=True)]
    plain, refused = [case for case in cases if case.plain], sum(e.area for e in episodes)
    verdict = Verdict([], [])
    if not plain or sum(case.episode.area for case in plain) < PLAIN_SHARE * refused:
        return verdict
    if not (
        any(case.proves for case in plain)
        and sum(case.episode.area for case in cases if case.possible) > POSSIBLE_SHARE * refused
        and _driven(core, plain[0].episode)
        and _one_knee(core, cases)
    ):
        # Unproved, but at far more flux than was ever carried without loss.
        return Verdict([], [c.episode for c in plain if c.overtaken < -SHARED / 3 * c.episode.size])
    sides = {case.episode.side for case in plain if case.episode.enclosed}
    for case in cases:
        e = case.episode
        # The record's end cuts short what earlier cycles have shown whole.
        repeats = e.final and any(earlier.side == e.side for earlier in verdict.repaired[-2:])
        if case.borne_out and case.known and (e.enclosed or e.side in sides or repeats):
            verdict.repaired.append(e)
        elif e.material and (case.overtaken < 0 or case.plain):
            verdict.doubtful.append(e)
    return verdict


def _driven(core: Core, episode: Episode) -> bool:
    """Whether the flux has moved from rest towards the loss, as remanence is below the knee."""
    travel = episode.side * (core.flux[episode.samples] - core.flux[0])
    away = episode.side * (core.flux[0] - core.flux) - DRIFT * core.trace.time
    # The other knee is at least as far away as the flux has been.
    least = max(MATERIAL * episode.size, (1 - REMANENCE) / (1 + REMANENCE) * away.max())
    return bool(travel.max() > least or not core.trace.quiet[0])


def _one_knee(core: Core, cases: list[_Case]) -> bool:
    """Whether nearby losses mostly set in at one flux. A rectifier's pulses come at any."""
    apart = []
    for side in (1, -1):
        marks = [
            (level, core.tolerance(e), DRIFT * e.start)
            for e, level, *_ in cases
            if e.side == side and e.telling and not e.resting
        ]
        for n, (level, tolerance, drift) in enumerate(marks):
            apart += [
                abs(other - level) > tolerance + slack + later - drift
                for other, slack, later in marks[n + 1 : n + 1 + COMPARED]
            ]
    return sum(apart) <= max(len(apart) / 2, 1)  # one pair may differ by an error of the curve


def _overtaken(primary: Primary, core: Core, episodes: list[Episode]) -> list[float]:
    """For each episode, the most by which a sample with no loss, at any time, exceeds its flux.

    The further apart they are, the more of that is put down to the drift of the integral.
    """
    trace = core.trace
    slight = 2 * primary.noise + SLIGHT * trace.size
    clean = ~trace.quiet & (np.abs(primary.current - trace.current) < slight)
    slips, tolerances = np.full(len(trace), DRIFT * trace.step), map(core.tolerance, episodes)
    for episode, tolerance in zip(episodes, tolerances, strict=True):
        slips[episode.samples] += tolerance / len(episode.samples)
    drift, excess = np.cumsum(slips), {}
    for side in (1, -1):
        flux = np.where(clean, side * core.flux, -np.inf)
        earlier = np.maximum.accumulate(flux + drift) - drift
        later = np.maximum.accumulate((flux - drift)[::-1])[::-1] + drift
        excess[side] = np.maximum(earlier, later) - side * core.flux
    return [float(excess[e.side][e.samples].min() - core.tolerance(e)) for e in episodes]
