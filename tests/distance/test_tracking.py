"""The frequency tracker and what it tunes, on sinusoids."""

import numpy as np
import pytest

from relaymodel import c64, f32
from relaymodel.distance.memory import PrefaultMemory
from relaymodel.distance.polarising import MEMORY_CYCLES, VoltageMemory
from relaymodel.distance.sensing import Sensing
from relaymodel.threephase import Phases

RATE, NOMINAL, CYCLE = 1600, 50, 32
VOLTS = 138e3 / np.sqrt(3)
SHIFTS = -2 * np.pi / 3 * np.arange(3)[:, None]


def sensed(turns, *attributes):
    wave = np.sqrt(2) * np.cos(2 * np.pi * turns + SHIFTS)
    block, rows = Sensing(RATE, NOMINAL, 138e3, 50, 0.25), []
    for v in wave.T:
        block.step(Phases(*map(f32, VOLTS * v)), Phases(*map(f32, 500 * v)), False)
        rows.append([read(block) for read in attributes])
    return np.array(rows).T


def offset(block):
    return float(block.tracker.offset)


@pytest.mark.parametrize("hertz", [45, 49.5, 55])
def test_within_three_cycles_a_balanced_system_has_no_increment_and_no_unbalance(hertz):
    found, change, positive, negative = sensed(
        hertz * np.arange(4 * CYCLE) / RATE,
        offset,
        lambda block: float(block.memory.volts),
        lambda block: abs(complex(block.measured.voltage.positive)),
        lambda block: abs(complex(block.measured.voltage.negative)),
    )[:, 3 * CYCLE :]
    assert NOMINAL * (1 + found) == pytest.approx(hertz, abs=1e-3)
    assert change.max() < 2e-3 * VOLTS
    assert positive == pytest.approx(VOLTS, rel=2e-3)
    assert negative.max() < 1e-3 * VOLTS


def test_a_jump_of_phase_is_no_change_of_frequency():
    n = np.arange(9 * CYCLE)
    (found,) = sensed(NOMINAL * n / RATE + 0.1 * (n > 4.3 * CYCLE), offset)
    assert abs(NOMINAL * found).max() < 0.01


def test_the_replay_follows_the_frequency_and_expires():
    memory, n = PrefaultMemory(RATE, NOMINAL), np.arange(12 * CYCLE)
    memory.tune(f32(-0.06))
    wave = VOLTS * np.cos(2 * np.pi * 47 * n / RATE + SHIFTS)
    still = Phases(f32(0), f32(0), f32(0))
    seen = [memory.step(Phases(*map(f32, v)), still, True) for v in (wave * (n < 4 * CYCLE)).T]
    held = np.array([d.active for d in seen])
    assert held.sum() == pytest.approx(6 * CYCLE, abs=1)
    increments = np.array([float(d.voltage.a) for d in seen])
    assert increments[held] == pytest.approx(-wave[0, held], abs=5e-3 * VOLTS)


def test_the_voltage_memory_runs_on_at_the_frequency_and_expires():
    memory, n = VoltageMemory(RATE, NOMINAL), np.arange(14 * CYCLE)
    memory.tune(f32(0.08))
    phasor = VOLTS * np.exp(2j * np.pi * 54 * n / RATE)
    seen = [(memory.step(c64(v)), complex(memory.phasor)) for v in phasor * (n < 3 * CYCLE)]
    good, remembered = map(np.array, zip(*seen, strict=True))
    assert good.sum() == pytest.approx((3 + MEMORY_CYCLES) * CYCLE, abs=1)
    assert remembered[good] == pytest.approx(phasor[good], rel=1e-3)
