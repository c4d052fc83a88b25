"""Loads a block from a user's file, and reports that file's mistakes without a traceback."""

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from relaymodel import Block
from relaymodel.errors import RelaysmithError


def is_block(item: object) -> bool:
    return isinstance(item, type) and issubclass(item, Block) and hasattr(item, "step")


def from_file(path: Path, name: str | None) -> type[Block]:
    if not path.is_file():
        raise RelaysmithError(f"{path}: there is no such file")
    module = _import_file(path.resolve())
    blocks = {key: item for key, item in vars(module).items() if is_block(item)}
    own = [key for key, item in blocks.items() if item.__module__ == module.__name__]
    chosen = name or (own[0] if len(own) == 1 else "")
    if chosen not in blocks:
        problem = f"has no block {name!r} with a step method" if name else "needs a block's name"
        choices = ", ".join(f"{path}:{key}" for key in own) or "it defines none"
        raise RelaysmithError(f"{path} {problem}: {choices}")
    cls: type[Block] = blocks[chosen]
    return cls


@cache
def _import_file(path: Path) -> Any:
    name = path.stem
    while name in sys.modules or name in sys.stdlib_module_names:
        name += "_"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise RelaysmithError(f"{path} is not a Python file")
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # the file may import its neighbours
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    with blaming(f"{path.name} cannot be loaded"):
        spec.loader.exec_module(module)
    return module


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """An exception in a user's code is their mistake: give its line, and no traceback."""
    try:
        yield
    except RelaysmithError:
        raise
    except SyntaxError as error:
        raise RelaysmithError(f"{error.filename}:{error.lineno}: {what}: {error.msg}") from error
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [f for f in frames if f.filename != __file__ and not _is_internal(f.filename)]
        place = f"{own[-1].filename}:{own[-1].lineno}: " if own else ""
        raise RelaysmithError(f"{place}{what}: {type(error).__name__}: {error}") from error


def _is_internal(file: str) -> bool:
    parts = Path(file).parts
    return file.startswith("<") or "site-packages" in parts or "relaymodel" in parts
