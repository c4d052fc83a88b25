"""The `hindsight` method on public field recordings. Which are saturated is model-labelled."""

import numpy as np
import pytest

from relaysmith import correct_currents, read_record


def repairs(path, channels=None):
    return correct_currents(read_record(path), method="hindsight", channels=channels).repairs


def test_a_saturated_ct_comes_to_agree_with_the_one_in_series(public_records):
    line, neutral = repairs(public_records / "relaylab/motor_start.cfg", [3, 6])
    assert np.abs(line.measured - neutral.measured).max() > 15
    assert np.abs(line.corrected - neutral.measured).max() < 1.5
    assert not neutral.saturated.any()


def test_two_saturated_cts_in_series_come_to_agree(public_records):
    line, neutral = repairs(public_records / "relaylab/motor_start.cfg", [5, 8])
    before = np.abs(line.measured - neutral.measured).max()
    assert np.abs(line.corrected - neutral.corrected).max() < before / 8


def test_an_evolving_fault_is_repaired_and_the_dead_line_is_not(public_records):
    for repair in repairs(public_records / "relaylab/two_phase_fault.cfg", [4, 5, 6]):
        assert repair.saturated.any() and not repair.saturated[-900:].any()
        assert np.abs(repair.corrected).max() < 1.1 * np.abs(repair.measured).max()


def test_a_lobe_that_grows_after_the_fault_clears_is_kept(public_records):
    record = read_record(public_records / "relaylab/two_phase_fault.cfg")
    result = correct_currents(record, method="hindsight", channels=[5])
    (repair,), time = result.repairs, result.waves.time
    assert repair.measured[time > 0.617].max() > 2000  # phase A returns it
    assert not repair.saturated[time > 0.617].any() and repair.saturated[time > 0.61].any()


@pytest.mark.parametrize(
    "name", ["comtradeofpython/ymz.cfg", "wisp-comtrade/3.cfg", "relaylab/transformer_inrush.cfg"]
)
def test_no_current_is_invented(public_records, name):
    assert not [r.name for r in repairs(public_records / name) if r.saturated.any()]
