"""The block that runs a circuit, a sample at a time."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from relaymodel import Block, array, i16, u32, zeros
from relaymodel.elements.timer import Timer
from relaymodel.errors import require, suggestion
from relaymodel.logic.circuit import Circuit, Gate, Operation

_Item = TypeVar("_Item")

# The tables grow in steps, so that most edits to the equations are a change of settings alone.
GATE_STEP = 32
TIMER_STEP = 8
OUTPUT_STEP = 16


class Logic(Block):
    """Boolean equations with timers and latches. Set the inputs, `step`, then read the outputs.

    Inputs are numbered in the order of `inputs`, and outputs in the order of `equations`.
    """

    def __init__(
        self, rate: float, equations: Mapping[str, str] | None = None, inputs: Sequence[str] = ()
    ) -> None:
        equations = equations or {}
        circuit = Circuit(rate, equations, inputs)
        self.names = list(equations)
        spare = Gate(Operation.COPY, i16(circuit.false), i16(0))
        self.gates = array(Gate, _padded(circuit.gates, GATE_STEP, spare))
        self.used = i16(len(circuit.gates))  # the rest of the table is spare
        self.timers = [
            Timer(rate, *times) for times in _padded(circuit.timers, TIMER_STEP, (0.0, 0.0))
        ]
        sources = [circuit.signals[name] for name in equations]
        self.sources = array(i16, _padded(sources, OUTPUT_STEP, circuit.false))  # of each output
        self.first_gate = circuit.first_gate
        self.signals = zeros(bool, self.first_gate + len(self.gates))  # inputs, false, gates

    def index(self, name: str) -> int:
        """The number of an equation's output, for use in a constructor."""
        require(
            name in self.names,
            f"there is no logic equation {name!r}{suggestion(name, self.names)}",
        )
        return self.names.index(name)

    def set_input(self, index: i16, value: bool) -> None:
        """An input keeps its value until it is set again."""
        self.signals[index] = value

    def set_inputs(self, first: int, count: int, word: u32) -> None:
        """Sets `count` inputs from the bits of a word."""
        for k in range(count):
            self.signals[first + k] = (word >> k) & 1 != 0

    def step(self) -> None:
        for k, gate in enumerate(self.gates):
            if k >= self.used:
                break
            value = self.signals[gate.first]
            match gate.operation:
                case Operation.AND:
                    value = value and self.signals[gate.second]
                case Operation.OR:
                    value = value or self.signals[gate.second]
                case Operation.NOT:
                    value = not value
                case Operation.LATCH:
                    held = value or self.signals[self.first_gate + k]
                    value = held and not self.signals[gate.second]
                case Operation.TIMER:
                    value = self.timers[gate.second].step(value)
            self.signals[self.first_gate + k] = value

    def output(self, index: i16) -> bool:
        return self.signals[self.sources[index]]


def _padded(items: list[_Item], step: int, spare: _Item) -> list[_Item]:
    """Fill a table up to a multiple of `step`; an empty one gets a whole step."""
    return items + [spare] * (-len(items) % step if items else step)
