"""The C++ through which the host runs a design over whole arrays."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice

from relaygen import ir, types
from relaygen.back import layout, syntax
from relaygen.back.names import Names, identifier

_Transfer = Callable[[str, types.Type], str]

DECLARATIONS = """
    int64_t rs_size(void);
    int rs_reset(void *state);
    int rs_run(void *state, void **columns, int64_t samples);
"""

# For a small design: unroll its loops, and leave its recurrences scalar, since shuffles lengthen
# them. Large designs ran slower this way, and took longer to compile.
SMALL_FLAGS = ("-O3", "-fno-tree-slp-vectorize")
_SMALL_NODES, _SMALL_BYTES = 500, 4096


def is_small(program: ir.Program) -> bool:
    nodes = (node for function in program.functions for node in ir.all_nodes(function.body))
    is_short = next(islice(nodes, _SMALL_NODES, None), None) is None
    return is_short and layout.Layout(program).dtype.itemsize <= _SMALL_BYTES


def entry_points(program: ir.Program, names: Names) -> str:
    """`rs_run` takes a column for each scalar of the inputs, then for each of the result."""
    pointers, loop = column_loop(program.step, names)
    if is_small(program):  # in a local copy, the state can stay in registers
        copy = f"{names.design} rs_local = *rs_state, *const self = &rs_local;"
        state, loop = "rs_state", [copy, *loop, "*rs_state = rs_local;"]
    else:
        state = "self"
    lines = [
        '#include "rs_host.h"',
        *size_and_reset(program, names),
        "static __attribute__((noinline, flatten))",
        f"void rs_run_design({names.design} *__restrict {state}, void **columns, int64_t samples)",
        "{",
        *syntax.indent([*pointers, *loop]),
        "}",
        *guarded(
            "rs_run(void *state, void **columns, int64_t samples)",
            f"rs_run_design(static_cast<{names.design} *>(state), columns, samples)",
        ),
    ]
    return "\n".join(lines) + "\n"


def column_loop(
    step: ir.Function, names: Names, after: Sequence[str] = ()
) -> tuple[list[str], list[str]]:
    """The declarations of a pointer for each of `columns`, and the sample loop that uses them."""
    numbers, pointers = count(), []

    def column(kind: types.Type) -> str:
        n, name = next(numbers), names.type(kind)
        pointers.append(f"{name} *__restrict column{n} = static_cast<{name} *>(columns[{n}]);")
        return f"column{n}[n]"

    loop = sample_loop(
        step,
        names,
        lambda name, kind: f"{name} = {column(kind)};",
        lambda name, kind: f"{column(kind)} = {name};",
        after,
    )
    return pointers, loop


def sample_loop(
    step: ir.Function, names: Names, read: _Transfer, write: _Transfer, after: Sequence[str] = ()
) -> list[str]:
    """Steps `self` for each sample `n`. `read` and `write` give the statement for one scalar."""
    body = []
    for position, parameter in enumerate(step.parameters[1:]):
        body.append(f"{names.type(parameter.type)} input{position};")
        body += [read(*scalar) for scalar in _scalars(f"input{position}", parameter.type)]
    arguments = ", ".join(["self", *(f"input{n}" for n in range(len(step.parameters) - 1))])
    result = "" if step.result == types.VOID else f"const {names.type(step.result)} result = "
    body.append(f"{result}{names.function(step)}({arguments});")
    body += [write(*scalar) for scalar in _scalars("result", step.result)]
    return ["for (int64_t n = 0; n < samples; ++n) {", *syntax.indent([*body, *after]), "}"]


def size_and_reset(program: ir.Program, names: Names) -> list[str]:
    design = names.design
    return [
        f"RS_EXPORT int64_t rs_size(void) {{ return sizeof({design}); }}",
        f"static __attribute__((noinline)) void rs_reset_design({design} *self)",
        f"{{ {names.function(program.reset)}(self); }}",
        *guarded("rs_reset(void *state)", f"rs_reset_design(static_cast<{design} *>(state))"),
    ]


def _scalars(name: str, kind: types.Type) -> Iterator[tuple[str, types.Type]]:
    for path, scalar in layout.columns(name, kind):
        yield ".".join(map(identifier, path)), scalar


def guarded(signature: str, call: str) -> list[str]:
    """The work is a separate function, so that none of it can move outside the FPU's mode."""
    body = [
        "rs::FlushToZero mode;",
        "rs::bad_index() = false;",
        f"{call};",
        "return rs::bad_index();",
    ]
    return [f"RS_EXPORT int {signature}", "{", *syntax.indent(body), "}"]
