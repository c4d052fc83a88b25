"""Find TI's programs, which cannot be shipped with this package."""

import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from relayhil.errors import BenchError


class ToolError(BenchError):
    """One of TI's programs is missing or failed."""


@dataclass(frozen=True)
class Tool:
    names: tuple[str, ...]
    variable: str  # of the environment; names the program
    patterns: tuple[str, ...]  # where TI's installers put it, below their `ti` folder
    source: str

    def find(self) -> Path:
        """The one that the variable names, else one on PATH, else the newest installed."""
        if chosen := os.environ.get(self.variable, "").strip():
            found = shutil.which(Path(chosen).expanduser())
            if found is None:
                raise ToolError(f"{self.variable} is {chosen!r}, which is not a program")
            return Path(found).absolute()
        for candidate in (*self.names, *self._installed()):
            if found := shutil.which(candidate):
                return Path(found).absolute()
        raise ToolError(
            f"{self.names[0]} was not found. {self.source} Then put it on PATH, or set "
            f"{self.variable} to the program's path."
        )

    def _installed(self) -> list[str]:
        paths = [
            path
            for root in install_roots()
            for pattern in self.patterns
            for path in root.glob(pattern)
            if path.name.removesuffix(".exe") in self.names
        ]
        return [str(path) for path in sorted(paths, key=_version, reverse=True)]


def install_roots() -> list[Path]:
    system = ["C:/ti"] if os.name == "nt" else ["/opt/ti", "/Applications/ti"]
    return [Path.home() / "ti", *map(Path, system)]


def _version(path: Path) -> list[int]:
    versions = re.findall(r"\d+(?:\.\d+)+", str(path))
    return [int(part) for part in versions[-1].split(".")] if versions else []


CL2000 = Tool(
    ("cl2000",),
    "RELAYSMITH_CL2000",
    ("ti-cgt-c2000*/bin/cl2000*", "ccs*/ccs/tools/compiler/ti-cgt-c2000*/bin/cl2000*"),
    "Install TI's C2000 compiler, which is free, from https://www.ti.com/tool/C2000-CGT.",
)
DSLITE = Tool(
    ("DSLite", "dslite.sh", "dslite.bat"),
    "RELAYSMITH_DSLITE",
    ("uniflash*/dslite.*", "ccs*/ccs/ccs_base/DebugServer/bin/DSLite*"),
    "It comes with Code Composer Studio and with UniFlash, https://www.ti.com/tool/UNIFLASH.",
)
