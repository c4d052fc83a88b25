"""Load a program over SCI-A: into RAM by the boot ROM, or into flash by TI's kernel."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import serial

from relayhil.errors import LinkError
from relayhil.flashing.guard import SCI_FLASH, SCI_RAM, check_image
from relayhil.flashing.image import END_OF_STREAM, Image
from relayhil.flashing.progress import ERASE_WARNING, SCI_SWITCHES, Progress

_AUTOBAUD = b"A"
_ROM_BLOCK_WORDS = 0xFFFF
_KERNEL_BLOCK_WORDS = 0x400  # its buffer; it mishandles a longer block that is a multiple of this
_BITS_PER_BYTE = 10
_START_AGAIN = "Reset the board before you try again; a lower --baud may help."


@dataclass(frozen=True)
class Timing:
    """Seconds. The loaders report failure only by silence, so every wait has an end."""

    reply: float = 2.0  # for an echo, or for a block's checksum once the block has gone out
    kernel_start: float = 5.0  # the pause that TI's own programmer makes
    erase: float = 90.0  # typically 8; a worn chip takes several times as long


TIMING = Timing()


def load_ram(image: Image, port: str, baud: int, progress: Progress) -> None:
    """Put a program in RAM and start it. It lasts until the next reset."""
    check_image(image, SCI_RAM)
    with _open(port, baud) as line:
        if not _boot(line, image, progress):
            progress.warn("the last echo was lost, as it can be when a program changes the clock")


def program_flash(image: Image, kernel: Image, port: str, baud: int, progress: Progress) -> None:
    """Erase sectors A to D and write a program there. The kernel does not read it back."""
    check_image(image, SCI_FLASH)
    check_image(kernel, SCI_RAM)
    with _open(port, baud) as line:
        _boot(line, kernel, progress)
        time.sleep(TIMING.kernel_start)
        if not _autobaud(line):
            raise LinkError(
                f"{kernel.name} was loaded but does not answer; nothing was erased. Is it TI's "
                f"f28335_flash_kernel? {_START_AGAIN}"
            )
        _erase(line, image, progress)
        done = 0
        for block in image.blocks(_KERNEL_BLOCK_WORDS):
            if failure := _send_summed(line, block.encode(), TIMING.reply):
                raise LinkError(
                    f"{failure} for the block at 0x{block.address:06X}, so the flash holds only "
                    f"part of the program. {_START_AGAIN}"
                )
            done += len(block.span)
            progress.advance(f"Writing {image.name}", done, image.words)
        line.write(END_OF_STREAM)
        line.flush()


@contextmanager
def _open(port: str, baud: int) -> Iterator[serial.Serial]:
    try:
        line = serial.serial_for_url(port, baud, timeout=TIMING.reply, exclusive=True)
    except (OSError, ValueError) as error:
        raise LinkError(f"cannot open {port}: {error}. `relaysmith doctor` lists ports.") from error
    with line:
        # Every byte waits for its echo, which a USB adapter would otherwise hold for 16 ms.
        with suppress(AttributeError, NotImplementedError, OSError, ValueError):
            line.set_low_latency_mode(True)
        try:
            yield line
        except OSError as error:
            raise LinkError(
                f"lost {port}: {error}. If an erase had begun, leave the board powered for "
                f"{TIMING.erase:g} s. Then reset it and try again."
            ) from error


def _exchange(line: serial.Serial, data: bytes, size: int, timeout: float) -> bytes:
    """Send, and wait for the reply. The loaders have no FIFO, so nothing is ever sent ahead."""
    timeout += len(data) * _BITS_PER_BYTE / line.baudrate
    if line.timeout != timeout:  # setting it reconfigures the port
        line.timeout = line.write_timeout = timeout
    line.write(data)
    return line.read(size)


def _autobaud(line: serial.Serial) -> bool:
    # Only once: a kernel left waiting by an earlier attempt would write a repeat into the flash.
    line.reset_input_buffer()
    return _exchange(line, _AUTOBAUD, 1, TIMING.reply) == _AUTOBAUD


def _boot(line: serial.Serial, image: Image, progress: Progress) -> bool:
    """Feed the boot ROM. False if the very last echo was spoilt by the program's starting."""
    if not _autobaud(line):
        raise LinkError(
            f"the boot ROM does not answer on {line.port}. Set {SCI_SWITCHES}, check that the "
            f"cable goes straight to P12 and that SW2 routes SCI-A there. {_START_AGAIN}"
        )
    blocks = b"".join(block.encode() for block in image.blocks(_ROM_BLOCK_WORDS))
    stream = image.header() + blocks + END_OF_STREAM
    echoed = False
    for count, value in enumerate(stream, 1):
        echo = _exchange(line, bytes([value]), 1, TIMING.reply)
        echoed = echo == bytes([value])
        if not echoed and count < len(stream):
            what = f"echoed 0x{echo[0]:02X} for 0x{value:02X}" if echo else "fell silent"
            raise LinkError(
                f"the boot ROM {what} at byte {count} of {len(stream)} of {image.name}; "
                f"the flash is unchanged. {_START_AGAIN}"
            )
        progress.advance(f"Loading {image.name}", count, len(stream))
    return echoed


def _erase(line: serial.Serial, image: Image, progress: Progress) -> None:
    """The kernel erases as soon as it has the header, and answers when it has finished."""
    progress.warn(f"erasing sectors A to D, about 8 s. {ERASE_WARNING}")
    try:
        failure = _send_summed(line, image.header(), TIMING.erase)
    except KeyboardInterrupt:
        progress.warn(f"the chip goes on erasing: leave it powered for {TIMING.erase:g} s")
        raise
    if failure:
        raise LinkError(
            f"{failure} for the erase. A locked chip, a weak supply or a bad line would cause "
            f"that. Leave the board powered for another {TIMING.erase:g} s. {_START_AGAIN}"
        )


def _send_summed(line: serial.Serial, data: bytes, timeout: float) -> str | None:
    """Send to the kernel, which answers with the sum of the bytes. Returns what went wrong."""
    reply = _exchange(line, data, 2, timeout)
    if len(reply) < 2:
        return f"the kernel gave no checksum within {timeout:g} s"
    if int.from_bytes(reply, "little") != sum(data) & 0xFFFF:
        return "the kernel gave a wrong checksum"
    return None
