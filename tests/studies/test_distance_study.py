import csv

import numpy as np
import pytest

from relaysmith.studies.distance import indicators, saturation


def test_indicators_of_a_detour():
    # From 9 + 4j to 3 + 4j by way of 6 + 8j; then 4 % and 2 % away from the end, and back.
    z = np.array([9 + 4j, 6 + 8j, 3 + 4j, 3.2 + 4j, 3.1 + 4j, *[3 + 4j] * 40])
    expected = {"reactance_error": 20, "path": 10.4 / 6, "settling": 4 / 32}
    assert indicators.judge(z, 5.0) == pytest.approx(expected)


def test_scores_of_a_sweep():
    clean = saturation.judge({0.1: 0.25, 0.7: 0.75, 0.78: 1.0, 0.9: None})
    assert clean == {"reach": 78, "trip": 0.5, "slowest": 0.75, "missed": False, "overreach": False}
    poor = saturation.judge({0.1: 0.25, 0.7: None, 0.9: 3.0})
    assert (poor["reach"], poor["missed"], poor["overreach"]) == (10, True, True)


def test_only_a_burdened_ct_departs_from_the_ideal_current():
    def error(position, burden, remanence):
        fault = {"fault_type": "AG", "position": position}
        _, currents = saturation.measure(fault, burden, [remanence, 0, 0])
        return abs(currents["uncorrected"] - currents["ideal"]).max() / currents["ideal"].max()

    assert error(0.9, 0.2, 0) < 0.02
    assert error(0.1, 8, 0.8) > 0.5


def test_a_short_study(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(saturation, "POSITIONS", [0.3, 0.95])
    options = ["--faults", "4", "--method", "bonard", "--workers", "1", "-o", str(tmp_path)]
    assert cli("study", "distance", *options).status == 0
    with (tmp_path / "faults.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["fault_type"] for row in rows] == ["AG", "BG", "CG", "AB"]
    for row in rows:
        assert float(row["reactance_error"]) < 1
        assert (row["trip"] != "") == (float(row["position"]) < 0.8)
    summary = (tmp_path / "summary.md").read_text(encoding="utf-8")
    assert "(1.23)" in summary
    assert "uncorrected" in summary


@pytest.mark.parametrize("option", ["--method", "--estimator"])
def test_an_unknown_method_is_refused(cli, tmp_path, option):
    result = cli("study", "distance", option, "nothing", "-o", str(tmp_path / "study"))
    assert result.status == 2
    assert not (tmp_path / "study").exists()
