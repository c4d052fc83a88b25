"""The relay under test, and the power system that a plan puts it in."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from pydantic import ConfigDict, Field, field_validator

from relaygen import build
from relayhil.errors import BenchError
from relayhil.target.terminals import Terminals
from relaymodel import Block
from relaymodel.designs.relay_test_set import RATE
from relaymodel.distance.line import Line
from relaymodel.settings.distance import LineSection
from relaymodel.settings.tomlfile import TomlModel

_LOWEST_CUTOFF = 5  # times nominal, where the filter takes under 0.1 % off the fundamental


class Connections(TomlModel):
    """The keys of a plan that say how the design is connected, and to what."""

    model_config = ConfigDict(strict=True)

    rate: float | None = Field(default=None, gt=0, le=200_000)
    nominal: float | None = Field(default=None, ge=10, le=500)
    trip: str | None = None  # the flags on the lines
    close: str | None = None
    send: str | None = None
    inputs: dict[str, Any] = Field(default_factory=dict)
    filter: float | None = Field(default=None, ge=0, le=RATE / 4)  # Hz; 0 for none
    line: LineSection | None = None
    voltage: float | None = Field(default=None, ge=1e-3, le=1e7)  # V between phases, primary
    ct_ratio: float = Field(default=1.0, ge=1e-3, le=1e6)
    vt_ratio: float = Field(default=1.0, ge=1e-3, le=1e6)

    @field_validator("inputs")
    @classmethod
    def _flatten(cls, inputs: dict[str, Any]) -> dict[str, Any]:
        """TOML makes a table of `voltage.a = "VA"`."""
        flat: dict[str, Any] = {}
        for key, value in inputs.items():
            if isinstance(value, dict):
                flat |= {f"{key}.{name}": inner for name, inner in cls._flatten(value).items()}
                continue
            for each in value if isinstance(value, list) else [value]:
                if not isinstance(each, str | int | float) or each != each or each in _INFINITE:
                    raise ValueError(f"{key} must be a signal's name or a constant, not {each!r}")
            flat[key] = value
        return flat


_INFINITE = (math.inf, -math.inf)


class Subject:
    def __init__(self, block: Block, rate: float, nominal: float, connections: Connections) -> None:
        self.block, self.rate, self.nominal, self.connections = block, rate, nominal, connections
        if 0 < (connections.filter or 0) < 2 * nominal:
            raise BenchError(f"filter: under {2 * nominal:g} Hz, it would take the signals away")
        self.native = build(block)
        self._terminals: dict[str | None, Terminals] = {}
        unwired = Terminals(block, self.native.library.program, connections.inputs, None)
        self.inputs = unwired.given  # what drives each
        if not unwired.signals:
            raise BenchError(f"inputs: {type(block).__name__} is given none of the analog signals")

    def terminals(self, trip: str | None) -> Terminals:
        """With `trip` on the trip line, if it is not None."""
        if trip not in self._terminals:
            own = self.connections
            lines: Mapping[str, str | None] = {
                "trip": trip or own.trip,
                "close": own.close,
                "send": own.send,
            }
            program = self.native.library.program
            self._terminals[trip] = Terminals(self.block, program, own.inputs, lines)
        return self._terminals[trip]

    @cached_property
    def cutoff(self) -> float | None:
        """Of the filter that stands for the relay's anti-aliasing: by default, half of Nyquist."""
        if self.connections.filter is not None:
            return self.connections.filter or None
        hertz = max(self.rate / 4, _LOWEST_CUTOFF * self.nominal)
        return hertz if hertz <= RATE / 4 else None

    @cached_property
    def line(self) -> Line:
        if isinstance(own := getattr(self.block, "line", None), Line):
            if self.connections.line:
                raise BenchError("line: the design's settings have one; give it only there")
            return own
        if self.connections.line is None:
            raise BenchError(
                "a line is needed, and the design's settings have none. Give the plan "
                "line = { length_km = 80, r1 = 0.12, x1 = 0.49, r0 = 0.36, x0 = 1.62 }, in ohms "
                "per km, and voltage = 138e3"
            )
        return self.connections.line.build()

    @cached_property
    def rated_voltage(self) -> float | None:
        """Primary, from phase to ground."""
        between_phases = self.connections.voltage or getattr(self.block, "nominal_voltage", None)
        return float(between_phases) / math.sqrt(3) if between_phases else None

    def require_voltage(self) -> float:
        if self.rated_voltage is None:
            raise BenchError("the plan needs the voltage between phases, such as voltage = 138e3")
        return self.rated_voltage
