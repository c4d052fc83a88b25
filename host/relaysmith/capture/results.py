"""What a capture stores, and whether a folder's results can be continued."""

import json
from pathlib import Path
from typing import Any, Self

from pydantic import Field, ValidationError, model_validator

from relayhil.bench.calibration import Calibration
from relaymodel.errors import RelaysmithError
from relaymodel.settings.tomlfile import TomlModel
from relaysmith.output.files import atomic_output

VERSION = 1
FILE = "results.json"


class Scores(TomlModel):
    """A current against the ratio current (Santos, section 5.1)."""

    transient_error: float  # % of the symmetrical peak
    mse: float  # A²
    nmse: float
    nrmse: float


class Check(TomlModel):
    name: str
    passed: bool
    detail: str


class Run(TomlModel):
    number: int  # from 1, in the order of the sweep
    label: str
    virtual: bool
    settings: dict[str, float | str]
    record: str = Field(pattern=r"^runs/\d+\.cfg$")  # COMTRADE, relative to the results
    span: tuple[float, float]  # s in the record, that was scored
    calibration: Calibration
    secondary: Scores | None  # None without a true current, or if a signal was clipped
    corrected: Scores | None
    checks: tuple[Check, ...]
    recoveries: tuple[str, ...]  # what went wrong in attempts that were repeated

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]


class Setup(TomlModel):
    """All that must stay the same for runs to belong together."""

    virtual: bool
    scenario: dict[str, Any]
    playback: str | None  # SHA-256 of the currents played
    bench: dict[str, Any]
    daq: str
    firmware: dict[str, dict[str, str]]  # by role

    @model_validator(mode="after")
    def _has_what_reports_show(self) -> Self:
        needed = [
            (self.scenario, {"name"}),
            (self.scenario.get("limits", {}), {"transient_error"}),
            (self.bench, {"name"}),
            *((board, {"design", "hash"}) for board in self.firmware.values()),
        ]
        if not all(keys <= table.keys() for table, keys in needed):
            raise ValueError("a key is missing")
        return self


class Results(TomlModel):
    version: int = VERSION
    relaysmith: str
    setup: Setup
    planned: int
    runs: tuple[Run, ...] = ()

    @property
    def passed(self) -> bool:
        return len(self.runs) == self.planned and not any(run.failures for run in self.runs)

    @property
    def origin(self) -> str:
        return "virtual bench" if self.setup.virtual else "hardware bench"

    @property
    def summary(self) -> str:
        failed = sum(bool(run.failures) for run in self.runs)
        counts = {
            "passed": len(self.runs) - failed,
            "failed": failed,
            "not run": self.planned - len(self.runs),
        }
        return ", ".join(f"{count} {what}" for what, count in counts.items() if count)

    def save(self, folder: Path) -> None:
        with atomic_output(folder / FILE, durable=True) as scratch:
            scratch.write_text(self.model_dump_json(indent=1) + "\n", encoding="utf-8")


def load_results(folder: Path) -> Results | None:
    """The results in a folder, or None if it has none."""
    path = folder / FILE
    if not path.exists():
        return None
    try:
        data = json.loads(path.read_bytes())
        if (version := data.get("version", 1)) > VERSION:
            raise RelaysmithError(
                f"{path} is version {version} and this Relaysmith reads up to {VERSION}; "
                "upgrade Relaysmith or give another folder"
            )
        return Results.model_validate(data)
    except (ValidationError, ValueError, TypeError, AttributeError) as error:
        raise RelaysmithError(
            f"{path} is damaged, or was not written by `capture`; move it or give another folder"
        ) from error


def require_same_setup(stored: Setup, current: Setup, folder: Path) -> None:
    before, now = (flatten(setup.model_dump(mode="json")) for setup in (stored, current))
    for key in before | now:
        if before.get(key) != now.get(key):
            raise RelaysmithError(
                f"{folder} holds the results of another scenario or bench ({key} was "
                f"{before.get(key)} and is now {now.get(key)}); give another folder, "
                f"or --restart to replace them. "
                f"`relaysmith report {folder}` reports them as they are"
            )


def flatten(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as one, with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        name = prefix + key
        flat |= flatten(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return flat
