"""What `firmware` and `flash` share: the board's design, and progress on standard error."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from relaymodel.errors import RelaysmithError
from relaysmith.cli.designs import open_design
from relaysmith.output.terminal import note, printable, warn


class Board(StrEnum):
    SIMULATOR = "simulator"
    CORRECTOR = "corrector"
    TEST_SET = "test-set"
    RELAY = "relay"


class Memory(StrEnum):
    RAM = "ram"
    FLASH = "flash"


BoardDesign = Annotated[
    str | None,
    typer.Option(
        "--design",
        metavar="DESIGN",
        help="The relay's, or one in the corrector's place: a name that `blocks` lists, "
        "or file.py:Name.",
    ),
]
Force = Annotated[
    bool, typer.Option("--force", help="Build a design that `budget` says cannot fit.")
]


def board_sources(
    board: Board,
    design: str | None,
    settings: list[str] | None,
    rate: float | None,
    nominal: float | None,
    file: Path | None,
    *,
    flash: bool,
    force: bool,
) -> dict[str, str]:
    from relayhil.target.budget import estimate
    from relayhil.target.firmware import sources

    if design and board in (Board.SIMULATOR, Board.TEST_SET):
        raise RelaysmithError(f"--design takes the corrector's place, not the {board}'s")
    if board is Board.RELAY and not design:
        raise RelaysmithError("the relay board needs --design, such as --design distance-relay")
    block, rate, _ = open_design(design or board.value, settings, rate, nominal, file)
    if problems := estimate(block, board.value, rate, flash=flash).problems:
        verdict = f"by estimate, {design or board} does not fit the chip: {'; '.join(problems)}"
        if not force:
            raise RelaysmithError(
                f"{verdict}. `relaysmith budget` shows where they go; --force (FORCE=1 with make) "
                "builds it all the same."
            )
        warn(verdict)
    return sources(block, board.value, rate)


class ConsoleProgress:
    """A percentage that counts up in place on a terminal, and a line each quarter in a log."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._shown = ("", 0)
        self._line_open = False

    def __enter__(self) -> "ConsoleProgress":
        return self

    def __exit__(self, *_: object) -> None:
        self._end_line()

    def advance(self, stage: str, done: int, total: int) -> None:
        step = 1 if self._live else 25
        percent = 100 * done // total // step * step
        if (stage, percent) == self._shown:
            return
        self._shown = (stage, percent)
        if self._live:
            print(f"\r{printable(stage)}: {percent} %", end="", file=sys.stderr, flush=True)
            self._line_open = True
        else:
            note(f"{stage}: {percent} %")
        if done == total:
            self._end_line()

    def warn(self, message: str) -> None:
        self._end_line()
        warn(message)

    def _end_line(self) -> None:
        if self._line_open:
            print(file=sys.stderr)
            self._line_open = False
