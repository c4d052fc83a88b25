"""Finding a compiler, building a library, and the cache of builds."""

import os
import subprocess
import sys

import cffi
import pytest

from relaygen.host import toolchain
from relaygen.host.cache import cached_file
from relaygen.host.toolchain import available_compilers, build_library, find_compiler
from relaymodel.errors import RelaysmithError

EXPORT = """
#ifdef _WIN32
#define EXPORT extern "C" __declspec(dllexport)
#else
#define EXPORT extern "C" __attribute__((visibility("default")))
#endif
"""
SOURCES = {
    "include/export.h": EXPORT,
    "parts/seven.cpp": "#ifdef RS_HOST\nint seven() { return 7; }\n#endif\n",
    "parts/main.cpp": """
        #include "include/export.h"
        int seven();
        EXPORT int answer() { return 6 * seven(); }
        EXPORT float multiply_add(float a, float b, float c) { return a * b + c; }
        EXPORT float there_and_back(float a, float b) { return (a + b) - b; }
    """,
}

# Holds the cache's lock, with half a file written, until its standard input closes.
SLOW_BUILDER = """
import sys
from relaygen.host.cache import cached_file

def make(folder):
    (folder / "file").write_text("half")
    print("building", flush=True)
    sys.stdin.read()
    (folder / "file").write_text("whole")

print("started", flush=True)
print(cached_file("recipe", "file", make).read_text())
"""

ffi = cffi.FFI()
ffi.cdef("""
    int answer(void);
    float multiply_add(float, float, float);
    float there_and_back(float, float);
""")


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    folder = tmp_path / "a cache"
    monkeypatch.setenv("RELAYSMITH_CACHE", str(folder))
    return folder


def start_builder():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    process = subprocess.Popen([sys.executable, "-c", SLOW_BUILDER], **pipes)
    assert process.stdout.readline() == "started\n"
    return process


@pytest.mark.parametrize("optimise", [False, True])
@pytest.mark.parametrize("compiler", available_compilers(), ids=lambda compiler: compiler.name)
def test_a_library_loads_and_keeps_every_rounding(compiler, optimise):
    flags = ["-march=native"] if sys.platform == "linux" else []  # lets the compiler fuse
    flags += ["-ffp-contract=fast", "-ffast-math"]
    path = build_library(SOURCES, compiler=compiler, optimise=optimise, flags=flags)
    library = ffi.dlopen(str(path))
    assert library.answer() == 42
    assert library.multiply_add(1 + 2**-13, 1 - 2**-13, -1) == 0  # fused, it is -2^-26
    assert library.there_and_back(1, 2**30) == 0
    assert b"libstdc++" not in path.read_bytes()


def test_a_hit_starts_no_process(monkeypatch):
    first = build_library(SOURCES)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("started a process"))
    assert build_library(dict(reversed(SOURCES.items()))) == first


def test_whatever_affects_a_library_gives_a_new_one():
    compiler = find_compiler()
    upgraded = toolchain.Compiler(compiler.name, compiler.command, "a later version")
    paths = {
        build_library(SOURCES),
        build_library(SOURCES | {"include/export.h": EXPORT + "\n"}),
        build_library(SOURCES, optimise=False),
        build_library(SOURCES, flags=["-DOTHER"]),
        build_library(SOURCES, compiler=upgraded),
    }
    assert len(paths) == 5


@pytest.mark.parametrize("damage", [lambda path: path.write_bytes(b"\x7fELF"), os.remove])
def test_a_damaged_entry_is_rebuilt(damage):
    damage(build_library(SOURCES))
    assert ffi.dlopen(str(build_library(SOURCES))).answer() == 42


def test_two_processes_at_once_build_once():
    with start_builder() as first:
        assert first.stdout.readline() == "building\n"
        with start_builder() as second:
            with pytest.raises(subprocess.TimeoutExpired):
                second.wait(0.5)
            first.stdin.close()
            second.stdin.close()
            assert first.stdout.read() == second.stdout.read() == "whole\n"


def test_a_killed_build_leaves_nothing_in_the_way(cache):
    with start_builder() as builder:
        assert builder.stdout.readline() == "building\n"
        builder.kill()
    path = cached_file("recipe", "file", lambda folder: (folder / "file").write_text("again"))
    assert path.read_text() == "again"
    assert [entry for entry in cache.iterdir() if entry.is_dir()] == [path.parent]


def test_a_compile_error_names_the_line_and_stores_nothing(cache):
    with pytest.raises(RelaysmithError, match=r"(?s)bad\.cpp:2.*missing_name"):
        build_library({"bad.cpp": "\nint f() { return missing_name; }\n"})
    assert not any(entry.is_dir() for entry in cache.iterdir())


def test_an_unusable_cache_folder_is_explained(cache):
    cache.write_text("a file, not a folder")
    with pytest.raises(RelaysmithError, match="set RELAYSMITH_CACHE"):
        build_library(SOURCES)


def test_sources_stay_inside_the_build_folder(tmp_path):
    for name in ("../outside.cpp", str(tmp_path / "outside.cpp")):
        with pytest.raises(RelaysmithError, match="inside the build folder"):
            build_library({name: ""})


def test_the_chosen_compiler_comes_first(monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    monkeypatch.setenv("RELAYSMITH_CXX", f'"{sys.executable}" --option')
    assert find_compiler().command == (sys.executable, "--option")
    monkeypatch.delenv("RELAYSMITH_CXX")
    with pytest.raises(RelaysmithError, match="CXX is 'no-such-compiler'"):
        find_compiler()


def test_with_no_system_compiler(monkeypatch, tmp_path):
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.delenv("RELAYSMITH_CXX", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert {compiler.name for compiler in available_compilers()} <= {"zig"}
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(RelaysmithError, match="pip install ziglang"):
        find_compiler()
