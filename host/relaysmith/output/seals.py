"""Checksums beside stored results, to tell a finished result from a damaged one."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from relaysmith.output.files import atomic_output, flush


def seal_path(file: Path) -> Path:
    return file.with_suffix(".sha256")


def seal(files: Sequence[Path]) -> None:
    """Flush files of one folder and stem to disk, and only then store their checksums."""
    for file in files:
        flush(file)
    with atomic_output(seal_path(files[0]), durable=True) as scratch:
        scratch.write_bytes(_checksums(files))


def matches_seal(files: Sequence[Path]) -> bool:
    """False too if a file or the seal is missing."""
    try:
        return seal_path(files[0]).read_bytes() == _checksums(files)
    except FileNotFoundError:
        return False


def _checksums(files: Sequence[Path]) -> bytes:
    """As `sha256sum` writes them."""
    lines = (f"{hashlib.sha256(file.read_bytes()).hexdigest()}  {file.name}\n" for file in files)
    return "".join(lines).encode()
