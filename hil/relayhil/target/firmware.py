"""Every source file of one board's firmware, and the hash by which the board is recognised."""

import hashlib
import math
import re
from functools import cached_property

from relaygen.back.files import DesignFiles
from relaygen.cost import footprint, start_up
from relaygen.project import runtime_files
from relaygen.resources import firmware_dir
from relaygen.translate import fits, translate
from relayhil.errors import BenchError
from relayhil.target import glue
from relayhil.target.settings import SettingsImage
from relayhil.target.wiring import ADC_CHANNELS, Role, Wiring
from relaymodel import Block

__all__ = ["CPU_HZ", "Firmware", "Role", "describe", "design_hash", "period_cycles", "sources"]

CPU_HZ = 150_000_000
_SHORTEST_PERIOD, _LONGEST_PERIOD = 750, 1 << 23
_TIMER_COUNTS = 1 << 16
_RAM_WORDS = 1 << 15
_BUFFER_WORDS = {"simulator": 16384, "corrector": 8192, "test-set": 16384, "relay": 8192}
_EVENTS, _FEW_EVENTS = 256, 64  # that the log holds between two of the host's visits
_OWN_FILES = {
    "simulator": {"simulator_app", "player"},
    "corrector": {"corrector_app"},
    "test-set": {"test_set_app", "player", "event_log"},
    "relay": {"relay_app", "terminals", "oscillogram", "event_log"},
}
_LARGE_DESIGN_WORDS, _SMALL_BUFFER_WORDS = 12_000, 2048  # its state and code take the buffer's room
_SUFFIXES = (".h", ".cpp", ".asm", ".cmd")
_STRING_OR_COMMENT = re.compile(r'("(?:\\.|[^"\\\n])*")|//[^\n]*|/\*.*?\*/', re.DOTALL)


def sources(block: Block, role: Role, rate: float) -> dict[str, str]:
    """The text of each file by its relative path. Only the root need be on the include path."""
    return describe(block, role, period_cycles(rate)).sources(block)


def design_hash(block: Block, role: Role, rate: float) -> str:
    """What a board that runs these sources reports. Settings and comments do not count."""
    return describe(block, role, period_cycles(rate)).hash


def period_cycles(rate: float) -> int:
    """The nearest sample period that the chip's timer can make."""
    lowest, highest = math.ceil(CPU_HZ / _LONGEST_PERIOD), CPU_HZ // _SHORTEST_PERIOD
    if not lowest <= rate <= highest:
        raise BenchError(f"a board samples at {lowest} to {highest:,} Hz, not {rate:g}")
    prescaler = 1
    while round(CPU_HZ / rate / prescaler) > _TIMER_COUNTS:
        prescaler *= 2
    return round(CPU_HZ / rate / prescaler) * prescaler


class Firmware:
    """One build, shared by every block that differs from its own only in settings."""

    def __init__(self, block: Block, role: Role, period: int) -> None:
        if role not in _BUFFER_WORDS:
            raise BenchError(f"a board is one of {', '.join(_BUFFER_WORDS)}, not {role!r}")
        self.role, self.period = role, period
        self.program = translate(block)
        self.wiring = Wiring(self.program, role)
        self.settings = SettingsImage(self.program)
        taken = footprint(self.program, block)
        is_large = taken.state.total() + taken.code.total() > _LARGE_DESIGN_WORDS
        room = _SMALL_BUFFER_WORDS if is_large else _BUFFER_WORDS[role]
        self.buffer_words = max(room, self.settings.words)
        self.events = (_FEW_EVENTS if is_large else _EVENTS) * ("event_log" in _OWN_FILES[role])
        self._design = DesignFiles(self.program)
        if 2 * self.settings.words > _RAM_WORDS:
            raise BenchError(
                f"{self.program.root} has {self.settings.words:,} words of settings, too many for "
                "the chip's RAM. Make its tables smaller, or constants of its module."
            )

    @cached_property
    def hash(self) -> str:
        digest = hashlib.sha256()
        for name, text in sorted(self._code.items()):
            digest.update(f"{name}\0{_without_comments(name, text)}\0".encode())
        return digest.hexdigest()[:16]

    def sources(self, block: Block) -> dict[str, str]:
        steps = start_up.plan(self.program, block).steps
        files = {
            **self._code,
            "design/design_init.cpp": self._design.starting_values(steps),
            "design_hash.cpp": glue.hash_source(bytes.fromhex(self.hash)),
        }
        return self._design.stamped(files, block)

    @cached_property
    def _code(self) -> dict[str, str]:
        names, wiring = self._design.names, self.wiring
        shape = {
            "INPUTS": wiring.input_slots,
            "OUTPUTS": wiring.output_slots,
            "ADC_CHANNELS": ADC_CHANNELS,
            "ADC_MASK": sum(1 << channel for channel in wiring.adc.values()),
            "FAULT_FLAG": wiring.flag_mask("fault"),
            "RUN_COUNT": len(self.settings.runs),
            "SETTING_WORDS": self.settings.words,
            "BUFFER_WORDS": self.buffer_words,
            "EVENTS": self.events,
        }
        return {
            **runtime_files(),
            **_hand_written(self.role),
            f"design/{names.file_stem}.h": self._design.header(),
            "design/design.cpp": self._design.source(),
            "design_shape.h": glue.shape_header(shape, self.period),
            "design_glue.cpp": glue.source(self.program, names, wiring, self.settings),
        }


_described: dict[tuple[type, Role, int], list[Firmware]] = {}


def describe(block: Block, role: Role, period: int) -> Firmware:
    known = _described.setdefault((type(block), role, period), [])
    firmware = next((each for each in known if fits(each.program, block)), None)
    if firmware is None:
        known.append(firmware := Firmware(block, role, period))
    return firmware


def _hand_written(role: Role) -> dict[str, str]:
    root = firmware_dir()
    others = set[str]().union(*_OWN_FILES.values()) - _OWN_FILES[role]
    return {
        path.relative_to(root).as_posix(): path.read_text("utf-8")
        for folder in ("board", "link", "apps")
        for path in sorted((root / folder).rglob("*"))
        if path.suffix in _SUFFIXES and path.stem not in others
    }


def _without_comments(name: str, text: str) -> str:
    if name.endswith(".asm"):
        text = re.sub(r";.*", "", text)
    return " ".join(_STRING_OR_COMMENT.sub(lambda match: match[1] or " ", text).split())
