"""The boards of the three-phase bench: the test set, and the relay that it tests."""

import struct
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relayhil.boards.board import NOT_RUNNING, Board
from relayhil.link.protocol import PAYLOAD_WORDS, Command
from relayhil.target.terminals import Terminals
from relayhil.target.wiring import SIGNALS

_EVENT = struct.Struct("<IHI")
_EVENTS_A_REPLY = (2 * PAYLOAD_WORDS - 4) // _EVENT.size
_SUMMED_SAMPLES = 32


class Event(NamedTuple):
    sample: int  # since the shot began
    source: int  # the relay's output by its slot; on the test set, 0 for itself and 1 for the relay
    value: int


class _LoggingBoard(Board):
    def take_events(self) -> tuple[list[Event], int]:
        """Empty the log. Also gives how many events of this shot a full log has lost."""
        events: list[Event] = []
        while True:
            reply = self.link.request(Command.READ_EVENTS)
            more = [Event(*fields) for fields in _EVENT.iter_unpack(reply[4:])]
            events += more
            # A log that fills as fast as it is read must not hold the host for ever.
            if len(more) < _EVENTS_A_REPLY or len(events) >= self.firmware.events:
                return events, int.from_bytes(reply[:4], "little")

    def heard_lines(self) -> int:
        """The levels that the other board drives, a bit for each line."""
        return int.from_bytes(self.link.request(Command.READ_LEVELS)[:2], "little")


class InjectorBoard(_LoggingBoard):
    """The test set: it puts out a shot's signals, and times the relay's lines."""

    role = "test-set"

    def hold_levels(self, lines: int, codes: Sequence[int]) -> None:
        arguments = struct.pack(f"<{1 + len(SIGNALS)}H", lines, *codes)
        self.link.request(Command.HOLD_LEVELS, arguments, not_ready="turn the output on")

    def upload_record(self, codes: np.ndarray, rate: float) -> None:
        self._load_record(codes, rate)

    def start_shot(self, units_per_code: np.ndarray, played: Sequence[int] = ()) -> None:
        """The `played` signals come from the record's columns, and then the others are zero."""
        scales = (1 / units_per_code).astype("<f4").tobytes()
        mask = struct.pack("<H", sum(1 << signal for signal in played))
        self.link.request(Command.START_SHOT, scales + mask, not_ready=NOT_RUNNING)


class RelayBoard(_LoggingBoard):
    """Runs any design on seven ADC channels and the lines, with a log and an oscillogram."""

    role = "relay"

    def hold_levels(self, lines: int) -> None:
        """Drive the lines, and begin to average the ADC."""
        self.link.request(Command.HOLD_LEVELS, struct.pack("<H", lines))

    def mean_codes(self) -> np.ndarray | None:
        """Of each channel since `hold_levels`, or None if it is too soon."""
        _, count, *sums = struct.unpack(
            f"<2H{len(SIGNALS)}I", self.link.request(Command.READ_LEVELS)
        )
        return np.array(sums) / count if count == _SUMMED_SAMPLES else None

    def connect(self, terminals: Terminals, zeros: np.ndarray, units_per_code: np.ndarray) -> None:
        table = np.column_stack([zeros, units_per_code]).astype("<f4").tobytes() + terminals.pack()
        self._write(0, table)
        self.link.request(Command.COMMIT_WIRING, struct.pack("<I", zlib.crc32(table)))

    def arm(
        self, channels: Sequence[int], samples: int, pretrigger: int, heard: int, driven: int
    ) -> None:
        """Reset the design for the next shot. A line in either mask triggers the oscillogram."""
        mask = sum(1 << n for n in channels)
        arguments = struct.pack("<4H", mask, samples, pretrigger, heard | driven << 4)
        self.link.request(Command.ARM_RELAY, arguments, not_ready=NOT_RUNNING)

    def read_oscillogram(self, channels: Sequence[int], ring: int) -> tuple[int, np.ndarray]:
        """The number of its first sample in the shot, and a row of codes for each channel."""
        recorded = int.from_bytes(self.link.request(Command.DESCRIBE_OSCILLOGRAM), "little")
        samples = min(recorded, ring)
        data = self._read(Command.READ_BUFFER, 0, samples * len(channels))
        codes = np.frombuffer(data, "<u2").reshape(samples, len(channels))
        return recorded - samples, np.roll(codes, samples - recorded, axis=0).T
