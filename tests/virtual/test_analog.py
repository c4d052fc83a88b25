"""The paths from DAC to filter to ADC, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from relayhil.errors import BenchError
from relayhil.virtual import Imperfections

COPY_ADC = 0xFFFF


def recent(world, channel, seconds=0.003):
    times = np.arange(world.now - seconds, world.now, 1e-6)
    return times, world.voltages(channel, times)


@pytest.mark.parametrize("code", [0, 1, 1365, 2730, 4095])
def test_an_ideal_path_gives_the_adc_the_dacs_code(world, code):
    world.ask("d", code, role="simulator")
    assert [world.ask("a", 0), world.ask("a", 1)] == [code, code]


def test_gain_and_offset_errors_and_clipping(make_world):
    errors = {"dac_gain": (1.01, 1, 1), "dac_offset": (0.02, 0, 0), "adc_offset": (0.003, 0)}
    world = make_world(replace(Imperfections.ideal(), adc_gain=(0.98, 1.5), **errors))
    world.ask("d", 3000, role="simulator")
    assert recent(world, 101)[1][-1] == pytest.approx(3.05, abs=1e-5)
    assert [world.ask("a", 0), world.ask("a", 1)] == [round(3050 * 0.98 + 4.096), 4095]


def test_the_step_response_is_a_5_khz_butterworths(world):
    world.ask("d", 3048, role="simulator")
    times, volts = recent(world, 101)
    peak = volts.argmax()
    decay = 2 * np.pi * 5000 / np.sqrt(2)
    angle = np.maximum(0, decay * (times - times[peak]) + np.pi)
    expected = 3.048 - np.exp(-angle) * (np.cos(angle) + np.sin(angle))
    assert volts[peak] - 3.048 == pytest.approx(np.exp(-np.pi), abs=2e-4)
    assert np.abs(volts - expected).max() < 0.02  # the peak is found to about 1 µs


def test_the_noise_has_the_stated_size(make_world):
    world = make_world(replace(Imperfections.ideal(), adc_noise=10 * 3 / 4096))
    codes = [world.ask("a", 1) for _ in range(300)]
    assert np.mean(codes) == pytest.approx(2048, abs=2)
    assert np.std(codes) == pytest.approx(10, rel=0.15)


def _delay(world):
    """From the simulator's edge to the corrector's copy of it."""
    world.ask("d", COPY_ADC)
    world.ask("d", 3048, role="simulator")
    (times, source), (_, copy) = recent(world, 101), recent(world, 103)
    world.ask("d", 2048, role="simulator")
    return times[(copy > 2.058).argmax()] - times[(source > 2.058).argmax()]


def test_the_boards_are_out_of_phase_and_drift(make_world):
    assert np.ptp([_delay(make_world(seed=seed)) for seed in range(5)]) > 5e-6
    world = make_world(replace(Imperfections.ideal(), clock_ppm=(0, 1000)))
    assert world.increase("s", 1.0) == pytest.approx(20020, abs=2)


def test_a_seed_repeats_exactly_while_other_worlds_run(make_world):
    worlds = [make_world(Imperfections(), seed) for seed in (3, 4, 3)]
    for world in worlds:
        world.ask("d", COPY_ADC)
    for world in worlds:
        world.advance(0.05)
    first, other, again = (recent(world, 103, 0.05)[1] for world in worlds)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    "bad", [{"dac_gain": (1, 1)}, {"adc_noise": -1}, {"cutoff": np.nan}, {"clock_ppm": (-1e6, 0)}]
)
def test_impossible_parts_are_refused(bad):
    with pytest.raises(BenchError):
        Imperfections(**bad)
