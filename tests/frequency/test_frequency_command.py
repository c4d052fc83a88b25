"""`relaysmith frequency`, as a user runs it."""

import re
from pathlib import Path

import numpy as np
import pytest

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "frequency.md"


@pytest.fixture
def measure(cli, tmp_path):
    def run(*options, rate=1600, names=("VA", "VB", "VC"), peak=325.0):
        time = np.arange(rate) / rate
        waves = peak * np.sin(2 * np.pi * (49.7 * time - np.arange(len(names))[:, None] / 3))
        source, result = tmp_path / "in.csv", tmp_path / "out.csv"
        header = ",".join(["time", *names])
        np.savetxt(source, np.vstack([time, waves]).T, delimiter=",", header=header, comments="")
        outcome = cli("frequency", source, "--nominal", 50, "-o", result, *options)
        table = np.genfromtxt(result, delimiter=",", names=True) if result.exists() else None
        return outcome, table

    return run


@pytest.mark.parametrize("rate", [500, 1600, 25000])
def test_there_is_a_row_for_each_sample_at_any_rate(measure, rate):
    outcome, table = measure("--method", "abdollahi", rate=rate)
    assert table.dtype.names == ("time", "frequency", "rocof", "valid")
    assert table["time"] == pytest.approx(np.arange(rate) / rate)
    assert table["frequency"][rate // 2 : -10] == pytest.approx(49.7, abs=0.02)
    assert ("resampled" in outcome.err) == (rate != 1600)
    assert outcome.out.count("\n") == 1


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        (["VA"], "one phase"),
        (["x"], "one phase"),
        (["VA1", "VB1", "VC1", "VA2", "VB2", "VC2"], "first"),
    ],
)
def test_the_channels_are_chosen(measure, names, chosen):
    outcome, table = measure(names=names)
    assert chosen in outcome.err
    assert table["frequency"][-1] == pytest.approx(49.7, abs=0.005)


def test_a_setting_reaches_the_method(measure):
    """A second-order Butterworth at 5 Hz delays by sqrt(2) / (2π·5) s."""
    lms = ("--method", "lms", "--filters", "none")
    plain, smoothed = (measure(*lms, *more)[1] for more in ([], ["--set", "post_filter=5"]))
    lag = np.sum(smoothed["frequency"] - plain["frequency"]) / 1600 / (50 - 49.7)
    assert lag == pytest.approx(np.sqrt(2) / (2 * np.pi * 5), rel=0.05)


def test_a_dead_record_is_plotted_and_called_invalid(measure, tmp_path):
    outcome, table = measure("--plot", tmp_path / "dead.png", peak=0.0)
    assert "no valid estimate" in outcome.out
    assert not table["valid"].any()
    assert (tmp_path / "dead.png").exists()


def test_the_manuals_own_estimator_runs(measure, tmp_path):
    examples = re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    (tmp_path / "turning.py").write_text(next(e for e in examples if "class Turning" in e), "utf-8")
    _, table = measure("--method", f"{tmp_path / 'turning.py'}:Turning")
    assert table["frequency"][-1] == pytest.approx(49.7, abs=0.001)


@pytest.mark.parametrize(
    ("options", "record", "message"),
    [
        (["--method", "zerocrossing"], {}, "did you mean 'zero-crossing'"),
        (["--method", "lms", "--set", "postfilter=5"], {}, "did you mean 'post_filter'"),
        (["--filters", "all"], {}, "filters must be one of"),
        (["--channel", "1", "--channel", "2"], {}, "once, or three times"),
        ([], {"names": ["IA", "IB", "IC"]}, "choose with --channel"),
        ([], {"rate": 100}, "2 samples a cycle"),
    ],
)
def test_bad_input_is_refused_and_nothing_written(measure, options, record, message):
    outcome, table = measure(*options, **record)
    assert (outcome.status, table) == (2, None)
    assert message in outcome.err


def test_a_field_record_reads_as_its_relay_tracked_it(cli, public_records, tmp_path):
    """That relay takes 32 samples a cycle, and its record has 1601.33 a second."""
    record = public_records / "rust-comtrade" / "real_1999_bin.cfg"
    outcome = cli("frequency", record, "-o", tmp_path / "out.csv")
    assert float(outcome.out.split()[1]) == pytest.approx(1601.33 / 32, abs=0.02)
