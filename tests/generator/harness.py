"""Builds many designs at once: starting a compiler costs more than compiling a design."""

import importlib.util
import subprocess
import sys
from functools import partial
from types import SimpleNamespace

import cffi
import pytest

from generator import narrow_int, programs
from generator.specimens import SPECIMENS
from relaygen import NativeBlock, verify
from relaygen.back import layout
from relaygen.back.files import DesignFiles
from relaygen.host import entry
from relaygen.host.native import Library
from relaygen.host.toolchain import available_compilers, build_library
from relaygen.project import runtime_files
from relaygen.translate import translate
from relaymodel import catalog

COMPILERS = available_compilers()
WARNINGS = ["-pedantic-errors", "-Wall", "-Wextra", "-Wconversion", "-Wdouble-promotion", "-Werror"]
STRICT = ["-std=c++03", *WARNINGS]
_ENTRY_POINTS = ("rs_size", "rs_reset", "rs_run")


def design_groups(size=12):
    """Every specimen and library block, as test parameters."""
    library = sorted(catalog.library().values(), key=lambda cls: cls.__name__)
    groups = [library[n : n + size] for n in range(0, len(library), size)]
    named = [pytest.param(g, id=f"{g[0].__name__}-{g[-1].__name__}") for g in groups]
    return [pytest.param(SPECIMENS, id="specimens"), *named]


def load(path, text):
    """Import Python text from a file, where the generator can find it."""
    path.write_text(text, encoding="utf-8")
    spec = importlib.util.spec_from_file_location(f"loaded_{path.stem}", path)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def random_block(folder, seed, text):
    return getattr(load(folder / f"seed{seed}.py", text), f"Random{seed}")()


def random_blocks(folder, seeds, size=programs.FULL):
    return [random_block(folder, seed, programs.program(seed, size)) for seed in seeds]


def write(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")


def execute(folder, *command):
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, (result.stdout + result.stderr)[:6000]
    return result.stdout


def zig():
    pytest.importorskip("ziglang")
    return sys.executable, "-m", "ziglang"


def in_one_unit(texts, *headers):
    """Each text in a namespace of its own, so that their static names do not meet."""
    includes = [f'#include "{name}"' for name in ("rs_runtime.h", *headers)]
    spaces = [f"namespace design{n} {{\n{text}}}" for n, text in enumerate(texts)]
    return "\n".join([*includes, *spaces, ""])


class _BundledLibrary(Library):
    def __init__(self, program, function, number):
        self.program, self.layout = program, layout.Layout(program)
        self._function = function  # it keeps the shared library loaded
        self.code = SimpleNamespace(**{n: function(f"{n}_{number}") for n in _ENTRY_POINTS})
        assert self.code.rs_size() == self.layout.dtype.itemsize


def _numbered(text, number):
    for name in _ENTRY_POINTS:
        text = text.replace(f" {name}(", f" {name}_{number}(")
    return text


class Bundle:
    """Translated designs in one unit. A build gives a library for each of them."""

    def __init__(self, translated):
        self.programs, self.sources, texts = translated, runtime_files("rs_host.h"), []
        for number, program in enumerate(translated):
            files = DesignFiles(program)
            self.sources[f"{files.names.file_stem}.h"] = files.header()
            entry_points = entry.entry_points(program, files.names)
            texts.append(files.source() + _numbered(entry_points, number))
        self.sources["designs.cpp"] = in_one_unit(texts, "rs_host.h")

    def for_host(self, **recipe):
        ffi = cffi.FFI()
        ffi.cdef("".join(_numbered(entry.DECLARATIONS, n) for n in range(len(self.programs))))
        shared = ffi.dlopen(str(build_library(self.sources, **recipe)))
        return self._libraries(partial(getattr, shared))

    def with_narrow_int(self):
        return self._libraries(narrow_int.Build(self.sources, "designs.cpp").function)

    def _libraries(self, function):
        return [_BundledLibrary(program, function, n) for n, program in enumerate(self.programs)]


def difference(block, libraries, samples, seed=0):
    """How any of these builds first departs from the reference, or None."""
    natives = [NativeBlock(library, block) for library in libraries]
    try:
        return verify(block, samples=samples, seed=seed, against=natives).failure
    except narrow_int.UndefinedBehaviour as error:
        return str(error)


def differences(blocks, samples):
    """Verify under each compiler and optimisation, the chip's routines, and a 16-bit int."""
    bundle = Bundle([translate(block) for block in blocks])
    builds = [bundle.for_host(compiler=c, optimise=on) for c in COMPILERS for on in (False, True)]
    builds.append(bundle.for_host(optimise=False, flags=["-DRS_CHIP_ROUTINES"]))
    if narrow_int.AVAILABLE:
        builds.append(bundle.with_narrow_int())
    found = {
        type(block).__name__: difference(block, libraries, samples)
        for block, *libraries in zip(blocks, *builds, strict=True)
    }
    return {name: failure for name, failure in found.items() if failure}
