"""The `hindsight` method, against simulated CTs whose true current is known."""

import numpy as np
import pytest

from relaygen import build
from relaymodel.errors import SettingError
from relaymodel.plants.transformer import CurrentTransformer
from relaysmith.analysis.hindsight import repair
from relaysmith.studies.ct.events import EVENTS
from relaysmith.studies.ct.recordings import CORES, healthy, saturated
from relaysmith.studies.ct.shots import Fault, shoot

NOMINAL, RATE, FINER, PEAK, INCEPTION = 60.0, 3840.0, 10, 100.0, 0.05


def fault(seconds=0.25):
    """Fully offset, at FINER times the rate."""
    time = np.arange(round(seconds * RATE * FINER)) / (RATE * FINER)
    since = np.maximum(time - INCEPTION, 0)
    return PEAK * (np.exp(-since / 0.04) - np.cos(2 * np.pi * NOMINAL * since))


def through_ct(ratio, burden=1.0, remanence=0.0):
    """The true current and the measured one, at RATE."""
    ct = CurrentTransformer(RATE * FINER, NOMINAL, burden, remanence)
    secondary = build(ct).run(ratio)[::FINER]
    return ratio[::FINER], secondary + np.random.default_rng(0).normal(0, 0.02, len(secondary))


def untouched(current, rate=RATE, **options):
    found = repair(current, rate, NOMINAL, **options)
    return np.array_equal(found.current, current) and not found.saturated.any()


@pytest.fixture(scope="module")
def shot():
    return through_ct(fault())


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize("per_cycle", [16, 33.3, 256])
def test_a_fault_is_restored_behind_any_core(core, per_cycle):
    rng = np.random.default_rng(1)
    for _ in range(3):
        recording = saturated("fault", per_cycle, rng, core=core)
        assert recording.error(repair(recording.measured, recording.rate, NOMINAL).current) < 3


@pytest.mark.parametrize(
    "event", ["cleared", "reclosed", "evolving", "distorted", "generator", "motor", "swing"]
)
def test_other_events_are_restored(event):
    rng = np.random.default_rng(2)
    recordings = [saturated(event, 48, rng) for _ in range(15)]
    errors = [r.error(repair(r.measured, r.rate, NOMINAL).current) for r in recordings]
    assert np.median(errors) < 2  # each lost over 10 %


@pytest.mark.parametrize("event", EVENTS)
def test_a_perfect_ct_is_left_alone(event):
    rng = np.random.default_rng(3)
    for per_cycle in (12, 20, 64, 200):
        for field in (False, True):
            recording = healthy(event, per_cycle, rng, field)
            assert untouched(recording.measured, recording.rate)


@pytest.mark.parametrize("seed", [4, 151, 389, 409])
def test_a_first_saturated_half_wave_is_not_taken_for_a_change(seed):
    recording = saturated("fault", 64, np.random.default_rng(seed))
    assert recording.error(repair(recording.measured, recording.rate, NOMINAL).current) < 2


ANGLE = 2 * np.pi / 32 * np.arange(-3 * 32, 10 * 32)
SINCE, HISS = np.maximum(ANGLE, 0), np.random.default_rng(0).normal(0, 3e-4, len(ANGLE))


@pytest.mark.parametrize("rise", [0.2, 0.35, 0.5])
def test_a_soft_start_is_not_a_loss(rise):
    for phase in (2.0, 2.2, 2.4, 2.6):
        current = 0.03 * np.sin(ANGLE + 1) - np.expm1(-SINCE / rise) * np.sin(ANGLE + phase)
        assert untouched(current + HISS, 32 * NOMINAL)


@pytest.mark.parametrize("x_over_r", [15, 25, 40])
def test_a_rectifier_s_pulses_come_at_no_one_flux(x_over_r):
    pulses = 0.8 * np.maximum(np.sin(ANGLE + 4.2), 0)
    current = (ANGLE > 0) * (np.exp(-SINCE / x_over_r) - np.cos(ANGLE) - pulses)
    assert untouched(current + HISS, 32 * NOMINAL)


def test_only_what_is_marked_changes(shot):
    ratio, measured = shot
    found = repair(measured, RATE, NOMINAL)
    assert np.array_equal(found.current != measured, found.saturated)
    assert np.array_equal(found.uncertainty > 0, found.saturated)
    assert found.saturated[np.abs(ratio - measured) > 0.02 * PEAK].all()
    assert not found.unreliable.any()


@pytest.mark.parametrize("scale", [-1, 1e-200, 1e200])
def test_scale_and_sign_do_not_matter(shot, scale):
    ratio, measured = shot
    assert np.abs(repair(scale * measured, RATE, NOMINAL).current / scale - ratio).max() < 1


def test_the_uncertainty_holds_the_truth_and_is_not_idle():
    rng, inside, widths = np.random.default_rng(4), [], []
    for event in ("fault", "evolving", "distorted", "arcing") * 5:
        recording = saturated(event, 32, rng)
        found = repair(recording.measured, recording.rate, NOMINAL)
        inside += list(
            (np.abs(found.current - recording.ratio) < found.uncertainty)[found.saturated]
        )
        widths += list(found.uncertainty[found.saturated] / recording.peak)
    assert np.mean(inside) > 0.9 and np.median(widths) < 0.03


def test_the_uncertainty_allows_for_an_ac_coupled_recorder():
    rng, inside, widths = np.random.default_rng(6), [], []
    for _ in range(30):
        recording = saturated("fault", 32, rng, field=True)
        found = repair(recording.measured, recording.rate, NOMINAL)
        held = np.abs(found.current - recording.ratio) < found.uncertainty
        inside += list(held[found.saturated])
        widths += list(found.uncertainty[found.saturated] / recording.peak)
    assert np.mean(inside) > 0.93 and np.median(widths) < 0.06


@pytest.mark.parametrize(("burden", "remanence"), [(1.0, 0.0), (1.0, 0.6), (0.3, -0.5)])
def test_the_time_to_saturation(burden, remanence):
    ratio, measured = through_ct(fault(), burden, remanence)
    true = np.argmax(np.abs(ratio - measured) > 0.05 * PEAK) / RATE - INCEPTION
    assert repair(measured, RATE, NOMINAL).time_to_saturation == pytest.approx(true, abs=6e-4)


def test_a_record_that_missed_the_inception_needs_a_pickup_and_has_no_time(shot):
    ratio, measured = (current[round(0.066 * RATE) :] for current in shot)
    found = repair(measured, RATE, NOMINAL, pickup=5)
    assert np.abs(found.current - ratio).max() < 2 and found.time_to_saturation is None


def test_a_fault_below_the_pickup_is_left_alone(shot):
    assert untouched(shot[1], pickup=2 * PEAK)


def test_a_breaker_that_opens_while_the_core_is_saturated():
    ratio = fault()
    falls = np.flatnonzero((ratio[:-1] > 0) & (ratio[1:] <= 0))
    ratio[falls[2] :] = 0
    ratio, measured = through_ct(ratio)
    assert np.abs(ratio - measured)[falls[2] // FINER - 8] > 0.3 * PEAK
    assert np.abs(repair(measured, RATE, NOMINAL).current - ratio).max() < 2


def test_a_loss_that_the_breaker_could_have_made_is_reported_and_not_repaired():
    ratio = fault()
    ratio[np.flatnonzero((ratio[:-1] > 0) & (ratio[1:] <= 0))[1] :] = 0
    ratio, measured = through_ct(ratio, burden=0.15, remanence=0.1)
    found, lost = repair(measured, RATE, NOMINAL), np.abs(ratio - measured) > 0.1 * PEAK
    assert lost.any() and found.unreliable[lost].all()
    assert np.array_equal(found.current, measured)


def test_a_core_that_later_carried_more_flux_did_not_saturate(shot):
    ratio, measured = shot
    second_cycle = round((INCEPTION + 1 / NOMINAL) * RATE)
    spliced = np.concatenate([measured[:second_cycle], ratio[second_cycle:]])
    assert np.abs(spliced - ratio).max() > PEAK and untouched(spliced)


def test_a_dropped_sample_is_not_saturation():
    ratio = PEAK * LOAD[:960] * (np.arange(960) >= 192)
    for dropped in range(400, 432, 2):
        assert untouched(np.where(np.arange(len(ratio)) == dropped, 0, ratio))


def test_a_fault_longer_than_one_fit():
    ratio, measured = through_ct(fault(1.0), burden=2.2)
    assert np.abs(ratio - measured)[-64:].max() > 0.2 * PEAK
    assert np.abs(repair(measured, RATE, NOMINAL).current - ratio).max() < 2


NOISE = np.random.default_rng(5).normal(size=2000)
LOAD = np.sin(2 * np.pi * NOMINAL / RATE * np.arange(2000))
ODD_CHANNELS = {
    "empty": np.zeros(0),
    "one sample": np.ones(1),
    "under two cycles": fault()[::FINER][180:300],
    "dead": np.zeros(2000),
    "constant": np.full(2000, 3.0),
    "step": np.repeat([0.0, 1.0], 1000),
    "spike": np.eye(2000)[700],
    "noise": NOISE,
    "noise on an offset": NOISE + 3,
    "last bit": np.round(0.3 * NOISE),
    "load": LOAD + 0.01 * NOISE,
    "noisy load": LOAD + 0.2 * NOISE,
    "clipped": np.clip(fault()[::FINER], -1.2 * PEAK, 1.2 * PEAK),
    "clipped hard": np.clip(fault()[::FINER], -0.5 * PEAK, 0.5 * PEAK),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pickup", [None, 1e-3])
@pytest.mark.parametrize("name", ODD_CHANNELS)
def test_odd_channels_are_left_alone(name, pickup):
    assert untouched(ODD_CHANNELS[name], pickup=pickup)


@pytest.mark.parametrize(
    ("current", "rate", "pickup", "message"),
    [
        ([0, np.nan], RATE, None, "must be finite"),
        (np.zeros((2, 9)), RATE, None, "one row"),
        (LOAD, 480, None, "needs 10 samples a cycle, not 8"),
        (LOAD, RATE, 0, "pickup must be a positive"),
        (LOAD, RATE, True, "pickup must be a positive"),
        (LOAD, RATE, "high", "pickup must be a positive"),
    ],
)
def test_refusals(current, rate, pickup, message):
    with pytest.raises(SettingError, match=message):
        repair(current, rate, NOMINAL, pickup)


def test_a_core_that_goes_on_to_saturate_both_ways_is_repaired_both_ways():
    shot = shoot(Fault(2.1, 0.8, 5), np.random.default_rng(0))
    loss = (shot.ratio - shot.measured) / shot.peak
    assert loss.min() < -0.3 < 0.3 < loss.max()
    assert (
        np.abs(repair(shot.measured, 20_000, 60, 7.5).current - shot.ratio).max() < 0.02 * shot.peak
    )
