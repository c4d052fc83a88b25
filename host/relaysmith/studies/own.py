"""A user's own design in a study, and how it reaches a worker that cannot read the user's disk."""

import ast
import hashlib
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

from relaygen.back.files import DesignFiles
from relaygen.back.layout import Layout
from relaygen.host.cache import cached_file
from relaygen.host.native import build
from relaymodel import Block, catalog
from relaymodel.errors import require


@dataclass(frozen=True)
class OwnDesign:
    name: str  # as the user gave it, and as the tables show it
    file: str  # absolute
    block: str  # empty for the file's only block
    # For another machine: the file and the neighbours that it imports, by relative name.
    sources: tuple[tuple[str, bytes], ...] = ()

    def locate(self) -> str:
        """Its `file.py:Name` on this machine."""
        if not self.sources:
            return f"{self.file}:{self.block}"
        located, modules = _unpack(self)
        sys.modules.update(modules)
        return located

    def packed(self) -> "OwnDesign":
        file = Path(self.file).resolve()
        found = [file]
        for path in found:
            found += [near for near in _imported(path, file.parent) if near not in found]
        sources = tuple((p.relative_to(file.parent).as_posix(), p.read_bytes()) for p in found)
        return OwnDesign(self.name, file.name, self.block, sources)


def own_designs(option: str, names: Iterable[str]) -> list[OwnDesign]:
    designs = []
    for name in dict.fromkeys(names):
        file, _, block = (name, "", "") if name.endswith(".py") else name.rpartition(":")
        require(file.endswith(".py"), f"{option} {name}: give file.py:Name")
        designs.append(OwnDesign(name, str(Path(file).absolute()), block))
    return designs


def generated_digest(blocks: Iterable[Block]) -> str:
    """Of their C++ and their settings, which covers all that their files import or read."""
    digest = hashlib.sha256()
    for block in blocks:
        program = build(block).library.program
        files = DesignFiles(program)
        digest.update((files.header() + files.source()).encode())
        digest.update(Layout(program).pack(block).tobytes())
    return digest.hexdigest()[:16]


def _imported(file: Path, folder: Path) -> list[Path]:
    """The modules and whole packages in the folder that the file's import statements name."""
    try:
        tree = ast.parse(file.read_bytes())
    except SyntaxError:  # an unused module of a package
        return []
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name.partition(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.add(node.module.partition(".")[0])
    return sorted(
        path
        for name in filter(lambda name: _comes_from(name, folder), names)
        for path in (*folder.glob(f"{name}.py"), *folder.glob(f"{name}/**/*.py"))
    )


def _comes_from(name: str, folder: Path) -> bool:
    """False for a library that only shares its name with something in the folder."""
    if name not in sys.modules:
        return True
    module = sys.modules[name]
    places = getattr(module, "__path__", [getattr(module, "__file__", None) or ""])
    return any(Path(place).parent == folder for place in places)


@cache
def _unpack(design: OwnDesign) -> tuple[str, dict[str, ModuleType]]:
    """Write and import it. A worker outlives a study, so it may hold older modules of its names."""

    def write(folder: Path) -> None:
        for name, data in design.sources:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)

    file = cached_file([(name, data.hex()) for name, data in design.sources], design.file, write)
    neighbours = {Path(name).parts[0].removesuffix(".py") for name, _ in design.sources[1:]}

    def loaded() -> dict[str, ModuleType]:
        return {n: m for n, m in sys.modules.copy().items() if n.partition(".")[0] in neighbours}

    for name in loaded():
        del sys.modules[name]
    located, folder = f"{file}:{design.block}", str(file.resolve().parent)
    sys.path.insert(0, folder)
    catalog.find(located)
    return located, loaded()
