"""One user at a time for each port and instrument."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from relayhil.errors import BenchError

__all__ = ["BenchBusy", "locked"]


class BenchBusy(BenchError):
    """Someone else is using a board or the DAQ."""


@contextmanager
def locked(address: str) -> Iterator[None]:
    """A lock for each instrument, shared by all users, so that two bench files cannot overlap.

    The operating system holds it, so a killed process releases it.
    """
    device = os.path.realpath(address) if address.startswith("/") else address.upper()
    name = f"relaysmith-{hashlib.sha256(device.encode()).hexdigest()[:16]}.lock"
    lock = FileLock(Path(tempfile.gettempdir(), name), mode=0o666)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise BenchBusy(
            f"the bench is in use: another run holds {address}; try again when it has finished"
        ) from None
    except OSError as error:
        raise BenchError(
            f"cannot lock {address} with {lock.lock_file}: {error.strerror}"
        ) from error
    try:
        yield
    finally:
        lock.release()
