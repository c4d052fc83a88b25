"""The synchrophasor estimator against every M-class limit of IEC/IEEE 60255-118-1.

Each signal's phasor, frequency and ROCOF are known in closed form, and every sample is judged.
"""

from functools import cache

import numpy as np
import pytest

from relaygen import build, verify
from relaymodel.errors import SettingError
from relaymodel.frequency.meter import FrequencyMeter
from relaymodel.frequency.synchrophasor import Synchrophasor
from relaymodel.threephase import Phases
from relaysmith.analysis.frequency import measure_frequency
from relaysmith.records import Record

TURNS = -2 * np.pi / 3 * np.arange(3)[:, None]


class Rig:
    def __init__(self, rate, nominal, phases, reports):
        self.rate, self.nominal, self.reports = rate, nominal, reports
        block = Synchrophasor(rate, nominal, phases, reports)
        self.native, self.latency = build(block), block.latency
        self.range = min(max(reports / 5, 2), 5)  # Hz
        self.start = 22 / reports  # s
        self.time = np.arange(round((self.start + 30 / reports) * rate)) / rate

    def run(self, phasor, added=0.0):
        """From the start on: which samples the reports are for, and the reports."""
        time = np.arange(len(phasor)) / self.rate
        wave = (np.sqrt(2) * phasor * np.exp(1j * (2 * np.pi * self.nominal * time + TURNS))).real
        self.native.reset()
        result = self.native.run(Phases(*(wave + added).astype(np.float32)))
        first = round(self.start * self.rate)
        tags = slice(first - self.latency, len(time) - self.latency)
        return tags, type(result)(*(column[first:] for column in result))

    def errors(self, phasor, deviation=0.0, rocof=0.0, added=0.0):
        """TVE in percent, FE and RFE, a row each."""
        tags, result = self.run(phasor, added)
        assert result.valid.all()
        deviation, rocof = (np.broadcast_to(x, phasor.shape)[tags] for x in (deviation, rocof))
        vector = 100 * (result.phasor / phasor[tags] - 1)
        return np.abs([vector, result.frequency - self.nominal - deviation, result.rocof - rocof])

    def worst(self, *arguments, **keys):
        return self.errors(*arguments, **keys).max(axis=1)

    def steady(self, deviation):
        return np.exp(2j * np.pi * deviation * self.time + 0.7j)


make_rig = cache(Rig)
RIGS = [(1600, 50, 3, 50), (5760, 60, 1, 60), (1000, 60, 1, 10), (5000, 50, 3, 25)]
RIGS += [(800, 50, 1, 100)]


@pytest.fixture(params=RIGS, ids=str)
def rig(request):
    return make_rig(*request.param)


def test_steady_frequency_and_level(rig):
    for deviation in np.linspace(-rig.range, rig.range, 11):
        for level in (0.1, 1.2):
            assert (rig.worst(level * rig.steady(deviation), deviation) < [1, 0.005, 0.1]).all()


def test_harmonics(rig):
    for order in range(2, min(51, int(rig.rate / rig.nominal / 2))):
        added = 0.1 * np.sqrt(2) * np.cos(order * (2 * np.pi * rig.nominal * rig.time + TURNS))
        assert (rig.worst(rig.steady(0), added=added)[:2] < [1, 0.005]).all(), order


def test_out_of_band_interference(rig):
    offsets = np.arange(rig.reports / 2, rig.nominal + 0.1, rig.reports / 25)
    tones = np.concatenate([rig.nominal - offsets, rig.nominal + offsets])
    for hertz in tones[tones >= 10]:
        added = 0.1 * np.sqrt(2) * np.cos(2 * np.pi * hertz * rig.time + TURNS)
        for deviation in (-rig.reports / 20, 0, rig.reports / 20):
            worst = rig.worst(rig.steady(deviation), deviation, added=added)
            assert (worst[:2] < [1.3, 0.01]).all(), hertz


@pytest.mark.parametrize(("depth", "swing"), [(0.1, 0), (0, 0.1)])
def test_modulation(rig, depth, swing):
    top = min(rig.reports / 5, 5)
    for hertz in np.linspace(0.2, 1, 5) * top:
        x = 2 * np.pi * hertz * rig.time
        phasor = (1 + depth * np.cos(x)) * np.exp(1j * swing * np.sin(x))
        rocof = -2 * np.pi * swing * hertz**2 * np.sin(x)
        limits = [3, 0.06 * top, 0.56 * top**2]  # 0.3 Hz and 14 Hz/s at 5 Hz
        assert (rig.worst(phasor, swing * hertz * np.cos(x), rocof) < limits).all()


@pytest.mark.parametrize("slope", [-1, 1])
def test_ramp(rig, slope):
    time = np.arange(round((rig.start + 2 * rig.range + 1) * rig.rate)) / rig.rate - rig.start
    deviation = slope * (np.clip(time, 0, 2 * rig.range) - rig.range)
    turns = (np.cumsum(deviation) - deviation / 2) / rig.rate
    errors = rig.errors(np.exp(2j * np.pi * turns), deviation, slope)
    tags = np.arange(errors.shape[1]) / rig.rate - rig.latency / rig.rate
    judged = (tags > 7 / rig.reports) & (tags < 2 * rig.range - 7 / rig.reports)
    assert (errors[:, judged].max(axis=1) < [1, 0.01, 0.2]).all()


@pytest.mark.parametrize("step", [1.1, 0.9, np.exp(1j * np.pi / 18), np.exp(-1j * np.pi / 18)])
def test_steps(rig, step):
    for instant in rig.start + 8 / rig.reports + np.arange(5) / 10 / rig.nominal:
        phasor = np.where(rig.time >= instant, step, 1 + 0j)
        errors = rig.errors(phasor)
        for error, limit, reports in zip(errors, (1, 0.005, 0.1), (7, 14, 14), strict=True):
            outside = np.flatnonzero(error > limit)
            response = np.ptp(outside) / rig.rate if len(outside) else 0
            assert response < reports / min(rig.reports, rig.nominal)
        tags, result = rig.run(phasor)
        progress = (np.log(result.phasor) / np.log(step)).real
        assert abs(rig.time[tags][np.argmax(progress > 0.5)] - instant) < 0.25 / rig.reports
        assert -0.1 < progress.min() < progress.max() < 1.1


def test_latency(rig):
    assert rig.latency / rig.rate < 7 / rig.reports


def test_either_rotation_gives_phase_a():
    rig = make_rig(*RIGS[0])
    wave = np.sqrt(2) * np.cos(2 * np.pi * 50 * rig.time + 0.4 - TURNS)
    rig.native.reset()
    result = rig.native.run(Phases(*wave))
    assert result.valid[-1]
    assert result.phasor[-1] == pytest.approx(np.exp(0.4j), abs=1e-3)


def test_is_invalid_on_noise_and_out_of_range(rig):
    noise = np.random.default_rng(0).standard_normal((3, len(rig.time)))
    assert not rig.run(0 * rig.steady(0))[1].valid.any()
    assert not rig.run(0 * rig.steady(0), noise)[1].valid.any()
    assert not rig.run(rig.steady(0.3 * rig.reports))[1].valid.any()


def test_a_record_s_rows_are_the_instants_that_they_describe():
    time = np.arange(3200) / 1600
    wave = np.cos(2 * np.pi * (49 * time + time**2 / 2)) + 0.1 * np.cos(2 * np.pi * 22 * time)
    record = Record.from_arrays(1600, {"VA": wave}, nominal_frequency=50)
    track = measure_frequency(record, method="m-class")
    assert track.valid[(time > 0.35) & (time < 1.87)].all()
    assert not track.valid[time > 1.89].any()
    assert np.abs(track.frequency - 49 - time)[track.valid].max() < 0.01


def test_is_bit_exact_on_extreme_samples():
    wave = np.cos(2 * np.pi * 51 * np.arange(400) / 800 + TURNS)
    wave[:, 250:270] *= 3e38
    meter = FrequencyMeter(800, 50, "m-class", reports=100)
    assert verify(meter, list(wave.astype(np.float32)))


@pytest.mark.parametrize("arguments", [{"rate": 600}, {"phases": 2}, {"reports": 5}])
def test_refuses_what_it_cannot_measure(arguments):
    with pytest.raises(SettingError):
        Synchrophasor(**{"rate": 1920} | arguments)
