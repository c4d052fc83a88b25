"""The output as a firmware engineer gets it: strict compilers, a 16-bit int, and no host."""

import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from generator import harness
from generator.harness import STRICT, WARNINGS, execute
from generator.specimens import Lag, Overcurrent
from relaygen import build, generate
from relaygen.back import layout
from relaygen.back.names import Names
from relaygen.check import stimuli
from relaygen.host import entry
from relaygen.host.native import input_columns
from relaygen.project import runtime_files
from relaygen.translate import translate
from relaymodel import catalog

SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
SAMPLES = 400


def _write_project(folder, blocks):
    """Many designs, all of which `designs.cpp` and `headers.c` take in."""
    texts, headers = [], []
    for block in blocks:
        files = generate(block)
        harness.write(folder, files)
        header, source, init, *_ = files
        texts.append(f'#include "{source}"\n#include "{init}"\n')
        headers.append(f'#include "{header}"\n')
    unit = harness.in_one_unit(texts) + '#include "rs_exact.cpp"\n'
    harness.write(folder, {"designs.cpp": unit, "headers.c": "".join(headers)})


@pytest.fixture(scope="module", params=harness.design_groups(size=36))
def project(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    blocks = [catalog.instantiate(cls) for cls in request.param]
    _write_project(folder, blocks)
    return folder, blocks


@pytest.mark.parametrize("compiler", harness.COMPILERS, ids=lambda compiler: compiler.name)
def test_no_warnings_as_cpp03_or_c99(project, compiler):
    execute(project[0], *compiler.command, *STRICT, "-O0", "-c", "designs.cpp", "-o", "designs.o")
    as_c = ["-x", "c", "-std=c99", *WARNINGS, "-c", "headers.c", "-o", "headers.o"]
    execute(project[0], *compiler.command, *as_c)


def _compile_for_msp430(folder, *flags):
    check = '#include "designs.cpp"\ntypedef char int_is_narrow[sizeof(int) == 2 ? 1 : -1];\n'
    harness.write(folder, {"narrow.cpp": check})
    headers = Path(pytest.importorskip("ziglang").__file__).parent / "lib" / "include"
    target = ["clang", "--target=msp430", "-ffreestanding", "-fsyntax-only", "-isystem", headers]
    execute(folder, *harness.zig(), *target, *STRICT, *flags, "narrow.cpp")


def test_compiles_where_int_has_16_bits(project):
    _compile_for_msp430(project[0])


def test_random_programs_compile_where_int_has_16_bits(tmp_path):
    _write_project(tmp_path, harness.random_blocks(tmp_path, range(1000, 1008)))
    _compile_for_msp430(tmp_path, "-Wno-tautological-compare", "-Wno-self-assign")  # as written


def test_uses_nothing_that_the_chip_lacks_or_rounds_otherwise(project):
    folder = project[0]
    for path in [*folder.glob("*.h"), *folder.glob("*.cpp")]:
        code = re.sub(r"//.*|/\*.*?\*/", "", path.read_text())
        assert not re.findall(
            r"\b(?:double|u?int8_t|new|malloc)\b|<(?!stdint|stdbool)\w+\.h>", code
        )
    # The compiler's own account, which tells a float's `/` from an integer's.
    compile_to_ir = ["c++", "-O0", "-fno-sanitize=undefined", "-g0", "-S", "-emit-llvm"]
    execute(folder, *harness.zig(), *compile_to_ir, "designs.cpp", "-o", "designs.ll")
    code = (folder / "designs.ll").read_text()
    assert re.search(r"= fmul ", code)
    assert not re.findall(r"= (?:fdiv|frem|fpext) .*|.* double .*", code)
    called = re.findall(r"^declare .*?@([\w.]+)", code, re.MULTILINE)
    assert not [name for name in called if not name.startswith(("llvm.", "__stack_chk", "__gxx"))]


def test_clean_under_the_sanitizers(project):
    if sys.platform != "linux" or not shutil.which("g++"):
        pytest.skip("the sanitizers need g++ on Linux")
    folder, blocks = project
    drivers = [_driver(folder, number, block) for number, block in enumerate(blocks)]
    calls = "".join(f"design{number}::drive();\n" for number in range(len(blocks)))
    main = harness.in_one_unit(drivers, "rs_host.h", "stdio.h", "stdlib.h")
    main += f'#include "rs_exact.cpp"\nint main() {{\n{calls}puts("finished");\n}}\n'
    harness.write(folder, {"sanitized.cpp": main, **runtime_files("rs_host.h")})
    # Without RS_HOST this is the chip's code, whose indices nothing but the sanitizer checks.
    execute(folder, "g++", *SANITIZERS, "-ffp-contract=off", "sanitized.cpp", "-o", "sanitized")
    assert execute(folder, "env", "ASAN_OPTIONS=detect_leaks=0", "./sanitized") == "finished\n"


def _driver(folder, number, block):
    """C++ that starts a design, and steps it over stimuli from a file."""
    program = translate(block)
    names = Names(program)
    kinds = [kind for _, kind in input_columns(program.step)]
    columns = stimuli.generate(kinds, SAMPLES, 1920, 60, seed=1)
    results = [kind for _, kind in layout.columns("", program.step.result)]
    columns += [np.zeros(SAMPLES, layout.scalar_dtype(kind)) for kind in results]
    room = 8 * SAMPLES
    data = b"".join(column.tobytes().ljust(room, b"\0") for column in columns)
    (folder / f"{number}.bin").write_bytes(data)
    pointers = "".join(f"data + {n * room}, " for n in range(len(columns)))
    guarded = r"RS_EXPORT int rs_.*\n\{[^}]*\}"  # these need the host's index check
    loops = re.sub(guarded, "", entry.entry_points(program, names))
    return f"""
        #include "{names.file_stem}.cpp"
        #include "{names.file_stem}_init.cpp"
        {loops.replace("RS_EXPORT", "static").replace(", flatten", "")}
        static void drive() {{
            char *data = (char *)malloc({len(data) + 1});
            FILE *file = fopen("{number}.bin", "rb");
            if (fread(data, 1, {len(data)}, file) != {len(data)}) abort();
            void *columns[] = {{{pointers}0}};
            {names.design} *self = ({names.design} *)malloc(sizeof *self);
            rs::FlushToZero mode;
            {names.init}(self);
            rs_run_design(self, columns, {SAMPLES});
            rs_reset_design(self);
        }}
    """


C_MAIN = """
#include <stdio.h>
#include "lag.h"
#include "overcurrent.h"

int main(void)
{
    Lag lag;
    Overcurrent element;
    Lag_init(&lag);
    Overcurrent_init(&element);
    for (int n = 0; n < 80; ++n) {
        if (n == 40) {
            Lag_reset(&lag);
            Overcurrent_reset(&element);
        }
        Overcurrent_Decision decision = Overcurrent_step(&element, Lag_step(&lag, (float)(n % 9)));
        printf("%d %a\\n", decision.stage, (double)decision.smoothed);
    }
    return 0;
}
"""


def test_two_designs_run_on_their_own_from_c(tmp_path):
    blocks = Lag(0.8, start=3), Overcurrent(pickup=12, delay=3)
    harness.write(tmp_path, {**generate(blocks[0]), **generate(blocks[1]), "main.c": C_MAIN})
    compiler = harness.COMPILERS[0]
    bare = ["-nostdlib++"] if compiler.name == "zig" else []
    execute(tmp_path, *compiler.command, "-x", "c", "-std=c99", "-c", "main.c", "-o", "main.o")
    units = [path.name for path in tmp_path.glob("*.cpp")]
    flags = [*bare, "-ffp-contract=off", "-fno-exceptions", "-o", "main.exe"]
    execute(tmp_path, *compiler.command, "main.o", *units, *flags)
    printed = [line.split() for line in execute(tmp_path, tmp_path / "main.exe").splitlines()]

    lag, element = map(build, blocks)
    expected = []
    for half in np.split(np.arange(80) % 9, 2):
        expected += zip(*element.run(lag.run(half)), strict=True)
        lag.reset()
        element.reset()
    assert [(int(stage), float.fromhex(x)) for stage, x in printed] == expected
    assert {stage for stage, _ in expected} == {1, 2, 3}
