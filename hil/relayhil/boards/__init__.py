"""The simulator board and the corrector board, real or virtual, behind a serial port."""

from relayhil.boards.board import HOLD, Activity, Board, Identity, Status
from relayhil.boards.corrector import Capture, CorrectorBoard
from relayhil.boards.simulator import SimulatorBoard

__all__ = [
    "HOLD",
    "Activity",
    "Board",
    "Capture",
    "CorrectorBoard",
    "Identity",
    "SimulatorBoard",
    "Status",
]
