"""The frames of the serial protocol, and its numbers. docs/protocol.md describes it."""

import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum

VERSION = 1
PAYLOAD_WORDS = 120

_HEADER = struct.Struct("<BBHI")
_CRC = struct.Struct("<I")
_LONGEST = _HEADER.size + 2 * PAYLOAD_WORDS + _CRC.size + 1  # COBS adds one octet


class Command(IntEnum):
    HELLO = 0x01
    IDENTIFY = 0x02
    STATUS = 0x03
    WRITE_BUFFER = 0x04
    READ_BUFFER = 0x05
    COMMIT_SETTINGS = 0x06
    READ_SETTINGS = 0x07
    SET_OUTPUT = 0x08
    SET_REPLAY = 0x09
    REPLAY = 0x0A
    ARM_FAULT = 0x10
    TRIGGER_FAULT = 0x11
    LOAD_RECORD = 0x12
    PLAY_RECORD = 0x13
    ARM_CAPTURE = 0x20
    DESCRIBE_CAPTURE = 0x21
    HOLD_LEVELS = 0x30
    READ_LEVELS = 0x31
    READ_EVENTS = 0x32
    START_SHOT = 0x33
    COMMIT_WIRING = 0x34
    ARM_RELAY = 0x35
    DESCRIBE_OSCILLOGRAM = 0x36


class Outcome(IntEnum):
    DONE = 0x80
    DAMAGED = 0x81
    OTHER_VERSION = 0x82
    RESTARTED = 0x83
    OTHER_SESSION = 0x84
    UNKNOWN_COMMAND = 0x85
    BAD_ARGUMENT = 0x86
    BAD_CHECKSUM = 0x87
    NOT_READY = 0x88


@dataclass(frozen=True)
class Frame:
    code: int  # a Command from the host, an Outcome from a board
    sequence: int
    session: int
    payload: bytes = b""
    version: int = VERSION

    def encode(self) -> bytes:
        if len(self.payload) % 2 or len(self.payload) > 2 * PAYLOAD_WORDS:
            raise ValueError(f"a payload is up to {PAYLOAD_WORDS} whole words")
        body = _HEADER.pack(self.version, self.code, self.sequence, self.session) + self.payload
        runs = (body + _CRC.pack(zlib.crc32(body))).split(b"\0")
        return b"\0" + b"".join(bytes([len(run) + 1]) + run for run in runs) + b"\0"


class Decoder:
    """Finds the frames in a stream of octets, however it is cut up."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, octets: bytes) -> list[Frame | None]:
        """The frames that these octets complete, with None for each damaged one."""
        *complete, partial = (self._partial + octets).split(b"\0")
        self._partial = partial[: _LONGEST + 1]
        return [_decode(stuffed) for stuffed in complete if stuffed]


def _decode(stuffed: bytes) -> Frame | None:
    runs, position = [], 0
    while position < len(stuffed):
        runs.append(stuffed[position + 1 : position + stuffed[position]])
        position += stuffed[position]
    data = b"\0".join(runs)
    body, checksum = data[: -_CRC.size], data[-_CRC.size :]
    well_formed = position == len(stuffed) <= _LONGEST and len(body) >= _HEADER.size
    if not well_formed or len(body) % 2 or checksum != _CRC.pack(zlib.crc32(body)):
        return None
    version, code, sequence, session = _HEADER.unpack_from(body)
    return Frame(code, sequence, session, body[_HEADER.size :], version)
