"""The simulator board and the corrector board, real or virtual, behind a serial port."""

import math
import struct
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from relayhil.errors import BenchError, WrongFirmware
from relayhil.firmware import CPU_HZ, Firmware, describe, period_cycles
from relayhil.link import BAUD, TIMEOUT, Link, Port, open_port
from relayhil.protocol import PAYLOAD_WORDS, VERSION, Command
from relayhil.wiring import ADC_CHANNELS, AMPS_PER_CODE, FULL_CODE, ZERO_CODE, Role
from relaymodel import Block

HOLD = 5.0  # s of silence from the host, after which a board's output returns to zero current
_PARTING_TIMEOUT = 0.5  # s
_ONE_SAMPLE = 1 << 24  # of a record's position
_ROLES = {1: "simulator", 2: "corrector"}
_IDENTITY = struct.Struct("<HH8sIHH")
_STATUS = struct.Struct("<8I7HI")
_NOT_RUNNING = "its design overran or a replay was cut short. Reopen it and configure it again"


class Activity(IntEnum):
    """What the simulator's fault or record, or the corrector's capture, is doing."""

    IDLE = 0
    ARMED = 1
    RUNNING = 2
    FINISHED = 3


@dataclass(frozen=True)
class Identity:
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


@dataclass(frozen=True)
class Capture:
    """What the corrector board sampled and computed, oldest first."""

    adc: dict[int, np.ndarray]  # codes, by channel
    dac: np.ndarray | None  # codes, whether or not the output was on
    flags: dict[str, np.ndarray]
    samples: int
    trigger: int  # index of the sample that triggered
    rate: float
    amps_per_code: float
    from_reset: bool  # it holds every sample since the design was reset
    checksum: int  # CRC-32 of every bit of every output since it was armed
    design_hash: str

    def amps(self, codes: np.ndarray) -> np.ndarray:
        """Codes as the board converts them."""
        return (codes.astype(np.float32) - ZERO_CODE) * np.float32(self.amps_per_code)


class Board:
    """What both boards can do. Any call raises BoardReset, once, if the board has restarted."""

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
        self.link.request(Command.SET_OUTPUT, struct.pack("<I", samples), not_ready=_NOT_RUNNING)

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


class SimulatorBoard(Board):
    """Makes the ratio and secondary currents, from its design or from a record."""

    role = "simulator"

    def arm_fault(self, duration: float, delay: float = 0.0) -> None:
        """Prepare a fault for `delay` s after the trigger. Its duration counts from inception."""
        samples = self._samples("delay", delay), max(self._samples("duration", duration), 1)
        self.link.request(Command.ARM_FAULT, struct.pack("<II", *samples))

    def trigger_fault(self) -> None:
        self.link.request(Command.TRIGGER_FAULT, not_ready="turn the output on and arm a fault")

    def upload_record(
        self, ratio: ArrayLike, secondary: ArrayLike | None = None, *, rate: float | None = None
    ) -> None:
        """Store currents, in amps at the configured scale. One alone goes to both DACs.

        The board interpolates linearly from the record's `rate`, by default the board's own.
        """
        given = [np.asarray(x, float) for x in (ratio, secondary) if x is not None]
        if any(x.ndim != 1 or x.shape != given[0].shape or not x.size for x in given):
            raise BenchError("a record is one current, or two that are equally long")
        amps, identity, scale = np.column_stack(given), self.identity, self._amps_per_code()
        rate = identity.rate if rate is None else rate
        if not 1 <= rate <= 64 * identity.rate:
            raise BenchError(f"a record's rate must be 1 to {64 * identity.rate:g} Hz")
        if amps.size > identity.buffer_words:
            room = identity.buffer_words // len(given)
            raise BenchError(
                f"the record has {len(amps):,} samples and {self.link.name} holds {room:,} "
                f"({room / rate:.3g} s). Play a shorter part, or lower its rate."
            )
        if not np.isfinite(amps).all():
            raise BenchError("the record has missing samples, which cannot be played")
        codes = np.rint(amps / scale) + ZERO_CODE
        if codes.min() < 0 or codes.max() > FULL_CODE:
            raise BenchError(
                f"the record reaches {np.abs(amps).max():.4g} A and would clip at "
                f"{(FULL_CODE - ZERO_CODE) * scale:.4g} A. Raise amps_per_code."
            )
        data = codes.astype("<u2").tobytes()
        self._write(0, data)
        stride = round(_ONE_SAMPLE * rate / identity.rate)
        arguments = struct.pack("<HHII", *amps.shape, stride, zlib.crc32(data))
        self.link.request(Command.LOAD_RECORD, arguments)

    def play_record(self) -> None:
        """Play the record once, in the design's place."""
        self.link.request(Command.PLAY_RECORD, not_ready="turn the output on and upload a record")


class CorrectorBoard(Board):
    """Runs any design on its ADC's samples, and captures what goes in and comes out."""

    role = "corrector"
    _armed: tuple[int, list[int], bool, float] | None = None  # samples, columns, restart, scale

    def capture_capacity(self, *, dac: bool = True, all_channels: bool = False) -> int:
        """The most samples that a capture can hold."""
        return self.identity.buffer_words // len(self._columns(dac, all_channels))

    def arm_capture(
        self,
        samples: int | None = None,
        *,
        pretrigger: int = 0,
        level: float | None = None,
        flag: str | None = None,
        restart: bool = True,
        dac: bool = True,
        all_channels: bool = False,
    ) -> None:
        """Record up to `samples`, of which up to `pretrigger` come before the trigger.

        It triggers on an input of `level` amps, on the design's `flag`, or with neither at once.
        `restart` resets the design, which `check_capture` needs. Without the DAC's codes there is
        room for more samples; `all_channels` adds the ADC channels that the design does not use.
        """
        room = self.capture_capacity(dac=dac, all_channels=all_channels)
        samples = room if samples is None else samples
        if not 0 <= pretrigger < samples <= room:
            raise BenchError(
                f"a capture holds 1 to {room:,} samples, of which fewer come before the trigger; "
                f"not {samples:,} and {pretrigger:,}"
            )
        wiring, scale = self.firmware.wiring, self._amps_per_code()
        mask = 0 if flag is None else wiring.flag_mask(flag)
        if flag is not None and not mask:
            known = ", ".join(each.name for each in wiring.flags) or "none"
            raise BenchError(f"the design has no flag {flag!r}; it has {known}")
        if level is not None and not 0 < level <= ZERO_CODE * scale:
            raise BenchError(f"the trigger level must be above 0 and up to {ZERO_CODE * scale:g} A")
        codes = 0 if level is None else math.ceil(level / scale)
        columns = self._columns(dac, all_channels)
        chosen = sum(1 << column for column in columns)
        arguments = struct.pack("<6H", samples, pretrigger, chosen, codes, mask, restart)
        self.link.request(Command.ARM_CAPTURE, arguments, not_ready=_NOT_RUNNING)
        self._armed = samples, columns, restart, scale

    def read_capture(self, timeout: float = 10.0) -> Capture:
        """Wait for the capture to finish, and fetch it."""
        if self._armed is None:
            raise BenchError(f"no capture has been armed on {self.link.name}")
        ring, columns, restart, scale = self._armed
        self.wait(timeout)
        reply = self.link.request(Command.DESCRIBE_CAPTURE)
        recorded, trigger, checksum = struct.unpack("<III", reply)
        samples = min(recorded, ring)
        data = self._read(Command.READ_BUFFER, 0, samples * len(columns))
        words = np.roll(np.frombuffer(data, "<u2").reshape(samples, -1), samples - recorded, axis=0)
        codes = dict(zip(columns, (words & FULL_CODE).astype(np.int16).T, strict=True))
        flags = {
            flag.name: (words[:, bit // 4] >> (12 + bit % 4) & 1).astype(bool)
            for bit, flag in enumerate(self.firmware.wiring.flags[: 4 * len(columns)])
        }
        return Capture(
            dac=codes.pop(ADC_CHANNELS, None),
            adc=codes,
            flags=flags,
            samples=samples,
            trigger=trigger - (recorded - samples),
            rate=self.identity.rate,
            amps_per_code=scale,
            from_reset=restart and recorded == samples,
            checksum=checksum,
            design_hash=self.firmware.hash,
        )

    def _columns(self, dac: bool, all_channels: bool) -> list[int]:
        """ADC channels by number, and then the DAC."""
        used = sorted(self.firmware.wiring.adc.values())
        channels = list(range(ADC_CHANNELS)) if all_channels or not used else used
        return [*channels, ADC_CHANNELS] if dac else channels
