"""Find a host C++ compiler, and build shared libraries whose arithmetic is the chip's."""

import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from relaygen.host.cache import cached_file
from relaymodel.errors import RelaysmithError

_VARIABLES = ("RELAYSMITH_CXX", "CXX")
_USUAL_NAMES = ("c++", "g++", "clang++")
_MESSAGE_LINES = 40

_COMMON_FLAGS = (
    "-shared",
    "-I.",
    "-DRS_HOST",
    "-fvisibility=hidden",  # two builds of one block in a process must not share symbols
    # Each of these three would call the C++ runtime library.
    "-fno-exceptions",
    "-fno-rtti",
    "-fno-threadsafe-statics",
)
# These follow the caller's flags, so that nothing turns reassociation or contraction back on.
_EXACT_FLAGS = ("-fno-fast-math", "-fno-unsafe-math-optimizations", "-ffp-contract=off")
# Left alone, zig builds libc++, adds a sanitizer and debug data, and tunes for this very CPU.
_ZIG_FLAGS = ("-nostdlib++", "-fno-sanitize=undefined", "-g0", "-mcpu=baseline")


class CompilerError(RelaysmithError):
    """There is no C++ compiler, or it refused the sources."""


@dataclass(frozen=True)
class Compiler:
    """A compiler that takes GCC's options. Its identity changes when it is replaced."""

    name: str
    command: tuple[str, ...]
    identity: str


def find_compiler() -> Compiler:
    """The one named by RELAYSMITH_CXX or CXX, else the system's, else that of the `cc` extra."""
    compiler = _chosen_compiler() or next(iter(_installed_compilers()), None)
    if compiler is None:
        raise CompilerError(
            "no C++ compiler found. Run `pip install ziglang`, install g++ or clang++, "
            "or set RELAYSMITH_CXX to one."
        )
    return compiler


def available_compilers() -> list[Compiler]:
    """Every distinct compiler, in order of preference."""
    distinct: dict[str, Compiler] = {}
    for compiler in (_chosen_compiler(), *_installed_compilers()):
        if compiler is not None:
            distinct.setdefault(compiler.identity, compiler)
    return list(distinct.values())


def build_library(
    sources: Mapping[str, str],
    *,
    compiler: Compiler | None = None,
    optimise: bool = True,
    flags: Sequence[str] = (),
) -> Path:
    """Compile every .cpp among `sources` (relative name to text) into a cached shared library.

    The root of the sources is on the include path and RS_HOST is defined. Only functions marked
    RS_EXPORT can be called from outside.
    """
    for name in sources:
        path = PureWindowsPath(name)  # understands both kinds of separator
        if path.anchor or not path.parts or ".." in path.parts:
            raise CompilerError(f"the source name {name!r} must be a path inside the build folder")
    units = sorted(f"./{name}" for name in sources if name.endswith(".cpp"))
    if not units:
        raise CompilerError("there is no .cpp file to compile")

    chosen = compiler or find_compiler()
    library, platform_flags = _platform_conventions(chosen)
    arguments = [
        *_COMMON_FLAGS,
        *platform_flags,
        "-O2" if optimise else "-O0",
        *units,
        *flags,
        *_EXACT_FLAGS,
        "-o",
        library,
    ]

    def make(folder: Path) -> None:
        for name, text in sources.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text.encode())
        _compile(chosen, arguments, folder / library)

    recipe = [dict(sources), arguments, chosen.identity, platform.machine()]
    return cached_file(recipe, library, make)


def _platform_conventions(compiler: Compiler) -> tuple[str, tuple[str, ...]]:
    """The library's file name, and the flags that keep it free of the C++ runtime library."""
    own = _ZIG_FLAGS if compiler.name == "zig" else ()
    if sys.platform == "win32":
        return "library.dll", own or ("-static",)
    if sys.platform == "darwin":
        return "library.dylib", own or ("-Wl,-dead_strip_dylibs",)
    return "library.so", ("-fPIC", *(own or ("-Wl,--as-needed",)))


def _compile(compiler: Compiler, arguments: Sequence[str], library: Path) -> None:
    try:
        result = subprocess.run(
            [*compiler.command, *arguments],
            cwd=library.parent,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise CompilerError(f"cannot run {compiler.command[0]}: {error.strerror}") from error
    if result.returncode != 0 or not library.is_file():
        lines = result.stdout.splitlines()
        if len(lines) > _MESSAGE_LINES:
            lines[_MESSAGE_LINES:] = [f"... and {len(lines) - _MESSAGE_LINES} more lines"]
        heading = f"{compiler.name} built no library (exit status {result.returncode})"
        raise CompilerError("\n".join([heading, *lines]))


def _chosen_compiler() -> Compiler | None:
    for variable in _VARIABLES:
        if value := os.environ.get(variable, "").strip():
            compiler = _locate(_split_command(value))
            if compiler is None:
                raise CompilerError(
                    f"{variable} is {value!r}, which is not a program. "
                    "Set it to a C++ compiler such as g++, or unset it."
                )
            return compiler
    return None


def _split_command(value: str) -> list[str]:
    """A path, which may hold spaces, or a command line such as `ccache g++`."""
    if shutil.which(value):
        return [value]
    try:
        return [word.strip('"') for word in shlex.split(value, posix=os.name != "nt")]
    except ValueError:  # an unclosed quote
        return [value]


def _installed_compilers() -> list[Compiler]:
    found = [*(_locate([name]) for name in _USUAL_NAMES), _packaged_zig()]
    return [compiler for compiler in found if compiler is not None]


def _locate(words: Sequence[str]) -> Compiler | None:
    program = shutil.which(words[0])
    if program is None:
        return None
    stem = Path(program).name.removesuffix(".exe")
    # A later word may be the real compiler, behind a wrapper.
    identity = " ".join(_fingerprint(path) if (path := shutil.which(w)) else w for w in words)
    command = (str(Path(program).absolute()), *words[1:])
    return Compiler("zig" if "ziglang" in words else stem, command, identity)


def _packaged_zig() -> Compiler | None:
    package = importlib.util.find_spec("ziglang")
    if package is None or package.origin is None:
        return None
    return Compiler("zig", (sys.executable, "-m", "ziglang", "c++"), _fingerprint(package.origin))


def _fingerprint(file: str) -> str:
    """Tells versions apart without running the program, which a cache hit must not do."""
    path = Path(file).resolve()
    status = path.stat()
    return f"{path}:{status.st_size}:{status.st_mtime_ns}"
