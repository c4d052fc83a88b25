"""A state sequencer: six sinusoids and some contacts, changed from one state to the next."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from relaymodel import Block, array, c64, f32, i16, i32, matrix, u16, u32, zeros
from relaymodel.errors import require
from relaymodel.maths import cis
from relaymodel.plants.transmission import TURN

WAVES = 6
STATES = 16  # in the table of the board's firmware; a longer sequence has another shape
HIGHEST_ORDER = 13
BREAKER_OPEN, RECEIVE, RUN, MARK, CLOSING = 1, 2, 4, 8, 16  # the bits of a state's contacts


class Until(IntEnum):
    """What ends a state before its time."""

    TIME = 0
    TRIP = 1
    RESET = 2
    CLOSE = 3


@dataclass(frozen=True)
class State:
    """A stretch of a shot. Each wave is √2·RMS·sin(θ + its angle), and θ never jumps."""

    seconds: float
    frequency: float  # Hz, at its start
    rms: Sequence[float] = (0.0,) * WAVES
    degrees: Sequence[float] = (0.0, -120.0, 120.0) * 2
    final_rms: Sequence[float] | None = None  # for a ramp
    rocof: float = 0.0  # Hz/s
    until: Until = Until.TIME
    contacts: int = 0  # MARK is set from the moment that times are counted from
    faults: int = 0  # how many of the grid's are applied


class StateTable(NamedTuple):
    """The settings of a `Sequencer`, under its own names. A row is a state."""

    samples: Any
    until: Any
    contacts: Any
    faults: Any
    advance: Any
    chirp: Any
    peaks: Any
    growth: Any
    headings: Any
    polynomial: Any
    is_distorted: bool
    length: int
    first_phase: int

    def phasors(self, order: int) -> Any:
        """The six waves' peak phasors as the first state begins, for a harmonic of their size."""
        start = math.tau * (self.first_phase - self.advance[0] / 2) / TURN
        return self.peaks[0] * (self.headings[0] * np.exp(1j * start)) ** order


def tabulate(
    rate: float, states: Sequence[State], harmonics: Mapping[int, float], angle: float
) -> StateTable:
    """`harmonics` are shares of each wave by order. θ is `angle` degrees at the first mark."""
    require(
        all(2 <= order <= HIGHEST_ORDER for order in harmonics),
        f"a harmonic's order must be 2 to {HIGHEST_ORDER}",
    )
    rows = STATES * math.ceil(len(states) / STATES)
    padded = [*states, *[State(0, 0)] * (rows - len(states))]
    samples = np.array([max(round(state.seconds * rate), 1) for state in padded])
    advance = np.array([round(TURN * state.frequency / rate) for state in padded])
    chirp = np.array([state.rocof for state in padded]) * (TURN / rate**2)
    peaks = math.sqrt(2) * np.array([state.rms for state in padded])
    ends = math.sqrt(2) * np.array([state.final_rms or state.rms for state in padded])
    weights = np.zeros(HIGHEST_ORDER + 1)
    weights[[1, *harmonics]] = 1, *harmonics.values()
    marked = next((n for n, state in enumerate(states) if state.contacts & MARK), 0)
    turned = samples * (advance + chirp * (samples - 1) / 2)
    first = TURN * (angle - 90) / 360 - turned[:marked].sum() + advance[marked] / 2
    return StateTable(
        samples,
        [state.until.value for state in padded],
        [state.contacts | RUN for state in padded],
        [state.faults for state in padded],
        advance,
        chirp,
        peaks,
        (ends - peaks) / samples[:, None],
        np.exp(1j * np.radians([state.degrees for state in padded])),
        weights @ _chebyshev(),
        any(harmonics.values()),
        len(states),
        (round(first) + TURN // 2) % TURN - TURN // 2,
    )


class Cue(NamedTuple):
    """What the present state asks of the rest of the test set. All is zero after the last."""

    contacts: u16
    faults: i16


class Sequencer(Block):
    """Leaves in `waves` their values at the middle of each sample period."""

    is_part = True

    def __init__(self, table: StateTable) -> None:
        self.samples = array(u32, table.samples.tolist())
        self.until = array(i16, table.until)
        self.contacts = array(u16, table.contacts)
        self.faults = array(i16, table.faults)
        self.advance = array(i32, table.advance.tolist())  # of the phase, a sample
        self.chirp = array(f32, table.chirp)  # of the advance, a sample
        self.peaks = matrix(f32, table.peaks)
        self.growth = matrix(f32, table.growth)  # of the peaks, a sample
        self.headings = matrix(c64, table.headings)
        self.polynomial = array(f32, table.polynomial)  # gives a wave from its fundamental
        self.is_distorted = table.is_distorted
        self.length = i16(table.length)
        self.first_phase = i32(table.first_phase)
        self.state = i16(0)
        self.elapsed = u32(0)  # samples, in this state
        self.phase = i32(0)
        self.waves = zeros(f32, WAVES)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.phase = self.first_phase

    def stop(self) -> None:
        self.state = self.length

    def step(self, trip: bool, close: bool) -> Cue:
        if self.state < self.length and self.elapsed != 0 and self._is_over(trip, close):
            self.state += 1
            self.elapsed = u32(0)
        if self.state >= self.length:
            return Cue(u16(0), i16(0))
        state, elapsed = self.state, f32(self.elapsed)
        turned = cis(f32(self.phase) * (math.tau / TURN))
        for k in range(WAVES):
            heading = self.headings[state][k]
            cosine = heading.real * turned.real - heading.imag * turned.imag
            peak = self.peaks[state][k] + self.growth[state][k] * elapsed
            self.waves[k] = peak * (self._distorted(cosine) if self.is_distorted else cosine)
        self.phase += self.advance[state] + i32(self.chirp[state] * elapsed)
        self.elapsed += 1
        return Cue(self.contacts[state], self.faults[state])

    def _is_over(self, trip: bool, close: bool) -> bool:
        until = self.until[self.state]
        return (
            self.elapsed >= self.samples[self.state]
            or (until == i16(Until.TRIP) and trip)
            or (until == i16(Until.RESET) and not trip)
            or (until == i16(Until.CLOSE) and close)
        )

    def _distorted(self, cosine: f32) -> f32:
        total = self.polynomial[0]
        for k in range(1, HIGHEST_ORDER + 1):
            total = total * cosine + self.polynomial[k]
        return total


@cache
def _chebyshev() -> Any:
    """Row n has the coefficients of cos(n·x) as a polynomial in cos(x), the highest power first."""
    rows = [np.polynomial.chebyshev.cheb2poly(row) for row in np.eye(HIGHEST_ORDER + 1)]
    return np.array([np.pad(row, (0, HIGHEST_ORDER + 1 - len(row)))[::-1] for row in rows])
