"""The simulator board: its faults, and the records that it plays."""

import struct

import numpy as np
from numpy.typing import ArrayLike

from relayhil.boards.board import Board
from relayhil.errors import BenchError
from relayhil.link.protocol import Command
from relayhil.target.wiring import FULL_CODE, ZERO_CODE


class SimulatorBoard(Board):
    """Makes the ratio and secondary currents, from its design or from a record."""

    role = "simulator"

    def arm_fault(self, duration: float, delay: float = 0.0) -> None:
        """Prepare a fault for `delay` s after the trigger. Its duration counts from inception."""
        samples = self._samples("delay", delay), max(self._samples("duration", duration), 1)
        self.link.request(Command.ARM_FAULT, struct.pack("<II", *samples))

    def trigger_fault(self) -> None:
        self.link.request(Command.TRIGGER_FAULT, not_ready="turn the output on and arm a fault")

    def upload_record(
        self, ratio: ArrayLike, secondary: ArrayLike | None = None, *, rate: float | None = None
    ) -> None:
        """Store currents, in amps at the configured scale. One alone goes to both DACs.

        The board interpolates linearly from the record's `rate`, by default the board's own.
        """
        given = [np.asarray(x, float) for x in (ratio, secondary) if x is not None]
        if any(x.ndim != 1 or x.shape != given[0].shape or not x.size for x in given):
            raise BenchError("a record is one current, or two that are equally long")
        amps, identity, scale = np.column_stack(given), self.identity, self._amps_per_code()
        rate = identity.rate if rate is None else rate
        if not 1 <= rate <= 64 * identity.rate:
            raise BenchError(f"a record's rate must be 1 to {64 * identity.rate:g} Hz")
        if amps.size > identity.buffer_words:
            room = identity.buffer_words // len(given)
            raise BenchError(
                f"the record has {len(amps):,} samples and {self.link.name} holds {room:,} "
                f"({room / rate:.3g} s). Play a shorter part, or lower its rate."
            )
        if not np.isfinite(amps).all():
            raise BenchError("the record has missing samples, which cannot be played")
        codes = np.rint(amps / scale) + ZERO_CODE
        if codes.min() < 0 or codes.max() > FULL_CODE:
            raise BenchError(
                f"the record reaches {np.abs(amps).max():.4g} A and would clip at "
                f"{(FULL_CODE - ZERO_CODE) * scale:.4g} A. Raise amps_per_code."
            )
        self._load_record(codes, rate)

    def play_record(self) -> None:
        """Play the record once, in the design's place."""
        self.link.request(Command.PLAY_RECORD, not_ready="turn the output on and upload a record")
