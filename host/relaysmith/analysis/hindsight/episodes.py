"""The runs of samples that fall short of the estimated primary current."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from relaysmith.analysis.hindsight import curve
from relaysmith.analysis.hindsight.primary import Primary
from relaysmith.analysis.hindsight.trace import TURN, Trace

SLIGHT = 0.01  # of the size: as much as a healthy 5P core may take
MATERIAL = 0.05  # of the size: half the composite error that a 10P core is allowed

# These were chosen by trial, as were the fractions in `find_episodes`.
TAIL = 0.03  # of an episode's peak: a smaller loss says little about the core
CLEAR = 4  # a loss this many times an error is told from it
ROUGHEST = 4  # misfits; beyond it, what looks like noise is the corners of a coarse sampling
NEIGHBOURS = np.array([-4, -2, -1, 1, 2, 4])  # cycles with which a loss is compared


@dataclass(frozen=True)
class Episode:
    """One visit of the core to saturation, if the evidence bears it out."""

    start: float  # of the whole run, rad
    end: float
    side: int  # the sign of the loss, and so of the flux
    samples: np.ndarray  # indices of the run without its tails
    loss: np.ndarray  # at those, above zero
    blur: np.ndarray  # the standard deviation of each loss
    kink: float  # the largest second difference of the measured current
    area: float  # ∫ loss: the flux that the core refused
    size: float  # of the current about it
    noise: float  # of its stretch
    misfit: float  # RMS, within a cycle, of the samples that have not lost
    roughness: float  # the noise there, judged with no fit
    amplitude: float  # of the estimate's sinusoid
    distortion: float  # RMS of the estimate's harmonics
    recurring: float  # the least loss at this point of nearby cycles, which harmonics could mimic
    cycles: float  # the length of its stretch
    reach: float  # its samples in that stretch, for each that is trusted there
    enclosed: bool  # by samples of that one stretch, so that no change can explain it
    final: bool  # no change begins or ends it, though the record's end may
    resting: bool  # no current is seen to drive the flux there

    @cached_property
    def peak(self) -> float:
        return float(self.loss.max())

    @cached_property
    def shapes(self) -> np.ndarray:
        return curve.shapes(self.loss)

    @cached_property
    def blurred_shapes(self) -> np.ndarray:
        """By how much they would be less, if each loss were as small as it may be."""
        least = np.maximum(self.loss - 2 * self.blur - SLIGHT / 3, 0)
        return np.asarray(self.shapes - curve.shapes(least))

    @property
    def material(self) -> bool:
        return self.peak > MATERIAL * self.size

    @property
    def telling(self) -> bool:
        return self.material and self.peak > CLEAR * max(self.misfit, self.roughness)

    def within(self, trace: Trace, estimate: np.ndarray, least: float = 0.0) -> np.ndarray:
        """Its samples in a trace that was not thinned, from the first plain loss to the last."""
        indices = np.arange(*np.searchsorted(trace.time, [self.start, self.end]))
        lost = self.side * (estimate[indices] - trace.current[indices]) > max(least, 2 * self.noise)
        return indices[np.logical_or.accumulate(lost) & np.logical_or.accumulate(lost[::-1])[::-1]]


def find_episodes(primary: Primary) -> list[Episode]:
    trace = primary.trace
    loss = primary.current - trace.current
    changes = np.array([0, *(change.sample for change in primary.changes), len(trace)])
    weights = ~trace.quiet * np.where(primary.lost, primary.trust, 1) + 1e-9
    squares = weights * (loss - primary.foretold) ** 2
    kinks = np.pad(np.abs(np.diff(trace.current, 2)), 1)
    trusted = np.append(0, np.cumsum(primary.suspicion.trusted))
    episodes = []
    for first, stop in pairwise([*primary.runs, len(trace)]):
        if not primary.lost[first]:
            continue
        crossed = changes[slice(*changes.searchsorted([first + 1, stop]))]
        stop = _subsidence_end(primary, crossed.tolist(), stop)
        shortfall = np.abs(loss[first:stop])
        top, peak = first + int(shortfall.argmax()), shortfall.max()
        side, model = int(np.sign(loss[top])), primary.model_at(top)
        tail = max(TAIL * peak, 2 * model.noise, SLIGHT * trace.size[top])
        body = first + np.flatnonzero(shortfall > min(tail, peak / 2))
        around = slice(max(body[0] - trace.cycle, 0), body[-1] + trace.cycle)
        following = np.searchsorted(changes, top, "right")
        begun, ended = changes[following - 1 : following + 1].tolist()
        shifts = np.round(NEIGHBOURS * TURN / trace.step / model.frequency).astype(int)
        shifts = shifts[(begun <= body[0] + shifts) & (body[-1] + shifts < ended)]
        recurring = (side * loss[body + shifts[:, None]]).max(axis=1).min(initial=peak)
        misfit = max(math.sqrt(squares[around].sum() / weights[around].sum()), model.noise)
        # A core with much remanence saturates at once, but not before the fault's current shows.
        shown = (side * trace.current[body]).max() > trace.size[top] / 4
        from_load = primary.model_at(begun - 1).amplitude < model.amplitude / 4
        # Its loss then grows from nothing. One that is there from the first is a soft start's.
        at_once = shown and from_load and side * loss[begun] < peak / 2
        entered = body[0] - begun > (-2 if at_once else trace.cycle / 8)
        episodes.append(
            Episode(
                start=(first - 0.99) * trace.step,
                end=(stop - 0.01) * trace.step,
                side=side,
                samples=body,
                loss=side * loss[body],
                blur=np.hypot(primary.doubt[body], primary.noise[body]),
                kink=float(kinks[body[0] : body[-1] + 1].max()),
                area=float(shortfall.sum() * trace.step),
                size=float(trace.size[top]),
                noise=model.noise,
                misfit=misfit,
                roughness=min(trace.roughness(around), ROUGHEST * misfit),
                amplitude=model.amplitude,
                distortion=model.distortion,
                recurring=max(recurring, 0),
                cycles=(ended - begun) / trace.cycle,
                reach=float(np.sum(body < ended) / max(trusted[ended] - trusted[begun], 1e-9)),
                enclosed=bool(entered and ended - body[-1] > trace.cycle / 8),
                final=bool(entered and ended == len(trace)),
                resting=bool(trace.quiet[body[0]] and trace.quiet[top]),
            )
        )
    return episodes


def _subsidence_end(primary: Primary, crossed: list[int], stop: int) -> int:
    """Where a run ends. Once a breaker is open a loss can only fade, so one that grows is real."""
    trace = primary.trace
    for opened in crossed:
        if (model := primary.model_at(opened)).quiet:
            loss = np.abs(primary.current[opened:stop] - trace.current[opened:stop])
            growth = (loss - np.minimum.accumulate(loss)).max()
            if growth > 2 * model.noise + SLIGHT * trace.size[opened]:
                return opened
            # It has subsided once the estimate is no smaller than what was measured.
            over = np.abs(primary.current[opened:stop]) >= np.abs(trace.current[opened:stop])
            return opened + int(np.append(over, True).argmax())
    return stop
