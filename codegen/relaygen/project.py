"""The files that make a design usable on its own, in a Code Composer project or any other."""

from relaygen.back.files import DesignFiles
from relaygen.cost import start_up
from relaygen.resources import firmware_dir
from relaygen.translate import translate
from relaymodel import Block

_RUNTIME = ("rs_types.h", "rs_runtime.h", "rs_exact.h", "rs_exact.cpp")


def generate(block: Block) -> dict[str, str]:
    """The C++ for a block, with the runtime that it needs, as text by file name."""
    files = DesignFiles(translate(block))
    stem = files.names.file_stem
    own = {
        f"{stem}.h": files.header(),
        f"{stem}.cpp": files.source(),
        f"{stem}_init.cpp": files.starting_values(start_up.plan(files.program, block).steps),
    }
    return files.stamped(own, block) | runtime_files()


def runtime_files(*extra: str) -> dict[str, str]:
    folder = firmware_dir() / "runtime"
    return {name: (folder / name).read_text("utf-8") for name in (*_RUNTIME, *extra)}
