"""The filters and impedance methods, against the paper's numbers and closed forms."""

import numpy as np
import pytest

from relaygen import build
from relaymodel.distance.filters import OffsetFilter, ShortPhasor
from relaymodel.distance.loops import LoopSample
from relaymodel.distance.methods import METHODS
from relaymodel.distance.methods.published import cho_weights

RATE = 1920
IMPULSE = np.eye(12)[0]


def test_offset_filter_has_the_printed_taps():
    expected = 0.788961 * IMPULSE - 0.614443 * np.roll(IMPULSE, 8)
    assert build(OffsetFilter(RATE)).run(IMPULSE) == pytest.approx(expected, abs=2e-6)


def test_short_phasor_has_the_taps_of_table_3():
    taps = build(ShortPhasor(RATE)).run(IMPULSE)[:5]
    cosine = [0.74202856734, 0.46981403959, 0.17954482176, -0.11762420286, -0.41027299535]
    sine = [-0.75143458642, -0.32191886674, 0.11996801445, 0.55724459213, 0.97310657264]
    assert taps.real == pytest.approx(cosine, abs=1e-6)
    assert taps.imag == pytest.approx(sine, abs=1e-6)


@pytest.mark.parametrize("cycle", [20, 32, 64])
def test_filters_in_series_measure_a_fully_offset_current(cycle):
    cycles = np.arange(3 * cycle) / cycle
    filtered = build(OffsetFilter(50 * cycle, 50)).run(np.exp(-cycles) - np.cos(2 * np.pi * cycles))
    assert abs(build(ShortPhasor(50 * cycle, 50)).run(filtered)[cycle:]) == pytest.approx(1, 1e-4)


def test_cho_weights_are_the_printed_ones():
    seconds = cho_weights(32) / (2 * np.pi * 60)
    printed = [0.15436e-3, 0.79279e-3, 0.12702e-3, 2 * 0.48831e-3]  # the centre is taken twice
    assert seconds[:4] == pytest.approx(printed, rel=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_method_measures_a_loop_with_unequal_compensation(method):
    angle = 2 * np.pi * np.arange(128) / 32
    resistive, inductive = 900 * np.cos(angle + 0.2), 1200 * np.cos(angle)
    voltage = 3 * resistive - 20 * 1200 * np.sin(angle)
    z = build(METHODS[method](RATE, 60)).run(LoopSample(voltage, resistive, inductive), False)
    assert z.valid[64:].all()
    assert z.resistance[64:] == pytest.approx(3, rel=5e-3)
    assert z.reactance[64:] == pytest.approx(20, rel=5e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("amps", [0.0, 1e-9, 500.0])
def test_vanishing_determinant_never_reaches_the_output(method, amps):
    current = np.full(160, amps)
    voltage = 1e5 * np.cos(2 * np.pi * np.arange(160) / 32)
    z = build(METHODS[method](RATE, 60)).run(LoopSample(voltage, current, current), False)
    assert np.abs([z.resistance, z.reactance]).max() <= 1e4
    assert not z.valid[128:].any()
