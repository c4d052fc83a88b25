"""A damaged file ends in a result or a clear error, never a traceback."""

import os
import random

import numpy as np
import pytest

from relaysmith.records import Record, RecordError, read_record, waveforms, write_record

TRIALS = int(os.environ.get("RELAYSMITH_MUTATIONS", 150))
PIECES = [b"", b",", b"\n", b"\r", b"\x00", b"-", b'"', b";", b":", b"#", b" ", b"\xff", b"0"]
PIECES += [b"nan", b"inf", b"1e308", b"1e-320", b"9" * 30, b"time"]


def mutate(content, choose):
    for _ in range(choose.randint(1, 4)):
        at = choose.randrange(len(content) + 1)
        piece = choose.choice([*PIECES, choose.randbytes(2), content[at // 2 : at]])
        content = content[:at] + piece + content[at + choose.choice([0, 0, 1, 2, 9, 999]) :]
    return content


@pytest.mark.parametrize(
    ("name", "data_type"),
    [("r.csv", None), ("r.cff", "ascii"), ("r.cff", "binary"), ("r.cff", "float32")],
)
@pytest.mark.parametrize("even", [True, False])
def test_mutated_files(tmp_path, name, data_type, even):
    wave = np.sin(np.arange(16))
    record = Record.from_arrays(400, {"IA": wave, "VA": -wave, "Trip": wave > 0})
    if not even:
        record = Record(record.time**1.05, record.channels)
    path = tmp_path / name
    write_record(record, path, data_type=data_type)
    sound, choose, opened = path.read_bytes(), random.Random(1), 0
    for _ in range(TRIALS):
        path.write_bytes(mutate(sound, choose))
        try:
            damaged = read_record(path)
            ready = waveforms(damaged, damaged.analog)
        except RecordError as error:
            assert name in str(error)
        else:
            opened += 1
            assert np.isfinite(ready.values).all()
            assert np.all(np.diff(damaged.time) > 0)
    assert 0 < opened < TRIALS
