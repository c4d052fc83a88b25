"""The arguments that the analyses have in common: channels and settings."""

import operator
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from relaymodel import Block
from relaymodel.errors import RelaysmithError, SettingError
from relaysmith.records import Record

Channels = Sequence[str | int] | str | int | None  # by name, or by number from 1
FilePath = str | os.PathLike[str]
Settings = Mapping[str, Any] | None  # arguments of a design's constructor


def channel_list(channels: Channels) -> list[str | int]:
    """A lone name is one channel, and not a channel for each letter."""
    if channels is None:
        return []
    given = np.atleast_1d(np.array(channels, object))
    return [one if isinstance(one, str) else operator.index(one) for one in given]


def require_record(record: object) -> None:
    if not isinstance(record, Record):
        raise RelaysmithError(f"expected a Record, not {record!r:.60}; read_record opens a file")


def checked_settings(settings: Settings) -> dict[str, Any]:
    given = dict(settings or {})
    for name in ("rate", "nominal"):
        if name in given:
            raise SettingError(f"{name} is the record's; give it to read_record, not as a setting")
    return given


def merge_settings(
    design: type[Block], file: FilePath | None, settings: Settings, nominal: float | None
) -> tuple[float | None, dict[str, Any]]:
    """The nominal frequency, which the file may supply, and its settings under those given."""
    stored: dict[str, Any] = {}
    if file:
        from relaymodel.settings.files import read_settings

        nominal, stored = read_settings(design, Path(file), nominal)
    return nominal, stored | checked_settings(settings)
