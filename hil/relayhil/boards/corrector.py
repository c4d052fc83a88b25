"""The corrector board, and the capture of its samples."""

import math
import struct
import warnings
from dataclasses import dataclass

import numpy as np

from relaygen.types import F32
from relayhil.boards.board import NOT_RUNNING, Board
from relayhil.errors import BenchError
from relayhil.link.protocol import Command
from relayhil.target.wiring import ADC_CHANNELS, FULL_CODE, ZERO_CODE

_FLAGS_A_WORD = 4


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
        idle_inputs: bool = False,
    ) -> None:
        """Record up to `samples`, of which up to `pretrigger` come before the trigger.

        It triggers on an input of `level` amps, on the design's `flag`, or with neither at once.
        `restart` resets the design, which `check_capture` needs. Without the DAC's codes there is
        room for more samples; `all_channels` adds the ADC channels that the design does not use.
        A design with more analog inputs than the ADC has is refused, unless `idle_inputs`.
        """
        if not idle_inputs:
            self.require_driven_inputs()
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
        self.link.request(Command.ARM_CAPTURE, arguments, not_ready=NOT_RUNNING)
        self._armed = samples, columns, restart, scale
        if omitted := wiring.all_flags[_FLAGS_A_WORD * len(columns) :]:
            warnings.warn(
                f"the capture has no room for the flags {', '.join(f.name for f in omitted)}; "
                "the relay board of a test plan logs every flag",
                stacklevel=2,
            )

    def require_driven_inputs(self) -> None:
        wiring = self.firmware.wiring
        idle = [".".join(s.path) for s in wiring.inputs if s.type == F32 and s not in wiring.adc]
        if idle:
            raise BenchError(
                f"nothing drives {', '.join(idle)} of {self.identity.design}: this bench has "
                f"{ADC_CHANNELS} analog signals. Run it from a plan with `relaysmith test`, or arm "
                "the capture with idle_inputs=True to hold them at zero"
            )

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
            for bit, flag in enumerate(self.firmware.wiring.flags[: _FLAGS_A_WORD * len(columns)])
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
