"""A check of a MAT-file's nesting, since SciPy's reader can crash or hang on a damaged one."""

import math
import struct
import zlib
from collections.abc import Iterator

from relaysmith.records.record import MAX_FILE_BYTES

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE, _OPAQUE = 5, 17
_PLAIN_CLASSES = range(4, 16)  # text, sparse and numeric
_COMPLEX = 0x800


def check_nesting(data: bytes) -> None:
    """Raise an exception unless every element of a version 5 to 7 file fits where it stands."""
    if 0 in data[:4]:  # version 4 has no nesting
        return
    order = "<" if data[126:128] == b"IM" else ">"
    room = MAX_FILE_BYTES
    for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            inflated = zlib.decompressobj().decompress(body, room + 1)
            room -= len(inflated)
            if room < 0:
                raise ValueError("it unpacks to more than the size limit")
            kind, body = next(_elements(memoryview(inflated), order), (0, body))
        if kind != _MATRIX:
            raise ValueError("a variable is damaged")
        _check_matrix(body, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes share the tag's eight
            yield kind & 0xFFFF, data[at + 4 : at + 8][: kind >> 16]
            at += 8
        elif at + 8 + size > len(data):
            raise ValueError("a variable is cut short")
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_matrix(body: memoryview, order: str) -> None:
    parts = list(_elements(body, order))
    if not parts:
        return
    flags, _ = struct.unpack(f"{order}II", parts[0][1])
    array_class = flags & 0xFF
    if array_class not in (_SPARSE, _OPAQUE):
        shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])
        if len(shape) < 2 or math.prod(shape) > len(body):
            raise ValueError("an array claims more values than it holds")
    plain = array_class in _PLAIN_CLASSES
    if plain and len(parts) != (6 if array_class == _SPARSE else 4) + bool(flags & _COMPLEX):
        raise ValueError("an array is incomplete")
    for kind, part in parts:
        if kind == _MATRIX and not plain:
            _check_matrix(part, order)
        elif kind not in _PLAIN_TYPES:
            raise ValueError("an array has an unknown type")
