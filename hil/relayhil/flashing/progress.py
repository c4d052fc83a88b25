"""What the user is told while a board is built for and programmed."""

from typing import Protocol

SCI_SWITCHES = "SW1 to serial boot (1 ON; 2, 3 and 4 OFF)"
FLASH_SWITCHES = "SW1 to flash boot (all four OFF)"
ERASE_WARNING = (
    "Do not reset, unplug or switch off the board: an interrupted erase can lock the chip for good."
)


class Progress(Protocol):
    def advance(self, stage: str, done: int, total: int) -> None: ...

    def warn(self, message: str) -> None: ...
