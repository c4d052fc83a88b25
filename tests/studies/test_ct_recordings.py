"""The random events and CTs, against the circuits that they stand for."""

import numpy as np
import pytest

from relaysmith.studies.ct.events import EVENTS, STEP, STEPS, TIME, System, primary
from relaysmith.studies.ct.recordings import CORES, WORTH_REPAIR, healthy, saturated


def test_a_fault_solves_its_r_l_circuit():
    system = System.draw(np.random.default_rng(1))
    offset = (system.fault() - np.sin(system.phase))[TIME >= 0]
    slope = np.gradient(offset, STEP)
    assert slope[1:-1] == pytest.approx(-offset[1:-1] / system.x_over_r, rel=1e-4)


@pytest.mark.parametrize("event", sorted(set(EVENTS) - {"chopped", "long line", "rectifier"}))
def test_an_inductance_keeps_the_current_continuous(event):
    rng = np.random.default_rng(2)
    for _ in range(20):
        current = primary(event, rng)
        assert np.abs(np.diff(current)).max() < 10 * STEP
        assert np.abs(current[: 3 * STEPS]).max() < 0.3 < np.abs(current).max()


@pytest.mark.parametrize("core", CORES)
def test_a_core_loses_current_only_near_its_knee(core):
    recording = saturated("fault", 256, np.random.default_rng(3), core=core)
    loss = recording.ratio - recording.secondary
    charge = np.cumsum(recording.secondary) * 2 * np.pi / 256
    volts = recording.burden.real * charge + recording.burden.imag * recording.secondary
    side = np.sign(loss[np.abs(loss).argmax()])
    saturating = side * volts[side * loss > 0.99 * WORTH_REPAIR * recording.peak]
    assert saturating.min() > (side * volts).max() - 0.4 * np.sqrt(2) * recording.knee_volts


@pytest.mark.parametrize("field", [False, True])
def test_a_healthy_recording_differs_from_the_truth_by_its_noise_alone(field):
    recording = healthy("evolving", 32, np.random.default_rng(4), field)
    assert 0 < recording.error(recording.measured) < 1.5
    assert recording.change(recording.measured) == 0
