"""A scenario as a TOML file: the faults to apply, the corrector to test, and the pass limits."""

import itertools
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from relaymodel import Block, catalog
from relaymodel.designs import Simulator
from relaymodel.settings.tomlfile import TomlModel, load_toml

__all__ = ["Case", "Scenario", "load_scenario"]

_MOST_CASES = 10_000
_PICKUP = 7.5  # A RMS: 1.5 times the rating of the simulator's CT


def listed(value: object) -> object:
    if isinstance(value, list | tuple) and not value:
        raise ValueError("needs at least one value")
    return value if isinstance(value, list | tuple) else [value]


def _ohms(value: object) -> complex:
    try:
        ohms = complex("".join(str(value).split()))
    except ValueError:
        raise ValueError(f'must be ohms, such as 1.3 or "1.3+0.4j", not {value!r}') from None
    if not (0 <= ohms.real < math.inf and 0 <= ohms.imag < math.inf):
        raise ValueError(f"resistance and reactance must be 0 ohms or more, not {value!r}")
    return ohms


def ohms_text(ohms: complex) -> str:
    return f"{ohms.real:.12g}{ohms.imag:+.12g}j" if ohms.imag else f"{ohms.real:.12g}"


_Swept = BeforeValidator(listed)
_Number = Annotated[float, Field(strict=True)]
_Ohms = Annotated[complex, BeforeValidator(_ohms), PlainSerializer(ohms_text)]


@dataclass(frozen=True)
class Case:
    """One fault of a sweep."""

    distance_km: float = 8.0
    angle: float = 0.0  # degrees of the source voltage at inception
    burden: complex = 1.3 + 0.4j  # ohms
    remanence: float = 0.0  # of the knee flux
    noise: float = 0.0  # A RMS, added to the secondary current


class Fault(TomlModel):
    """Each key takes a value or a list, and every combination is run."""

    distance_km: Annotated[tuple[Annotated[_Number, Field(ge=0)], ...], _Swept] = (
        Case.distance_km,
    )
    angle: Annotated[tuple[_Number, ...], _Swept] = (Case.angle,)
    burden: Annotated[tuple[_Ohms, ...], _Swept] = (Case.burden,)
    remanence: Annotated[tuple[Annotated[_Number, Field(ge=-1, le=1)], ...], _Swept] = (
        Case.remanence,
    )
    noise: Annotated[tuple[Annotated[_Number, Field(ge=0)], ...], _Swept] = (Case.noise,)

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if (count := math.prod(len(values) for _, values in self)) > _MOST_CASES:
            raise ValueError(f"{count:,} combinations is over the limit of {_MOST_CASES:,}")
        return self

    def cases(self) -> list[Case]:
        return [Case(*values) for values in itertools.product(*(v for _, v in self))]


class Playback(TomlModel):
    """A record for the simulator board to play in place of its own fault."""

    record: Path
    secondary: str | int  # the channel that the corrector is given
    ratio: str | int | None = None  # the true current, without which errors cannot be scored
    scale: _Number = 1.0  # bench amperes for each ampere of the record
    start: _Number = Field(default=0.0, ge=0)  # s into the record
    length: _Number | None = Field(default=None, gt=0)  # s


class Design(TomlModel):
    design: str = "corrector"  # a built-in name, or file.py:Name
    settings: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _timing_is_shared(self) -> Self:
        if {"rate", "nominal"} & set(self.settings):
            raise ValueError("give rate and nominal at the top of the file, for both boards")
        return self


class Plant(TomlModel):
    """Another core or kind of fault. The host computes it and the board plays it."""

    settings: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _nothing_is_set_twice(self) -> Self:
        if taken := {"rate", "nominal", *Fault.model_fields} & set(self.settings):
            raise ValueError(f"give {min(taken)} in [fault] or at the top of the file")
        return self


class Limits(TomlModel):
    """What the corrected current must meet in every run. A limit left out is not checked."""

    transient_error: _Number | None = Field(default=None, ge=0)  # at most, % of the peak
    mse: _Number | None = Field(default=None, ge=0)  # at most, A²
    nmse: _Number | None = Field(default=None, le=1)  # at least
    nrmse: _Number | None = Field(default=None, le=1)  # at least


class Scenario(TomlModel):
    """What a bench is to apply: the timing, the scale and the faults."""

    version: int = 1
    name: str = "default"
    rate: int = Field(default=20_000, ge=1000, le=100_000)  # Hz, of both boards
    nominal: _Number = Field(default=60.0, ge=10, le=400)  # Hz
    duration: _Number = Field(default=0.15, ge=0.02, le=5)  # s of fault
    seed: int = Field(default=0, ge=0, strict=True)
    amps_per_code: _Number | None = Field(default=None, ge=1e-6, le=1e6)  # in place of the bench's
    fault: Fault = Fault()
    playback: Playback | None = None
    simulator: Plant = Plant()
    corrector: Design = Design()
    limits: Limits = Limits()

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.playback is None:
            return self
        if self.fault.model_fields_set - {"noise"}:
            raise ValueError("with [playback], the only key that [fault] can have is noise")
        if self.playback.ratio is None and self.limits != Limits():
            raise ValueError("[limits] needs the true current: name its channel as playback.ratio")
        return self

    def simulator_block(self, case: Case | None = None) -> Simulator:
        """The simulator board's design. Its core is the default one, whatever the plant's."""
        return self._simulator(case or Case(), {})

    def plant(self, case: Case) -> Simulator:
        return self._simulator(case, self.simulator.settings)

    def _simulator(self, case: Case, others: dict[str, Any]) -> Simulator:
        settings = asdict(case) | others
        del settings["noise"]  # the host adds it
        return catalog.instantiate(Simulator, self.rate, self.nominal, **settings)

    def corrector_settings(self) -> dict[str, Any]:
        """The design's settings, with its defaults spelt out."""
        design = self.corrector.design
        defaults = {
            name: parameter.default
            for name, parameter in catalog.parameters(catalog.find(design)).items()
            if name not in ("rate", "nominal") and isinstance(parameter.default, str | int | float)
        }
        pickup = {"pickup": _PICKUP} if design == "corrector" else {}
        return defaults | pickup | self.corrector.settings

    def corrector_block(self) -> Block:
        design = catalog.find(self.corrector.design)
        return catalog.instantiate(design, self.rate, self.nominal, **self.corrector_settings())


def load_scenario(path: Path | str) -> Scenario:
    """Read a scenario. The files that it names are relative to its own folder."""
    path = Path(path)
    scenario = load_toml(path, Scenario)
    changes: dict[str, object] = {}
    if "name" not in scenario.model_fields_set:
        changes["name"] = path.stem
    if playback := scenario.playback:
        changes["playback"] = playback.model_copy(update={"record": path.parent / playback.record})
    if ".py" in (design := scenario.corrector.design):
        located = str(path.parent / design)
        changes["corrector"] = scenario.corrector.model_copy(update={"design": located})
    return scenario.model_copy(update=changes)
