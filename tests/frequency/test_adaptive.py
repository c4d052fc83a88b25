"""The adaptive estimator, against signals whose frequency is known in closed form.

The P-class limits are those of IEC/IEEE 60255-118-1, applied to every sample.
"""

from functools import cache

import numpy as np
import pytest

from relaygen import build, verify
from relaygen.cost import worst_cycles
from relaygen.translate import translate
from relaymodel.errors import RelaysmithError
from relaymodel.frequency.adaptive import Adaptive
from relaymodel.threephase import Phases
from relaysmith.records import read_record, select_voltages, waveforms

EVENT = 0.6  # s


class Rig:
    def __init__(self, rate, nominal, phases):
        self.rate, self.nominal, self.phases = rate, nominal, phases
        self.native = build(Adaptive(rate, nominal, phases))
        self.time = np.arange(round(1.4 * rate)) / rate
        self.after = self.time >= EVENT
        self.since = np.maximum(self.time - EVENT, 0)

    def angles(self, deviation=0.0, shift=0.0):
        turns = np.cumsum(np.full_like(self.time, self.nominal) + deviation) / self.rate
        return 2 * np.pi * (turns - np.arange(3)[:, None] / 3) + 0.7 + shift

    def noise(self, size, seed=0):
        return size * np.random.default_rng(seed).standard_normal((3, len(self.time)))

    def run(self, wave):
        self.native.reset()
        return self.native.run(Phases(*wave.astype(np.float32)))

    def errors(self, wave, deviation=0.0, rocof=0.0):
        """The sizes of the errors in frequency and ROCOF, from the event on."""
        result = self.run(wave)
        return (
            np.abs(result.frequency - self.nominal - deviation)[self.after],
            np.abs(result.rocof - rocof)[self.after],
        )

    def cycles_outside(self, error, band):
        return (np.flatnonzero(error > band).max(initial=-1) + 1) * self.nominal / self.rate


make_rig = cache(Rig)


@pytest.fixture(
    params=[(800, 50, 3), (1000, 60, 1), (5760, 60, 3), (5000, 50, 1), (12800, 50, 3)], ids=str
)
def rig(request):
    return make_rig(*request.param)


@pytest.fixture
def usual():
    return make_rig(5760, 60, 3)


@pytest.mark.parametrize("deviation", [-10, -2, -0.3, 0, 2, 10])
def test_steady_frequency(rig, deviation):
    frequency, rocof = rig.errors(np.cos(rig.angles(deviation)), deviation)
    assert frequency.max() < 0.001
    assert rocof.max() < 0.01


def test_p_class_harmonics(rig):
    angles = rig.angles()
    for order in range(2, min(51, int(rig.rate / rig.nominal / 2))):
        frequency, rocof = rig.errors(np.cos(angles) + 0.01 * np.cos(order * angles))
        assert frequency.max() < 0.005, order
        assert rocof.max() < 0.4, order


@pytest.mark.parametrize("hertz", [0.5, 2.0])
@pytest.mark.parametrize(("depth", "swing"), [(0.1, 0), (0, 0.1)])
def test_p_class_modulation(rig, hertz, depth, swing):
    x = 2 * np.pi * hertz * rig.time
    wave = (1 + depth * np.cos(x)) * np.cos(rig.angles(shift=swing * np.sin(x)))
    true_rocof = -2 * np.pi * swing * hertz**2 * np.sin(x)
    frequency, rocof = rig.errors(wave, swing * hertz * np.cos(x), true_rocof)
    assert frequency.max() < 0.06
    assert rocof.max() < 2.3


@pytest.mark.parametrize("slope", [-1, 1])
def test_p_class_ramp(rig, slope):
    deviation = slope * (rig.time - 2)
    frequency, rocof = rig.errors(np.cos(rig.angles(deviation)), deviation, slope)
    assert frequency.max() < 0.01
    assert rocof.max() < 0.4


@pytest.mark.parametrize(("gain", "degrees"), [(0.1, 0), (-0.1, 0), (0, 10), (0, -10)])
@pytest.mark.parametrize("start", [0, 0.9, 2.4])
def test_p_class_steps(rig, gain, degrees, start):
    wave = (1 + gain * rig.after) * np.cos(rig.angles(0, start + np.radians(degrees) * rig.after))
    frequency, rocof = rig.errors(wave)
    assert rig.cycles_outside(frequency, 0.005) < 4.5
    assert rig.cycles_outside(rocof, 0.4) < 6
    assert frequency.max() < 0.1


@pytest.mark.parametrize("seed", range(5))
def test_is_both_quick_and_quiet(usual, seed):
    step = 0.4 * usual.after
    error, _ = usual.errors(np.cos(usual.angles(step)) + usual.noise(0.003, seed), step)
    assert usual.cycles_outside(error, 0.05) < 1.3
    error, _ = usual.errors(np.cos(usual.angles(0.8)) + usual.noise(0.01, seed), 0.8)
    assert np.mean(error**2) < 1e-5


@pytest.mark.parametrize("size", [-5, 1.5])
def test_a_step_that_looks_like_a_jump_is_followed(rig, size):
    step = size * rig.after
    error, _ = rig.errors(np.cos(rig.angles(step)), step)
    assert rig.cycles_outside(error, 0.05) < (3 if rig.phases == 3 else 7)


@pytest.mark.parametrize("jump", [0, 0.1])
def test_follows_an_islanding_ramp(rig, jump):
    ramp = -5 * rig.since
    wave = np.cos(rig.angles(ramp, jump * rig.after))
    frequency, rocof = rig.errors(wave, ramp, -5)
    assert frequency.max() < 0.16
    assert rig.cycles_outside(frequency, 0.02) < (4 if rig.phases == 3 else 12)
    assert rig.cycles_outside(rocof, 0.5) < 4
    assert rig.run(wave).valid[rig.after].all()


@pytest.mark.parametrize("duration", [0.01, 0.025, 0.05, 0.1])
def test_rides_through_a_fault_and_its_clearing(rig, duration):
    fault = rig.after & (rig.since < duration)
    wave = (1 - np.array([[0.4], [0.1], [0]]) * fault) * np.cos(rig.angles(0.2, 0.3 * fault))
    frequency, _ = rig.errors(wave, 0.2)
    assert frequency.max() < 0.1


@pytest.mark.parametrize("level", [1e-6, 1.0, 7e5])
@pytest.mark.parametrize("gains", [(1, 1, 1), (1, 0.5, 0.8), (1, 0, 0)])
@pytest.mark.parametrize("order", [[0, 1, 2], [0, 2, 1]])
def test_any_level_balance_and_rotation(usual, level, gains, order):
    wave = level * (np.array(gains)[:, None] * np.cos(usual.angles(-1.3)) + 0.05)
    assert usual.errors(wave[order], -1.3)[0].max() < 0.001


@pytest.mark.parametrize("noise", [0, 1e-3, 10])
def test_is_invalid_without_a_signal_and_recovers(rig, noise):
    lost = (rig.time > 0.3) & (rig.time < 0.9)
    deviation = np.where(rig.after, 3.0, -1.0)
    result = rig.run(np.where(lost, rig.noise(noise), np.cos(rig.angles(deviation))))
    assert np.isfinite([result.frequency, result.rocof]).all()
    assert result.frequency[0] == rig.nominal
    assert not result.valid[0]
    assert not result.valid[lost & (rig.time > 0.33)].any()
    assert result.valid[rig.time > 0.9 + 9 / rig.nominal].all()
    assert np.abs(result.frequency - rig.nominal - deviation)[result.valid].max() < 0.05


def test_does_not_drift_in_an_hour():
    rig = make_rig(800, 50, 3)
    wave = np.cos(2 * np.pi * (51.3 * np.arange(8000) / 800 - np.arange(3)[:, None] / 3))
    result = rig.run(np.tile(wave.astype(np.float32), 360))
    assert np.abs(result.frequency[800:] - 51.3).max() < 1e-4


def test_extreme_samples_stay_finite_and_bit_exact():
    wave = np.cos(make_rig(800, 50, 3).angles(1.0))[:, :700]
    wave[:, 200:260] *= 3e38
    wave[:, 300:360] *= 1e-20
    assert verify(Adaptive(800, 50), list(wave.astype(np.float32)))


def test_leaves_room_for_the_relay_elements():
    assert worst_cycles(translate(Adaptive(5760))) < 15_000


@pytest.mark.parametrize("arguments", [{"rate": 600}, {"rate": 1920, "phases": 2}])
def test_refuses_what_it_cannot_measure(arguments):
    with pytest.raises(RelaysmithError):
        Adaptive(**arguments)


@pytest.mark.parametrize(
    ("name", "channels", "start"),
    [("rust-comtrade/real_1999_bin.cfg", None, 0.2), ("wisp-comtrade/2.cfg", [1, 2, 3], 7.0)],
)
def test_agrees_with_a_count_of_cycles_on_field_records(public_records, name, channels, start):
    record = read_record(public_records / name)
    waves = waveforms(record, select_voltages(record, channels).channels)
    values = np.array(waves.values, dtype=np.float32)
    result = build(Adaptive(waves.rate, 50)).run(Phases(*values))
    late = waves.time > start
    wave = values[0]
    rising = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0) & late[:-1])
    crossings = (rising + wave[rising] / (wave[rising] - wave[rising + 1])) / waves.rate
    counted = (len(crossings) - 1) / np.ptp(crossings)
    assert result.valid.mean() > 0.95
    assert result.valid[waves.time > min(start, 2.5)].all()  # before that, poles are slipping
    assert result.frequency[late].mean(dtype=float) == pytest.approx(counted, abs=0.003)


@pytest.mark.parametrize("slope", [-1, 1])
@pytest.mark.parametrize("start", [0, 0.8, 1.6, 2.4])
def test_p_class_from_two_cycles_after_a_ramp_begins(rig, slope, start):
    deviation = slope * (rig.since - 2)
    frequency, rocof = rig.errors(np.cos(rig.angles(deviation, start)), deviation, slope)
    assert rig.cycles_outside(frequency, 0.01) <= 2
    assert rig.cycles_outside(rocof, 0.4) <= 2


@pytest.mark.parametrize("share", [-0.38, 0.38])
def test_finds_a_frequency_near_the_end_of_its_reach(rig, share):
    for deviation in (share * rig.nominal * rig.after, np.full_like(rig.time, share * rig.nominal)):
        result = rig.run(np.cos(rig.angles(deviation)))
        late = rig.since > 0.25
        assert result.valid[late].all()
        assert np.abs(result.frequency - rig.nominal - deviation)[late].max() < 0.05


@pytest.mark.parametrize("seed", range(8))
def test_no_valid_estimate_is_far_out_in_an_evolving_fault(rig, seed):
    random = np.random.default_rng(seed)
    gain = np.ones((3, len(rig.time)), complex)
    for instant in EVENT + np.cumsum(random.uniform(0.02, 0.07, 6)):
        phasors = random.uniform(0.3, 1, (3, 1)) * np.exp(1j * random.uniform(-0.4, 0.4, (3, 1)))
        gain[:, rig.time > instant] = phasors
    result = rig.run((gain * np.exp(1j * rig.angles())).real + rig.noise(1e-3, seed))
    assert np.abs(result.frequency - rig.nominal)[result.valid].max() < 1
    assert result.valid[-1]


def test_a_load_step_on_a_noisy_bus_is_no_rocof(rig):
    for degrees in (-0.5, 0.3):
        noise = rig.noise(1e-3 * np.sqrt(rig.rate / 800))  # of one density at every rate
        wave = np.cos(rig.angles(0, np.radians(degrees) * rig.after)) + noise
        assert rig.errors(wave)[1].max() < 0.4


def run_on(path, channels):
    record = read_record(path)
    waves = waveforms(record, select_voltages(record, channels).channels)
    values = np.resize(np.array(waves.values, dtype=np.float32), (3, len(waves.time)))
    return build(Adaptive(waves.rate, 50, len(channels))).run(Phases(*values))


@pytest.mark.parametrize("channels", [[1, 2, 3], [1], [2], [3]])
def test_a_recorded_fault_on_a_large_grid_moves_no_valid_estimate_far(public_records, channels):
    result = run_on(public_records / "relaylab/two_phase_fault.cfg", channels)
    assert result.valid.mean() > 0.5
    assert np.abs(result.frequency[result.valid] - 50).max() < 1


def test_recordings_of_quiet_mains_have_little_rocof(public_records):
    from scipy.io import wavfile
    from scipy.signal import resample_poly

    rate, samples = wavfile.read(public_records / "enf-whu/115_ref.wav")
    wave = resample_poly(samples.astype(float), 2, 1)[:-100]
    socket = build(Adaptive(2 * rate, 50, 1)).run(Phases(wave, wave, wave))
    for result in (socket, run_on(public_records / "rust-comtrade/real_1999_bin.cfg", [6, 7, 8])):
        assert result.valid.mean() > 0.95
        assert np.abs(result.rocof[result.valid]).max() < 0.2
