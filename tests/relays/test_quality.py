import json
from datetime import datetime

import numpy as np
import pytest

from relaysmith.analysis.quality.indicators import assess
from relaysmith.analysis.quality.readings import read_source
from relaysmith.records import Record, write_record


def assessed(rate, clock=None, **columns):
    record = Record.from_arrays(rate, columns, nominal_frequency=60.0)
    return assess(read_source(record, None, None), clock)


def by_condition(checks):
    return {check.condition: (check.seconds, check.verdict) for check in checks}


@pytest.mark.parametrize("frequency", [51.0, 59.97, 69.0])
def test_ten_second_frequency_of_a_distorted_ramp(frequency):
    time = np.arange(35_000) / 1000
    angle = 2 * np.pi * (frequency * time + 0.005 * time**2)
    wave = np.sin(angle) + 0.3 * np.sin(5 * angle + 3) + 0.05 * np.sin(2 * np.pi * 173 * time) + 0.1
    found = assessed(1000, VA=wave + np.random.default_rng(0).normal(0, 0.01, len(time)))
    assert found.ten_second.value == pytest.approx(
        frequency + np.array([0.05, 0.15, 0.25]), abs=1e-3
    )


def test_intervals_keep_to_the_clock_and_skip_a_dead_stretch():
    time = np.arange(35_000) / 1000
    wave = np.sin(2 * np.pi * 60 * time) * (np.abs(time - 18) > 1)
    found = assessed(1000, datetime(2024, 1, 1, 12, 0, 7), VA=wave)
    assert list(found.ten_second.start) == [3, 23]
    assert not found.exceeded


def test_dfp_of_a_day():
    deviation = np.zeros(144)
    deviation[:9], deviation[20:23], deviation[30:34] = 0.05, 0.04, 0.11  # 0.5, 0.4 and 1.1 Hz·min
    log = 60 + np.repeat(deviation, 60) * np.tile([1, -1], 144 * 30)
    (day,) = assessed(0.1, frequency=log).days
    assert day == (0, 144, 9, 4, pytest.approx(100 * (1 - 9 / 140)))
    assert assessed(0.1, frequency=log[:-60]).days[0].dfp is None


def test_dfd_adds_up_what_prodist_takes_singly():
    log = np.full(1000, 60.0)
    for start in range(100, 700, 100):
        log[start : start + 8] = 57.5
    log[800:811] = 64
    found = assessed(1, frequency=log)
    dfd, prodist = by_condition(found.dfd), by_condition(found.prodist)
    assert dfd["57.5 to 58.5 Hz"] == (48, "exceeded")
    assert dfd["63.5 to 66 Hz"] == (11, "undecided")
    assert prodist["below 58.5 Hz"] == (8, "met")
    assert prodist["below 57.5 Hz"] == (0, "met")
    assert prodist["above 63.5 Hz"] == (11, "exceeded")
    assert prodist["steady, outside 59.9 to 60.1 Hz"] == (0, "met")


def test_a_steady_offset_breaks_the_steady_band():
    assert assessed(1, frequency=np.full(60, 60.2)).prodist[0][1:] == (60, 0, "exceeded")


def test_what_the_data_cannot_show_is_undecided():
    cut = by_condition(assessed(1, frequency=[60] * 50 + [58] * 3).prodist)
    assert cut["below 58.5 Hz"] == (3, "undecided")
    coarse = by_condition(assessed(1 / 60, frequency=[60, 58, 60]).prodist)
    assert coarse["below 58.5 Hz"] == (60, "undecided")


def test_a_logger_s_zeros_are_not_frequencies():
    found = assessed(1, frequency=[60] * 20 + [0] * 10 + [60] * 20)
    assert (found.covered, found.exceeded) == (40, False)
    found = assessed(1, frequency=[50] * 2 + [60] * 20, valid=[0] * 2 + [1] * 20)
    assert (found.covered, found.exceeded) == (20, False)


def test_command(cli, tmp_path):
    path = tmp_path / "log.csv"
    write_record(Record.from_arrays(1, {"frequency": [50.01] * 5}), path)
    done = cli("quality", path)
    assert (done.status, "Too short" in done.out, "60 Hz systems only" in done.out) == (
        0,
        True,
        True,
    )
    write_record(Record.from_arrays(1, {"frequency": [60] * 600 + [56] + [60] * 9}), path)
    done = cli("quality", path, "--json", "--plot", tmp_path / "log.png")
    result = json.loads(done.out)
    assert done.status == 1
    assert result["ten_second"][-1] == {"start": 600, "frequency": 59.6}
    assert set(result["caveats"]) >= {"dfp", "dfd"}
    assert (tmp_path / "log.png").exists()


def test_times_in_days_bring_a_warning():
    assert "serial days" in assessed(86_400, frequency=[60] * 30).source.warnings[0]
