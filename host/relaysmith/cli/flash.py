"""`relaysmith flash`: program a board."""

from pathlib import Path
from typing import Annotated

import typer

from relaymodel.errors import RelaysmithError
from relaysmith.cli.designs import DesignNominal, DesignRate, Settings, SettingsPath
from relaysmith.cli.targets import (
    Board,
    BoardDesign,
    ConsoleProgress,
    Force,
    Memory,
    board_sources,
)
from relaysmith.output.terminal import note


def flash(
    board: Annotated[
        Board | None,
        typer.Argument(
            metavar="[BOARD]", help="simulator, corrector, test-set or relay; it is built first."
        ),
    ] = None,
    image: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Instead of a BOARD, a .out file or a boot stream."),
    ] = None,
    port: Annotated[
        str | None, typer.Option("--port", metavar="PORT", help="Such as /dev/ttyUSB0 or COM3.")
    ] = None,
    kernel: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="TI's f28335_flash_kernel, to write flash over --port."),
    ] = None,
    probe: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Use JTAG: xds100v2, xds110 or your own .ccxml file."),
    ] = None,
    memory: Annotated[
        Memory | None, typer.Option(help="By default flash with --kernel or --probe, else ram.")
    ] = None,
    baud: Annotated[
        int, typer.Option(min=1200, max=115200, metavar="N", help="For --port.")
    ] = 9600,
    design: BoardDesign = None,
    settings: Settings = None,
    settings_file: SettingsPath = None,
    rate: DesignRate = None,
    nominal: DesignNominal = None,
    force: Force = False,
) -> None:
    """Program a board, over its serial port or JTAG.

    Unsafe images are always refused.
    """
    from relayhil.flashing import dslite, sci
    from relayhil.flashing.cl2000 import build_image
    from relayhil.flashing.image import read_image
    from relayhil.flashing.progress import FLASH_SWITCHES, SCI_SWITCHES

    if image and (
        board or design or settings or settings_file or rate is not None or nominal is not None
    ):
        raise RelaysmithError("--image is already built, so it takes no BOARD, design or settings")
    if not (image or board or design):
        raise RelaysmithError("name the board, simulator or corrector, or give --image FILE")
    to_flash = _goes_to_flash(port, kernel, probe, memory)
    loader = read_image(kernel) if kernel else None
    configuration = dslite.target_configuration(probe) if probe else b""

    with ConsoleProgress() as progress:
        if image:
            program = read_image(image)
        else:
            role = board or Board.CORRECTOR
            files = board_sources(
                role, design, settings, rate, nominal, settings_file, flash=to_flash, force=force
            )
            program = build_image(files, f"{role}.out", progress, flash=to_flash).image
        if not port:
            dslite.program_jtag(program, configuration, progress, flash=to_flash)
        else:
            note(f"the board must have been reset with {SCI_SWITCHES}")
            if loader:
                sci.program_flash(program, loader, port, baud, progress)
            else:
                sci.load_ram(program, port, baud, progress)
    if to_flash:
        print(f"{program.name}: {program.words} words in flash. Set {FLASH_SWITCHES} and reset.")
    else:
        print(f"{program.name}: {program.words} words in RAM, until the next reset.")


def _goes_to_flash(
    port: str | None, kernel: Path | None, probe: str | None, memory: Memory | None
) -> bool:
    if bool(port) == bool(probe):
        raise RelaysmithError(
            "give one way to the board: --port for its serial port (PORT= with make), "
            "or --probe for JTAG (PROBE=)"
        )
    if kernel and (probe or memory is Memory.RAM):
        raise RelaysmithError("--kernel is only for writing flash over --port")
    if port and memory is Memory.FLASH and not kernel:
        raise RelaysmithError(
            "the boot ROM fills only RAM. For flash, give --kernel f28335_flash_kernel.txt, from "
            "the F2833x examples of TI's controlSUITE or C2000Ware."
        )
    return memory is Memory.FLASH if memory else bool(kernel or probe)
