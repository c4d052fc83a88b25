"""Builds many designs at once: starting a compiler costs more than compiling a design."""

import importlib.util
import subprocess
import sys
from types import SimpleNamespace

import cffi
import pytest

from generator import programs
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


def random_blocks(folder, seeds):
    modules = {seed: load(folder / f"seed{seed}.py", programs.program(seed)) for seed in seeds}
    return [getattr(module, f"Random{seed}")() for seed, module in modules.items()]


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
    def __init__(self, program, shared, number):
        self.program, self.layout, self._shared = program, layout.Layout(program), shared
        self.code = SimpleNamespace(**{n: getattr(shared, f"{n}_{number}") for n in _ENTRY_POINTS})
        assert self.code.rs_size() == self.layout.dtype.itemsize


def _numbered(text, number):
    for name in _ENTRY_POINTS:
        text = text.replace(f" {name}(", f" {name}_{number}(")
    return text


def differences(blocks, samples):
    """Verify under each compiler, unoptimised and optimised, and with the chip's routines."""
    translated = [translate(block) for block in blocks]
    sources, texts, ffi = runtime_files("rs_host.h"), [], cffi.FFI()
    for number, program in enumerate(translated):
        files = DesignFiles(program)
        sources[f"{files.names.file_stem}.h"] = files.header()
        texts.append(files.source() + _numbered(entry.entry_points(program, files.names), number))
    ffi.cdef("".join(_numbered(entry.DECLARATIONS, n) for n in range(len(blocks))))
    sources["designs.cpp"] = in_one_unit(texts, "rs_host.h")
    recipes = [{"compiler": c, "optimise": on} for c in COMPILERS for on in (False, True)]
    recipes.append({"optimise": False, "flags": ["-DRS_CHIP_ROUTINES"]})
    builds = [ffi.dlopen(str(build_library(sources, **recipe))) for recipe in recipes]
    found = {}
    for number, (block, program) in enumerate(zip(blocks, translated, strict=True)):
        natives = [NativeBlock(_BundledLibrary(program, b, number), block) for b in builds]
        if not (result := verify(block, samples=samples, against=natives)):
            found[type(block).__name__] = result.failure
    return found
