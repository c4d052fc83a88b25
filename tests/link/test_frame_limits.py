"""Frames with a good CRC and a bad shape, built from the manual, at both ends of the link."""

import struct
from binascii import crc32

import pytest

from relayhil.link.protocol import Decoder, Outcome

HELLO = struct.pack("<BBHI", 1, 0x01, 1, 9)
LONGEST = HELLO + b"\7" * 240


def sealed(body):
    return body + struct.pack("<I", crc32(body))


def stuffed(data, overstated=0):
    """COBS: each zero becomes the distance to the next. The last distance may be overstated."""
    line, code = bytearray([0, 1]), 1
    for octet in data:
        if octet:
            line[code] += 1
        else:
            code = len(line)
        line.append(octet or 1)
    line[code] += overstated
    return bytes(line) + b"\0"


MALFORMED = {
    "a header that lacks a word": stuffed(sealed(HELLO[:-2])),
    "half a word of payload": stuffed(sealed(HELLO + b"\7")),
    "half a word after the CRC": stuffed(sealed(HELLO) + b"\7"),
    "a word too many": stuffed(sealed(LONGEST + b"\7\7")),
    "a word after the longest frame": stuffed(sealed(LONGEST) + b"\7\7"),
    "a run that passes the end": stuffed(sealed(HELLO), overstated=1),
}


@pytest.mark.parametrize("body", [HELLO, LONGEST], ids=["shortest", "longest"])
def test_both_ends_take_a_well_formed_frame(simulator_rig, body):
    line = stuffed(sealed(body))
    (frame,) = Decoder().feed(line)
    assert (frame.sequence, frame.session, frame.payload) == (1, 9, body[8:])
    (reply,) = Decoder().feed(simulator_rig.exchange(line))
    assert (reply.sequence, reply.session) == (1, 9)


@pytest.mark.parametrize("flaw", MALFORMED)
def test_neither_end_takes_a_malformed_frame(simulator_rig, flaw):
    assert Decoder().feed(MALFORMED[flaw]) == [None]
    (reply,) = Decoder().feed(simulator_rig.exchange(MALFORMED[flaw]))
    assert reply.code == Outcome.DAMAGED
