"""`relaysmith islanding` and `relaysmith study islanding`."""

import csv
import json
import shlex

import pytest

from relaysmith.studies import islanding


def answer(cli, words, *more):
    result = cli("islanding", *words.split(), *more, "--inertia", "1.5", "--json")
    assert result.status == 0, result.err
    return json.loads(result.out)


@pytest.mark.parametrize(
    "given",
    ["--setting 1.5 --time 0.33", "--setting 1.5 --imbalance .3", "--imbalance .3 --time .33"],
)
def test_any_two_give_all_three(cli, given):
    found = answer(cli, f"frequency {given}")
    assert [found[key] for key in ("setting", "imbalance", "time")] == pytest.approx(
        [1.5, 0.3, 0.33]
    )


def test_never_tripping_is_an_answer(cli):
    found = answer(cli, "rocof --setting 1 --imbalance 0.02")
    assert (found["time"], found["trips"]) == (None, False)
    assert "0.05 pu" in found["reason"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("frequency --setting 1", "exactly two"),
        ("frequency --setting 58.5 --time 1", "deviation from nominal"),
        ("frequency --setting 1 --imbalance 10", "0.1 for 10 %"),
        ("vector-surge --setting 6 --time 1 --filter 0.1", "rocof relay only"),
    ],
)
def test_bad_input_is_refused(cli, words, message):
    result = cli("islanding", *words.split(), "--inertia", "1.5")
    assert result.status == 2
    assert message in result.err


def test_simulation_and_plot(cli, tmp_path):
    plot = tmp_path / "curve.png"
    found = answer(cli, "frequency --setting 1 --imbalance 0.1 --simulate --plot", str(plot))
    simulation = found["simulation"]
    assert simulation["time"] == pytest.approx(0.5 + simulation["inherent_delay"], rel=0.1)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_study_draws_six_figures_and_agrees_with_the_formulas(cli, tmp_path, monkeypatch):
    chosen = islanding.FIGURE_11_SETTINGS
    cases = [case for case in islanding.CASES if case.setting == chosen[case.kind]]
    monkeypatch.setattr(islanding, "CASES", cases)
    monkeypatch.setattr(islanding, "SETTINGS", {kind: (each,) for kind, each in chosen.items()})
    monkeypatch.setattr(islanding, "IMBALANCES", [0.01, 0.5])
    result = cli("study", "islanding", "-o", str(tmp_path / "study"), "--workers", "1")
    assert result.status == 0, result.err
    assert len(list(tmp_path.glob("study/plots/figure-*.png"))) == 6
    with (tmp_path / "study" / "critical.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if "constant power" in row["scenario"]]
    assert len(rows) == 5
    for row in rows:
        assert float(row["simulated"]) == pytest.approx(float(row["own_formula"]), rel=0.1)


def test_the_simulation_names_its_relay_in_options_that_rebuild_it(cli, tmp_path):
    words = "vector-surge --setting 9 --imbalance 0.2 --simulate"
    settings = answer(cli, words)["simulation"]["settings"]
    assert (settings["surge_reference"], settings["rocof"]) == ("nominal", None)
    text = cli("islanding", *words.split(), "--inertia", "1.5").out
    assert "frequency-relay, with that element only; not its defaults" in text
    options = shlex.split(text.split("set as")[1].splitlines()[0])
    assert "surge_reference=nominal" in options
    assert cli("generate", "frequency-relay", *options, "-o", tmp_path).status == 0
