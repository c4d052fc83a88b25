"""Runs C++ on the host as it would run where `int` has 16 bits.

Clang's front end compiles it for the MSP430, which fixes every promotion, every literal's type and
every check for undefined behaviour in the LLVM IR. The host's back end then compiles that IR.
RS_HOST is not defined, so this is the chip's code, with its own division and square root.
"""

import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import cffi

from relaygen.host.toolchain import CompilerError, available_compilers, build_library
from relaygen.project import runtime_files

_ZIG = next((compiler for compiler in available_compilers() if compiler.name == "zig"), None)
AVAILABLE = _ZIG is not None and sys.platform == "linux"  # the IR is written for ELF

_CHECKS = "signed-integer-overflow,shift,integer-divide-by-zero,float-cast-overflow,array-bounds"
_FRONT_END = [
    *("--target=msp430", "-std=c++03", "-ffreestanding", "-nostdinc", "-I.", "-w"),
    *("-fno-exceptions", "-fno-threadsafe-statics", "-fvisibility=hidden", "-ffp-contract=off"),
    *(f"-fsanitize={_CHECKS}", f"-fsanitize-trap={_CHECKS}", "-ftrap-function=rs_trap"),
    *("-O0", "-S", "-emit-llvm", "-Xclang", "-disable-llvm-passes", "-o", "-"),
]

# The IR has sizes as the MSP430 lays structs out, and offsets as the host will. With 32-bit
# numbers aligned as on the host the two agree, since no struct holds a pointer.
_STDINT = """
#pragma once
typedef char int_is_narrow[sizeof(int) == 2 ? 1 : -1];
typedef int int16_t;
typedef unsigned uint16_t;
typedef long int32_t __attribute__((aligned(4)));
typedef unsigned long uint32_t __attribute__((aligned(4)));
typedef long long int64_t __attribute__((aligned(8)));
typedef float aligned_float __attribute__((aligned(4)));
#define float aligned_float
"""

# What the entry points expect of the host. The guard below does both jobs for them.
_NO_HOST = """
#pragma once
#define RS_EXPORT extern "C" __attribute__((visibility("default")))
namespace rs {
struct FlushToZero {};
inline bool &bad_index() { static bool unused; return unused; }
}
"""

_GUARD = """
#include <setjmp.h>
#include "rs_host.h"

typedef int64_t (*Function)(void *, void **, int64_t);
static jmp_buf escape;

extern "C" void rs_trap() { longjmp(escape, 1); }

RS_EXPORT bool rs_finishes(Function function, void *state, void **columns, int64_t samples)
{
    rs::FlushToZero mode;
    if (setjmp(escape)) {
        return false;
    }
    function(state, columns, samples);
    return true;
}
"""


class UndefinedBehaviour(Exception):
    pass


class Build:
    """The unit `name` among `sources`, which exports the generator's entry points."""

    def __init__(self, sources, name):
        guarded = {**runtime_files("rs_host.h"), "guard.cpp": _GUARD}
        del guarded["rs_exact.cpp"]  # the IR has it
        guarded["narrow.ll"] = _portable_ir(sources, name)
        flags = ["narrow.ll", "-Wno-override-module"]
        self._ffi = cffi.FFI()
        self._ffi.cdef("bool rs_finishes(void *, void *, void **, int64_t);")
        path = build_library(guarded, compiler=_ZIG, optimise=False, flags=flags)
        self._shared = self._ffi.dlopen(str(path))

    def function(self, name):
        self._ffi.cdef(f"int64_t {name}();")
        function = getattr(self._shared, name)
        return function if name.startswith("rs_size") else partial(self._call, function)

    def _call(self, function, state, columns=(), samples=0):
        if not self._shared.rs_finishes(function, state, columns, samples):
            raise UndefinedBehaviour(
                "with a 16-bit int, an overflow, shift, division, conversion or index is undefined"
            )
        return 0


def _portable_ir(sources, name):
    # Flattening is for speed, and would only slow the compiler.
    unit = sources[name].replace(", flatten", "") + '#include "rs_exact.cpp"\n'
    files = {**sources, name: unit, "stdint.h": _STDINT, "stdbool.h": "", "rs_host.h": _NO_HOST}
    with tempfile.TemporaryDirectory() as folder:
        for file, text in files.items():
            Path(folder, file).write_text(text, encoding="utf-8")
        command = [*_ZIG.command[:-1], "clang", *_FRONT_END, name]
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if result.returncode != 0:
        raise CompilerError(f"it does not compile with a 16-bit int\n{result.stderr[:6000]}")
    return re.sub(r"^target (?:datalayout|triple) = .*", "", result.stdout, flags=re.MULTILINE)
