"""Build a board's firmware with TI's C2000 compiler."""

import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from relayhil.flashing.guard import SCI_FLASH, SCI_RAM, check_image
from relayhil.flashing.image import Image, read_image
from relayhil.flashing.progress import Progress
from relayhil.flashing.tools import CL2000, ToolError

_TIMEOUT = 600.0  # s, for one file
_MESSAGE_LINES = 40

_COMPILE_FLAGS = (
    "-v28",
    "-ml",
    "-mt",
    "--abi=coffabi",
    "-O2",
    "--opt_for_speed=3",  # the least that favours speed; the budget prices its 4-cycle branches
    "-g",
    "--diag_warning=225",
    "--display_error_number",
    # The host's bits need these four. By default the compiler reorders sums.
    "--float_support=fpu32",
    "--fp_mode=strict",
    "--fp_reassoc=off",
    "--float_operations_allowed=32",
)
_LINK_FLAGS = (
    "--rom_model",
    "--stack_size=0x400",
    "--heap_size=0",
    "--entry_point=code_start",
    "--diag_suppress=10063",  # that the entry point is not _c_int00
    "--warn_sections",
)
_LIBRARY = "rts2800_fpu32.lib"


@dataclass(frozen=True)
class Build:
    image: Image
    link_map: bytes


def project_files(sources: Mapping[str, str], *, flash: bool) -> dict[str, str]:
    """The sources as a Code Composer project needs them: one linker file, and the options."""
    other = _linker_file(not flash)
    files = {name: text for name, text in sources.items() if name != other}
    files["OPTIONS.txt"] = (
        "Add this folder to an empty TMS320F28335 project with legacy COFF output, and remove\n"
        "the project's own linker file. Without the floating-point options below, the chip's\n"
        "results differ from the host's.\n\n"
        f"Compiler: {' '.join(_COMPILE_FLAGS)}\n"
        "Include path: this folder\n"
        f"Linker: {' '.join(_LINK_FLAGS)} -l {_LIBRARY}\n"
    )
    return files


def build_image(sources: Mapping[str, str], name: str, progress: Progress, *, flash: bool) -> Build:
    """Compile and link in a fresh folder. The result has passed the guard for the serial route."""
    compiler = CL2000.find()
    root = compiler.resolve().parent.parent
    flags = [*_COMPILE_FLAGS, "-I.", f"-I{root / 'include'}"]
    units = sorted(PurePosixPath(unit) for unit in sources if unit.endswith((".cpp", ".asm")))

    with tempfile.TemporaryDirectory(prefix="relaysmith-") as scratch:
        folder = Path(scratch)
        for path, text in sources.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(text.encode())

        def run(what: str, arguments: Sequence[str], product: str) -> None:
            if messages := _run(
                [str(compiler), *flags, *arguments], what, folder / product, folder
            ):
                progress.warn(messages)

        objects = []
        for index, unit in enumerate(units):
            progress.advance(f"Building {name}", index, len(units) + 1)
            directory = f"obj{index}"  # two sources may have the same stem
            (folder / directory).mkdir()
            objects.append(f"{directory}/{unit.stem}.obj")
            run(f"compile {unit}", ["-c", f"--obj_directory={directory}", str(unit)], objects[-1])
        link = ["-z", *_LINK_FLAGS, f"-i{root / 'lib'}", "-m", "link.map", "-o", name]
        run(f"link {name}", [*link, *objects, _linker_file(flash), "-l", _LIBRARY], name)
        progress.advance(f"Building {name}", len(units) + 1, len(units) + 1)
        build = Build(read_image(folder / name), (folder / "link.map").read_bytes())
    check_image(build.image, SCI_FLASH if flash else SCI_RAM)
    return build


def _linker_file(flash: bool) -> str:
    return "board/flash.cmd" if flash else "board/ram.cmd"


def _run(command: Sequence[str], what: str, product: Path, folder: Path) -> str:
    """Returns the compiler's warnings."""
    try:
        result = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=_TIMEOUT,
        )
    except OSError as error:
        raise ToolError(f"cannot run {command[0]}: {error.strerror}") from error
    except subprocess.TimeoutExpired:
        raise ToolError(f"cl2000 did not {what} within {_TIMEOUT:g} s") from None
    lines = result.stdout.splitlines()
    if len(lines) > _MESSAGE_LINES:
        lines[_MESSAGE_LINES:] = [f"... and {len(lines) - _MESSAGE_LINES} more lines"]
    if result.returncode != 0 or not product.is_file():
        heading = f"cl2000 did not {what} (exit status {result.returncode})"
        raise ToolError("\n".join([heading, *lines]))
    return "\n".join(lines) if "warning" in result.stdout else ""
