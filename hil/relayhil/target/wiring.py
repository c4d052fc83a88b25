"""How any design's inputs and outputs meet a board's converters, and how its values travel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from relaygen import ir, types
from relaygen.back import layout
from relaygen.host.native import input_columns
from relaygen.types import EnumType, Type

Role = Literal["simulator", "corrector", "test-set", "relay"]

ADC_CHANNELS = 2
# The three-phase bench's, in the order of its converters and of its pins.
SIGNALS = ("VA", "VB", "VC", "IA", "IB", "IC", "IP")
LINES_TO_RELAY = ("breaker_open", "receive", "run", "mark")
LINES_FROM_RELAY = ("trip", "close", "send")
# 103 is left to the two-DAC bench's corrected current, so that one wiring serves both.
DAQ_INPUTS = dict(zip(SIGNALS, (101, 102, 104, 105, 106, 107, 108), strict=True))
DAQ_INPUTS |= {"trip": 109, "close": 110, "send": 111, "breaker_open": 112, "receive": 113}
DAQ_INPUTS |= {"mark": 114}
ZERO_CODE = 2048
FULL_CODE = 4095
AMPS_PER_CODE = 0.125
FLAG_CODES = 1000  # how far a flag moves the DAC: 1 V
_MOST_FLAGS = 16


@dataclass(frozen=True)
class Signal:
    """One scalar of a design's inputs or result."""

    path: tuple[str, ...]
    type: Type
    slot: int  # its place among the 32-bit values

    @property
    def name(self) -> str:
        return ".".join(self.path[1:] or self.path)

    @property
    def slots(self) -> int:
        return 2 if self.type == types.C64 else 1

    @property
    def idle(self) -> int:
        """The value of an input that nothing is wired to."""
        return next(iter(self.type.cls)).value if isinstance(self.type, EnumType) else 0


class Wiring:
    """The rule that docs/protocol.md states, applied to one design.

    The three-phase bench's boards have no such rule: a plan wires them.
    """

    def __init__(self, program: ir.Program, role: Role) -> None:
        self.inputs = _signals(input_columns(program.step))
        self.outputs = _signals(list(layout.columns("output", program.step.result)))
        self.input_slots = sum(signal.slots for signal in self.inputs)
        self.output_slots = sum(signal.slots for signal in self.outputs)
        self.all_flags = _of_type(self.outputs, types.BOOL)
        self.flags = self.all_flags[:_MOST_FLAGS]
        self.dacs: list[Signal] = []
        self.adc: dict[Signal, int] = {}
        self.fault_input: Signal | None = None

        analog = _of_type(self.outputs, types.F32) or self.flags
        if role == "simulator":
            self.fault_input = next(iter(_of_type(self.inputs, types.BOOL)), None)
            self.dacs = (analog * 2)[:2]
        elif role == "corrector":
            real = _of_type(self.inputs, types.F32)
            self.adc = dict(zip(real, [1] if len(real) == 1 else range(ADC_CHANNELS), strict=False))
            self.dacs = ([signal for signal in analog if signal.name == "current"] or analog)[:1]

    def flag_mask(self, name: str) -> int:
        """The bit of the flag with this name, or 0 if there is none."""
        return sum(1 << bit for bit, flag in enumerate(self.flags) if flag.name == name)


def to_bits(values: ArrayLike, kind: Type) -> np.ndarray:
    """Values as 32-bit patterns, two for a complex number. −0 and subnormals become +0."""
    array = np.ascontiguousarray(values, layout.scalar_dtype(kind)).reshape(-1)
    if array.dtype.kind in "fc":
        bits = array.view(np.uint32)
        return np.where(bits & 0x7F800000, bits, 0).astype(np.uint32)
    return array.astype(np.uint32)


def from_bits(bits: np.ndarray, kind: Type) -> np.ndarray:
    dtype = layout.scalar_dtype(kind)
    flat = np.ascontiguousarray(bits, np.uint32).reshape(-1)
    return flat.view(dtype) if dtype.kind in "fc" else flat.astype(dtype)


def tabulate(signals: Sequence[Signal], columns: Sequence[ArrayLike], samples: int) -> np.ndarray:
    """A row of 32-bit values for each sample, as the firmware holds them."""
    table = np.zeros((samples, sum(signal.slots for signal in signals)), "<u4")
    for signal, column in zip(signals, columns, strict=True):
        bits = to_bits(column, signal.type).reshape(samples, signal.slots)
        table[:, signal.slot : signal.slot + signal.slots] = bits
    return table


def _signals(columns: list[tuple[tuple[str, ...], Type]]) -> list[Signal]:
    signals, slot = [], 0
    for path, kind in columns:
        signals.append(Signal(path, kind, slot))
        slot += signals[-1].slots
    return signals


def _of_type(signals: list[Signal], kind: Type) -> list[Signal]:
    return [signal for signal in signals if signal.type == kind]
