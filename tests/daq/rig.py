"""The instrument model on known signals, behind a loopback socket or a mock of USBTMC."""

import contextlib
import socket
import socketserver
import threading

import numpy as np
from pyvisa import constants, errors
from pyvisa.resources import MessageBasedResource

from relayhil.virtual.daq import VirtualU2354A


def sine(channel, times):
    return 2.0 + 0.1 * (channel - 100) * np.sin(2 * np.pi * 610 * times)


class World:
    """Refuses to tell a voltage outside its last advance, as the virtual bench does."""

    def __init__(self, signal=sine, quirks=None, **options):
        self.now = self.before = 0.0
        self.signal = signal
        self.model = VirtualU2354A(self, quirks, **{"noise": 0} | options)
        self.lines = []
        self.tamper = lambda line, reply: reply

    def advance(self, seconds):
        self.before, self.now = self.now, self.now + seconds
        self.model.catch_up()

    def voltages(self, channel, times):
        assert self.before <= times.min() and times.max() <= self.now
        return self.signal(channel, times)

    def handle(self, line):
        self.lines.append(line.strip().decode())
        return self.tamper(self.lines[-1], self.model.handle(line))


@contextlib.contextmanager
def on_socket(world):
    """Yields the VISA resource. `world.packets` holds what each receive brought."""
    world.packets = []

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            rest = b""
            with contextlib.suppress(ConnectionError):
                while packet := self.request.recv(4096):
                    world.packets.append(packet)
                    *lines, rest = (rest + packet).split(b"\n")
                    self.request.sendall(b"".join(map(world.handle, lines)))

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.002,), daemon=True)
        thread.start()
        try:
            yield f"TCPIP0::127.0.0.1::{server.server_address[1]}::SOCKET"
        finally:
            server.shutdown()


class UsbSession:
    """PyVISA's own read methods over USBTMC at its least helpful.

    As in pyvisa-py, every read reports success even if more is to come, and there is no device
    clear. A read of under 512 bytes loses the rest of its message. A command sent over an unread
    reply discards it and leaves error -410.
    """

    read_bytes = MessageBasedResource.read_bytes
    read_raw = MessageBasedResource.read_raw
    _read_raw = MessageBasedResource._read_raw
    chunk_size, session, _resource_name = 20480, 0, "mock"

    def __init__(self, world):
        self.world, self.visalib = world, self
        self.reply, self.interrupted = b"", False

    def open_resource(self, resource, *, timeout, read_termination, write_termination):
        assert read_termination is None and timeout > 0
        return self

    def write(self, message):
        assert "\n" not in message and len(message) < 512
        self.interrupted = (self.interrupted or bool(self.reply)) and message != "*CLS"
        if message == "SYST:ERR?" and self.interrupted:
            self.reply, self.interrupted = b'-410,"Query INTERRUPTED"\n', False
        else:
            self.reply = self.world.handle(message.encode() + b"\n")

    def read(self, session, count):
        if not self.reply:
            raise errors.VisaIOError(constants.StatusCode.error_timeout)
        chunk, self.reply = self.reply[:count], self.reply[count:] if count >= 512 else b""
        return chunk, constants.StatusCode.success

    def clear(self):
        raise errors.VisaIOError(constants.StatusCode.error_nonsupported_operation)

    def ignore_warning(self, *codes):
        return contextlib.nullcontext()

    def close(self):
        pass
