"""A bench as a TOML file: where its instruments are and how they are wired."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from relayhil.target.wiring import DAQ_INPUTS
from relaymodel.settings.tomlfile import TomlModel, load_toml

__all__ = ["BenchConfig", "load_bench"]

_Address = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
_Input = Annotated[int, Field(ge=101, le=116)]


class BoardConfig(TomlModel):
    port: _Address  # a device, such as COM3, or a pyserial URL
    baud: int = Field(default=115_200, gt=0, strict=True)
    timeout: float = Field(default=3.0, gt=0, le=60, strict=True)  # s, retries included


class ChannelMap(TomlModel):
    """The DAQ input that each current is wired to."""

    ratio: _Input = 101
    secondary: _Input = 102
    corrected: _Input = 103

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({self.ratio, self.secondary, self.corrected}) < 3:
            raise ValueError("each current needs an input of its own")
        return self


class DaqConfig(TomlModel):
    resource: _Address  # VISA
    library: str = "@py"  # pyvisa-py; "" for an installed VISA
    timeout: float = Field(default=2.0, gt=0, le=600, strict=True)  # s, for each reply
    range: float = Field(default=5.0, strict=True)  # V
    polarity: Literal["bipolar", "unipolar"] = "unipolar"
    channels: ChannelMap = ChannelMap()
    signals: dict[str, _Input] = Field(default_factory=dict)  # the three-phase bench's, if moved

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.range not in (10, 5, 2.5, 1.25):
            raise ValueError(f"range must be 10, 5, 2.5 or 1.25 V, not {self.range:g}")
        if unknown := [name for name in self.signals if name not in DAQ_INPUTS]:
            raise ValueError(f"signals has {', '.join(DAQ_INPUTS)}, and no {unknown[0]}")
        if len(set((DAQ_INPUTS | self.signals).values())) < len(DAQ_INPUTS):
            raise ValueError("each of the signals needs an input of its own")
        return self


class Scaling(TomlModel):
    """The nominal scale of the analog path. Calibration measures what is left."""

    amps_per_code: float = Field(default=0.125, ge=1e-6, le=1e6, strict=True)  # on both boards
    volts_per_code: float = Field(default=0.001, gt=0, strict=True)  # at the DAQ
    zero_volts: float = Field(default=2.048, strict=True)  # at the DAQ, for no current


class BoardPair(TomlModel):
    """What a test plan needs of a bench file: the test set is its simulator board."""

    version: int = 1
    name: str = "bench"
    simulator: BoardConfig
    corrector: BoardConfig
    daq: DaqConfig | None = None
    scaling: Scaling = Scaling()

    @model_validator(mode="after")
    def _two_ports(self) -> Self:
        if self.simulator.port == self.corrector.port:
            raise ValueError(f"the simulator and the corrector cannot share {self.simulator.port}")
        return self


class BenchConfig(BoardPair):
    daq: DaqConfig


class _CorrectorBench(TomlModel):
    version: int = 1
    name: str = "bench"
    corrector: BoardConfig
    simulator: BoardConfig | None = None
    daq: DaqConfig | None = None
    scaling: Scaling | None = None


def load_corrector(path: Path | str) -> BoardConfig:
    """The corrector board of a bench file, which need name nothing else."""
    return load_toml(path, _CorrectorBench).corrector


def load_bench(path: Path | str) -> BenchConfig:
    """Read a bench's TOML file."""
    return load_toml(path, BenchConfig)
