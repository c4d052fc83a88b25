"""MATLAB files (.mat, up to version 7): vectors, matrices and structs of them."""

import io
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from relaysmith.records.columns import Column, build_record, split_units
from relaysmith.records.record import Floats, Record, check_frequency, check_size
from relaysmith.records.text import Reading, clean, read_bytes

_RATES = ("fs", "rate", "samplerate", "sample_rate", "sampling_rate")
_PERIODS = ("ts", "dt", "tinterval")


def read_matlab(reading: Reading) -> Record:
    arrays = list(_numeric("", _load(reading)))
    lengths = Counter(max(array.shape) for _, array in arrays if array.size > 1)
    if not lengths:
        raise reading.error("it holds no numeric vectors (save tables and timeseries as arrays)")
    samples = max(lengths)
    columns = []
    stated_rate = None
    for path, array in arrays:
        name = path.rpartition(".")[2]
        if array.size == 1:
            if name.lower() in _RATES + _PERIODS and array.item() > 0:
                stated_rate = array.item() if name.lower() in _RATES else 1 / array.item()
        elif samples not in array.shape:
            reading.warnings.append(f"ignored {path}, which does not have {samples} samples")
        elif array.ndim == 1:
            columns.append(Column(*split_units([name])[0], array))
        else:
            rows = array.T if array.shape[0] == samples else array
            columns += [Column(f"{name}{n}", "", row) for n, row in enumerate(rows, 1)]
    check_size(reading.path, samples, len(columns))
    if reading.rate is None and stated_rate:
        check_frequency(f"{reading.path}: the sampling rate", stated_rate)
        reading.rate = float(f"{stated_rate:.12g}")
    return build_record(columns, reading, "MATLAB")


def _load(reading: Reading) -> Any:
    from scipy.io import loadmat

    content = io.BytesIO(read_bytes(reading.path))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return loadmat(content, simplify_cells=True)
    except NotImplementedError:
        raise reading.error("version 7.3 is not read; in MATLAB, save it with '-v7'") from None
    except Exception as error:  # SciPy raises many kinds on a damaged file
        raise reading.error(f"this is not a sound MATLAB file ({error})") from None


def _numeric(path: str, value: Any) -> Iterator[tuple[str, Floats]]:
    """The real arrays under a variable, each with its dotted name."""
    if isinstance(value, dict):
        for key, member in value.items():
            if not key.startswith("__"):
                yield from _numeric(f"{path}.{clean(key)}".lstrip("."), member)
    elif isinstance(value, list):
        for number, member in enumerate(value, 1):
            yield from _numeric(f"{path}{number}", member)
    elif (array := np.asarray(value)).dtype.kind in "biuf" and array.ndim <= 2 and array.size:
        yield path, array.astype(np.float64)
