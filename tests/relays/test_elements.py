import numpy as np
import pytest

from relaygen import build
from relaymodel.designs.frequency_relay import FrequencyRelay
from relaymodel.elements import (
    FrequencyStage,
    RocofElement,
    Timer,
    UndervoltageBlocking,
    VectorSurge,
)
from relaymodel.errors import SettingError
from relaymodel.threephase import Phases

RATE = 1920.0
TIME = np.arange(round(2.5 * RATE)) / RATE
SHIFTS = np.array([[0], [-2 * np.pi / 3], [2 * np.pi / 3]])


def voltages(frequency=60.0, level=1.0, angle=0.0):
    turns = np.cumsum(np.broadcast_to(frequency, TIME.shape)) / RATE
    return level * np.cos(2 * np.pi * turns + np.radians(angle) + SHIFTS)


def first(flags):
    assert flags.any()
    return TIME[np.argmax(flags)]


def test_timer_needs_an_unbroken_input_each_way():
    timer = Timer(10, pickup=0.2, dropout=0.3)
    given = "0110111100010000000"
    assert "".join(str(int(timer.step(c == "1"))) for c in given) == "0000001111111110000"


def test_timer_of_no_delay_follows_its_input():
    given = np.random.default_rng(0).random(50) > 0.5
    assert (build(Timer(RATE)).run(given) == given).all()


@pytest.mark.parametrize("slope", [-2.0, 2.0])
def test_stage_trips_its_delay_after_a_ramp_passes_the_setting(slope):
    stage = FrequencyStage(RATE, 50, 50 + 0.6 * slope, delay=0.4)
    result = build(stage).run(50 + slope * TIME, False)
    assert first(result.pickup) == pytest.approx(0.6, abs=1.1 / RATE)
    assert first(result.trip) == pytest.approx(1.0, abs=1.1 / RATE)
    assert not build(stage).run(50 - slope * TIME, False).pickup.any()
    assert not build(stage).run(50 + slope * TIME, True).pickup.any()


def test_ripple_at_the_setting_does_not_restart_a_stage():
    ripple = 58.995 + 0.01 * np.sin(2 * np.pi * 120 * TIME)
    result = build(FrequencyStage(RATE, 60, 59, 1)).run(ripple, False)
    assert first(result.trip) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("slope", "constant"), [(1.2, 0.1), (-3.0, 0.1), (1.5, 0.4)])
def test_rocof_follows_the_filter_s_step_response(slope, constant):
    result = build(RocofElement(RATE, 1.0, 0.05, constant)).run(60 + slope * TIME, False)
    expected = -constant * np.log(1 - 1 / abs(slope))
    assert first(result.trip) == pytest.approx(expected + 0.05, abs=2 / RATE)


def test_rocof_forgets_what_it_saw_while_blocked():
    result = build(RocofElement(RATE)).run(np.where(TIME < 1, 45.0, 59.0), TIME < 1)
    assert not result.pickup.any()


@pytest.mark.parametrize("frequency", [57.0, 60.0, 62.3])
@pytest.mark.parametrize("sign", [-1, 1])
def test_surge_measures_a_jump_at_any_point_on_the_wave(frequency, sign):
    for start in 1 + np.arange(12) / 12 / 60:
        for jump, trips in ((9, False), (11, True)):
            wave = voltages(frequency, angle=sign * jump * (start <= TIME))
            result = build(VectorSurge(RATE, setting=10)).run(Phases(*wave), TIME < 0.1)
            assert result.trip.any() == trips
        assert 0.02 < first(result.trip) - start < 0.045
        assert np.count_nonzero(np.diff(result.trip)) == 2


def test_surge_ignores_a_jump_of_one_phase():
    wave = voltages(angle=np.array([[30], [0], [0]]) * (TIME >= 1))
    assert not build(VectorSurge(RATE)).run(Phases(*wave), TIME < 0.1).pickup.any()


def test_only_the_nominal_reference_sees_a_ramp():
    wave = Phases(*voltages(60 + TIME))
    assert not build(VectorSurge(RATE, setting=6)).run(wave, TIME < 0.1).pickup.any()
    result = build(VectorSurge(RATE, setting=6, reference="nominal")).run(wave, TIME < 0.1)
    # 360·(1 - 60/f) = 6; half a cycle to the middle of a measurement, and five crossings.
    assert first(result.pickup) - (60 / (1 - 6 / 360) - 60) == pytest.approx(0.021, abs=0.005)


@pytest.mark.parametrize("rated", [100 / np.sqrt(2), None])
@pytest.mark.parametrize(("sag", "blocks"), [(0.72, False), (0.68, True)])
def test_blocking_watches_the_lowest_phase(rated, sag, blocks):
    wave = voltages(level=100)
    wave[1, (TIME >= 1) & (TIME < 1.5)] *= sag
    blocked = build(UndervoltageBlocking(RATE, rated=rated)).run(Phases(*wave), True)
    assert first(~blocked) == pytest.approx(0.26, abs=0.01)
    assert list(blocked[np.searchsorted(TIME, [0.99, 1.02, 1.74, 1.78])]) == [0, blocks, blocks, 0]


def keen(**settings):
    return FrequencyRelay(
        RATE,
        stages=[(59.5, 0), (60.5, 0)],
        rocof=0.5,
        rocof_delay=0,
        surge=4,
        surge_delay=0,
        **settings,
    )


@pytest.mark.parametrize("method", ["adaptive", "zero-crossing", "fourier"])
@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize("voltage", [None, 70.0])
def test_no_trip_at_start_on_a_dead_line_or_on_return(method, phases, voltage):
    rng = np.random.default_rng(1)
    relay = keen(method=method, phases=phases, voltage=voltage)
    for off in 0.8 + np.arange(8) / 8 / 60:
        dead = (off <= TIME) & (off + 0.5 > TIME)
        wave = voltages(60.2, 100 * ~dead, rng.uniform(0, 360) * (off < TIME))
        result = build(relay).run(Phases(*wave + rng.normal(0, 0.02, wave.shape)))
        assert not result.trip.any()
        assert not result.blocked[[round(0.79 * RATE), -1]].any()
    for level in (0, 0.02):
        assert build(relay).run(Phases(*rng.normal(0, level, wave.shape))).blocked.all()


def test_no_trip_when_an_induced_voltage_gives_way_to_the_real_one():
    wave = voltages(level=np.where(TIME < 1, 2, 100), angle=70 * (TIME >= 1))
    result = build(keen()).run(Phases(*wave))
    assert not result.trip.any()
    assert not result.blocked[-1]


@pytest.mark.parametrize("phases", [1, 3])
def test_the_defaults_ride_through_a_small_jump_of_phase(phases):
    rng = np.random.default_rng(2)
    relay = FrequencyRelay(RATE, phases=phases)
    for jump, noise in ((0.6, 0), (-0.6, 0.003), (2, 0.01), (8, 0.003)):
        wave = voltages(angle=jump * (TIME >= 1))
        result = build(relay).run(Phases(*wave + rng.normal(0, noise, wave.shape)))
        assert not result.trip.any()
        assert not result.blocked[TIME > 0.5].any()


def test_a_stage_does_not_count_the_time_of_an_invalid_estimate():
    wave = voltages(58.0)
    burst = (TIME >= 0.8) & (TIME < 1)
    wave[:, burst] = np.random.default_rng(3).normal(0, 1.5, (3, burst.sum()))
    relay = FrequencyRelay(RATE, stages=[(59, 1)], rocof=None, surge=None, voltage=0.7)
    result = build(relay).run(Phases(*wave))
    assert first(result.stage1.pickup) < 0.5
    assert not result.blocked[TIME > 0.5].any()
    assert 1.2 < first(result.trip) - first(result.stage1.pickup) < 1.35


def test_each_element_reaches_the_relay_s_trip():
    wave = Phases(*voltages(60 - 2 * np.maximum(TIME - 1, 0)))
    off = {"stages": (), "rocof": None, "surge": None}
    assert not build(FrequencyRelay(RATE, **off)).run(wave).trip.any()
    cases = [({"stages": [(65, 1)] * n + [(59, 0.3)]}, 1.8) for n in range(6)]
    cases += [({"rocof": 1}, 1.2 + 0.1 * np.log(2))]
    cases += [({"surge": 6, "surge_reference": "nominal"}, 1.51)]
    for settings, ideal in cases:
        assert (
            -0.01
            < first(build(FrequencyRelay(RATE, **off | settings)).run(wave).trip) - ideal
            < 0.07
        )


@pytest.mark.parametrize(
    "settings",
    [
        {"stages": [(60, 1)]},
        {"stages": [(59, 1)] * 7},
        {"stages": [59]},
        {"rocof": -1},
        {"rocof_delay": -1},
        {"restore": 0},
        {"undervoltage": 70},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(SettingError):
        FrequencyRelay(RATE, **settings)
