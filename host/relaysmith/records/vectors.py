"""The exact inputs on which a design failed, as a CSV record that says how it was built."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from relaysmith.output.files import atomic_output
from relaysmith.records.record import MAX_FILE_BYTES, RecordError

_MARK = "# Relaysmith vectors "


class Setup(BaseModel):
    """The first line of the file."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    version: Literal[1] = 1
    rate: float = Field(gt=0, allow_inf_nan=False)
    nominal: float = Field(gt=0, allow_inf_nan=False)
    settings: list[str] = []  # as for --set
    settings_file: str | None = None  # only its name, as a reminder
    stimulus: str | None = None  # the design's own, whose settings replace those above


def write_vectors(
    folder: Path, design: str, setup: Setup, inputs: Mapping[str, np.ndarray], samples: int
) -> Path:
    """The file is named by its contents, so that it never replaces another failure."""
    headings, columns = ["time"], [np.arange(samples) / setup.rate]
    for name, values in inputs.items():
        headings += _headings(name, values.dtype)
        columns += [values.real, values.imag] if values.dtype.kind == "c" else [values]
    table = np.column_stack(columns)
    header = f"{_MARK}{json.dumps(setup.model_dump())}\n{','.join(headings)}"
    digest = hashlib.sha256(header.encode() + table.tobytes()).hexdigest()[:8]
    path = folder / f"{design}-{digest}.csv"
    with atomic_output(path) as scratch:
        # Ten digits give back every float32 and every 32-bit integer.
        np.savetxt(scratch, table, "%.10g", ",", header=header, comments="", encoding="utf-8")
    return path


def read_setup(path: Path) -> Setup | None:
    """None for any other record, and for a file that the usual reader should complain of."""
    try:
        with path.open("rb") as file:
            line = file.readline(2**16).decode("utf-8-sig", "replace")
    except OSError:
        return None
    if not line.startswith(_MARK):
        return None
    try:
        return Setup.model_validate_json(line.removeprefix(_MARK))
    except ValidationError as error:
        problem = error.errors()[0]
        if problem["loc"] == ("version",):
            raise RecordError(f"{path} is of a version that this Relaysmith cannot read") from None
        cause = ": ".join([*map(str, problem["loc"]), problem["msg"]])
        raise RecordError(f"{path}: its first line is damaged: {cause}") from None


def read_vectors(path: Path, inputs: Mapping[str, np.dtype[Any]]) -> tuple[list[np.ndarray], int]:
    """A column for each input, with no resampling or scaling, and their length."""
    if path.stat().st_size > MAX_FILE_BYTES:
        raise RecordError(f"{path} is over the limit of {MAX_FILE_BYTES:,} bytes")
    lines = path.read_text("utf-8-sig", "replace").strip().splitlines()[1:]
    wanted = ["time", *(part for name, dtype in inputs.items() for part in _headings(name, dtype))]
    if len(lines) < 2:
        raise RecordError(f"{path} has no samples")
    if lines[0].split(",") != wanted:
        raise RecordError(
            f"{path} has the columns {lines[0]}; this design needs {','.join(wanted)}"
        )
    try:
        table = np.loadtxt(lines[1:], delimiter=",", comments=None, ndmin=2)
    except ValueError as error:
        raise RecordError(f"{path} is damaged: {str(error).partition(';')[0]}") from None
    if table.shape[1] != len(wanted):
        raise RecordError(f"{path} has {len(wanted)} headings for {table.shape[1]} columns")
    parts = iter(table.T[1:])
    return [
        next(parts) + 1j * next(parts) if dtype.kind == "c" else next(parts)
        for dtype in inputs.values()
    ], len(table)


def _headings(name: str, dtype: np.dtype[Any]) -> list[str]:
    return [f"{name}.real", f"{name}.imag"] if dtype.kind == "c" else [name]
