"""Counts the host instructions of each call of a design's `step`, under callgrind."""

import re
import subprocess

import numpy as np

from relaygen import generate
from relaygen.back import layout
from relaygen.back.names import Names
from relaygen.check import stimuli
from relaygen.host.entry import entry_points
from relaygen.host.toolchain import find_compiler
from relaygen.project import runtime_files
from relaygen.translate import translate

# Without RS_HOST the design is the chip's own text, with its division and square root.
FLAGS = ("-O2", "-fno-tree-vectorize", "-fno-tree-slp-vectorize", "-ffp-contract=off")
WIDEST = 8  # bytes of a scalar

MAIN = """
#include <stdio.h>
static char data[{columns}][{samples} * {widest}] __attribute__((aligned(8)));
static {design} state;
int main()
{{
    void *columns[{columns}];
    for (int n = 0; n < {columns}; ++n) columns[n] = data[n];
    if (fread(data, 1, sizeof data, stdin) == 0) return 1;
    {init}(&state);
    return rs_run(&state, columns, {samples});
}}
"""


def inputs_of(program):
    return [kind for p in program.step.parameters[1:] for _, kind in layout.columns("", p.type)]


def hard_inputs(block, rate, samples):
    """Load, a fault that saturates the CT, silence, load off frequency, and noise."""
    return stimuli.generate(inputs_of(translate(block)), samples, rate, 60.0, seed=1)


def instructions_by_sample(block, columns, folder):
    program, samples = translate(block), len(columns[0])
    names = Names(program)
    step = names.function(program.step)
    main = MAIN.format(
        columns=len(columns) + len(list(layout.columns("", program.step.result))),
        samples=samples,
        widest=WIDEST,
        design=names.design,
        init=names.init,
    )
    head = f'#define RS_HOST\n#include "{names.file_stem}.h"\n#include "rs_runtime.h"\n'
    files = generate(block) | runtime_files("rs_host.h")
    files["main.cpp"] = head + entry_points(program, names) + main
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    units = [name for name in files if name.endswith(".cpp")]
    subprocess.run([*find_compiler().command, *FLAGS, *units, "-o", "run"], cwd=folder, check=True)

    options = [f"--toggle-collect={step}", f"--dump-after={step}", "--combine-dumps=yes"]
    options += ["--dump-line=no", "--callgrind-out-file=counts"]
    subprocess.run(
        ["valgrind", "--quiet", "--tool=callgrind", *options, "./run"],
        input=b"".join(column.tobytes().ljust(WIDEST * samples, b"\0") for column in columns),
        cwd=folder,
        capture_output=True,
        check=True,
    )
    counts = re.findall(r"^totals: (\d+)", (folder / "counts").read_text("utf-8"), re.MULTILINE)
    assert len(counts) == samples + 1  # the last dump is the program's exit
    return np.array(counts[:-1], int)
