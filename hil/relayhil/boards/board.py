"""What every board can do: identify, configure, report and replay."""

import math
import struct
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar, Self

import numpy as np

from relayhil.errors import BenchError, WrongFirmware
from relayhil.link.connection import BAUD, TIMEOUT, Link, Port, open_port
from relayhil.link.protocol import PAYLOAD_WORDS, VERSION, Command
from relayhil.target.firmware import CPU_HZ, Firmware, describe, period_cycles
from relayhil.target.wiring import AMPS_PER_CODE, Role
from relaymodel import Block

HOLD = 5.0  # s of silence from the host, after which a board's output returns to zero current
_PARTING_TIMEOUT = 0.5  # s
_ROLES = {1: "simulator", 2: "corrector", 3: "test-set", 4: "relay"}
_ONE_SAMPLE = 1 << 24  # of a record's position
_IDENTITY = struct.Struct("<HH8sIHH")
_STATUS = struct.Struct("<8I7HI")
NOT_RUNNING = "its design overran or a replay was cut short. Reopen it and configure it again"


class Activity(IntEnum):
    """What a board's fault, record, capture or shot is doing."""

    IDLE = 0
    ARMED = 1
    RUNNING = 2
    FINISHED = 3


@dataclass(frozen=True)
class Identity:
    """What a board says of itself: its role, its design and its sizes."""

    role: str
    design: str
    design_hash: str
    protocol: int
    period_cycles: int
    virtual: bool  # if so, no cycle count of this board is a measurement
    buffer_words: int
    setting_words: int

    @property
    def rate(self) -> float:
        """The true sampling rate, which is the nearest that the timer can make."""
        return CPU_HZ / self.period_cycles


@dataclass(frozen=True)
class Status:
    """Samples, cycles, overruns and clipping count from the last `configure`."""

    samples: int
    last_cycles: int | None  # None on a virtual board, which runs no C28x instructions
    worst_cycles: int | None
    overruns: int
    clipped_inputs: int
    clipped_outputs: int
    commands: int  # since the board started; a repeat is not counted
    damaged_frames: int
    serial_errors: int
    configured: bool
    output_on: bool
    output_lapsed: bool  # the board turned it off by itself
    overloaded: bool  # the design left the main loop no time, and was halted
    watchdog_reset: bool
    activity: Activity
    count: int  # the simulator's faults and playbacks; the samples that the corrector has captured
    reset_seen: bool  # since the port was opened


class Board:
    """Any board. Any call raises BoardReset, once, if the board has restarted."""

    role: ClassVar[Role]

    def __init__(self, port: str | Port, baud: int = BAUD, timeout: float = TIMEOUT) -> None:
        if not 0 < timeout < math.inf:
            raise BenchError(f"a board's timeout must be a positive number, not {timeout:g}")
        name = f"the {self.role} board"
        if isinstance(port, str):
            name += f" on {port}"
            port = open_port(port, name, baud, timeout)
        self.link = Link(port, name, timeout)
        self._identity: Identity | None = None
        self._firmware: Firmware | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Return the output to zero current, if the board can still be reached, and let go."""
        try:
            if self.link.in_session:
                self.link.timeout = min(self.link.timeout, _PARTING_TIMEOUT)
                with suppress(BenchError):
                    self.set_output(False)
        finally:
            self.link.close()

    def identify(self) -> Identity:
        reply = self.link.request(Command.IDENTIFY)
        role, virtual, digest, period, *sizes = _IDENTITY.unpack_from(reply)
        design = reply[_IDENTITY.size :].decode("utf-16-le")
        self._identity = Identity(
            _ROLES[role], design, digest.hex(), VERSION, period, bool(virtual), *sizes
        )
        return self._identity

    def require(self, block: Block, rate: float | None = None) -> Identity:
        """Raise WrongFirmware unless the board runs this design, in this role, at this rate."""
        found, name = self.identify(), self.link.name
        if found.role != self.role:
            raise WrongFirmware(
                f"{name} runs the {found.role}'s firmware. Are the ports swapped? "
                "If not, load the right firmware with `relaysmith flash`."
            )
        period = found.period_cycles if rate is None else period_cycles(rate)
        firmware = describe(block, self.role, period)
        if found.design_hash != firmware.hash:
            raise WrongFirmware(
                f"{name} has stale firmware: {found.design} at {found.rate:g} Hz "
                f"({found.design_hash}), where {type(block).__name__} at {CPU_HZ / period:g} Hz "
                f"({firmware.hash}) is needed. Load it with `relaysmith flash`."
            )
        self._firmware = firmware
        return found

    @property
    def identity(self) -> Identity:
        """What the board last said of itself."""
        return self._identity or self.identify()

    @property
    def firmware(self) -> Firmware:
        if self._firmware is None:
            raise BenchError(f"{self.link.name} has not been given its design; configure it first")
        return self._firmware

    def configure(self, block: Block, amps_per_code: float = AMPS_PER_CODE) -> None:
        """Give the board all of a block's settings at once, and reset the design and the counts."""
        identity = self.require(block)
        image = self.firmware.settings.pack(block, amps_per_code)
        self._write(identity.buffer_words - identity.setting_words, image)
        self.link.request(Command.COMMIT_SETTINGS, struct.pack("<I", zlib.crc32(image)))

    def read_settings(self) -> dict[str, np.ndarray]:
        """The board's settings by their paths in Python, and `bench.amps_per_code`."""
        settings = self.firmware.settings
        return settings.unpack(self._read(Command.READ_SETTINGS, 0, settings.words))

    def status(self) -> Status:
        virtual = self.identity.virtual
        values = _STATUS.unpack(self.link.request(Command.STATUS))
        fields: list[Any] = [*values[:9], *map(bool, values[9:14]), Activity(values[14])]
        fields += [values[15], self.link.resets > 0]
        if virtual:
            fields[1:3] = None, None
        return Status(*fields)

    def set_output(self, on: bool, hold: float = HOLD) -> None:
        """Off is zero current. It also goes off after `hold` seconds without any command."""
        samples = max(self._samples("hold", hold), 1) if on else 0
        self.link.request(Command.SET_OUTPUT, struct.pack("<I", samples), not_ready=NOT_RUNNING)

    def wait(self, timeout: float = 10.0) -> Status:
        """Poll until the fault, the record or the capture has finished."""
        deadline = time.monotonic() + timeout
        while (status := self.status()).activity != Activity.FINISHED:
            if status.overloaded:
                raise BenchError(
                    f"the design on {self.link.name} does not fit its sample period, and was "
                    "halted. See `relaysmith budget`."
                )
            if status.activity == Activity.IDLE:
                raise BenchError(f"{self.link.name} has nothing under way, or it was stopped")
            if time.monotonic() > deadline:
                state = "triggered" if status.activity == Activity.ARMED else "finished"
                raise BenchError(f"{self.link.name} has not {state} after {timeout:g} s")
        return status

    def replay(
        self, block: Block, inputs: np.ndarray, amps_per_code: float = AMPS_PER_CODE
    ) -> tuple[np.ndarray, int, int]:
        """Step a freshly configured design over rows of 32-bit values, with the output off.

        Returns a row of outputs for each, the cycles of the worst step, and those of all.
        """
        identity = self.require(block)
        wiring = self.firmware.wiring
        row_words = max(2 * (wiring.input_slots + wiring.output_slots), 1)
        batch = min(identity.buffer_words // row_words, math.ceil(identity.rate / 20))
        outputs, worst, total = b"", 0, 0
        self.link.request(Command.SET_REPLAY, struct.pack("<H", True))
        self.configure(block, amps_per_code)
        for start in range(0, len(inputs), batch):
            rows = inputs[start : start + batch].astype("<u4")
            self._write(0, rows.tobytes())
            reply = self.link.request(Command.REPLAY, struct.pack("<H", len(rows)))
            most, cycles = struct.unpack("<II", reply)
            worst, total = max(worst, most), total + cycles
            words = 2 * len(rows) * wiring.output_slots
            outputs += self._read(Command.READ_BUFFER, 2 * rows.size, words)
        self.link.request(Command.SET_REPLAY, struct.pack("<H", False))
        table = np.frombuffer(outputs, "<u4").reshape(len(inputs), wiring.output_slots)
        return table, worst, total

    def _amps_per_code(self) -> float:
        return float(struct.unpack("<f", self._read(Command.READ_SETTINGS, 0, 2))[0])

    def _samples(self, name: str, seconds: float) -> int:
        longest = 0xFFFFFFFF // math.ceil(self.identity.rate)
        if not 0 <= seconds <= longest:
            raise BenchError(f"{name} must be 0 to {longest:,} s, not {seconds:g}")
        return round(seconds * self.identity.rate)

    def _load_record(self, codes: np.ndarray, rate: float) -> None:
        """`codes` has a row for each sample."""
        data = codes.astype("<u2").tobytes()
        self._write(0, data)
        stride = round(_ONE_SAMPLE * rate / self.identity.rate)
        arguments = struct.pack("<HHII", *codes.shape, stride, zlib.crc32(data))
        self.link.request(Command.LOAD_RECORD, arguments)

    def _write(self, offset: int, data: bytes) -> None:
        size = 2 * (PAYLOAD_WORDS - 1)
        for start in range(0, len(data), size):
            where = struct.pack("<H", offset + start // 2)
            self.link.request(Command.WRITE_BUFFER, where + data[start : start + size])

    def _read(self, command: Command, offset: int, words: int) -> bytes:
        end = offset + words
        return b"".join(
            self.link.request(command, struct.pack("<HH", start, min(PAYLOAD_WORDS, end - start)))
            for start in range(offset, end, PAYLOAD_WORDS)
        )
