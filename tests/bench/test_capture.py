import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import comtrade
import numpy as np
import pytest

import relaygen
from relayhil.bench.config import load_bench
from relayhil.bench.opening import open_bench
from relayhil.bench.rig import Rig
from relayhil.bench.scenario import Case, Scenario, load_scenario
from relayhil.virtual import Imperfections
from relaymodel import Block, f32
from relaysmith.records import Record, read_record, write_record

EXAMPLES = Path(__file__).parents[2] / "examples"
SHORT = Scenario(duration=0.05)


class Scaled(Block):
    def __init__(self, gain: float = 1.0) -> None:
        self.gain = f32(gain)

    def step(self, current: f32) -> f32:
        return self.gain * current


def stored(folder):
    return json.loads((folder / "results.json").read_bytes())


def test_the_example_sweep_leaves_records_scores_and_reports(cli, tmp_path):
    result = cli("capture", EXAMPLES / "sweep.toml", "-o", tmp_path)
    assert result.status == 0 and "4 passed on the virtual bench" in result.out
    results = stored(tmp_path)
    assert results["version"] == 1 and results["setup"]["virtual"]
    run = results["runs"][0]
    record = comtrade.load(str(tmp_path / run["record"]))
    assert record.station_name == "Virtual bench"
    ratio, _, corrected = np.array(record.analog)[:, slice(*(round(t * 2e4) for t in run["span"]))]
    peak = 230e3 * (2 / 3) ** 0.5 / abs(0.56 + 7.35j + 8.5 * (0.0319 + 0.3311j)) / 180
    error = 100 * np.abs(corrected - ratio).max() / peak
    assert run["corrected"]["transient_error"] == pytest.approx(error, rel=1e-3)
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("4", "0")
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "No figure here comes from hardware" in report and report.count("<img") == 5
    assert results["setup"]["firmware"]["corrector"]["hash"] in report


def test_a_missed_limit_is_status_1(cli, tmp_path):
    (tmp_path / "s.toml").write_text("duration = 0.03\nlimits = {mse = 1e-6, nmse = 0.5}")
    result = cli("capture", tmp_path / "s.toml", "-o", tmp_path)
    assert result.status == 1
    message = ElementTree.parse(tmp_path / "junit.xml").find(".//failure").get("message")
    assert message.startswith("mse") and "nmse" not in message


@pytest.mark.parametrize(("gain", "least", "most"), [(1.0, 0, 0.4), (0.98, 1.8, 2.6)])
def test_calibration_removes_the_bench_and_not_the_design(make_lab, gain, least, most):
    analog = Imperfections(dac_gain=(1.02, 0.97, 1.03), dac_offset=(0.02, -0.03, 0.01), daq_noise=0)
    lab = make_lab(Scaled(gain), analog=analog)
    with open_bench(lab.path) as bench:
        shot = Rig(bench, Scaled(gain), SHORT).apply(Case(distance_km=5, angle=85, burden=0))
    assert shot.calibration.secondary.gain == pytest.approx(0.97, abs=2e-4)
    # The first half millisecond holds the corner at inception, which the filters round.
    error = (shot.during_fault("corrected") - shot.during_fault("ratio"))[10:]
    assert least < 100 * np.abs(error).max() / shot.symmetrical_peak < most


def test_a_seed_repeats_exactly_and_noise_reaches_the_corrector():
    shots = []
    for _ in range(2):
        with open_bench(corrector=Scaled(), seed=3) as bench:
            shots.append(Rig(bench, Scaled(), SHORT).apply(Case(85, 90, 0, noise=1.0)))
    assert np.array_equal(shots[0].currents["corrected"], shots[1].currents["corrected"])
    error = shots[0].during_fault("corrected") - shots[0].during_fault("ratio")
    assert 0.4 < error.std() < 1  # the filters pass about half of its power


@pytest.mark.parametrize("ratio", ["ratio = 'true'", ""])
def test_a_record_is_played_back(cli, tmp_path, ratio):
    model = relaygen.build(Scenario(rate=4000, nominal=50).simulator_block()).run(
        np.arange(480) >= 150
    )
    columns = {"true": model.ratio * 0.18, "IA": model.secondary * 0.18}
    record = Record.from_arrays(
        4000, columns, units=dict.fromkeys(columns, "kA"), nominal_frequency=50
    )
    write_record(record, tmp_path / "field.cfg")
    playback = f"[playback]\nrecord = 'field.cfg'\nsecondary = 'IA'\nscale = {1 / 180}\n{ratio}"
    (tmp_path / "s.toml").write_text(playback)
    assert "set nominal = 50" in cli("capture", tmp_path / "s.toml", "-o", tmp_path / "out").err
    (tmp_path / "s.toml").write_text(f"nominal = 50\n{playback}")
    assert cli("capture", tmp_path / "s.toml", "-o", tmp_path / "out").status == 0
    (run,) = stored(tmp_path / "out")["runs"]
    peaks = {c.name: c.values.max() for c in read_record(tmp_path / "out" / run["record"]).analog}
    assert peaks["secondary"] == pytest.approx(model.secondary.max(), rel=0.02)
    assert peaks["corrected"] == pytest.approx(model.ratio.max(), rel=0.1)
    assert (run["corrected"] is not None) == ("ratio" in peaks) == bool(ratio)


@pytest.mark.parametrize(("text", "message"), [('{"version": 2}', "upgrade"), ("[1]", "damaged")])
def test_results_that_cannot_be_read_are_left_alone(cli, tmp_path, text, message):
    (tmp_path / "results.json").write_text(text)
    result = cli("capture", "-o", tmp_path, "--restart")
    assert result.status == 2 and message in result.err
    assert (tmp_path / "results.json").read_text() == text


def test_the_example_test_runs_on_a_bench_file(lab, tmp_path):
    assert load_bench(EXAMPLES / "bench.toml").daq.channels == load_bench(lab.path).daq.channels
    command = ["-m", "pytest", "-pno:cacheprovider", EXAMPLES / "test_bench.py"]
    done = subprocess.run(
        [sys.executable, *command, "--bench=bench.toml"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "ran on the virtual bench" in done.stdout, done.stdout
    assert lab.served.now > 0.5


def test_the_fixture_is_a_bench_that_answers(bench, bench_corrector):
    assert bench.corrector.require(bench_corrector).role == "corrector"


def test_the_plugin_is_light():
    code = (
        "import sys, relayhil.pytest_plugin; sys.exit(bool({'numpy', 'pydantic'} & {*sys.modules}))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_scenario_chooses_the_simulators_core(cli, tmp_path):
    path = tmp_path / "gapped.toml"
    path.write_text("duration = 0.03\n[simulator.settings]\ngap = 0.002\n")
    assert cli("capture", path, "-o", tmp_path / "out").status == 0
    (run,) = stored(tmp_path / "out")["runs"]
    secondary = read_record(tmp_path / "out" / run["record"]).analog[1].values
    lowest = secondary[: round(run["span"][1] * 2e4)].min()
    gapped, closed = (
        relaygen.build(scenario.plant(Case())).run(np.arange(1267) > 600).secondary.min()
        for scenario in (load_scenario(path), Scenario())
    )
    assert lowest == pytest.approx(gapped, abs=0.5) and abs(gapped - closed) > 5


def test_the_bench_beats_tables_18_and_19(cli, tmp_path):
    result = cli("capture", EXAMPLES / "thesis.toml", "-o", tmp_path)
    errors = [float(error) for error in re.findall(r"corrected ([\d.]+) %", result.out)]
    published = [4.9, 4.8, 5.1, 7.2, 6.9, 8.6]
    assert result.status == 0
    assert all(ours < theirs for ours, theirs in zip(errors, published, strict=True))
