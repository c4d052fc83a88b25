"""The `hindsight` method, put together."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from relaymodel.errors import require
from relaymodel.filters import samples_per_cycle
from relaysmith.analysis.hindsight.changes import find_changes
from relaysmith.analysis.hindsight.core import Core, fit_core
from relaysmith.analysis.hindsight.curve import Curve
from relaysmith.analysis.hindsight.episodes import MATERIAL, SLIGHT, Episode, find_episodes
from relaysmith.analysis.hindsight.faults import fault_spans, find_faults
from relaysmith.analysis.hindsight.primary import Primary
from relaysmith.analysis.hindsight.survey import survey
from relaysmith.analysis.hindsight.suspicion import Levels, Suspicion
from relaysmith.analysis.hindsight.trace import TURN, Trace
from relaysmith.analysis.hindsight.verdict import ON_CURVE, Verdict, judge

FEWEST = 10  # samples a cycle; with fewer, a cycle's clean samples cannot determine its fit

# These were chosen by trial.
ROUNDS = 3  # at most
SETTLED = 0.05  # of the size: a round that moves 99 % of the estimate less is the last
USUAL_WIDTH = 0.1  # of flux, in which a loss grows by e: a knee of 2 over an exponent of 20
AT_REST = 0.02  # of the size: more than a core can take at its remanent flux
UNSEEN = 0.005  # of a loss: the error of a model where no sample tests it


@dataclass(frozen=True)
class Restored:
    """A current after correction. Each array has a value for each sample."""

    current: np.ndarray
    saturated: np.ndarray  # replaced
    unreliable: np.ndarray  # saturated, but left as measured
    uncertainty: np.ndarray  # ± of what is replaced, at about 95 %; zero elsewhere
    fault: np.ndarray
    time_to_saturation: float | None = None  # s, from the inception of the first fault to saturate


def repair(
    current: ArrayLike, rate: float, nominal: float, pickup: float | None = None
) -> Restored:
    """Replace what a saturated CT lost of one current, sampled evenly at `rate` Hz.

    `pickup` is the RMS current above which there is a fault; by default the load is learnt. The
    result has `current`, the masks `saturated`, `unreliable` and `fault`, `uncertainty` and
    `time_to_saturation`. A sample that is not `saturated` keeps its exact value.
    """
    per_cycle, measured = samples_per_cycle(rate, nominal), np.asarray(current, float)
    require(per_cycle >= FEWEST, f"hindsight needs {FEWEST} samples a cycle, not {per_cycle:.4g}")
    require(measured.ndim == 1, f"current must be one row of samples, not shaped {measured.shape}")
    require(bool(np.isfinite(measured).all()), "current must be finite; fill its gaps first")
    number = isinstance(pickup, Real) and not isinstance(pickup, bool)
    sound = pickup is None or (number and 0 < pickup < math.inf)
    require(sound, f"pickup must be a positive RMS current, not {pickup!r}")

    fault = find_faults(measured, per_cycle, pickup)
    corrected, uncertainty = measured.copy(), np.zeros(len(measured))
    saturated, unreliable = np.zeros((2, len(measured)), bool)
    delays: list[float] = []
    for span in fault_spans(measured, fault, per_cycle):
        scale = np.abs(measured[span]).max()
        trace = Trace.of(measured[span] / scale, per_cycle)
        if not (found := _examine(trace.thinned())):
            continue
        primary, core, verdict = found
        estimate, doubt = primary.at(trace.time)
        doubt = np.hypot(doubt, _withheld(trace, estimate, core))
        for episode in verdict.repaired:
            lost = episode.within(trace, estimate)
            corrected[span][lost], saturated[span][lost] = scale * estimate[lost], True
            scatter = math.hypot(episode.misfit, UNSEEN * episode.peak)
            uncertainty[span][lost] = 2 * scale * np.hypot(doubt[lost], scatter)
        for episode in verdict.doubtful:
            unreliable[span][episode.within(trace, estimate, MATERIAL / 2 * episode.size)] = True
        if not delays:
            delays += _delays(trace, estimate, fault[span], primary, verdict)[:1]
    delay = delays[0] / (TURN * nominal) if delays else None
    return Restored(corrected, saturated, unreliable & ~saturated, uncertainty, fault, delay)


def _examine(trace: Trace) -> tuple[Primary, Core, Verdict] | None:
    """Fit the primary current and the core in turn, each with what the other has shown."""
    angle, suspicion = survey(trace)
    core, earlier = Core(trace, angle, Curve.exponential(USUAL_WIDTH)), np.full(len(trace), np.inf)
    for done in range(ROUNDS):
        primary = Primary(core.trace, suspicion, find_changes(core.trace, suspicion))
        episodes = find_episodes(primary)
        if not (telling := [episode for episode in episodes if episode.telling]):
            return None
        core = fit_core(trace, episodes, core)
        levels = _levels(core, telling)
        if _saturated_at_rest(core, levels):
            return None
        # Another round is needless if this one moved the estimate little, or leaves little doubt.
        still = np.abs(primary.current - earlier) < SETTLED * trace.size
        sure = np.hypot(primary.doubt, primary.noise) < SLIGHT * trace.size
        if done == ROUNDS - 1 or (done and max(still.mean(), sure.mean()) > 0.99):
            break
        if not any(levels.values()):
            return None
        earlier = primary.current
        suspicion = Suspicion.of(core.trace, core.angle, core.curve, levels)
    return primary, core, judge(primary, core, episodes)


def _levels(core: Core, episodes: list[Episode]) -> Levels:
    levels: Levels = {1: [], -1: []}
    for episode in episodes:
        # A few stray samples at a change have no shape by which to test them.
        stray = not episode.enclosed and len(episode.samples) < core.trace.cycle / 6
        if not (stray or episode.resting) and (place := core.place(episode)).misfit < ON_CURVE:
            levels[episode.side].append((float(episode.samples.mean()), place.level))
    return levels


def _saturated_at_rest(core: Core, levels: Levels) -> bool:
    """No core is, so these losses are not a core's."""
    beyond = np.array(
        [side * core.flux[0] - known[0][1] for side, known in levels.items() if known]
    )
    taken = core.curve.loss(beyond).max(initial=0)
    return bool(core.trace.quiet[0] and taken > AT_REST * core.trace.size.max())


def _withheld(trace: Trace, estimate: np.ndarray, core: Core) -> np.ndarray:
    """The offset by which a recorder's AC coupling answers the loss. No fit can see it."""
    share = (core.sag + core.sag_error) * trace.step
    offset = signal.lfilter([share], [1, share - 1], estimate - trace.current)
    return np.asarray(np.abs(offset))


def _delays(
    trace: Trace, estimate: np.ndarray, fault: np.ndarray, primary: Primary, verdict: Verdict
) -> list[float]:
    """Radians from an inception to the first material loss, unless the record missed either."""
    losses = [e.within(trace, estimate, MATERIAL * e.size) for part in verdict for e in part]
    onset = min((trace.time[lost[0]] for lost in losses if len(lost)), default=-math.inf)
    rises = trace.time[np.diff(fault, prepend=True) & fault]
    # The current passes the level a little after the change that drives it.
    return [
        float(onset - change.time)
        for rise in rises[rises < onset + TURN / 2][-1:]
        for change in primary.changes
        if rise - TURN < change.time < min(rise + TURN / 8, onset)
    ][-1:]
