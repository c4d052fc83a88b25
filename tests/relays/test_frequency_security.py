"""The frequency relay, at its defaults, on voltages whose true frequency is known."""

from functools import cache

import numpy as np
import pytest

from relaygen import build
from relaymodel.designs.frequency_relay import FrequencyRelay
from relaymodel.elements import RocofElement
from relaymodel.threephase import Phases

TURNS = -2 * np.pi / 3 * np.arange(3)[:, None]


class Rig:
    def __init__(self, rate, nominal, phases):
        self.rate, self.nominal = rate, nominal
        self.relay = build(FrequencyRelay(rate, nominal, phases=phases, voltage=0.7071))
        self.time = np.arange(round(1.7 * rate)) / rate - 0.7  # from the event
        self.after = self.time >= 0
        self.random = np.random.default_rng(0)

    def during(self, seconds):
        return self.after & (self.time < seconds)

    def tone(self, hertz, size):
        start = self.random.uniform(0, 2 * np.pi)
        return size * self.after * np.cos(2 * np.pi * hertz * self.time + start + TURNS)

    def run(self, deviation=0.0, gain=1.0, added=0.0):
        """From a new point on the wave each time."""
        turns = np.cumsum(self.nominal + deviation + 0 * self.time) / self.rate
        wave = (gain * np.exp(1j * (2 * np.pi * (turns + self.random.random()) + TURNS))).real
        wave += added + 5e-4 * self.random.standard_normal(wave.shape)
        self.relay.reset()
        result = self.relay.run(Phases(*wave.astype(np.float32)))
        assert not result.blocked[~self.after][-1]
        return result

    def first(self, flags):
        assert flags.any()
        return self.time[np.argmax(flags)]


make_rig = cache(Rig)


@pytest.fixture(params=[(1600, 50, 3), (1000, 60, 3), (1920, 60, 1), (4000, 50, 1)], ids=str)
def rig(request):
    rig = make_rig(*request.param)
    rig.random = np.random.default_rng(0)
    return rig


def test_no_trip_on_a_tone(rig):
    for share in np.arange(0.1, 2, 0.1):
        assert not rig.run(added=rig.tone(share * rig.nominal + 0.3, 0.05)).trip.any(), share


@pytest.mark.parametrize("slope", [-2, 2])
@pytest.mark.parametrize("beat", [-25, -15, 10, 20])
def test_a_tone_neither_hides_a_ramp_nor_makes_one_of_a_slow_one(rig, slope, beat):
    tone, ramp = rig.tone(rig.nominal + beat, 0.01), slope * rig.time * rig.after
    assert 0.2 < rig.first(rig.run(ramp, added=tone).df_dt.trip) < 0.55
    assert not rig.run(0.35 * ramp, added=tone).trip.any()


@pytest.mark.parametrize("mean", [0, 0.8, -0.8])
def test_no_ripple_trips_the_rocof_element(mean):
    time = np.arange(3200) / 1600
    element = build(RocofElement(1600, 1, 0.2))
    for hertz in (8, 9, 10, 11, 12, 15, 25, 40):
        for size in (0.1, 0.5, 2):
            x = 2 * np.pi * hertz * time
            ripple = size * np.minimum(time, 1) * (np.sin(x) + 0.3 * np.sin(3 * x))
            element.reset()
            assert not element.run(50 + mean * time + ripple, False).trip.any(), (hertz, size)


def test_one_bad_estimate_after_blocking_is_no_step_of_frequency():
    time = np.arange(1600) / 1600
    frequency = 50 + 1.5 * (time < 0.205)
    assert not build(RocofElement(1600, 1, 0.2)).run(frequency, time < 0.2).trip.any()


def test_no_trip_on_a_gap(rig):
    for seconds in np.arange(1, 25) * 0.0005:
        assert not rig.run(gain=~rig.during(seconds)).trip.any(), seconds


def test_no_trip_on_two_gaps(rig):
    for apart in np.arange(10, 40) * 0.001:
        second = (rig.time > apart) & rig.during(apart + 0.004)
        assert not rig.run(gain=~(rig.during(0.004) | second)).trip.any(), apart


@pytest.mark.parametrize("decay", [0.02, 0.1])
def test_no_trip_on_a_fault_with_an_offset(rig, decay):
    offset = rig.after * np.exp(-abs(rig.time) / decay) * np.array([[1], [-0.5], [-0.5]])
    for size in np.linspace(-0.25, 0.25, 8):
        gain = np.where(rig.during(0.08), 0.8 * np.exp(-0.1j), 1)
        assert not rig.run(gain=gain, added=size * offset).trip.any(), size


def test_no_trip_on_a_small_jump_that_comes_back(rig):
    for seconds in np.arange(1, 13) * 0.005:
        assert not rig.run(gain=np.exp(0.14j * rig.during(seconds))).trip.any(), seconds


@pytest.mark.parametrize("degrees", [-99, 93, 106])
def test_a_large_jump_that_comes_back_is_no_rocof(rig, degrees):
    for cycles in np.arange(1, 4.3, 0.125):
        gain = np.exp(1j * np.radians(degrees) * rig.during(cycles / rig.nominal))
        assert not rig.run(gain=gain).df_dt.trip.any(), cycles


def test_a_jump_that_hides_in_a_tone_is_no_rocof(rig):
    for degrees in np.arange(5, 13, 0.25):
        tone = 0.025 * np.cos(2 * np.pi * 1.62 * rig.nominal * rig.time + TURNS)
        gain = np.exp(1j * np.radians(degrees) * rig.after)
        assert not rig.run(gain=gain, added=tone).df_dt.trip.any(), degrees


@pytest.mark.parametrize("degrees", [-170, -40, -12, 12, 90, 180])
def test_a_lasting_jump_trips(rig, degrees):
    for slope in (-3, 0, 3):
        gain = np.exp(1j * np.radians(degrees) * rig.after)
        assert rig.first(rig.run(slope * rig.time * rig.after, gain).surge.trip) < 0.07


@pytest.mark.parametrize("share", [-0.38, -0.2, 0.2, 0.38])
def test_a_step_to_the_end_of_the_range_trips(rig, share):
    result = rig.run(share * rig.nominal * rig.after)
    assert rig.first((result.stage3 if share < 0 else result.stage6).trip) < 0.45


def test_flicker_does_not_hide_a_steep_ramp(rig):
    for hertz in (5, 6.5, 8):
        gain = 1 + 0.02 * np.sign(np.sin(2 * np.pi * hertz * rig.time))
        result = rig.run(-11.5 * rig.time * rig.after, gain)
        assert rig.first(result.df_dt.trip) < 0.5
        assert rig.first(result.stage3.trip) < 3.5 / 11.5 + 0.35


def test_flicker_does_not_keep_the_estimate_invalid_after_a_step(rig):
    for hertz in np.arange(8, 14, 0.5):
        gain = 1 + 0.043 * rig.after * np.sign(np.sin(2 * np.pi * hertz * rig.time))
        for share in (0.2, 0.35):
            assert rig.first(rig.run(share * rig.nominal * rig.after, gain).stage6.trip) < 0.7


def test_a_distorted_voltage_is_found_again_after_a_collapse_of_frequency(rig):
    for slope in np.arange(45, 62, 2):
        deviation = -np.clip(slope * rig.time, 0, 0.28 * rig.nominal)
        angle = 2 * np.pi * np.cumsum(rig.nominal + deviation) / rig.rate + TURNS
        gain = 1 + sum(0.055 * np.exp(1j * (n * angle + slope)) for n in (2, 4, 6))
        assert rig.first(rig.run(deviation, gain).stage3.trip) < 0.8


@pytest.mark.parametrize(("outage", "restarts"), [(0, False), (0.8, True)])
def test_a_slow_stage_waits_out_a_brief_invalid_estimate_but_not_a_long_one(outage, restarts):
    """At 58.2 Hz, stage 1 is due after 10 s. Neither disturbance is deep enough to block."""
    relay = make_rig(1000, 60, 3).relay
    time = np.arange(17_000) / 1000
    noise = np.random.default_rng(0).standard_normal((3, len(time)))
    arcing = (time > 3) & (time < 9) & (time % 3 < 0.2)
    gain = np.where(arcing, 0.85 + 0.04 * np.repeat(noise[0, ::8], 8), 1)
    wave = gain * np.cos(2 * np.pi * 58.2 * time + TURNS)
    wave += 2 * noise * ((time > 4) & (time < 4 + outage))
    relay.reset()
    result = relay.run(Phases(*wave.astype(np.float32)))
    assert not result.blocked[time > 0.5].any()
    due = 14 + outage if restarts else 10.3
    assert due < time[np.argmax(result.stage1.trip)] < due + 0.8
