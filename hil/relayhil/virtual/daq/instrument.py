"""The model's commands, and the acquisitions that they start."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from relayhil.virtual.daq.quirks import Quirks
from relayhil.virtual.daq.settings import HEADERS, Refused, Settings

Volts = NDArray[np.float64]

_CLOCK_HZ = 48e6
_TTL_THRESHOLD_V = 1.4
_ERROR_QUEUE_DEPTH = 20
_ERRORS = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -350: "Queue overflow",
}
_MNEMONICS = """ROUTe SCAN CHANnel RANGe POLarity STYPe ACQuire SRATe POINts BURSt WAVeform DIGitize
    COMPlete STATus TRIGger SOURce TYPe DTRiGger ATRiGger DCouNT CONDition HTHReshold LTHReshold
    SYSTem ERRor VOLTage"""
_SHORT = {word.upper(): re.sub("[a-z]", "", word) for word in _MNEMONICS.split()}


class Source(Protocol):
    """The world that the instrument measures."""

    @property
    def now(self) -> float:
        """Simulated seconds."""

    def advance(self, seconds: float) -> None:
        """Let time pass, and then call the instrument's `catch_up`."""

    def voltages(self, channel: int, times: Volts) -> Volts:
        """An input's voltage at times within the last advance."""


class VirtualU2354A:
    """The instrument, less its transport. Each status poll lets up to `poll_seconds` pass.

    `noise` is in volts rms and `memory` in samples. `pins` gives the voltage against time of the
    trigger inputs "EXTD", "EXTA" and "STRG"; one left out is grounded.
    """

    def __init__(
        self,
        source: Source,
        quirks: Quirks | None = None,
        seed: int = 0,
        *,
        noise: float = 0.001,
        memory: int = 8_000_000,
        poll_seconds: float = 0.02,
        pins: Mapping[str, Callable[[Volts], Volts]] | None = None,
    ) -> None:
        self.quirks = quirks or Quirks()
        self.memory = memory
        self.running = False
        self._source = source
        self._random = np.random.default_rng(seed)
        self._noise = noise
        self._poll_seconds = poll_seconds
        self._pins = pins or {}
        self._errors: list[int] = []
        self._actions: dict[str, Callable[[], str | bytes | None]] = {
            "*IDN?": self._identity,
            "*RST": self._reset,
            "*CLS": self._errors.clear,
            "*OPC?": lambda: "1",
            "SYST:ERR?": self._next_error,
            "DIG": lambda: self._start(continuous=False),
            "RUN": lambda: self._start(continuous=True),
            "STOP": self._stop,
            "WAV:COMP?": self._completion,
            "WAV:STAT?": self._status,
            "WAV:DATA?": self._data,
            "ROUT:SCAN?": lambda: self._settings.scan_list(),
        }
        self._reset()

    def handle(self, line: bytes) -> bytes:
        """Carry out one line. The reply is empty for a command, and for a refused query."""
        if self.quirks.needs_start_up:
            return b""
        replies = []
        for unit in filter(str.strip, line.decode("ascii", "replace").upper().split(";")):
            try:
                reply = self._execute(unit.strip())
            except Refused as refusal:
                self._queue_error(refusal.args[0])
                break
            if isinstance(reply, bytes):
                return reply
            if reply is not None:
                replies.append(reply)
        return f"{';'.join(replies)}\n".encode() if replies else b""

    def catch_up(self) -> None:
        """Make every conversion that has fallen due. Call it after each advance of the source."""
        if not self.running:
            return
        width, now = len(self._settings.scan), self._source.now
        last_scan = math.floor((now - self._started) * self._rate) + 1
        index = np.arange(self._converted, (last_scan + 1) * width)
        times = self._started + index // width / self._rate + index % width * self._spacing
        index, times = index[times <= now], times[times <= now]
        if not index.size:
            return
        self._converted += index.size
        volts = self._random.normal(0, self._noise, index.size)
        codes = np.empty(index.size, "<i2")
        for position, channel in enumerate(self._settings.scan):
            mine = index % width == position
            if mine.any():
                volts[mine] += self._input(channel, times[mine])
                codes[mine] = self._quantise(channel, volts[mine])
        self._buffer += codes.tobytes()
        if self._first_scan is None and (leads := index % width == 0).any():
            self._seek_trigger(index[leads] // width, times[leads], volts[leads])
        self._keep_record()

    # Commands

    def _execute(self, unit: str) -> str | bytes | None:
        words, *rest = unit.split(maxsplit=1)
        argument = "".join(rest)
        mark = "?" if words.endswith("?") else ""
        nodes = words.removeprefix(":").removesuffix("?").split(":")
        header = ":".join(_SHORT.get(node, node) for node in nodes)
        if action := self._actions.get(header + mark):
            if argument:
                raise Refused(-108)
            return action()
        if header + mark == "SOUR:VOLT" and self.quirks.has_analog_outputs:
            return None
        if header not in HEADERS:
            raise Refused(-113)
        if mark:
            return self._settings.report(header, argument)
        if not argument:
            raise Refused(-109)
        if not self.running:
            self._settings.change(header, argument)
        elif not self.quirks.ignores_settings_while_running:
            raise Refused(-221)
        return None

    def _reset(self) -> None:
        self._settings = Settings(self.quirks)
        self._buffer = bytearray()
        self.running = self._continuous = self._overflowed = self._complete = False
        self._first_scan: int | None = None
        self._block_bytes = 2

    def _identity(self) -> str:
        if self.quirks.keysight_identity:
            return "Keysight Technologies, U2354A, VIRTUAL, 0\0\0"
        return "Agilent Technologies,U2354A,VIRTUAL,0"

    def _queue_error(self, code: int) -> None:
        if len(self._errors) < _ERROR_QUEUE_DEPTH:
            self._errors.append(code)
        else:
            self._errors[-1] = -350

    def _next_error(self) -> str:
        if not self._errors:
            return '+0,"No error"'
        code = self._errors.pop(0)
        return f'{1000 - code if self.quirks.vendor_error_codes else code:+},"{_ERRORS[code]}"'

    # Acquisition

    def _start(self, *, continuous: bool) -> None:
        kind, source = self._settings.get("TRIG:TYP"), self._settings.get("TRIG:SOUR")
        self._on_first_channel = source == "EXTA" and self._settings.get("TRIG:ATRG:SOUR") == "SONE"
        differential = [
            n for n in self._settings.scan if self._settings.get("ROUT:CHAN:STYP", n) == "DIFF"
        ]
        if (
            self.running
            or (continuous and kind in ("PRE", "MID"))
            or (kind != "POST" and (source == "NONE" or self._on_first_channel))
            or any(n + 8 in self._settings.scan for n in differential)
        ):
            raise Refused(-221)
        width, points = len(self._settings.scan), self._settings.get("ACQ:POIN")
        self._rate: float = _CLOCK_HZ / round(_CLOCK_HZ / self._settings.get("ACQ:SRAT"))
        self._spacing = 1 / (self._rate * width)
        if self._settings.get("ACQ:BURS") == "1":
            self._spacing = min(self._spacing, 4e-6 if self.quirks.slow_burst else 2e-6)
        if continuous:
            per_point = 1 if self.quirks.block_counts_all_channels else width
            self._block_bytes = 2 * per_point * self._settings.get("WAV:POIN")
        else:
            self._block_bytes = 2 * width * points
        self._scans_before: int = {"PRE": points, "MID": points // 2}.get(kind, 0)
        self._started = self._source.now + 1 / _CLOCK_HZ
        self._converted = self._dropped = 0
        self._first_scan = 0 if source == "NONE" else None
        self._was_active = True  # an edge needs the idle level first
        self._buffer = bytearray()
        self.running, self._continuous = True, continuous
        self._overflowed = self._complete = False

    def _stop(self) -> None:
        self.running = False

    def _input(self, channel: int, times: Volts) -> Volts:
        volts = self._source.voltages(channel, times)
        if self._settings.get("ROUT:CHAN:STYP", channel) == "DIFF":
            return volts - self._source.voltages(channel + 8, times)
        return volts

    def _quantise(self, channel: int, volts: Volts) -> Volts:
        fraction = volts / self._settings.get("ROUT:CHAN:RANG", channel)
        if self._settings.get("ROUT:CHAN:POL", channel) == "UNIP":
            fraction = 2 * fraction - 1
        return np.asarray(np.clip(np.rint(32768 * fraction), -32768, 32767))

    def _seek_trigger(self, scans: NDArray[Any], times: Volts, first_channel: Volts) -> None:
        """Look at the trigger input once a scan."""
        source = self._settings.get("TRIG:SOUR")
        pin = self._pins.get(source, np.zeros_like)
        level = first_channel if self._on_first_channel else pin(times)
        if source == "EXTA":
            above = level > self._settings.get("TRIG:ATRG:HTHR")
            below = level < self._settings.get("TRIG:ATRG:LTHR")
            conditions = {"AHIG": above, "BLOW": below, "WIND": ~above & ~below}
            fired = conditions[self._settings.get("TRIG:ATRG:COND")]
        else:
            falling = source == "EXTD" and self._settings.get("TRIG:DTRG:POL") == "NEG"
            active = (level > _TTL_THRESHOLD_V) != falling
            fired = active & ~np.append(self._was_active, active[:-1])
            self._was_active = bool(active[-1])
        # A trigger is ignored until the samples that precede it have been taken.
        hits = scans[fired & (scans >= self._scans_before)]
        if hits.size:
            ticks = (
                self._settings.get("TRIG:DCNT") if self._settings.get("TRIG:TYP") == "DEL" else 0
            )
            delay = round(ticks / _CLOCK_HZ * self._rate)
            self._first_scan = int(hits[0]) - self._scans_before + delay

    def _keep_record(self) -> None:
        """Drop what precedes the record, and stop at its end or at the end of the memory."""
        width = len(self._settings.scan)
        first = self._first_scan
        if first is None:
            first = self._converted // width - self._scans_before
        surplus = max(0, min(first * width, self._converted) - self._dropped)
        del self._buffer[: 2 * surplus]
        self._dropped += surplus
        if self._first_scan is None:
            return
        if not self._continuous and len(self._buffer) >= self._block_bytes:
            del self._buffer[self._block_bytes :]
            self.running, self._complete = False, True
        elif self._continuous and len(self._buffer) > 2 * self.memory:
            del self._buffer[0 if self.quirks.overflow_discards_data else 2 * self.memory :]
            self.running, self._overflowed = False, True

    def _whole_blocks(self) -> int:
        return 0 if self._first_scan is None else len(self._buffer) // self._block_bytes

    def _let_time_pass(self) -> None:
        if self.running and not self._whole_blocks():
            seconds = self._poll_seconds
            if self._first_scan is not None and self._buffer:
                scans = (self._block_bytes - len(self._buffer)) / (2 * len(self._settings.scan))
                seconds = min(seconds, (scans + 1) / self._rate)
            self._source.advance(seconds)
            self.catch_up()

    def _completion(self) -> str:
        self._let_time_pass()
        return "YES" if self._complete else "NO"

    def _status(self) -> str:
        self._let_time_pass()
        if self._overflowed:
            return "OVER"
        if self._whole_blocks():
            return "DATA"
        return "FRAG" if self._buffer and self._first_scan is not None else "EPTY"

    def _data(self) -> bytes:
        blocks = self._whole_blocks()
        if not blocks and self.quirks.empty_read_is_silent:
            raise Refused(-230)
        size = self._block_bytes * (blocks if self.quirks.read_returns_all_blocks else blocks > 0)
        payload = bytes(self._buffer[:size])
        del self._buffer[:size]
        return b"#8%08d%b%b" % (size, payload, b"\n" * self.quirks.newline_after_block)
