"""A line between two sources in real time, with switches that open at current zeros."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from relaymodel import Array, Block, array, f32, i16, matrix, u16, zeros
from relaymodel.maths import reciprocal
from relaymodel.plants.loops import Loops
from relaymodel.plants.network import Matrix
from relaymodel.plants.sequencer import StateTable
from relaymodel.plants.transmission import TURN, LineEnd
from relaymodel.threephase import Phases

MOST_FAULTS = 2
# A switch whose own gain has fallen to this share is in series with an open one. What is left of
# the gain is rounding: some twenty times that of a float32.
IN_SERIES = 3e-6
# A current is as good as zero if this share of the source's voltage would end it in one step.
NEGLIGIBLE = 1e-3
LONGEST_ARC = 0.05  # s, after which the arc's own voltage is taken to have forced a zero


class GridTable(NamedTuple):
    """The settings of a `Grid`, under its own names."""

    drive: Any
    loss: Any
    solvers: Any
    least_gains: Any
    negligible: float
    longest_arc: int
    from_emf: Any
    from_state: Any
    from_change: Any
    residual: Any
    first_states: Any
    starts_open: bool


class Steady(NamedTuple):
    """Peak phasors as the shot begins."""

    voltage: Matrix  # at the relay
    fault_current: float  # the largest symmetrical one that the relay will see


def tabulate(
    rate: float, loops: Loops, states: StateTable, harmonics: Mapping[int, float], starts_open: bool
) -> tuple[GridTable, Steady]:
    """The implicit midpoint rule: the change in a step is solver·(drive·e - loss·x)."""
    frees, system, solvers, gains = _solved(rate, loops)
    half_step = math.pi * states.advance[0] / TURN

    def phasors(free: Matrix, order: int) -> tuple[Matrix, complex]:
        slope = 2j * rate * math.tan(order * half_step)
        impedance = free.T @ (slope * loops.mass + loops.loss) @ free
        return free @ np.linalg.solve(
            impedance, free.T @ loops.drive @ states.phasors(order)
        ), slope

    first = frees[states.faults[0]]
    if starts_open:
        from scipy.linalg import null_space

        first = first @ null_space(first[:3]) if first.size else first
    fundamental, slope = phasors(first, 1)
    start = fundamental.real / math.cos(half_step)
    for order, share in harmonics.items():
        start += share * phasors(first, order)[0].real / math.cos(order * half_step)
    voltage = (loops.from_state + slope * loops.from_slope) @ fundamental
    voltage += loops.from_emf @ states.phasors(1)
    faulted = [phasors(frees[n], 1)[0][:3] for n in set(states.faults) if n]
    table = GridTable(
        loops.drive[::3, ::3],
        loops.loss,
        np.vstack(solvers),
        IN_SERIES * gains,
        (NEGLIGIBLE * states.peaks[0, 0] / system[0, 0]) ** 2,
        round(LONGEST_ARC * rate),
        loops.from_emf.reshape(6, 2, 3).sum(axis=2),
        loops.from_state,
        loops.from_slope * rate,
        loops.residual,
        start,
        starts_open,
    )
    return table, Steady(voltage[3 * starts_open :][:3], float(np.abs(faulted).max(initial=0)))


@lru_cache(maxsize=256)  # a sweep meets each circuit again
def _solved(rate: float, loops: Loops) -> tuple[list[Matrix], Matrix, list[Matrix], Matrix]:
    frees = [loops.freedom(faults) for faults in range(MOST_FAULTS + 1)]
    system = loops.mass * rate + loops.loss / 2
    solvers = [free @ np.linalg.solve(free.T @ system @ free, free.T) for free in frees]
    gains = np.max([solver.diagonal()[: loops.switches] for solver in solvers], axis=0)
    return frees, system, solvers, gains


class Grid(Block):
    """Steps the equations of `Loops`. What it returns belongs to the middle of the step.

    The first states are the currents in switches: the breaker's poles, then the faults' legs.
    Opening one eliminates its state from the solver. Closing any reloads the solver.
    """

    is_part = True

    def __init__(self, table: GridTable) -> None:
        self.size, self.switches = len(table.loss), len(table.least_gains)
        self.drive = matrix(f32, table.drive)  # each source's sense in each loop
        self.loss = matrix(f32, table.loss)  # ohms
        self.solvers = matrix(f32, table.solvers)  # with no fault, then one, then two; siemens
        self.least_gains = array(f32, table.least_gains)
        self.negligible = f32(table.negligible)  # A²
        self.longest_arc = i16(table.longest_arc)  # samples
        self.from_emf = matrix(f32, table.from_emf)
        self.from_state = matrix(f32, table.from_state)
        self.from_change = matrix(f32, table.from_change)
        self.residual = array(f32, table.residual)
        self.first_states = array(f32, table.first_states)
        self.starts_open = table.starts_open
        self.states = zeros(f32, self.size)  # A, and V for a capacitor
        self.push = zeros(f32, self.size)  # V round each loop
        self.change = zeros(f32, self.size)
        self.middle = zeros(f32, self.size)
        self.solver = zeros(f32, self.size, self.size)
        self.is_open = zeros(bool, self.switches)
        self.faults = i16(0)  # of the solver that was loaded
        self.parted = False
        self.arcing = i16(0)  # samples since the contacts parted
        self.settling = i16(0)  # samples for which the voltage is held
        self.voltage = Phases(f32(0), f32(0), f32(0))

    def start(self, faults: i16) -> None:
        """Take up the steady state. Call it after a reset."""
        self.states[:] = self.first_states
        self.parted = self.starts_open
        self._load(faults)
        for k in range(3):
            self.is_open[k] = self.starts_open
            if self.starts_open and self.solver[k][k] > self.least_gains[k]:
                self._eliminate(i16(k))

    def step(self, emfs: Array[f32], faults: i16, parted: bool) -> LineEnd:
        """Poles stop conducting while the contacts are `parted`, and legs while `faults` is 0."""
        if faults > self.faults or (self.parted and not parted):
            self._close(faults, parted)
            self._solve(emfs)
        else:
            self._solve(emfs)
            if parted or (faults == 0 and self.faults != 0):
                self._interrupt(faults == 0, parted)
        self.parted = parted
        for row in range(self.size):
            state, change = self.states[row], self.change[row]
            self.middle[row] = state + 0.5 * change
            self.states[row] = state + change
        if self.settling == 0:
            self.voltage = Phases(
                self._voltage(0, emfs), self._voltage(1, emfs), self._voltage(2, emfs)
            )
        else:
            self.settling -= 1
        current = Phases(
            f32(0) if self.is_open[0] else self.middle[0],
            f32(0) if self.is_open[1] else self.middle[1],
            f32(0) if self.is_open[2] else self.middle[2],
        )
        return LineEnd(self.voltage, current, self.residual @ self.middle)

    def open_poles(self) -> u16:
        """A bit for each, from phase A."""
        return u16(self.is_open[0]) | u16(self.is_open[1]) << 1 | u16(self.is_open[2]) << 2

    def _solve(self, emfs: Array[f32]) -> None:
        for loop in range(len(self.drive)):
            near, far = self.drive[loop]
            for phase in range(3):
                drop = self.loss[3 * loop + phase] @ self.states
                self.push[3 * loop + phase] = near * emfs[phase] + far * emfs[3 + phase] - drop
        for row in range(self.size):
            self.change[row] = self.solver[row] @ self.push

    def _close(self, faults: i16, parted: bool) -> None:
        if not parted:
            self.arcing = i16(0)
        burning = False
        for k in range(self.switches):
            if (not parted) if k < 3 else faults != 0:
                self.is_open[k] = False
            burning = burning or (k >= 3 and not self.is_open[k])
        self._load(self.faults if burning and faults == 0 else faults)
        # A pole that is open conducts until it has been eliminated again, which would be a spike.
        if self.open_poles() != 0:
            self.settling = i16(4)

    def _load(self, faults: i16) -> None:
        self.faults = faults
        for row in range(self.size):
            self.solver[row][:] = self.solvers[faults * self.size + row]

    def _interrupt(self, quenching: bool, parted: bool) -> None:
        """One elimination a step bounds the work. A second is done in the next step."""
        if parted and not (self.is_open[0] and self.is_open[1] and self.is_open[2]):
            self.arcing += 1
            if self.arcing > self.longest_arc:
                # An arc would take its time, so the spike of doing it in a step is hidden.
                self.is_open[0] = self.is_open[1] = self.is_open[2] = True
                self.settling = i16(3)
        due = i16(-1)
        for k in range(self.switches):
            conducts = self.solver[k][k] > self.least_gains[k]
            if parted if k < 3 else quenching:
                # Since a step ago, for opening one switch can carry another past its zero.
                now = self.states[k]
                before = 2 * self.middle[k] - now
                crosses = before * (now + self.change[k]) <= self.negligible
                self.is_open[k] = self.is_open[k] or crosses or not conducts
            if self.is_open[k] and conducts:
                due = i16(k)
        if due >= 0:
            self._eliminate(due)

    def _eliminate(self, k: i16) -> None:
        """Put across switch `k` the voltage that ends its current in this step, and keeps it so."""
        per_gain = reciprocal(self.solver[k][k])
        volts = (self.states[k] + self.change[k]) * per_gain
        for column in range(self.size):
            self.push[column] = self.solver[k][column] * per_gain
        for row in range(self.size):
            gain = self.solver[row][k]
            self.change[row] -= gain * volts
            for column in range(self.size):
                self.solver[row][column] -= gain * self.push[column]
        # Exactly, or a trapped charge would leak away through what rounding leaves.
        self.solver[k][:] = 0
        self.change[k] = -self.states[k]

    def _voltage(self, phase: int, emfs: Array[f32]) -> f32:
        row = i16(phase + 3) if self.is_open[phase] else i16(phase)
        drop = self.from_state[row] @ self.middle + self.from_change[row] @ self.change
        near, far = self.from_emf[row]
        return f32(near * emfs[phase] + far * emfs[3 + phase] + drop)
