"""The frequency relay's settings file. An element that the file leaves out is off."""

from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from relaymodel.designs.frequency_relay import STAGES
from relaymodel.errors import require
from relaymodel.settings.files import SettingsFile
from relaymodel.settings.tomlfile import TomlModel


class _Section(TomlModel):
    model_config = ConfigDict(strict=True)


class _Stage(_Section):
    setting: float = Field(gt=0)  # Hz
    delay: float = Field(ge=0, le=3600)  # s


class _Rocof(_Section):
    setting: float = Field(gt=0, le=100)  # Hz/s
    delay: float | None = Field(default=None, ge=0, le=3600)  # s
    filter: float | None = Field(default=None, ge=0, le=10)  # time constant, s


class _Surge(_Section):
    setting: float = Field(gt=0, le=60)  # degrees
    delay: float | None = Field(default=None, ge=0, le=3600)  # s
    reference: Literal["previous", "nominal"] | None = None


class _Blocking(_Section):
    voltage: float | None = Field(default=None, gt=0)  # rated RMS, in the input's unit
    undervoltage: float | None = Field(default=None, gt=0, lt=1)  # pu
    restore: float | None = Field(default=None, gt=0, le=3600)  # s


class FrequencyRelaySettings(SettingsFile):
    """Keys that are left out take the defaults of `FrequencyRelay`."""

    method: str | None = None
    filters: Literal["none", "pre", "post", "both"] | None = None
    phases: int | None = None
    underfrequency: list[_Stage] = Field(default_factory=list)
    overfrequency: list[_Stage] = Field(default_factory=list)
    rocof: _Rocof | None = None
    surge: _Surge | None = None
    blocking: _Blocking = _Blocking()

    @field_validator("phases")
    @classmethod
    def _one_or_three(cls, phases: int) -> int:
        require(phases in (1, 3), f"must be 1 or 3, not {phases}")
        return phases

    @model_validator(mode="after")
    def _count_elements(self) -> Self:
        count = len(self.underfrequency) + len(self.overfrequency)
        require(count <= STAGES, f"the relay has {STAGES} stages, and the file sets {count}")
        require(
            bool(count or self.rocof or self.surge),
            "no element is on: add [[underfrequency]], [[overfrequency]], [rocof] or [surge]",
        )
        return self

    def arguments(self, nominal: float) -> dict[str, Any]:
        for key, stages, side, sign in (
            ("underfrequency", self.underfrequency, "below", -1),
            ("overfrequency", self.overfrequency, "above", 1),
        ):
            for number, stage in enumerate(stages, 1):
                require(
                    sign * (stage.setting - nominal) > 0,
                    f"{key}[{number}].setting: must be {side} the nominal {nominal:g} Hz, "
                    f"not {stage.setting:g}",
                )
        given = self.model_dump(include={"method", "filters", "phases"}, exclude_none=True)
        given["stages"] = [(s.setting, s.delay) for s in self.underfrequency + self.overfrequency]
        for name, element in (("rocof", self.rocof), ("surge", self.surge)):
            keys = element.model_dump(exclude_none=True) if element else {}
            given[name] = keys.pop("setting", None)
            given |= {f"{name}_{key}": value for key, value in keys.items()}
        return given | self.blocking.model_dump(exclude_none=True)
