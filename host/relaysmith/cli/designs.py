"""What the commands that take a DESIGN share."""

import ast
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relaymodel import Block, catalog
from relaymodel.errors import RelaysmithError, SettingError
from relaysmith.output.terminal import note, warn

if TYPE_CHECKING:
    import numpy as np

    from relaygen import NativeBlock
    from relaysmith.records import Record, Waveforms

Design = Annotated[
    str,
    typer.Argument(metavar="DESIGN", help="A name that `blocks` lists, or file.py:Name."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A setting of the design. Repeat it."),
]
SettingsPath = Annotated[
    Path | None,
    typer.Option("--settings", metavar="FILE", help="A TOML file of settings; --set overrules it."),
]
DesignRate = Annotated[float | None, typer.Option("--rate", metavar="HZ", help="Samples a second.")]
DesignNominal = Annotated[
    float | None, typer.Option("--nominal", metavar="HZ", help="Nominal frequency.")
]

_WORDS = {"true": True, "false": False, "none": None}


def parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    """Each value is a Python literal if it reads as one, and otherwise a word."""
    settings = {}
    for assignment in assignments or ():
        name, equals, text = (part.strip() for part in assignment.partition("="))
        name = name.replace("-", "_")
        if not (equals and name and text):
            raise SettingError(f"--set takes NAME=VALUE, not {assignment!r}")
        if name in ("rate", "nominal"):
            raise SettingError(f"give {name} with --{name}, not with --set")
        try:
            settings[name] = ast.literal_eval(text)
        except (SyntaxError, ValueError):
            settings[name] = _WORDS.get(text.lower(), text)
    return settings


def gather_settings(
    cls: type[Block], file: Path | None, settings: list[str] | None, nominal: float | None
) -> tuple[float | None, dict[str, Any]]:
    """The nominal frequency, which the file may supply, and its settings under those of --set."""
    stored: dict[str, Any] = {}
    if file:
        from relaymodel.settings.files import read_settings

        nominal, stored = read_settings(cls, file, nominal)
    return nominal, stored | parse_settings(settings)


def open_design(
    design: str,
    settings: list[str] | None,
    rate: float | None,
    nominal: float | None,
    file: Path | None = None,
) -> tuple[Block, float, float]:
    """The block, with the rate and the nominal frequency that it was built for."""
    cls = catalog.find(design)
    nominal, given = gather_settings(cls, file, settings, nominal)
    chosen = catalog.timing(cls, rate, nominal)
    block = catalog.instantiate(cls, *chosen, **given)
    if rate is None and "rate" in catalog.parameters(cls):
        note(f"{cls.__name__} at {chosen[0]:g} samples a second; --rate changes it")
    return block, *chosen


def design_files(design: str, settings: Path | None = None) -> list[Path]:
    """The user's own files, which no output may replace."""
    file = design if design.endswith(".py") else design.rpartition(":")[0]
    return [Path(path) for path in (file, settings) if path]


def design_on_record(
    design: str,
    settings: list[str] | None,
    record: "Record",
    wanted: list[str] | None,
    at: float | None,
    file: Path | None = None,
) -> tuple[Block, "NativeBlock", "Waveforms", list["np.ndarray"]]:
    """A design at a record's rate: its block, its build, and the channels for its inputs."""
    from relaygen import build
    from relaysmith.analysis.wiring import choose_inputs
    from relaysmith.records import waveforms

    cls = catalog.find(design)
    if not record.analog:
        raise RelaysmithError(f"{record.name} has no analog channels")
    rate = record.rate or waveforms(record, [], at=at).rate
    nominal = record.require_nominal() if "nominal" in catalog.parameters(cls) else None
    nominal, given = gather_settings(cls, file, settings, nominal)
    block = catalog.instantiate(cls, rate, nominal, **given)
    native = build(block)
    wiring = choose_inputs(record, native.inputs, wanted)
    note(wiring.note)
    waves = waveforms(record, wiring.analog, at=at)
    warn(*waves.warnings)
    return block, native, waves, wiring.columns(waves)
