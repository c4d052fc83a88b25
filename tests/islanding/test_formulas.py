"""The detection formulas against the paper's figures and its equations as printed."""

import math

import pytest
from scipy import signal

from relaymodel.errors import SettingError
from relaysmith.analysis.islanding.formulas import (
    Frequency,
    Island,
    NeverTripsError,
    Rocof,
    VectorSurge,
)

POWER, IMPEDANCE = Island(1.5), Island(1.5, exponent=2)
HERTZ = (0.5, 1, 1.5, 2, 2.5)


@pytest.mark.parametrize(
    ("relay", "settings", "percent"),
    [
        (Frequency(POWER), HERTZ, (5.95, 11.90, 17.86, 23.81, 29.76)),
        (Frequency(IMPEDANCE), HERTZ, (10.47, 18.22, 25.20, 31.72, 37.93)),
        (Rocof(POWER), (0.1, 0.25, 0.5, 0.75, 1), (0.51, 1.28, 2.56, 3.85, 5.13)),
        (VectorSurge(POWER), (3, 6, 9, 12, 15), (5.13, 10.34, 15.65, 21.04, 26.53)),
    ],
)
def test_critical_imbalances(relay, settings, percent):
    found = [100 * relay.imbalance(setting, 0.5) for setting in settings]
    assert found == pytest.approx(percent, abs=0.005)


@pytest.mark.parametrize(("kind", "setting"), [(Frequency, 1.2), (Rocof, 0.7), (VectorSurge, 8)])
@pytest.mark.parametrize("exponent", [0, 1, 2])
@pytest.mark.parametrize("surplus", [False, True])
def test_the_three_solutions_agree(kind, setting, exponent, surplus):
    relay = kind(Island(2.5, 50, exponent, surplus), delay=0.1)
    imbalance = relay.imbalance(setting, 0.6)
    assert relay.time(setting, imbalance) == pytest.approx(0.6)
    assert relay.setting(imbalance, 0.6) == pytest.approx(setting)


def test_a_timed_stage_adds_its_timer():
    assert Frequency(POWER, delay=0.1).time(1.5, 0.3) == pytest.approx(1.5 / 6 + 0.1 + 0.08)


def test_rocof_is_the_step_response_of_its_filter():
    _, response = signal.step(([20 * 0.1], [0.25, 1]), T=[0, 0.3])
    assert Rocof(POWER, filter_time=0.25).setting(0.1, 0.43) == pytest.approx(response[-1])


def test_empirical_rocof_follows_equation_29():
    effective = math.exp(math.log(0.2) / (0.0843 * math.log(0.5) + 0.8**2))
    assert Rocof(IMPEDANCE).time(0.5, 0.2) == pytest.approx(Rocof(POWER).time(0.5, effective))


def test_vector_surge_follows_equation_18():
    speed = math.tau * 60
    k, t = speed * 0.2 / 3, VectorSurge(POWER).time(9, 0.2)
    period = math.tau / (k * t + speed)
    assert k / 2 * (2 * t - period) * period == pytest.approx(math.radians(9))


@pytest.mark.parametrize(
    ("question", "reason"),
    [
        (lambda: Rocof(POWER).time(1, 0.04), "above 0.05 pu"),
        (lambda: Rocof(POWER).time(1, 0.05), "above 0.05 pu"),
        (lambda: Rocof(IMPEDANCE).setting(0.01, 0.5), "no setting"),
        (lambda: Frequency(POWER).time(1, 0), "no imbalance"),
        (lambda: Frequency(POWER, delay=0.5).imbalance(1, 0.5), "0.58 s"),
        (lambda: VectorSurge(POWER).setting(0.1, 0.005), "whole cycles"),
    ],
)
def test_a_relay_that_never_trips_says_why(question, reason):
    with pytest.raises(NeverTripsError, match=reason):
        question()


@pytest.mark.parametrize("bad", [-1, math.nan, math.inf])
def test_bad_numbers_are_refused(bad):
    for question in (
        lambda: Island(bad),
        lambda: Island(1, exponent=bad),
        lambda: Rocof(POWER, delay=bad),
        lambda: Rocof(POWER).time(bad, 0.1),
        lambda: Rocof(POWER).time(1, bad),
        lambda: Rocof(POWER).imbalance(1, bad),
    ):
        with pytest.raises(SettingError):
            question()
