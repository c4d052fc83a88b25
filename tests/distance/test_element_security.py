"""Where the back-up elements pick up and let go, on phasors that are given exactly."""

import numpy as np
import pytest

from relaygen import build
from relaymodel.elements.overcurrent import DirectionalOvercurrent
from relaymodel.elements.sequence import Components, Measurement
from relaymodel.elements.voltage_stage import VoltageStage

NOMINAL, RATE, CYCLE = 50.0, 1600.0, 32
E = 230e3 / np.sqrt(3)
TURN = np.exp(2j * np.pi / 3)


def components(zero=0j, positive=0j):
    phases = (zero + positive * TURN**-k for k in range(3))
    return Components(*phases, zero, positive, 0j)


def ground_element(volts, amps, **settings):
    """67N on these values of V0 and I0."""
    measured = Measurement(components(volts, E), components(amps), True)
    return build(DirectionalOvercurrent(RATE, NOMINAL, **settings)).run(measured, False)


@pytest.mark.parametrize(
    ("setting", "levels"),
    [(0.8, [0.81, 0.79, 0.815, 0.817, 0.81]), (1.2, [1.19, 1.21, 1.177, 1.175, 1.19])],
)
def test_a_voltage_stage_lets_go_two_percent_inside_its_setting(setting, levels):
    measured = Measurement(components(positive=E * np.array(levels)), components(), True)
    stage = build(VoltageStage(RATE, setting=setting)).run(measured, False)
    assert stage.pickup.tolist() == [False, True, True, False, False]


@pytest.mark.parametrize("angle", [30, 75])
def test_forward_is_a_lag_within_a_right_angle_of_the_setting(angle):
    lag = np.arange(-179, 180, 2) + 0.5
    result = ground_element(-0.1 * E, 500 * np.exp(-1j * np.radians(lag)), angle=angle)
    assert result.pickup.tolist() == (abs(lag - angle) < 90).tolist()


def test_a_direction_needs_half_a_percent_of_voltage():
    result = ground_element(-E * np.array([0.0049, 0.0051]), -500j)
    assert result.pickup.tolist() == [False, True]


def test_an_instantaneous_element_still_waits_a_cycle():
    result = ground_element(-0.1 * E, np.full(2 * CYCLE, -5000j), curve="definite", dial=0)
    assert result.pickup.all()
    assert result.trip.tolist() == [False] * CYCLE + [True] * CYCLE
