import csv
import math

import numpy as np
import pytest

from relaysmith.studies.ct.detectors import judge_fault, judge_saturation
from relaysmith.studies.ct.events import EVENTS
from relaysmith.studies.ct.shots import METHODS, Fault, score, shoot


def test_peak_and_noise_follow_from_the_circuit():
    shot = shoot(Fault(1.3, 0, 20, snr_db=40), np.random.default_rng(1))
    rms = 230e3 / math.sqrt(3) / abs(0.56 + 7.35j + 20 * (0.0319 + 0.3311j)) / 180
    assert shot.peak == pytest.approx(math.sqrt(2) * rms, rel=2e-3)
    assert np.std(shot.measured - shot.secondary) == pytest.approx(rms / 100, rel=0.05)


def test_a_fault_leaves_no_trace_in_the_next():
    rng = np.random.default_rng(1)
    first = score(Fault(1.3, 0, 5), rng)
    score(Fault(3, 1, 9, remanence=0.5), rng)
    assert score(Fault(1.3, 0, 5), rng) == first


def test_fault_verdicts():
    k = np.arange(2000)
    assert judge_fault(k >= 1020, 1000) == {"false_alarm": False, "missed": False, "delay_ms": 1}
    assert judge_fault(k >= 999, 1000) == {"false_alarm": True, "missed": False, "delay_ms": None}
    assert judge_fault(k >= 1400, 1000) == {"false_alarm": False, "missed": True, "delay_ms": None}


def test_saturation_verdicts():
    excitation, flags = np.zeros(1000), np.zeros(1000, bool)
    excitation[200:300] = excitation[600:700] = 0.5
    flags[[10, 205, 450, 690]] = True  # the inception, an onset, a clean sample, an end
    clean = 1000 - 41 - 2 * 180
    expected = {"onsets": 2, "found": 1, "clean_samples": clean, "false_samples": 1}
    assert judge_saturation(flags, excitation) == expected


def test_the_study_from_the_command_line(cli, tmp_path):
    page, folder = tmp_path / "page.md", tmp_path / "ct"
    page.write_text("<!-- study ct -->\n<!-- end of study -->\n")
    done = cli("study", "ct", "-o", folder, "--faults", 4, "--workers", 1, "--page", page)
    assert done.status == 0
    assert "100%" in done.err
    summary = (folder / "summary.md").read_text(encoding="utf-8")
    assert summary in done.out
    assert summary in page.read_text(encoding="utf-8")
    report = (folder / "report.html").read_text(encoding="utf-8")
    assert all(f"Table {number}:" in report for number in range(13, 21))
    assert report.count("<img") == 4

    rows = list(csv.DictReader((folder / "monte-carlo.csv").read_text().splitlines()))
    # Of each scenario's four faults, hindsight is given one.
    assert len(rows) == 3 * (4 * len(METHODS) + 1)
    for method in METHODS:
        chosen = [row for row in rows if (row["scenario"], row["method"]) == ("3", method)]
        mean = np.mean([float(row["transient_error"]) for row in chosen])
        assert mean < 5.8  # the thesis's table 21
        assert f"| {mean:.2f} " in summary

    healthy = list(csv.DictReader((folder / "healthy.csv").read_text().splitlines()))
    assert {row["condition"] for row in healthy} == set(EVENTS)
    assert all(title in summary for title in ("Mixed CTs", "Harm to healthy", "Warnings"))

    refused = cli("study", "ct", "-o", folder, "--faults", 5)
    assert (refused.status, refused.out) == (2, "")
    assert "faults 4, not 5" in refused.err


@pytest.mark.parametrize(
    "arguments",
    [["nothing"], ["ct", "--faults", 0], ["ct", "--seed", -1], ["ct", "--page", "no.md"]],
)
def test_bad_options_write_nothing(cli, tmp_path, arguments):
    assert cli("study", *arguments, "-o", tmp_path / "out").status == 2
    assert not (tmp_path / "out").exists()
