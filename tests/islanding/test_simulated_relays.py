"""The generated relays on a simulated island, against the formulas."""

import pytest

from relaysmith.analysis.islanding.formulas import Frequency, Island, Rocof, VectorSurge
from relaysmith.analysis.islanding.simulation import SimulatedRelay

ISLANDS = [Island(1.5), Island(1.5, active_surplus=True), Island(3, nominal=50)]


@pytest.mark.parametrize("island", ISLANDS, ids=["deficit", "surplus", "50 Hz"])
@pytest.mark.parametrize(
    ("kind", "setting", "delay"),
    [
        (Frequency, 0.5, 0),
        (Frequency, 2.5, 0.1),
        (Rocof, 0.1, 0),
        (Rocof, 1, 0),
        (Rocof, 0.5, 0.1),
        (VectorSurge, 3, 0),
        (VectorSurge, 15, 0),
    ],
)
def test_critical_imbalance_is_within_a_tenth_of_the_formula(island, kind, setting, delay):
    simulated = SimulatedRelay(kind(island, delay), setting)
    formula = simulated.with_own_delay()
    assert formula.inherent_delay < 0.06
    assert simulated.imbalance(0.5) == pytest.approx(formula.imbalance(setting, 0.5), rel=0.1)


@pytest.mark.parametrize(("kind", "setting"), [(Frequency, 1.5), (VectorSurge, 9)])
@pytest.mark.parametrize("imbalance", [0.1, 0.2, 0.4])
def test_detection_time_is_within_a_tenth_of_the_formula(kind, setting, imbalance):
    simulated = SimulatedRelay(kind(Island(1.5)), setting)
    expected = simulated.with_own_delay().time(setting, imbalance)
    assert simulated.time(imbalance) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(("kind", "setting"), [(Frequency, 0.5), (Rocof, 0.1), (VectorSurge, 3)])
def test_a_balanced_island_goes_undetected(kind, setting):
    assert SimulatedRelay(kind(Island(1.5)), setting).time(0) is None


def test_an_impedance_load_moves_the_time_as_the_empirical_formula_says():
    def taken(**load):
        return SimulatedRelay(Frequency(Island(1.5, **load)), 1.5).time(0.2)

    assert taken(exponent=2, reactive_surplus=True) < taken() < taken(exponent=2)
