"""What the commands that take a DESIGN share."""

import ast
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relaymodel import Block, catalog
from relaymodel.errors import SettingError
from relaysmith.cli.options import tell
from relaysmith.output.terminal import note

if TYPE_CHECKING:
    from relaysmith.analysis.design import WiredDesign
    from relaysmith.records import Record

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
    from relaysmith.analysis.arguments import merge_settings

    return merge_settings(cls, file, parse_settings(settings), nominal)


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
) -> "WiredDesign":
    """A design wired to a record. The user is told how."""
    from relaysmith.analysis.design import wire_design
    from relaysmith.analysis.results import remarking

    with remarking() as remarks:
        wired = wire_design(record, design, file, parse_settings(settings), wanted, at, remarks)
    tell(remarks)
    return wired
