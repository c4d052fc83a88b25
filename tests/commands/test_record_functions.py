"""The record commands' work, called from Python."""

import inspect
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import relaymodel
import relaysmith
from relaygen import build
from relaymodel import RelaysmithError
from relaymodel.designs import Simulator
from relaymodel.filters import Rms
from relaysmith import Record

ROOT = Path(__file__).parents[2]
SETTINGS = ROOT / "examples" / "distance-relay.toml"
MANUAL = (ROOT / "docs/records.md").read_text("utf-8").split("## The commands as functions")[1]
ROWS = re.findall(r"^\| `[\w-]+` \| `(\w+)\((.*?)\)` \| (.*?) \| (.*?) \|", MANUAL, re.MULTILINE)
RATE = 1920


def steady(hertz=60.0, seconds=1.0):
    """A load of 200 A on 138 kV, with one sample of VA and one of IA missing."""
    angle = 2 * np.pi * (hertz * np.arange(round(seconds * RATE)) / RATE - np.c_[0:3] / 3)
    waves = np.sqrt(2) * np.vstack([138e3 / np.sqrt(3) * np.cos(angle), 200 * np.cos(angle)])
    waves[[0, 3], 100] = np.nan
    columns = dict(zip(["VA", "VB", "VC", "IA", "IB", "IC"], waves, strict=True))
    return Record.from_arrays(RATE, columns, nominal_frequency=60)


def test_the_manual_has_a_row_for_each_function():
    others = {"Record", "read_record", "write_record"}
    assert {row[0] for row in ROWS} == set(relaysmith.__all__) - others


@pytest.mark.parametrize(("name", "placed", "options", "members"), ROWS, ids=[r[0] for r in ROWS])
def test_a_function_is_as_the_manual_says_and_is_silent(capfd, name, placed, options, members):
    function = getattr(relaysmith, name)
    parameters = inspect.signature(function).parameters.values()
    assert [p.name for p in parameters if p.kind != p.KEYWORD_ONLY] == placed.split(", ")
    assert [p.name for p in parameters if p.kind == p.KEYWORD_ONLY] == re.findall(r"\w+", options)
    further = {"run_distance_relay": [SETTINGS], "run_design": ["frequency-relay"]}
    result = function(steady(), *further.get(name, []))
    for member, is_method in re.findall(r"`(\w+)(\(\))?`", members):
        assert hasattr(result, member)
        assert not is_method or getattr(result, member)()
    mends = name not in ("describe_record", "convert_record")
    assert any("filled in 1 missing" in warning for warning in result.warnings) == mends
    assert capfd.readouterr() == ("", "")


def test_the_manuals_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(SETTINGS.parent, "examples")
    names = {}
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], names)
    fault = names["operation"].fault
    assert (fault.fault_type, fault.distance_km) == ("AG", pytest.approx(32, rel=0.02))
    assert relaysmith.read_record("frequency.csv").samples == 768


def test_an_underfrequency_is_measured_tripped_and_judged():
    record = steady(56.0, seconds=3)
    track = relaysmith.measure_frequency(record)
    assert np.median(track.frequency[track.valid]) == pytest.approx(56, abs=0.005)
    assert track.notes == ("voltages: 1 VA, 2 VB, 3 VC",)
    assert relaysmith.run_frequency_relay(record).first_trip
    assert relaysmith.assess_quality(record).exceeded
    assert not relaysmith.assess_quality(steady()).exceeded


def test_a_saturated_current_is_corrected():
    currents = build(Simulator(4800, distance_km=20, burden=1.3)).run(np.arange(960) > 192)
    record = Record.from_arrays(4800, {"IA": currents.secondary}, nominal_frequency=60)
    (repair,) = relaysmith.correct_currents(record, pickup=7.5).repairs
    before, after = (np.abs(x - currents.ratio).max() for x in (repair.measured, repair.corrected))
    assert after < before / 5


@pytest.mark.parametrize("channels", ["IB", 5, ["IB"], (5,)])
def test_a_design_is_a_class_and_a_channel_is_a_name_or_a_number(channels):
    (rms,) = relaysmith.run_design(steady(), Rms, channels=channels).outputs.values()
    assert rms[-1] == pytest.approx(200, rel=1e-4)


def test_bad_arguments_are_refused():
    with pytest.raises(RelaysmithError, match="give it to read_record"):
        relaysmith.correct_currents(steady(), settings={"rate": 4800})
    with pytest.raises(RelaysmithError, match="not as a Rms object"):
        relaysmith.run_design(steady(), Rms(RATE))


def test_a_failed_command_still_says_what_it_had_chosen(cli, tmp_path):
    relaysmith.write_record(steady(), tmp_path / "in.cfg")
    done = cli("correct", tmp_path / "in.cfg", "--method", "magic", "-o", tmp_path / "out.csv")
    assert done.status == 2
    assert re.search(
        r"^currents: .*\nwarning: IA: filled .*\nerror: method", done.err, re.MULTILINE
    )


def test_a_path_in_place_of_a_record_is_explained():
    with pytest.raises(relaymodel.RelaysmithError, match="read_record opens a file"):
        relaysmith.describe_record("fault.cfg")


def test_a_channel_may_be_a_numpy_integer():
    assert [c.name for c in relaysmith.convert_record(steady(), channels=np.int64(2)).channels] == [
        "VB"
    ]
