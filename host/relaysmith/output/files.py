"""Output files: written whole or not at all, and never over an input."""

import errno
import os
import secrets
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from relaymodel.errors import RelaysmithError

_SHARING_ERRORS = (5, 32)  # Windows' "access is denied" and "in use by another process"
_PAUSES = (0.01, 0.05, 0.2, 0.5, 0.0)  # s, after each try at replacing a file


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that cannot take an output. Call it before long work, to fail early."""
    if not path.exists():
        return
    if not path.is_file():
        kind = "a folder" if path.is_dir() else "not an ordinary file"
        raise RelaysmithError(f"{path} is {kind}; give the name of a file to write")
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise RelaysmithError(f"{path} is an input and will not be overwritten; give another name")


@contextmanager
def atomic_output(
    path: Path, inputs: Iterable[Path] = (), *, durable: bool = False
) -> Iterator[Path]:
    """Yield a scratch path to write to, which becomes `path` if the block ends without error.

    Missing folders are made. The scratch path has the same extension as `path`. A `durable`
    file is on the disk when the block ends, so that it outlasts a power cut.
    """
    check_output(path, inputs)
    target = Path(os.path.realpath(path))
    make_folder(target.parent)
    scratch = target.with_name(f".partial-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield scratch
        if durable:
            flush(scratch)
        _replace(scratch, target)
        if durable:
            _flush_folder(target.parent)
    except OSError as error:
        if error.filename not in (None, str(scratch)):
            raise
        raise RelaysmithError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if scratch.exists():
            scratch.unlink()


def make_folder(folder: Path) -> None:
    """With its parents, and on the disk: a durable file is lost if its folder is."""
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for path in missing:
        _flush_folder(path.parent)


def flush(file: Path) -> None:
    """Wait until a file's contents are on the disk."""
    with file.open("r+b") as opened:  # Windows flushes only what is open for writing
        os.fsync(opened.fileno())


def _flush_folder(folder: Path) -> None:
    """Windows cannot open a folder, and some network file systems cannot flush one."""
    if sys.platform == "win32" or not os.access(folder, os.R_OK):
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def _replace(scratch: Path, target: Path) -> None:
    """Windows cannot rename an open file, and a virus scanner opens each new one for a moment."""
    for pause in _PAUSES:
        try:
            scratch.replace(target)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _SHARING_ERRORS:
                raise
            time.sleep(pause)
    raise RelaysmithError(f"cannot replace {target}: it is read-only, or open in another program")
