"""The host's end of the serial link: each command takes effect once, or raises an error."""

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

import serial

from relayhil.errors import BoardReset, CommandRefused, LinkError, WrongFirmware
from relayhil.link.protocol import PAYLOAD_WORDS, VERSION, Command, Decoder, Frame, Outcome

BAUD = 115_200
TIMEOUT = 3.0  # s, for one command with all its retries
_SILENT_TRIES = 6  # within the timeout, when nothing comes back at all
_QUIET = 0.01  # s without an octet, after which a damaged exchange is taken to be over

_REFUSALS: dict[int, str] = {
    Outcome.UNKNOWN_COMMAND: "it has no such command. Are the ports swapped?",
    Outcome.BAD_ARGUMENT: "an argument is out of range",
    Outcome.BAD_CHECKSUM: "the uploaded data were overwritten",
    Outcome.NOT_READY: "it is not ready for that",
}


class Port(Protocol):
    """What the link needs of a serial port whose reads time out."""

    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...
    def close(self) -> None: ...


def open_port(url: str, name: str, baud: int, timeout: float) -> Port:
    try:
        port: Port = serial.serial_for_url(
            url, baudrate=baud, timeout=_QUIET, write_timeout=timeout, exclusive=True
        )
    except (OSError, ValueError) as error:
        raise LinkError(
            f"cannot open {name}: {error}. Check the cable, and that no other program has the port."
        ) from None
    return port


class Link:
    """Stop-and-wait commands over a port. `name` is how messages speak of the board."""

    def __init__(self, port: Port, name: str, timeout: float = TIMEOUT) -> None:
        self.name, self.timeout = name, timeout
        self.retries = 0
        self.resets = 0
        self._port = port
        self._decoder = Decoder()
        self._session = 0
        self._sequence = 0

    @property
    def in_session(self) -> bool:
        return self._session != 0

    def request(self, command: Command, payload: bytes = b"", *, not_ready: str = "") -> bytes:
        """Have a command carried out, and return the reply's payload."""
        if not self.in_session:
            session = 1 + secrets.randbelow(0xFFFFFFFF)
            self._check(Command.HELLO, self._exchange(Command.HELLO, b"", session))
            self._session = session
        reply = self._exchange(command, payload, self._session)
        self._check(command, reply, not_ready)
        return reply.payload

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()

    def _exchange(self, command: Command, payload: bytes, session: int) -> Frame:
        self._sequence = (self._sequence + 1) & 0xFFFF
        request = Frame(command, self._sequence, session, payload)
        deadline, noise = time.monotonic() + self.timeout, False
        with self._port_errors():
            while True:
                self._port.write(request.encode())
                reply, heard = self._listen(request, deadline)
                if reply is not None:
                    return reply
                noise |= heard
                if time.monotonic() >= deadline:
                    break
                self.retries += 1
        advice = (
            "Octets arrive, but no valid reply: check the baud rate, the cable and the firmware."
            if noise
            else "Check its power and cable, and that it has been flashed since it was last reset."
        )
        raise LinkError(
            f"{self.name} did not answer {command.name} in {self.timeout:g} s. {advice}"
        )

    def _listen(self, request: Frame, deadline: float) -> tuple[Frame | None, bool]:
        """The reply, unless it is time to ask again; and whether anything was heard."""
        give_up = min(deadline, time.monotonic() + self.timeout / _SILENT_TRIES)
        heard = damaged = False
        while True:
            late = time.monotonic() >= give_up  # look once more, in case it was we who stalled
            octets = self._read()
            heard |= bool(octets)
            for frame in self._decoder.feed(octets):
                if frame is None or frame.code == Outcome.DAMAGED:
                    damaged = True
                elif _answers(frame, request):
                    return frame, True
            if late or (damaged and not octets):
                return None, heard

    def _read(self) -> bytes:
        octets = self._port.read(1)
        while octets and len(octets) < 4 * PAYLOAD_WORDS and (waiting := self._port.in_waiting):
            octets += self._port.read(waiting)
        return octets

    @contextmanager
    def _port_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LinkError(f"lost {self.name}: {error}. Was it unplugged?") from None

    def _check(self, command: Command, reply: Frame, not_ready: str = "") -> None:
        if reply.version != VERSION:
            raise WrongFirmware(
                f"{self.name} speaks protocol version {reply.version}, and this Relaysmith "
                f"version {VERSION}. Load it again with `relaysmith flash`."
            )
        if reply.code == Outcome.RESTARTED:
            self._session = 0
            self.resets += 1
            raise BoardReset(
                f"{self.name} was reset: its settings are lost and its output is at zero current"
            )
        if reply.code == Outcome.OTHER_SESSION:
            self._session = 0
            raise LinkError(f"another program has taken over {self.name}")
        if reply.code != Outcome.DONE:
            reason = _REFUSALS.get(reply.code, f"outcome {reply.code:#x}")
            if reply.code == Outcome.NOT_READY:
                reason = not_ready or reason
            raise CommandRefused(f"{self.name} refused {command.name}: {reason}")


def _answers(frame: Frame, request: Frame) -> bool:
    same = (frame.sequence, frame.session) == (request.sequence, request.session)
    return same and frame.code >= Outcome.DONE
