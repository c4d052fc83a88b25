"""What the U2354A can be asked to acquire, and the samples that come back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from relayhil.daq.scpi import require

CLOCK_HZ = 48e6
_MAX_CONVERSIONS_PER_S = 500_000

_RANGES = (10, 5, 2.5, 1.25)
POLARITIES = {"bipolar": "BIP", "unipolar": "UNIP"}
WIRINGS = {"single-ended": "SING", "differential": "DIFF", "non-referenced": "NRS"}
SOURCES = {
    "immediate": "NONE",
    "digital": "EXTD",
    "analog": "EXTA",
    "first-channel": "EXTA",
    "star": "STRG",
}
TYPES = {"post": "POST", "pre": "PRE", "mid": "MID", "delay": "DEL"}
EDGES = {"rising": "POS", "falling": "NEG"}
CONDITIONS = {"above": "AHIG", "below": "BLOW", "window": "WIND"}


def _require_choice(name: str, value: object, choices: Sequence[object] | dict[str, str]) -> None:
    require(value in choices, f"{name} is one of {', '.join(map(str, choices))}, not {value!r}")


@dataclass(frozen=True)
class Channel:
    """An input, spanning ±`range` volts if bipolar and 0 to `range` if unipolar."""

    number: int
    range: float = 10.0
    polarity: Literal["bipolar", "unipolar"] = "bipolar"
    wiring: Literal["single-ended", "differential", "non-referenced"] = "single-ended"

    def __post_init__(self) -> None:
        _require_choice("a DAQ channel's range", self.range, _RANGES)
        _require_choice("a DAQ channel's polarity", self.polarity, POLARITIES)
        _require_choice("a DAQ channel's wiring", self.wiring, WIRINGS)
        last = 108 if self.wiring == "differential" else 116
        require(
            isinstance(self.number, int) and 101 <= self.number <= last,
            f"the DAQ's {self.wiring} channels are 101 to {last}, not {self.number!r}",
        )

    def volts(self, codes: NDArray[np.int16]) -> NDArray[np.float64]:
        fraction = codes.astype(np.float64) / 32768
        return self.range * (fraction if self.polarity == "bipolar" else (fraction + 1) / 2)


@dataclass(frozen=True)
class Trigger:
    """A record starts at a "post" trigger, ends at a "pre" and is centred on a "mid"."""

    source: Literal["immediate", "digital", "analog", "first-channel", "star"] = "immediate"
    type: Literal["post", "pre", "mid", "delay"] = "post"
    delay: float = 0.0  # s, for the type "delay"
    edge: Literal["rising", "falling"] = "rising"  # for the source "digital"
    condition: Literal["above", "below", "window"] = "above"  # for the analog sources
    high: float = 0.0  # V, for "above" and "window"
    low: float = 0.0  # V, for "below" and "window"

    def __post_init__(self) -> None:
        _require_choice("a trigger's source", self.source, SOURCES)
        _require_choice("a trigger's type", self.type, TYPES)
        _require_choice("a trigger's edge", self.edge, EDGES)
        _require_choice("a trigger's condition", self.condition, CONDITIONS)
        require(
            self.type == "post" or self.source not in ("immediate", "first-channel"),
            f"the trigger source {self.source!r} allows only the type 'post'",
        )
        require(0 <= self.delay * CLOCK_HZ <= 2**31 - 1, "a trigger's delay is 0 to 44.7 s")
        require(self.type == "delay" or not self.delay, "a delay needs the trigger type 'delay'")
        require(abs(self.low) <= 10 and abs(self.high) <= 10, "trigger levels lie within ±10 V")
        require(
            self.condition != "window" or self.low < self.high,
            "a window trigger needs a low level under its high level",
        )


@dataclass(frozen=True, eq=False)
class Acquisition:
    """Samples, a row a channel. Column i of row k was taken at (first + i) / rate + skew[k]."""

    channels: tuple[int, ...]
    volts: NDArray[np.float64]
    clipped: NDArray[np.bool_]  # per sample, like `volts`: the converter was at an end stop
    rate: float  # Hz, as the instrument's clock divides
    skew: tuple[float, ...]  # s after the first channel
    first: int = 0  # position in a stream

    def times(self, row: int = 0) -> NDArray[np.float64]:
        """When a row's samples were taken, in seconds from the start of the acquisition."""
        scans = self.first + np.arange(self.volts.shape[1], dtype=np.float64)
        return scans / self.rate + self.skew[row]

    @property
    def clipped_channels(self) -> tuple[int, ...]:
        return tuple(n for n, row in zip(self.channels, self.clipped, strict=True) if row.any())


def check_scan(scan: Sequence[Channel], rate: float) -> None:
    require(1 <= len(scan) <= 100, f"the DAQ scans 1 to 100 channels, not {len(scan)}")
    numbers = {channel.number for channel in scan}
    require(len(numbers) == len(set(scan)), "a DAQ channel is listed with two different settings")
    for channel in scan:
        require(
            channel.wiring != "differential" or channel.number + 8 not in numbers,
            f"DAQ channel {channel.number + 8} is the minus input of differential {channel.number}",
        )
    most = _MAX_CONVERSIONS_PER_S // len(scan)
    require(
        3 <= rate <= most and rate == int(rate),
        f"the DAQ's rate is a whole number from 3 to {most} on this scan list, not {rate:g}",
    )
