"""`report` on folders that commit bc4425b wrote, less their reports and larger plots."""

import json
import re
import shutil
from pathlib import Path

import pytest

STORED = Path(__file__).parent / "stored"


@pytest.fixture
def capture(tmp_path, monkeypatch):
    monkeypatch.setattr("relaysmith.capture.sweep.open_bench", None)
    return shutil.copytree(STORED / "capture", tmp_path / "capture")


@pytest.fixture
def study(tmp_path, monkeypatch):
    """As if a later release had dropped the study altogether."""
    monkeypatch.setattr("relaysmith.studies.STUDIES", {})
    return shutil.copytree(STORED / "study", tmp_path / "study")


@pytest.fixture
def report(cli):
    def run(folder):
        before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
        result = cli("report", folder)
        assert result.status == 0, result.err
        assert before == {path: path.read_bytes() for path in before}
        return (folder / "report.html").read_text("utf-8")

    return run


def table_rows(page):
    return [re.findall(r"<td>(.*?)</td>", row) for row in re.findall(r"<tr>.*", page)]


def test_a_capture(report, capture):
    page = report(capture)
    assert "2 passed" in page and "No figure here comes from hardware" in page
    assert page.count("<img") == 3 and "damaged" not in page
    for run in json.loads((capture / "results.json").read_bytes())["runs"]:
        assert f"{run['corrected']['transient_error']:.2f} %" in page


def test_an_unfinished_capture(report, capture):
    results = json.loads((capture / "results.json").read_bytes())
    (capture / "results.json").write_text(json.dumps(results | {"runs": results["runs"][:1]}))
    assert "1 passed, 1 not run" in report(capture)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-200],
        lambda data: bytes(len(data)),
        lambda data: (STORED / "capture/runs/0001.dat").read_bytes(),
    ],
    ids=["emptied", "cut", "zeroed", "another run's"],
)
def test_a_damaged_record_is_found_without_a_checksum(report, capture, monkeypatch, damage):
    monkeypatch.setattr("relaysmith.capture.report._MOST_PLOTS", 0)
    data = capture / "runs/0002.dat"
    data.write_bytes(damage(data.read_bytes()))
    assert re.findall(r"record of run (\d) is missing or damaged", report(capture)) == ["2"]


def test_a_study_shows_every_row_of_its_summary(report, study):
    page = report(study)
    lines = (study / "summary.md").read_text("utf-8").splitlines()
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    wanted = [row for row in rows if "fourier" in row]
    assert len(wanted) > 1 and all(row in table_rows(page) for row in wanted)
    assert page.count("<img") == 1 and "INCOMPLETE" not in page


def test_an_unfinished_study_shows_what_is_stored(report, study):
    for path in (*study.glob("*.csv"), study / "summary.md"):
        path.unlink()
    (study / "chunks/saturation/00000000.json").write_text("")
    page = report(study)
    assert "INCOMPLETE" in page
    assert ["faults", "2", "chunks: 1"] in table_rows(page)
    assert ["saturation", "0", "chunks: 0, and 1 damaged"] in table_rows(page)
    for row in json.loads((study / "chunks/faults/00000000.json").read_bytes()):
        assert f"<td>{row['reactance_error']:.5g}</td>" in page


def test_a_study_needs_no_chunks(report, study):
    shutil.rmtree(study / "chunks")
    assert ["faults", "2", "faults.csv"] in table_rows(report(study))


def test_an_earlier_report_is_kept_once(cli, study):
    (study / "report.html").write_text("with every single case")
    for _ in range(2):
        assert cli("report", study).status == 0
    assert [path.read_text() for path in study.glob("report-*")] == ["with every single case"]


def test_a_refusal_points_to_the_command(cli, tmp_path):
    folder = shutil.copytree(STORED / "study", tmp_path / "study")
    result = cli("study", "distance", "--faults", 2, "--method", "fourier", "-o", folder)
    assert result.status == 2 and "other code" in result.err
    assert f"relaysmith report {folder}" in result.err


@pytest.mark.parametrize(("old", "new"), [("runs/0001", "../0001"), ('"limits"', '"other"')])
def test_altered_results_are_refused(cli, capture, old, new):
    results = capture / "results.json"
    results.write_text(results.read_text("utf-8").replace(old, new), "utf-8")
    result = cli("report", capture)
    assert result.status == 2 and "damaged" in result.err


def test_other_folders_are_refused(cli, tmp_path):
    assert "is not a folder" in cli("report", tmp_path / "absent").err
    assert "has no results.json or study.json" in cli("report", tmp_path).err
    (tmp_path / "study.json").write_text('{"version": 2, "study": "ct", "code": ""}')
    assert "format version 2" in cli("report", tmp_path).err
