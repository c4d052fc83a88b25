"""Whether a run's record is still the one that was scored."""

import math
from itertools import count
from pathlib import Path

import numpy as np

from relaymodel.ct import metrics
from relaymodel.errors import RelaysmithError
from relaysmith.capture.results import Run
from relaysmith.output.files import atomic_output
from relaysmith.output.seals import matches_seal, seal_path
from relaysmith.records import read_record

_MSE_TOLERANCE = 1e-3  # relative; the scores came from doubles, and the record holds floats


def record_files(record: Path) -> tuple[Path, Path]:
    return record, record.with_suffix(".dat")


def is_intact(run: Run, folder: Path) -> bool:
    record = folder / run.record
    if seal_path(record).exists():
        return matches_seal(record_files(record))
    return _reads_as_scored(run, record)


def set_aside(run: Run, folder: Path) -> Path:
    """Keep a damaged run's scores and what is left of its record, before it is repeated."""
    record = folder / run.record
    places = (record.parent / "damaged" / f"{record.stem}-{n}" for n in count(1))
    place = next(path for path in places if not path.exists())
    with atomic_output(place / "run.json", durable=True) as scratch:
        scratch.write_text(run.model_dump_json(indent=1) + "\n", encoding="utf-8")
    for path in filter(Path.exists, (*record_files(record), seal_path(record))):
        path.rename(place / path.name)
    return place


def _reads_as_scored(run: Run, path: Path) -> bool:
    """For the first release's runs, which have no checksum."""
    try:
        record = read_record(path)
    except (RelaysmithError, FileNotFoundError):
        return False
    currents = {channel.name: channel.values for channel in record.analog}
    scores = {"secondary": run.secondary, "corrected": run.corrected}
    if record.warnings or record.samples < 2 or not scores.keys() <= currents.keys():
        return False
    if not np.isfinite(list(currents.values())).all() or not currents["secondary"].any():
        return False
    first, last = (round(seconds / record.time[1]) for seconds in run.span)
    during = {name: current[first:last] for name, current in currents.items()}
    return all(
        "ratio" in during
        and first < last <= record.samples
        and math.isclose(metrics.mse(during[n], during["ratio"]), s.mse, rel_tol=_MSE_TOLERANCE)
        for n, s in scores.items()
        if s
    )
