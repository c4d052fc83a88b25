"""The frequency study: its indices against closed forms, and one short run."""

import csv
import sys

import numpy as np
import pytest

from relaysmith.studies.frequency import comparison, events
from relaysmith.studies.frequency.scores import NEVER, score
from relaysmith.studies.frequency.signals import RATES, signals

OWN = """
from relaymodel import c64, f32
from relaymodel.frequency.estimator import Estimator
from relaymodel.maths import phase
from relaymodel.threephase import Phases, clarke

from own_constants import TURN


class Turn(Estimator):
    def __init__(self, rate, nominal=60.0):
        self.scale = f32(rate / TURN)
        self.last = c64(1, 0)

    def step(self, voltage: Phases) -> f32:
        now = clarke(voltage)
        angle = phase(now * self.last.conjugate())
        self.last = now
        return angle * self.scale
"""
TIME = np.arange(10_000) / 10_000


def test_scores_of_a_first_order_response():
    scores = score(0.5 * np.exp(-TIME / 0.01), 0 * TIME, 10_000)
    assert scores["settling_ms"] == pytest.approx(10 * np.log(10), abs=0.1)
    assert scores["mse"] == pytest.approx(0.25 * 0.01 / 2, rel=0.02)
    assert (scores["overshoot"], scores["peak_error"]) == (0, 0.5)


def test_overshoot_of_a_butterworth_response():
    angle = 100 * TIME
    error = 0.5 * np.exp(-angle) * (np.cos(angle) + np.sin(angle))
    assert score(error, 0 * TIME, 10_000)["overshoot"] == pytest.approx(0.5 / np.exp(np.pi), 1e-3)


@pytest.mark.parametrize("estimated", [0.06 * np.sin(377 * TIME), np.nan * TIME])
def test_passing_through_the_band_is_not_settling(estimated):
    scores = score(estimated, 0 * TIME, 10_000)
    assert (scores["settled"], scores["settling_ms"]) == (False, None)


def test_each_signal_turns_at_its_true_frequency():
    seen = set()
    for rate in RATES:
        for signal in signals(rate, 1, 1):
            seen.add(signal.case)
            if signal.case in ("I", "III", "VI", "VII", "IX"):
                vector = np.exp(2j * np.pi / 3 * np.arange(3)) @ np.array(signal.voltage)
                turned = np.diff(np.unwrap(np.angle(vector))) * rate / (2 * np.pi)
                assert turned == pytest.approx(signal.frequency[:-1], abs=1e-6)
    assert len(seen) == 9


def test_published_figures():
    assert comparison.published(5, "three-sample") == pytest.approx(29.5)
    assert comparison.published(4, "kalman-dash") == 1.55e-5
    assert comparison.published(4, "phadke") == NEVER
    assert comparison.published(7, "grnn", 2) is None


def test_a_lost_load_raises_the_frequency_by_the_droop():
    assert events.simulate("bus fault").frequency[-1] == pytest.approx(60 * 1.01, abs=0.08)


def test_a_ground_fault_divides_the_voltage_among_the_sequences():
    signal = events.simulate("line fault")
    cycle = np.array(signal.voltage)[:, signal.start + 32 : signal.start + 64]
    zero, negative, positive = np.abs(np.fft.fft(np.fft.fft(cycle)[:, 1]))
    assert negative / positive == pytest.approx(0.2 / 1.83, rel=0.05)
    assert zero / positive == pytest.approx(0.13 / 1.83, rel=0.05)


def test_energisation_brings_a_second_harmonic_that_decays():
    signal = events.simulate("energisation")
    starts = signal.start + np.array([-32, 10 * 32, 200 * 32])
    before, early, late = (abs(np.fft.fft(signal.voltage.b[n : n + 32])[2]) / 16 for n in starts)
    assert before < 1e-4
    assert early > max(0.01, 3 * late)


def test_the_study_with_an_estimator_of_ones_own(cli, tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    (tmp_path / "own_constants.py").write_text("TURN = 6.283185307179586\n")
    own, folder = f"{tmp_path / 'own.py'}:Turn", tmp_path / "out"
    command = ["study", "frequency", "-o", folder, "--faults", 1, "--method", "quinn"]
    done = cli(*command, "--estimator", own, "--workers", 2)
    assert done.status == 0
    assert own in done.out
    report = (folder / "report.html").read_text(encoding="utf-8")
    assert all(f"Table {number}:" in report for number in range(4, 14))
    assert report.count("<img") == 2

    rows = csv.DictReader((folder / "cases.csv").read_text().splitlines())
    settling = {(r["method"], r["filters"]): r["settling_ms"] for r in rows if r["case"] == "III"}
    assert float(settling[own, "none"]) < 0.5
    assert float(settling[own, "post"]) == pytest.approx(28.5, abs=0.5)  # the filter's own
    assert float(settling["quinn", "both"]) == pytest.approx(57.8, rel=0.05)  # table 5

    assert "resuming: 14 of 14" in cli(*command, "--estimator", own).err
    assert "has results of estimators" in cli(*command).err
    # A fresh interpreter would read the changed file; this one has the module already.
    sys.modules["own"].TURN = 6.0
    assert "other code" in cli(*command, "--estimator", own).err


@pytest.mark.parametrize(
    "arguments",
    [
        ["frequency", "--method", "quin"],
        ["frequency", "--estimator", "quinn"],
        ["frequency", "--estimator", "absent.py:Name"],
        ["ct", "--method", "quinn"],
    ],
)
def test_bad_methods_write_nothing(cli, tmp_path, arguments):
    assert cli("study", *arguments, "-o", tmp_path / "out").status == 2
    assert not (tmp_path / "out").exists()
