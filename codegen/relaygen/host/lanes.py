"""Runs several instances of a design at once, by compiling its C++ with a vector for `float`.

Integers and flags stay scalar, so this holds for designs in which no float decides one: every
instance then takes the same branches and the same indices.
"""

from itertools import count

from relaygen import ir, types
from relaygen.back import layout, syntax
from relaygen.back.files import DesignFiles
from relaygen.host import entry
from relaygen.project import runtime_files
from relaygen.types import Type

LANES = 8  # as in rs_lanes.h
DECLARATIONS = """
    int rs_run_lanes(void *state, void **columns, int64_t *strides, int64_t rows, int64_t samples);
"""


def is_real(kind: Type) -> bool:
    return types.innermost(kind) in (types.F32, types.C64)


def runs_in_step(program: ir.Program) -> bool:
    """Whether no input and no float can change the path that a sample takes."""
    inputs = (c for p in program.step.parameters[1:] for c in layout.columns(p.name, p.type))
    nodes = (node for function in program.functions for node in ir.all_nodes(function.body))
    return all(is_real(kind) for _, kind in inputs) and not any(map(_decides, nodes))


def _decides(node: ir.Expr) -> bool:
    """A comparison of floats, a conversion from one, or the use of one's bits."""
    if isinstance(node, ir.RuntimeCall) and node.name == "from_bits":
        return True
    return (
        isinstance(node, ir.Operation | ir.RuntimeCall)
        and not is_real(node.type)
        and node.type != types.VOID
        and any(operand.type in (types.F32, types.C64) for operand in node.operands)
    )


def sources(program: ir.Program) -> dict[str, str]:
    """`rs_run_lanes` takes the columns of `rs_run`, each with rows that lie `strides` apart."""
    files = DesignFiles(program)
    names, numbers, rows = files.names, count(), []

    def column(kind: Type) -> str:
        n = next(numbers)
        element = "rs::Real" if is_real(kind) else names.type(kind)
        rows.append(f"const rs::Rows<{element}> column{n}(columns[{n}], strides[{n}], rows);")
        return f"column{n}"

    def parts(name: str, kind: Type) -> list[tuple[str, str]]:
        if kind == types.C64:
            return [(f"{name}.real", "2 * n"), (f"{name}.imag", "2 * n + 1")]
        return [(name, "n")]

    def read(name: str, kind: Type) -> str:
        source = column(kind)
        return " ".join(f"{part} = {source}.read({at});" for part, at in parts(name, kind))

    def write(name: str, kind: Type) -> str:
        target = column(kind)
        return " ".join(f"{target}.write({at}, {part});" for part, at in parts(name, kind))

    loop = entry.sample_loop(program.step, names, read, write)
    arguments = "void **columns, int64_t *strides, int64_t rows, int64_t samples"
    lines = [
        '#include "rs_lanes.h"',
        files.source(),
        *entry.size_and_reset(program, names),
        "static __attribute__((noinline, flatten))",
        f"void rs_run_design({names.design} *__restrict self, {arguments})",
        "{",
        *syntax.indent([*rows, *loop]),
        "}",
        *entry.guarded(
            f"rs_run_lanes(void *state, {arguments})",
            f"rs_run_design(static_cast<{names.design} *>(state), columns, strides, rows, samples)",
        ),
    ]
    return {
        f"{names.file_stem}.h": files.header(),
        "rs_design.cpp": "\n".join(lines) + "\n",
        **runtime_files("rs_host.h", "rs_lanes.h"),
    }
