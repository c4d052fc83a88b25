"""Runs an instrumented build, which tells what each input reaches and what it comes near."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import count
from typing import Any

import cffi
import numpy as np

from relaygen import ir, types
from relaygen.back import syntax
from relaygen.back.files import DesignFiles
from relaygen.back.names import Names
from relaygen.host import entry
from relaygen.host.instrument import Instrumented
from relaygen.host.toolchain import build_library
from relaygen.project import runtime_files

NEVER = 2**31 - 1  # in place of a sample's number
SLOT = np.dtype(
    [("first", "i4"), ("nearest", "i4"), ("gap", "f8"), ("left", "f8"), ("right", "f8")]
)

_FFI: Any = cffi.FFI()
_RUN = (
    "rs_probe(void *state, void **columns, int32_t samples, void *slots, int32_t *instances, "
    "int64_t *totals)"
)
_FFI.cdef(f"int {_RUN};")
_RESET = -1  # in place of a number of samples
_LOCK = threading.Lock()  # a library has one set of probes


@dataclass(frozen=True)
class Observation:
    slots: np.ndarray  # of SLOT
    samples: int  # how many ran
    work: int  # the statements and operations that they took
    faulted: bool  # the last failed a check, or had a result that is not finite


class Probe:
    """It works on the memory of the plain build, which has the same layout."""

    def __init__(self, program: ir.Program) -> None:
        instrumented = Instrumented(program)
        self.points = instrumented.points
        self.point_of_slot = np.array(instrumented.slots, np.intp)
        self._instances = np.zeros(instrumented.instances + 1, np.int32)
        design = DesignFiles(instrumented.program)
        code = design.source() + _entry_point(instrumented.program, design.names)
        sources = {
            f"{design.names.file_stem}.h": design.header(),
            "rs_design.cpp": '#include "rs_probe.h"\n' + code,
            "rs_probe.h": files(__package__).joinpath("rs_probe.h").read_text("utf-8"),
            **runtime_files("rs_host.h"),
        }
        self._code = _FFI.dlopen(str(build_library(sources, flags=["-O1"])))

    def blank(self) -> np.ndarray:
        """Slots of which none has been reached or approached."""
        return np.full(len(self.point_of_slot), np.array((NEVER, NEVER, np.inf, 0, 0), SLOT))

    def run(
        self,
        memory: np.ndarray,
        columns: Sequence[np.ndarray],
        samples: int,
        slots: np.ndarray | None = None,
    ) -> Observation:
        """Advance `memory`, up to any fault. A slot notes only a gap below the one it is given."""
        slots = self.blank() if slots is None else slots
        totals = np.zeros(2, np.int64)
        with _LOCK:
            faulted = self._code.rs_probe(
                _FFI.from_buffer(memory),
                [_FFI.from_buffer(column) for column in columns],
                samples,
                _FFI.from_buffer(slots),
                _FFI.from_buffer("int32_t[]", self._instances),
                _FFI.from_buffer("int64_t[]", totals),
            )
        return Observation(slots, int(totals[0]), int(totals[1]), bool(faulted))

    def failed_check(self, seen: Observation) -> tuple[ir.RuntimeCall, float] | None:
        """The check that ended a run, and the value that it refused."""
        for slot in np.flatnonzero(seen.slots["first"] != NEVER):
            if check := self.points[self.point_of_slot[slot]].check:
                return check, float(seen.slots["left"][slot])
        return None

    def reset(self, memory: np.ndarray) -> Observation:
        return self.run(memory, [], _RESET)


def _entry_point(program: ir.Program, names: Names) -> str:
    numbers = count()

    def read(name: str, kind: types.Type) -> str:
        column = f"static_cast<{names.type(kind)} *>(columns[{next(numbers)}])"
        return f"{name} = {column}[rs::probe.sample];"

    step = entry.sample_loop(program.step, names, read, lambda name, _: f"(void){name};")
    body = [
        "const rs::Probe start = {slots, reinterpret_cast<char *>(self), instances, 0, 0, false};",
        "rs::probe = start;",
        f"if (count == {_RESET}) {{ {names.function(program.reset)}(self); }}",
        "const int64_t samples = 1;",
        "for (; rs::probe.sample < count && !rs::bad_index(); ++rs::probe.sample) {",
        *syntax.indent([*step, "rs::bad_index() |= rs::probe.not_finite;"]),
        "}",
        "totals[0] = rs::probe.sample;",
        "totals[1] = rs::probe.work;",
    ]
    lines = [
        '#include "rs_host.h"',
        "static __attribute__((noinline))",
        f"void rs_probe_design({names.design} *self, void **columns,",
        "    int32_t count, rs::ProbeSlot *slots, int32_t *instances, int64_t *totals)",
        "{",
        *syntax.indent(body),
        "}",
        *entry.guarded(
            _RUN,
            f"rs_probe_design(static_cast<{names.design} *>(state), columns, samples, "
            "static_cast<rs::ProbeSlot *>(slots), instances, totals)",
        ),
    ]
    return "\n".join(lines) + "\n"
