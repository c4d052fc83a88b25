"""Fits a shot to the test set board: its scales, and a record if it cannot be computed there."""

import functools
import math
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby

import numpy as np

from relayhil.errors import BenchError
from relayhil.plans.host import open_loop
from relayhil.plans.subject import Subject
from relayhil.plans.trial import Trial
from relayhil.target.wiring import FULL_CODE, SIGNALS, ZERO_CODE
from relaymodel.designs.relay_test_set import RATE
from relaymodel.plants.programme import Programme, example
from relaymodel.plants.sequencer import STATES, State, Until

# Full scale over the peak with no trip: for the filter's overshoot; for what the other phases do
# while the poles open; and for a reclosure at the angle that gives the greatest offset.
_HEADROOM, _SWITCHING, _RECLOSING = 1.15, 1.5, 2.2
_FEWEST, _ENOUGH = 16, 128  # samples a cycle of a played record
_LEAST_SCALE = 1e-12


@dataclass(frozen=True, eq=False)
class Load:
    programme: Programme
    units_per_code: np.ndarray  # of each signal
    codes: np.ndarray | None = None  # a record: a column for each signal that the design reads
    rate: float = 0.0  # of that record


def must_be_played(trial: Trial) -> bool:
    programme = trial.programme
    if trial.played is not None or len(programme.states) > STATES:
        return True
    return programme.circuit is not None and programme.tables(RATE).shape != _board_shape()


def playing_rate(trial: Trial, subject: Subject, buffer_words: int) -> float:
    """The best that the board's memory allows."""
    programme, room = trial.programme, buffer_words // len(trial.terminals.signals) - 2
    if any(state.until != Until.TIME for state in programme.states):
        raise BenchError(f"a board takes {STATES} states if any has `until`; use --bench host")
    if len(_timing(programme).states) > STATES:
        raise BenchError(f"a board's lines change {STATES - 1} times in a shot; use --bench host")
    if room / programme.seconds < _FEWEST * subject.nominal:
        raise BenchError(
            f"this shot of {programme.seconds:.3g} s must be played from the board's memory, which "
            f"holds {math.floor(100 * room / (_FEWEST * subject.nominal)) / 100:g} s of it; "
            "shorten it, or use --bench host"
        )
    return min(room / programme.seconds, _ENOUGH * subject.nominal, RATE)


def fit(trial: Trial, subject: Subject, buffer_words: int) -> Load:
    if not must_be_played(trial):
        return Load(trial.programme, _scales(_peaks(trial, subject)))
    rate = playing_rate(trial, subject, buffer_words)
    if trial.played is None:
        waves, rate = _resampled(open_loop(trial.programme, subject.cutoff), RATE, rate)
    else:
        waves, rate = _resampled(trial.played, subject.rate, rate)
    # The board's linear interpolation takes (π·f/rate)²/3 off each frequency. This puts it back.
    waves[:, 1:-1] -= np.diff(waves, 2) / 12
    scales, read = _scales(np.abs(waves).max(axis=1)), trial.terminals.signals
    codes = np.rint(waves[read] / scales[read, None]).T + ZERO_CODE
    return Load(_timing(trial.programme), scales, codes[: buffer_words // len(read)], rate)


def _peaks(trial: Trial, subject: Subject) -> np.ndarray:
    programme = trial.programme
    if programme.circuit is None:
        levels = [rms for s in programme.states for rms in (s.rms, s.final_rms or s.rms)]
        crest = math.sqrt(2) * (1 + sum(map(abs, programme.harmonics.values())))
        return np.append(crest * np.max(levels, axis=0), 0)
    peaks = np.abs(open_loop(programme, subject.cutoff)).max(axis=1)
    rated = math.sqrt(2) * programme.states[0].rms[0] / programme.instruments.vt_ratio
    volts, amps = max(*peaks[:3], rated), peaks[3:6].max()
    more = _RECLOSING if trial.terminals.lines["close"] else _SWITCHING
    return np.array([*[_SWITCHING * volts] * 3, *[more * amps] * 3, more * max(amps, peaks[6])])


def _scales(peaks: np.ndarray) -> np.ndarray:
    assert len(peaks) == len(SIGNALS)
    return np.asarray(np.maximum(_HEADROOM * peaks / (FULL_CODE - ZERO_CODE), _LEAST_SCALE))


def _timing(programme: Programme) -> Programme:
    """Its contacts alone, which the board still computes while it plays."""
    states = [
        State(sum(state.seconds for state in alike), 0, contacts=contacts, faults=faults)
        for (contacts, faults), alike in groupby(programme.states, lambda s: (s.contacts, s.faults))
    ]
    return replace(programme, states=tuple(states), circuit=None)


def _resampled(waves: np.ndarray, rate: float, most: float) -> tuple[np.ndarray, float]:
    from scipy.signal import resample_poly

    ratio = Fraction(max(math.floor(256 * most / rate), 1), 256)
    up, down = ratio.as_integer_ratio()
    # A wide Kaiser window keeps the pass band flat to one part in 10,000.
    waves = resample_poly(waves.astype(float), up, down, 1, ("kaiser", 9), padtype="antireflect")
    return waves, rate * up / down


@functools.cache
def _board_shape() -> tuple[int, int, int]:
    return example().tables(RATE).shape
