"""Programmable logic: Boolean equations with timers and latches, run as a table of gates."""

from relaymodel.logic.block import Logic
from relaymodel.logic.syntax import EquationError

__all__ = ["EquationError", "Logic"]
