import json
from pathlib import Path

import numpy as np
import pytest

from relaysmith.analysis.events import find_events
from relaysmith.records import Record, read_record, write_record

EXAMPLE = Path(__file__).parents[2] / "examples" / "frequency-relay.toml"


@pytest.fixture
def island(tmp_path):
    """66 kV, falling at 2 Hz/s from 1 s."""
    time = np.arange(3 * 1920) / 1920
    angle = 2 * np.pi * (60 * time - np.maximum(time - 1, 0) ** 2)
    phases = {f"V{p}": 66e3 * np.cos(angle - k * 2 * np.pi / 3) for k, p in enumerate("ABC")}
    write_record(Record.from_arrays(1920, phases), tmp_path / "island.csv")
    return tmp_path / "island.csv"


def test_events_are_in_order_and_count_the_first_sample():
    flags = {"a": np.array([1, 1, 0], bool), "b": np.array([1, 0, 0], bool)}
    events = find_events(np.array([0, 0.5, 1]), flags, raised=["b"])
    assert events == [(0, 0, "a", True), (0.5, 1, "b", False), (1, 2, "a", False)]


def test_event_list_of_a_ramp(cli, island, tmp_path):
    out, plot = tmp_path / "out.csv", tmp_path / "out.png"
    done = cli(
        "frequency-relay", island, "--settings", EXAMPLE, "--json", "-o", out, "--plot", plot
    )
    result = json.loads(done.out)
    times = {(event["element"], event["event"]): event["time"] for event in result["events"]}
    assert result["tripped_by"] == "df_dt"
    assert times["stage1", "pickup"] == pytest.approx(1.75, abs=0.03)
    assert times["stage2", "trip"] == pytest.approx(2.45, abs=0.03)
    assert ("stage1", "trip") not in times
    written = read_record(out)
    trip = next(channel.values for channel in written.channels if channel.name == "trip")
    assert written.time[np.argmax(trip)] == pytest.approx(result["trip_time"], abs=1e-6)
    assert plot.stat().st_size > 0


def test_set_overrules_the_file(cli, island):
    done = cli("frequency-relay", island, "--settings", EXAMPLE, "--set", "rocof=none")
    assert "by stage2" in done.out


def test_a_relay_that_never_armed_gives_no_verdict(cli, island):
    done = cli("frequency-relay", island, "--set", "voltage=1e6")
    assert "No verdict" in done.out
    assert "never armed" in done.err


def test_no_trip_on_a_steady_field_record_with_one_phase_inverted(cli, public_records):
    record = public_records / "rust-comtrade" / "real_1999_bin.cfg"
    result = json.loads(cli("frequency-relay", record, "--json").out)
    assert [event["event"] for event in result["events"]] == ["armed"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2", "upgrade"),
        ("", "no element is on"),
        ("[rocof]\nseting = 1", "did you mean 'setting'"),
        ("[rocof]\nsetting = true", "rocof.setting: must be a valid number"),
        ("nominal = 50\n[rocof]\nsetting = 1", "for 50 Hz, not 60 Hz"),
        ("[[overfrequency]]\nsetting = 51\ndelay = 1", "must be above the nominal 60 Hz"),
        ("[[overfrequency]]\nsetting = 61\ndelay = 1\n" * 7, "the file sets 7"),
    ],
)
def test_bad_files(cli, island, tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    done = cli("frequency-relay", island, "--settings", tmp_path / "bad.toml")
    assert done.status == 2
    assert message in done.err


def test_the_file_reaches_every_command(cli, island, tmp_path):
    file = tmp_path / "relay.toml"
    file.write_text("[[underfrequency]]\nsetting = 58.625\ndelay = 0.1")
    for command in (["generate"], ["firmware", "--sources", "--design"]):
        folder = tmp_path / command[0]
        assert cli(*command, "frequency-relay", "--settings", file, "-o", folder).status == 0
        assert any("58.625" in path.read_text() for path in folder.rglob("*.cpp"))
    assert (
        cli("run", "frequency-relay", island, "--settings", file, "-o", tmp_path / "o.csv").status
        == 0
    )
    tripped = {
        c.name
        for c in read_record(tmp_path / "o.csv").channels
        if "trip" in c.name and c.values.any()
    }
    assert tripped == {"trip", "stage1.trip"}
    file.write_text("nominal = 50\n[surge]\nsetting = 6")
    done = cli("verify", "frequency-relay", "--settings", file, "--samples", 50)
    assert (done.status, "at 4800 samples" in done.err) == (0, True)


def test_any_design_takes_its_arguments_from_a_file(cli, tmp_path):
    file = tmp_path / "timer.toml"
    file.write_text("version = 1\npickup = 7.0")
    assert cli("generate", "Timer", "--settings", file, "--rate", 1001, "-o", tmp_path).status == 0
    assert any("7007" in path.read_text() for path in tmp_path.glob("*.cpp"))
    file.write_text("pikup = 7.0")
    assert "did you mean 'pickup'" in cli("verify", "Timer", "--settings", file).err
