"""Checks the three-phase bench's wiring with steady levels, and calibrates it by them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relayhil.bench.calibration import CalibrationError
from relayhil.boards.three_phase import InjectorBoard, RelayBoard
from relayhil.target.terminals import Terminals
from relayhil.target.wiring import LINES_FROM_RELAY, LINES_TO_RELAY, SIGNALS, ZERO_CODE

_SWING = 1500  # codes either side of zero
_WORST_GAIN = 0.1  # departure from 1, and cross-talk
_WORST_OFFSET = 200  # codes
# All low, all high, and then the bits of each wire's number: no two wires are alike in them.
_PATTERNS = np.array([[0] * 8, [1] * 8, *([n >> bit & 1 for n in range(8)] for bit in range(3))])
_SUMMING = 33  # samples
_VISITS = 5


class Levels(NamedTuple):
    """For each signal, from the test set's DAC to the relay's ADC."""

    gains: np.ndarray
    zeros: np.ndarray  # the ADC's code for none


def calibrate(
    injector: InjectorBoard, relay: RelayBoard, terminals: Terminals, wait: Callable[[float], None]
) -> Levels:
    """Only the wires that the design needs are judged. Both outputs must be on."""
    codes, to_relay, from_relay = [], [], []
    for pattern in _PATTERNS:
        word = sum(int(level) << n for n, level in enumerate(pattern[:4]))
        injector.hold_levels(
            word, (ZERO_CODE + _SWING * (2 * pattern - 1))[: len(SIGNALS)].tolist()
        )
        relay.hold_levels(word)
        codes.append(_mean_codes(relay, wait))
        to_relay.append(relay.heard_lines())
        from_relay.append(injector.heard_lines())
    relay.hold_levels(0)
    injector.hold_levels(0, [ZERO_CODE] * len(SIGNALS))

    always = [LINES_TO_RELAY.index(name) for name in ("run", "mark")]
    driven = [n for n, flag in enumerate(terminals.lines.values()) if flag]
    for n in (*terminals.contacts, *always):
        _check_line(LINES_TO_RELAY[n], n, to_relay, "test set", "relay")
    for n in driven:
        _check_line(LINES_FROM_RELAY[n], n, from_relay, "relay", "test set")
    low, high = codes[:2]
    levels = Levels((high - low) / (2 * _SWING), (high + low) / 2)
    for n in terminals.signals:
        if problem := _problem(levels, n, np.array(codes)[:, n]):
            raise CalibrationError(
                f"cannot calibrate {SIGNALS[n]}, from the test set's DAC {n} to the relay board's "
                f"ADCINA{n}: {problem}"
            )
    unused = np.isin(np.arange(len(SIGNALS)), terminals.signals, invert=True)
    return Levels(np.where(unused, 1, levels.gains), levels.zeros)


def _mean_codes(relay: RelayBoard, wait: Callable[[float], None]) -> np.ndarray:
    for _ in range(_VISITS):
        wait(_SUMMING / relay.identity.rate)
        if (codes := relay.mean_codes()) is not None:
            return codes
    raise CalibrationError(f"{relay.link.name} is not sampling; reset it and load it again")


def _check_line(name: str, n: int, heard: list[int], driver: str, listener: str) -> None:
    if [word >> n & 1 for word in heard] != _PATTERNS[:, n].tolist():
        raise CalibrationError(
            f"the {name} line does not follow; check the wire from the {driver} board's GPIO{n} to "
            f"the {listener} board's GPIO{n + 4}"
        )


def _problem(levels: Levels, n: int, codes: np.ndarray) -> str:
    gain, zero = levels.gains[n], levels.zeros[n]
    if abs(gain) < _WORST_GAIN:
        return "there is no signal; check the wiring, and that of LOADDAC"
    if np.abs((codes - zero) / (gain * _SWING) - (2 * _PATTERNS[:, n] - 1)).max() > _WORST_GAIN:
        return "it follows another DAC; check for crossed wires and selects"
    if abs(gain - 1) > _WORST_GAIN:
        return f"its gain is {gain:.3f}; check the conditioning"
    if abs(zero - ZERO_CODE) > _WORST_OFFSET:
        return f"its offset is {zero - ZERO_CODE:.0f} codes; check the conditioning and ADCLO"
    return ""
