"""The loop equations of a line between two sources, which `Grid` steps.

Every loop has three phases. The first runs from source to source, and is the only one through the
relay's breaker. Each fault, shunt capacitor or parallel circuit adds one that avoids the breaker.
So the current in a pole or in a fault's leg is a state, and opening it holds that state at zero.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relaymodel.plants.network import BOLTED, Matrix

SECTION_KM = 50.0  # the longest T section: it rings near 1.9 kHz, above what a relay samples
ZERO_SEQUENCE_CAPACITANCE = 0.65  # of the positive-sequence one, as is typical overhead
SHUNT_DAMPING = 0.05  # of the surge impedance, in series with each shunt; stands for skin effect

_COMMON = np.full((3, 3), 1 / 3)
_SEQUENCES = np.array(
    [np.eye(3) - _COMMON, _COMMON]
)  # onto the positive and negative, and the zero
Pair = tuple[complex, complex]  # positive and zero sequence


class Place(NamedTuple):
    position: float  # share of the line: below 0 is behind the relay, above 1 the next line
    on_parallel: bool = False


@dataclass(frozen=True)
class Circuit:
    """Impedances are ohms at the nominal frequency, for the whole line."""

    nominal: float
    line: Pair
    near: Pair
    far: Pair
    faults: tuple[tuple[str, Place], ...]  # one or two, by type, in the order of their striking
    resistance: float = 0.0  # from each faulted phase to a common point
    far_open: bool = False  # the breaker at the line's other end
    line_side: bool = False  # where the VTs are, of the relay's breaker
    mutual: complex | None = None  # zero sequence, with a parallel circuit like the line
    compensation: float = 0.0  # a series capacitor's share of the line's reactance
    capacitor: float = 0.0  # its position
    sections: int = 0  # of shunt capacitance
    travel: float = 0.0  # s that a wave takes along the line, which gives that capacitance


class _Branch(NamedTuple):
    start: float
    end: float
    on_parallel: bool = False


class Loops:
    """mass·dx/dt = drive·e - loss·x, for the six EMFs e: near A, B and C, then far.

    x is the current through the breaker, those of the faults, those of the other loops, and the
    capacitors' voltages. The relay's voltage is from_emf·e + from_state·x + from_slope·dx/dt, in
    rows 0 to 2 for a closed pole and in rows 3 to 5 for an open one.
    """

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._omega = math.tau * circuit.nominal
        self._places = list(dict.fromkeys(place for _, place in circuit.faults))
        sides = [False] if circuit.mutual is None else [False, True]
        shunts = [
            Place((n + 0.5) / circuit.sections, side)
            for side in sides
            for n in range(circuit.sections)
        ]
        self._taps = [*self._places, *shunts]
        self._loops = len(self._taps) + len(sides)
        self._size = self._loops + len(shunts) + (circuit.compensation > 0)
        self.switches = 3 * (1 + len(self._places))

        branches = self._branches(sides)
        incidence = np.array([self._incidence(branch) for branch in branches])
        drops = self._impedances(branches) @ incidence  # by sequence, branch and state
        total = incidence.T @ drops
        mass, loss = total.imag / self._omega, total.real
        for loop in range(1, 1 + len(self._places)):
            loss[:, loop, loop] += max(circuit.resistance, BOLTED)
        self._add_capacitors(mass, loss)
        self.mass, self.loss = _by_phase(mass), _by_phase(loss)
        self.drive = _by_phase(np.array([np.c_[incidence[0], -incidence[-1]]] * 2))

        behind = [branch.end <= 0 for branch in branches]
        ahead = [branch.start >= 0 and not branch.on_parallel for branch in branches]
        bus, line = -drops[:, behind].sum(axis=1), drops[:, ahead].sum(axis=1)
        line[:, -1] += circuit.compensation > 0
        emfs = [[1.0, 0.0], [0.0, 1.0]]
        if not circuit.line_side:
            line, emfs[1] = bus, emfs[0]
        elif circuit.far_open:  # the VTs discharge a dead line
            line, emfs[1] = 0 * line, [0.0, 0.0]
        seen = np.stack([bus, line], axis=1)
        self.from_emf = _by_phase(np.array([emfs] * 2))
        self.from_state, self.from_slope = _by_phase(seen.real), _by_phase(seen.imag / self._omega)
        self.residual = np.zeros(3 * self._size)  # of the parallel circuit, at the relay's bus
        if circuit.mutual is not None:
            self.residual[3 * self._loops - 3 : 3 * self._loops] = 1

    def freedom(self, faults: int) -> Matrix:
        """Columns that span the states which are possible with this many faults applied."""
        states = np.eye(3 * self._size)
        columns = [states[:, self.switches :]]
        for loop, place in enumerate(self._places, 1):
            kinds = [kind for kind, at in self._circuit.faults[:faults] if at == place]
            columns.append(states[:, 3 * loop : 3 * loop + 3] @ _legs(kinds))
        free = np.hstack(columns)
        if not self._circuit.far_open:
            return np.hstack([states[:, :3], free])
        for loop, tap in enumerate(self._taps, 1):  # all that the line takes, the relay supplies
            if 0 <= tap.position <= 1 and not tap.on_parallel:
                free[:3] += free[3 * loop : 3 * loop + 3]
        return free

    def _branches(self, sides: list[bool]) -> list[_Branch]:
        """From the near source to the far one, with a cut wherever a current leaves."""
        cuts = sorted({0.0, 1.0, *(tap.position for tap in self._taps)})
        pieces = [
            _Branch(start, end, side)
            for start, end in pairwise(cuts)
            for side in (sides if 0 <= start < 1 else [False])
        ]
        return [_Branch(-math.inf, cuts[0]), *pieces, _Branch(cuts[-1], math.inf)]

    def _incidence(self, branch: _Branch) -> list[float]:
        """Each state's share in the branch's current, which flows towards the far source."""
        shared = branch.end <= 0 or branch.start >= 1
        row = [float(not branch.on_parallel)]
        for tap in self._taps:
            if tap.position < 0:
                row.append(float(branch.end <= tap.position))
            else:
                passes = shared or branch.on_parallel == tap.on_parallel
                row.append(-float(passes and branch.start >= tap.position))
        if self._circuit.mutual is not None:
            row.append(float(shared or branch.on_parallel))
        return row + [0.0] * (self._size - self._loops)

    def _impedances(self, branches: list[_Branch]) -> Matrix:
        circuit = self._circuit
        matrix = np.zeros((2, len(branches), len(branches)), complex)
        matrix[:, 0, 0], matrix[:, -1, -1] = circuit.near, circuit.far
        for n, (start, end, on_parallel) in enumerate(branches[1:-1], 1):
            matrix[:, n, n] = [(end - start) * z for z in circuit.line]
            if on_parallel:
                matrix[1, n, n - 1] = matrix[1, n - 1, n] = (end - start) * (circuit.mutual or 0)
        return matrix

    def _add_capacitors(self, mass: Matrix, loss: Matrix) -> None:
        circuit, henries = self._circuit, self._circuit.line[0].imag / self._omega
        shunts = range(1 + len(self._places), 1 + len(self._taps))
        for state, loop in enumerate(shunts, self._loops):
            farads = circuit.travel**2 / henries / circuit.sections
            mass[:, state, state] = farads, ZERO_SEQUENCE_CAPACITANCE * farads
            loss[:, loop, loop] += SHUNT_DAMPING * henries / circuit.travel
            loss[:, loop, state], loss[:, state, loop] = 1, -1
        if circuit.compensation > 0:
            through = np.zeros(self._size)
            through[0] = 1
            for loop, tap in enumerate(self._taps, 1):
                through[loop] = -float(
                    0 <= tap.position < circuit.capacitor and not tap.on_parallel
                )
            mass[:, -1, -1] = 1 / (self._omega**2 * circuit.compensation * henries)
            loss[:, :, -1] += through
            loss[:, -1, :] -= through


def _legs(kinds: list[str]) -> Matrix:
    """Columns that span the currents which these faults, at one place, can draw together."""
    groups = [set(kinds[0])] if kinds else []
    for kind in map(set, kinds[1:]):
        groups = [groups[0] | kind] if groups[0] & kind else [*groups, kind]
    columns = []
    for group in groups:
        phases = [np.eye(3)[n] for n, phase in enumerate("ABC") if phase in group]
        columns += phases if "G" in group else [a - b for a, b in pairwise(phases)]
    return np.array(columns).reshape(-1, 3).T


def _by_phase(by_sequence: Matrix) -> Matrix:
    """The phase matrix of transposed elements, from their positive- and zero-sequence ones."""
    _, rows, columns = by_sequence.shape
    phases = np.einsum("src,sij->ricj", by_sequence, _SEQUENCES)
    return np.asarray(phases.reshape(3 * rows, 3 * columns))
