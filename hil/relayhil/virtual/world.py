"""Two boards, the analog paths between them, and simulated time."""

import bisect
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relayhil.errors import BenchError
from relayhil.target.wiring import DAQ_INPUTS, LINES_FROM_RELAY, LINES_TO_RELAY, SIGNALS, Role
from relayhil.virtual.analog import Imperfections
from relayhil.virtual.machine import Chip, Signal, Wire, load_model

ROLES: tuple[Role, ...] = ("simulator", "corrector")

_CONDITIONING = 3 / 4.096
# Signals flow one way, so each board runs a stretch alone, ending just ahead of what reads it.
_LEAD: dict[Role, float] = {"simulator": 60e-6, "corrector": 10e-6}  # s
# With lines both ways they take short turns, and the first hears the second up to their sum late.
_TURN, _TURN_LEAD = 15e-6, 25e-6  # s
_LONGEST_STRETCH = 0.1  # s, well inside the history that a signal keeps

_BATCH = 256  # octets of a request that are put on the cable at a time
_LISTEN = 0.001  # s of quiet that end a reply
_PATIENCE = 0.05  # s of quiet that mean there is no reply
_LONGEST_REPLY = 1.0  # s


class World:
    def __init__(
        self, images: Mapping[Role, Path], analog: Imperfections, seed: int, baud: float
    ) -> None:
        model = load_model(analog.cutoff)
        random = np.random.default_rng(seed)
        self.now = 0.0
        self.after_advance: Callable[[], None] = lambda: None
        self._events: list[tuple[float, Callable[[], None]]] = []
        self.chips = {
            role: Chip(model, images[role], ppm=ppm, powered_at=random.uniform(0, 1e-3), baud=baud)
            for role, ppm in zip(ROLES, analog.clock_ppm, strict=True)
        }
        self._signals: dict[int, Signal | Wire] = {}  # by the DAQ's input
        self._wire(model, analog, random)

    def _wire(self, model: Any, analog: Imperfections, random: np.random.Generator) -> None:
        for n in range(2):
            self._signals[101 + n] = self._join(model, n, analog, random)
        self._signals[103] = corrected = Signal(model, analog.dac_gain[2], analog.dac_offset[2])
        self.chips["corrector"].wire_dac(0, corrected)

    def _join(
        self, model: Any, n: int, analog: Imperfections, random: np.random.Generator
    ) -> Signal:
        """The first board's DAC n to the second's ADC channel n. Errors repeat down the bank."""
        dac, adc = n % len(analog.dac_gain), n % len(analog.adc_gain)
        signal = Signal(model, analog.dac_gain[dac], analog.dac_offset[dac])
        self.chips["simulator"].wire_dac(n, signal)
        gain, offset = _CONDITIONING * analog.adc_gain[adc], analog.adc_offset[adc]
        noise_seed = int(random.integers(2**63))
        self.chips["corrector"].wire_adc(n, signal, gain, offset, analog.adc_noise, noise_seed)
        return signal

    def _run_chips(self) -> None:
        for role, chip in self.chips.items():
            chip.run_until(self.now + _LEAD[role])

    def at(self, time: float | None, action: Callable[[], None]) -> None:
        """Act at a simulated time, or now if that is None or past."""
        if time is None or time <= self.now:
            action()
        else:
            bisect.insort(self._events, (time, action), key=lambda event: event[0])

    def advance(self, seconds: float) -> None:
        if not 0 <= seconds < math.inf:
            raise BenchError(f"simulated time cannot advance by {seconds} s")
        end = self.now + seconds
        while self.now < end:
            next_event = self._events[0][0] if self._events else math.inf
            self.now = min(end, self.now + _LONGEST_STRETCH, next_event)
            self._run_chips()
            self.after_advance()
            while self._events and self._events[0][0] <= self.now:
                self._events.pop(0)[1]()

    def voltages(self, channel: int, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """A DAQ input within the last 0.1 s. The unused ones are grounded."""
        signal = self._signals.get(channel)
        return signal.volts(times) if signal else np.zeros(len(times))

    def exchange(self, role: Role, request: bytes) -> bytes:
        """Send to a board, and let time pass until it has finished answering."""
        chip, reply = self.chips[role], b""
        for start in range(0, len(request), _BATCH):
            self.advance(chip.send(self.now, request[start : start + _BATCH]) - self.now)
            reply += chip.receive(self.now)
        sent = self.now
        while self.now - sent < _LONGEST_REPLY:
            self.advance(_LISTEN)
            more = chip.receive(self.now)
            if not more and (reply or self.now - sent >= _PATIENCE):
                break
            reply += more
        return reply

    def close(self) -> None:
        for chip in self.chips.values():
            chip.close()


class ThreePhaseWorld(World):
    """The same two boards, joined by seven signals and by digital lines both ways."""

    def _wire(self, model: Any, analog: Imperfections, random: np.random.Generator) -> None:
        for n, name in enumerate(SIGNALS):
            self._signals[DAQ_INPUTS[name]] = self._join(model, n, analog, random)
        boards = list(self.chips.values())
        self._wires = []
        for names, (driver, listener) in (
            (LINES_TO_RELAY, boards),
            (LINES_FROM_RELAY, boards[::-1]),
        ):
            for line, name in enumerate(names):
                self._wires.append(wire := Wire(model))
                driver.wire_line(line, wire, listener)
                if name in DAQ_INPUTS:
                    self._signals[DAQ_INPUTS[name]] = wire

    def _run_chips(self) -> None:
        first, second = self.chips.values()
        first.run_with(second, self.now + _LEAD["corrector"], _TURN, _TURN_LEAD)
