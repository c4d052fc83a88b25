"""The generator against the closed forms of the swing equation, droop and voltage dividers."""

import numpy as np
import pytest

from relaygen import build
from relaymodel.errors import SettingError
from relaymodel.plants import SynchronousGenerator

RATE = 1920


def run(seconds, islanded=True, load_step=0.0, shunt=0.0, **settings):
    plant = build(SynchronousGenerator(RATE, **settings))
    return plant.run(islanded, load_step, shunt, samples=round(seconds * RATE))


def test_it_starts_steady_on_the_grid():
    shot = run(5, islanded=False, generation=0.3 + 0.1j, load=1 + 0.3j)
    assert shot.frequency == pytest.approx(60, abs=1e-4)
    assert shot.magnitude == pytest.approx(1, abs=1e-4)
    assert shot.power == pytest.approx(0.3, abs=1e-4)


def test_an_island_ramps_as_the_swing_equation_says():
    shot = run(1, nominal=50, inertia=2, generation=0.7 + 0.2j, load=0.9 + 0.2j)
    assert shot.frequency[-1] == pytest.approx(50 - 50 * 0.2 / 4, abs=0.005)


def test_the_governor_settles_on_its_droop_and_the_waveforms_follow():
    shot = run(15, load_step=0.2, droop=0.05)
    assert shot.frequency[-1] == pytest.approx(60 * (1 - 0.05 * 0.2), abs=1e-3)
    a, b, c = (phase[-RATE:].astype(float) for phase in shot.voltage)
    turns = np.unwrap(np.arctan2((b - c) / np.sqrt(3), a)) / (2 * np.pi)
    assert np.diff(turns).mean() * RATE == pytest.approx(shot.frequency[-1], abs=1e-4)


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_the_load_follows_the_voltage(exponent):
    shot = run(0.5, generation=0.8, load=0.8 + 0.3j, exponent=exponent, regulator_gain=0)
    assert shot.magnitude[-1] < 0.95
    assert shot.power[-1] == pytest.approx(0.8 * shot.magnitude[-1] ** exponent, rel=1e-3)


def test_a_shunt_divides_the_voltage_and_the_regulator_restores_it():
    shot = run(3, shunt=0.5, generation=0, load=0)
    assert shot.magnitude[0] == pytest.approx(1 / (1 + 0.2 * 0.5))
    assert shot.magnitude[-1] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("bad", [{"inertia": 0}, {"droop": 0}, {"exponent": 3}, {"load": -1}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(SettingError, match=next(iter(bad))):
        SynchronousGenerator(RATE, **bad)
