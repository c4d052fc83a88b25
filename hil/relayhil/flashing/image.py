"""Program images: TI COFF2 executables, and the boot streams that hex2000 makes of them."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from relayhil.errors import BenchError

_STREAM_KEY = b"\xaa\x08"
_COFF_VERSION = b"\xc2\x00"
_COFF_TARGET_C28X = 0x009D
_COFF_EXECUTABLE = 0x0002
_COFF_OPTIONAL_MAGIC = 0x0108
_NOT_LOADED = 0x01 | 0x02 | 0x10 | 0x80  # DSECT, NOLOAD, COPY, BSS
_LARGEST_FILE = 64 << 20  # bytes; the flash holds half a megabyte, and the rest is debug data

_FILE_HEADER = struct.Struct("<2xH12xHHH")  # sections, optional header's size, flags, target
_OPTIONAL_HEADER = struct.Struct("<H14xI8x")  # magic, entry point
_SECTION_HEADER = struct.Struct("<8xIIII16xI2xH")  # run, load, words, offset, flags, page

END_OF_STREAM = b"\x00\x00"


class ImageError(BenchError):
    """A file is not a program for this chip, or is not safe to write to it."""


@dataclass(frozen=True)
class Segment:
    """Consecutive 16-bit words, each low byte first."""

    address: int
    data: bytes

    @property
    def span(self) -> range:
        return range(self.address, self.address + len(self.data) // 2)

    def encode(self) -> bytes:
        """As a block of a boot stream."""
        return struct.pack("<H", len(self.span)) + _encode_address(self.address) + self.data


@dataclass(frozen=True)
class Image:
    """What a file would put in the chip's memory."""

    name: str
    entry: int
    segments: tuple[Segment, ...]
    coff: bytes | None = None  # the file as it was parsed, if it was an executable
    # Addresses of contents that we would not load there, but that another loader might.
    other_spans: tuple[range, ...] = ()

    @property
    def words(self) -> int:
        return sum(len(segment.span) for segment in self.segments)

    def header(self) -> bytes:
        """The first 22 bytes of a boot stream: key, eight reserved words and entry point."""
        return _STREAM_KEY + bytes(16) + _encode_address(self.entry)

    def blocks(self, most_words: int) -> Iterator[Segment]:
        for segment in self.segments:
            for start in range(0, len(segment.span), most_words):
                data = segment.data[2 * start : 2 * (start + most_words)]
                yield Segment(segment.address + start, data)


def read_image(path: Path) -> Image:
    """Read an executable, or a boot stream in text or binary form, whatever its extension."""
    with path.open("rb") as file:
        data = file.read(_LARGEST_FILE + 1)
    try:
        return _parse(path.name, data)
    except ValueError as error:
        raise ImageError(f"{path} cannot be checked, so it is refused: {error}") from error


def _parse(name: str, data: bytes) -> Image:
    if len(data) > _LARGEST_FILE:
        raise ValueError("it is too large to be a program for this chip")
    if data.startswith(_COFF_VERSION):
        return _parse_coff(name, data)
    if data.startswith(_STREAM_KEY):
        return _parse_stream(name, data)
    if data.lstrip().startswith(b"\x02"):
        return _parse_stream(name, _decode_text(data))
    if data.startswith(b"\x7fELF"):
        raise ValueError("it is an ELF file. Link with --abi=coffabi")
    raise ValueError("it is neither a TI COFF2 executable nor the output of `hex2000 -boot -sci8`")


def _take(data: bytes, offset: int, size: int) -> bytes:
    if offset + size > len(data):
        raise ValueError("it is cut short")
    return data[offset : offset + size]


def _parse_coff(name: str, data: bytes) -> Image:
    def unpack(layout: struct.Struct, offset: int) -> tuple[int, ...]:
        return layout.unpack(_take(data, offset, layout.size))

    count, optional_size, file_flags, target = unpack(_FILE_HEADER, 0)
    if target != _COFF_TARGET_C28X:
        raise ValueError(f"it is for another processor (target 0x{target:04X})")
    if not file_flags & _COFF_EXECUTABLE or optional_size != _OPTIONAL_HEADER.size:
        raise ValueError("it is an object file that has not been linked")
    magic, entry = unpack(_OPTIONAL_HEADER, _FILE_HEADER.size)
    if magic != _COFF_OPTIONAL_MAGIC:
        raise ValueError("its optional header is damaged")

    segments, other_spans = [], []
    table = _FILE_HEADER.size + optional_size
    for index in range(count):
        header = unpack(_SECTION_HEADER, table + index * _SECTION_HEADER.size)
        run, load, words, offset, flags, page = header
        if not (words and offset):
            continue
        other_spans.append(range(run, run + words))
        if flags & _NOT_LOADED:
            other_spans.append(range(load, load + words))
        elif page > 1:  # pages 0 and 1 are the same memory
            raise ValueError(f"it has a section on page {page}, which this chip lacks")
        else:
            segments.append(Segment(load, _take(data, offset, 2 * words)))
    return Image(name, entry, tuple(segments), data, tuple(other_spans))


def _decode_text(data: bytes) -> bytes:
    framed = re.fullmatch(rb"\x02([0-9A-Fa-f\s]*)\x03", data.strip())
    if framed is None or any(len(pair) != 2 for pair in framed[1].split()):
        raise ValueError("its text is cut short, or holds more than hexadecimal bytes")
    return bytes.fromhex(framed[1].decode())


def _parse_stream(name: str, data: bytes) -> Image:
    if not data.startswith(_STREAM_KEY):
        raise ValueError("it lacks the key 0x08AA of an 8-bit boot stream")
    entry = _decode_address(_take(data, 18, 4))
    segments, offset = [], 22
    while words := int.from_bytes(_take(data, offset, 2), "little"):
        address = _decode_address(_take(data, offset + 2, 4))
        segments.append(Segment(address, _take(data, offset + 6, 2 * words)))
        offset += 6 + 2 * words
    if any(data[offset:]):
        raise ValueError("there is more after the end of its boot stream")
    return Image(name, entry, tuple(segments))


def _encode_address(address: int) -> bytes:
    return struct.pack("<HH", address >> 16, address & 0xFFFF)  # the high word comes first


def _decode_address(data: bytes) -> int:
    return int.from_bytes(data[2:] + data[:2], "little")
