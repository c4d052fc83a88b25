"""`relaysmith firmware`: a board's image, or the sources for Code Composer Studio."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from relaymodel.errors import RelaysmithError
from relaysmith.cli.designs import (
    DesignNominal,
    DesignRate,
    Settings,
    SettingsPath,
    design_files,
)
from relaysmith.cli.options import Output
from relaysmith.cli.targets import (
    Board,
    BoardDesign,
    ConsoleProgress,
    Force,
    Memory,
    board_sources,
)
from relaysmith.output.files import atomic_output
from relaysmith.output.terminal import note

_TWO_DAC_BENCH = [Board.SIMULATOR, Board.CORRECTOR]


def firmware(
    board: Annotated[
        Board | None,
        typer.Argument(
            metavar="[BOARD]",
            help="simulator, corrector, test-set or relay. Default: the first two.",
        ),
    ] = None,
    design: BoardDesign = None,
    settings: Settings = None,
    settings_file: SettingsPath = None,
    rate: DesignRate = None,
    nominal: DesignNominal = None,
    memory: Annotated[Memory, typer.Option(help="Where the program is to live.")] = Memory.RAM,
    sources: Annotated[
        bool, typer.Option("--sources", help="Write the source tree instead; needs no compiler.")
    ] = False,
    force: Force = False,
    output: Output = Path("build/firmware"),
) -> None:
    """Build a board's firmware with TI's compiler, cl2000."""
    from relayhil.flashing.cl2000 import build_image, project_files
    from relayhil.flashing.tools import CL2000, ToolError

    boards = [board] if board else [Board.CORRECTOR] if design else _TWO_DAC_BENCH
    if (settings or settings_file) and len(boards) > 1:
        option = "--set" if settings else "--settings"
        raise RelaysmithError(f"name the board that {option} is for: simulator or corrector")
    if output.exists() and not output.is_dir():
        raise RelaysmithError(f"{output} is a file; give a folder to write to")
    if not sources:
        try:
            CL2000.find()
        except ToolError as error:
            raise ToolError(
                f"{error} To build elsewhere, `relaysmith firmware --sources` writes the sources."
            ) from error

    flash = memory is Memory.FLASH
    for role in boards:
        files = board_sources(
            role, design, settings, rate, nominal, settings_file, flash=flash, force=force
        )
        stem = f"{role}-{memory}"
        if sources:
            _write_tree(project_files(files, flash=flash), output / stem)
            note(f"nothing was compiled; {stem}/OPTIONS.txt has the compiler's options")
            print(output / stem)
            continue
        with ConsoleProgress() as progress:
            build = build_image(files, f"{stem}.out", progress, flash=flash)
        assert build.image.coff is not None
        for suffix, data in ((".map", build.link_map), (".out", build.image.coff)):
            with atomic_output(
                output / (stem + suffix), design_files(design or "", settings_file)
            ) as scratch:
                scratch.write_bytes(data)
        note(f"{build.image.name}: {build.image.words} words to load")
        print(output / build.image.name)


def _write_tree(files: Mapping[str, str], folder: Path) -> None:
    """Write a tree over an earlier one, keeping every file that the user has added or edited."""
    import hashlib

    def stamp(name: str, data: bytes) -> str:
        return f"{hashlib.sha256(data).hexdigest()}  {name}"  # as sha256sum writes it

    manifest = folder / "SHA256SUMS"
    written = manifest.read_text("utf-8", "replace").splitlines() if manifest.is_file() else []
    stamps = [stamp(name, text.encode()) for name, text in files.items()]
    stale = []
    for path in filter(Path.is_file, folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        is_ours = stamp(name, path.read_bytes()) in (*written, *stamps)
        if name in files and not is_ours:
            raise RelaysmithError(f"{path} has been edited; move it, or choose another folder")
        if name not in files and is_ours:
            stale.append(path)  # an earlier design's, which Code Composer would link in
    for name, text in {**files, manifest.name: "\n".join(stamps) + "\n"}.items():
        with atomic_output(folder / name) as scratch:
            scratch.write_bytes(text.encode())
    for path in stale:
        path.unlink()
