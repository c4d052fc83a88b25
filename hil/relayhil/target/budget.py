"""Whether a board's firmware fits the chip: the design's estimate, with the firmware's own."""

from collections import Counter
from dataclasses import dataclass

from relaygen.cost import Footprint, footprint, worst_path
from relaygen.cost.cycles import Tally
from relaygen.types import C64, F32
from relayhil.target.firmware import Firmware, Role, describe, period_cycles
from relayhil.target.wiring import ADC_CHANNELS, SIGNALS
from relaymodel import Block

# From the linker files in firmware/board, in words.
RAM_WORDS = 0x7FF8  # L0 to L7
_ZERO_WAIT_WORDS = 0x4000  # L0 to L3; code beyond them pays a wait state
STACK_WORDS = 0x400  # M1

# Allowances for the hand-written firmware, in words.
_FIRMWARE_CODE = 4000  # drivers, link, application, division and square root, TI's start-up
_FIRMWARE_DATA = 640  # two frames of 126, counters, and the linker's padding to pages of 64
_FIRMWARE_STACK = 160  # the main loop's deepest call, and the interrupt's saved context
_RUN_WORDS = 3  # an entry of the directory of settings: an address and a shape
_EVENT_WORDS = 5
_TERMINAL_WORDS = 4  # the relay's note of what an input or an output is wired to
_SLOT_CODE = 12  # to pack or unpack one input or output

# Cycles, counted from firmware/board and firmware/apps at the generator's prices.
_ENTRY = 65  # the hardware's context save, the prologue and the epilogue
_GUARDS = 115  # timing, re-arming the ADC, the main loop's guard and the output's lease
_ADC_CHANNEL = 45
_DAC = 130  # rounding, and a write with its three waits of 16
_SLOT = 10  # to pack or unpack one input or output
_FAULT_TIMER = 70
_CAPTURE = 160  # the ring and the trigger
_CRC = 105  # of one output: eight table look-ups
_LINES = 50  # reading and writing them
_EVENT = 75  # to notice a change and log it
_TERMINAL = 60  # to scale one input, or to drive one line
_OSCILLOGRAM = 240


@dataclass(frozen=True)
class Budget:
    period: int  # cycles
    lines: Tally  # the design's cycles in its worst sample
    overhead: Counter[str]  # the firmware's
    design: Footprint
    ram: Counter[str]  # words
    stack: int  # words

    @property
    def cycles(self) -> int:
        return self.lines.total() + self.overhead.total()

    @property
    def problems(self) -> list[str]:
        """Each reason why it cannot fit."""
        needs = (
            ("the worst sample takes", self.cycles, "cycles", self.period),
            ("the program and its data take", self.ram.total(), "words of RAM", RAM_WORDS),
            ("the stack takes", self.stack, "words", STACK_WORDS),
        )
        return [
            f"{what} {needed:,} {unit}, and there are {limit:,}"
            for what, needed, unit, limit in needs
            if needed > limit
        ]


def estimate(block: Block, role: Role, rate: float, *, flash: bool = False) -> Budget:
    """For an image loaded into RAM, or with `flash` for one that leaves its start-up there."""
    firmware = describe(block, role, period_cycles(rate))
    design = footprint(firmware.program, block)
    slots = firmware.wiring.input_slots + firmware.wiring.output_slots
    ram = {
        "state and settings": design.state.total(),
        "tables": design.tables + _RUN_WORDS * len(firmware.settings.runs),
        "design code": design.code.total() + _SLOT_CODE * slots,
        "start-up code": 0 if flash else design.start_up,
        "firmware code": _FIRMWARE_CODE,
        "firmware data": _FIRMWARE_DATA
        + _EVENT_WORDS * firmware.events
        + _TERMINAL_WORDS * (slots + len(SIGNALS)) * (role == "relay"),
        "record buffer": firmware.buffer_words,
    }
    stack = design.stack + _FIRMWARE_STACK + 4 * slots  # each is held packed and unpacked
    lines = worst_path(firmware.program)
    overhead = _overhead(firmware)
    # The linker chooses which code waits, so it is taken to run as often as the rest.
    code = ram["design code"] + ram["firmware code"]
    if code > _ZERO_WAIT_WORDS:
        overhead["wait states"] = lines.total() * (code - _ZERO_WAIT_WORDS) // code
    return Budget(firmware.period, lines, overhead, design, Counter(ram), stack)


def interrupt_cycles(firmware: Firmware) -> int:
    """What the interrupt adds to a step as a board times it: with its inputs and outputs."""
    overhead = _overhead(firmware)
    return overhead.total() - overhead["inputs and outputs"]


def _overhead(firmware: Firmware) -> Counter[str]:
    inputs, outputs = firmware.wiring.input_slots, firmware.wiring.output_slots
    shared = {"interrupt": _ENTRY + _GUARDS, "inputs and outputs": _SLOT * (inputs + outputs)}
    if firmware.role == "simulator":
        return Counter({**shared, "DAC": 2 * _DAC, "fault timer": _FAULT_TIMER})
    if firmware.role == "test-set":  # playing a record costs less than the grid that it replaces
        return Counter({**shared, "DAC": _DAC * len(SIGNALS), "lines": _LINES + 2 * _EVENT})
    if firmware.role == "relay":  # as if every output that can be logged changed at once
        logged = sum(signal.type not in (F32, C64) for signal in firmware.wiring.outputs)
        wires = {"ADC": _ADC_CHANNEL * len(SIGNALS), "lines": _LINES + _TERMINAL * (inputs + 3)}
        return Counter({**shared, **wires, "log": _EVENT * logged, "oscillogram": _OSCILLOGRAM})
    own = {"ADC": _ADC_CHANNEL * ADC_CHANNELS, "DAC": _DAC, "capture": _CAPTURE}
    return Counter({**shared, **own, "CRC": _CRC * outputs})
