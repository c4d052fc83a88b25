"""A store of built files, named by what they were built from and shared between processes."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import platformdirs

from relaymodel.errors import RelaysmithError

_FORMAT_VERSION = 1
_CHECKSUM = "sha256"


def cache_dir() -> Path:
    """The folder of builds. It can be deleted whenever nothing is running."""
    chosen = os.environ.get("RELAYSMITH_CACHE")
    if chosen:
        return Path(chosen).expanduser().absolute()
    return platformdirs.user_cache_path("relaysmith", appauthor=False)


def cached_file(recipe: object, name: str, make: Callable[[Path], None]) -> Path:
    """The file `name` for a recipe, calling `make(folder)` to write it unless it is stored intact.

    The recipe is JSON data holding everything that the file depends on.
    """
    described = json.dumps([_FORMAT_VERSION, name, recipe], sort_keys=True)
    product = cache_dir() / hashlib.sha256(described.encode()).hexdigest()[:32] / name
    if _is_intact(product):
        return product

    from filelock import FileLock  # slow to import, and a hit needs no lock

    try:
        product.parent.parent.mkdir(parents=True, exist_ok=True)
        # The operating system holds this lock, so a killed builder releases it.
        with FileLock(product.parent.with_suffix(".lock")):
            if not _is_intact(product):
                _store(product, make)
    except OSError as error:
        raise RelaysmithError(
            f"cannot write to the build cache {cache_dir()}: {error.strerror or error}. "
            "Delete it, or set RELAYSMITH_CACHE to a folder you can write to."
        ) from error
    return product


def _store(product: Path, make: Callable[[Path], None]) -> None:
    """Build aside and rename, so that an entry is either whole or absent."""
    entry = product.parent
    prefix = f"{entry.name}.partial-"
    for abandoned in entry.parent.glob(f"{prefix}*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    # A new name each time: a killed builder's compiler may still be writing to the old one.
    with tempfile.TemporaryDirectory(
        prefix=prefix, dir=entry.parent, ignore_cleanup_errors=True
    ) as scratch:
        folder = Path(scratch, "new")
        folder.mkdir()
        make(folder)
        (folder / _CHECKSUM).write_bytes(_checksum(folder / product.name))
        if entry.exists():
            entry.rename(Path(scratch, "damaged"))
        folder.rename(entry)


def _is_intact(product: Path) -> bool:
    """Loading a truncated library crashes the process, so its presence is not enough."""
    try:
        return product.with_name(_CHECKSUM).read_bytes() == _checksum(product)
    except OSError:
        return False


def _checksum(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).hexdigest().encode()
