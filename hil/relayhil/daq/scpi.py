"""SCPI over PyVISA: checked commands, exact binary blocks, and recovery from a broken exchange."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from relayhil.errors import BenchError

_ERROR_QUEUE_LIMIT = 64  # well above the instrument's depth, so a babbling peer cannot hang us
_USB_READ_BYTES = 2**20


class DaqError(BenchError):
    """The DAQ cannot be reached, refused a setting, or sent something unexpected."""


class DaqTimeout(DaqError):
    """The DAQ did not answer, trigger or deliver in time."""


def require(holds: bool, message: str) -> None:
    if not holds:
        raise DaqError(message)


class Scpi:
    """One VISA session. Every exchange ends with a reply, so a command is done when it returns."""

    def __init__(self, resource: str, library: str, timeout: float) -> None:
        self.resource = resource
        self._library = library
        self._timeout = timeout
        self._on_socket = resource.upper().endswith("::SOCKET")
        self._in_step = True
        self._session = self._open()

    def close(self) -> None:
        # The resource manager stays open: PyVISA shares it among all sessions of the process.
        with suppress(Exception):
            self._session.close()

    def query(self, text: str) -> str:
        with self._exchange(text):
            self._send(text)
            return self._read_line()

    def command(self, text: str) -> None:
        """Send a command and raise whatever it leaves in the error queue."""
        with self._exchange(text):
            self._send(text, "SYST:ERR?")
            errors = self._read_errors()
        if errors:
            raise DaqError(f"the DAQ refused {text}: {'; '.join(errors)}")

    def errors(self) -> list[str]:
        """Empty the error queue, oldest first."""
        with self._exchange("SYST:ERR?"):
            self._send("SYST:ERR?")
            return self._read_errors()

    def query_block(self, text: str) -> bytes:
        """The payload of a definite-length block, whether or not a newline follows it."""
        with self._exchange(text):
            self._send(text)
            return self._socket_block() if self._on_socket else self._usb_block()

    def _open(self) -> Any:
        import pyvisa

        try:
            return pyvisa.ResourceManager(self._library).open_resource(
                self.resource,
                timeout=max(1, round(1000 * self._timeout)),
                read_termination="\n" if self._on_socket else None,
                write_termination="\n",
            )
        except Exception as error:  # pyvisa-py raises even a bare Exception
            raise DaqError(
                f"cannot open the DAQ at {self.resource}: {' '.join(str(error).split())}"
                f"{self.start_up_hint}"
            ) from error

    @property
    def start_up_hint(self) -> str:
        if self._on_socket:
            return ""
        return (
            " (check its 12 V supply; after power-up a U2300A may stay hidden from Linux until"
            " Keysight's Windows software has started it)"
        )

    @contextmanager
    def _exchange(self, text: str) -> Iterator[None]:
        from pyvisa import constants, errors

        try:
            if not self._in_step:
                self._resynchronise()
            # Stays false if anything, Ctrl-C included, leaves a reply unread.
            self._in_step = False
            yield
            self._in_step = True
        except (errors.Error, OSError, ValueError) as error:
            if getattr(error, "error_code", None) == constants.StatusCode.error_timeout:
                raise DaqTimeout(
                    f"the DAQ at {self.resource} did not answer {text} within {self._timeout:g} s"
                ) from error
            raise DaqError(f"no connection to the DAQ at {self.resource}: {error}") from error

    def _resynchronise(self) -> None:
        """Make sure that a late or half-read reply is not taken for the next one."""
        from pyvisa import errors

        if self._on_socket:
            self.close()
            self._session = self._open()
        else:
            # pyvisa-py has no device clear on USB, but a new command also discards the reply.
            with suppress(errors.VisaIOError):
                self._session.clear()
        # STOP goes first, unconfirmed: it must reach an instrument that no longer answers.
        self._send("STOP", "*CLS", "*OPC?")
        self._read_line()

    def _send(self, *lines: str) -> None:
        # On a socket a second small write would wait 40 ms for the first one's delayed ACK.
        for message in ["\n".join(lines)] if self._on_socket else lines:
            self._session.write(message)

    def _read_line(self) -> str:
        # An empty line is the newline that may follow a block.
        return self._read_text() or self._read_text()

    def _read_text(self) -> str:
        raw: bytes = self._session.read_raw()
        return raw.strip(b"\0\r\n ").decode("ascii", "replace")

    def _read_errors(self) -> list[str]:
        errors: list[str] = []
        while not re.match(r"[+-]?0+\s*(,|$)", reply := self._read_line()):
            errors.append(reply)
            if len(errors) == _ERROR_QUEUE_LIMIT:
                raise DaqError(f"the DAQ's error queue never empties; it began with {errors[0]}")
            self._send("SYST:ERR?")
        return errors

    def _socket_block(self) -> bytes:
        header = self._session.read_bytes(10)
        if header.startswith(b"\n"):  # left by the previous block
            header = header[1:] + self._session.read_bytes(1)
        size = _payload_size(header)
        self._session.read_termination = None  # or every 0x0A in the payload ends a read
        payload: bytes = self._session.read_bytes(size)
        self._session.read_termination = "\n"
        return payload

    def _usb_block(self) -> bytes:
        # Large reads only: some instruments drop the rest of a message after a small one.
        def read(size: int) -> bytes:
            return bytes(self._session.read_bytes(size, chunk_size=size, break_on_termchar=True))

        # Blocks are even, so after an odd first read none ends between a block and its newline.
        message = bytearray(read(_USB_READ_BYTES + 1))
        end = 10 + _payload_size(bytes(message[:10]))
        while len(message) < end:
            if not (more := read(_USB_READ_BYTES)):
                raise DaqError(f"the DAQ's data block stopped at byte {len(message)} of {end}")
            message += more
        return bytes(message[10:end])


def _payload_size(header: bytes) -> int:
    if not re.fullmatch(rb"#8\d{7}[02468]", header):
        raise DaqError(f"the DAQ sent {header!r} in place of the header of a block of samples")
    return int(header[2:])
