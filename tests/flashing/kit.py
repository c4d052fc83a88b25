"""Images built from the formats' documents, and a modelled chip behind a serial URL."""

import random
import socket
import struct
import threading
from contextlib import contextmanager, suppress
from typing import NamedTuple


class Section(NamedTuple):
    load: int
    words: list[int]
    run: int | None = None
    flags: int = 0x20
    page: int = 0


def noise(count, seed=0):
    generator = random.Random(seed)
    return [generator.randrange(0x10000) for _ in range(count)]


def pack(words):
    return struct.pack(f"<{len(words)}H", *words)


def coff(sections, entry=0, target=0x9D, flags=0x2):
    head = struct.pack("<HHIIIHHH", 0xC2, len(sections), 0, 0, 0, 28, flags, target)
    head += struct.pack("<HHIIIIII", 0x108, 0, 0, 0, 0, entry, 0, 0)
    body = b""
    for s in sections:
        offset = 50 + 48 * len(sections) + len(body)
        run = s.load if s.run is None else s.run
        fields = (run, s.load, len(s.words), offset, 0, 0, 0, 0, s.flags, 0, s.page)
        head += struct.pack("<8s9IHH", b".text", *fields)
        body += pack(s.words)
    return head + body


def stream(sections, entry=0):
    words = [0x08AA, *[0] * 8, entry >> 16, entry & 0xFFFF]
    for s in sections:
        words += [len(s.words), s.load >> 16, s.load & 0xFFFF, *s.words]
    return pack([*words, 0])


def text_stream(sections, entry=0):
    return b"\x02\r\n" + stream(sections, entry).hex(" ").upper().encode() + b" \r\n\x03"


def memory(sections):
    return {s.load + i: word for s in sections for i, word in enumerate(s.words)}


RAM = [Section(0, [0x0040, 0x8000]), Section(0x8000, noise(100))]
KERNEL = [Section(0, [0x0040, 0x8000]), Section(0x8000, noise(10))]
FLASH = [Section(0x33FFF6, [0x0072, 0]), Section(0x320000, noise(0x800), run=0x8000)]


@contextmanager
def serve(answer):
    """A pyserial URL at which `answer(bytes) -> bytes` replies. None hangs up."""
    with socket.create_server(("127.0.0.1", 0)) as server:

        def run():
            with suppress(OSError), server.accept()[0] as connection:
                while (burst := connection.recv(65536)) and (reply := answer(burst)) is not None:
                    connection.sendall(reply)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        try:
            yield f"socket://127.0.0.1:{server.getsockname()[1]}"
        finally:
            socket.create_connection(server.getsockname()).close()  # in case nobody else came
            thread.join()
