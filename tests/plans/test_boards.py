"""The three-phase bench: its real firmware on the chip models, against the host bench."""

import math
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

from relayhil.bench.calibration import CalibrationError
from relayhil.bench.replay import open_corrector, replay
from relayhil.boards.three_phase import InjectorBoard, RelayBoard
from relayhil.errors import BenchError, WrongFirmware
from relayhil.plans.boards import BoardTester
from relayhil.plans.host import HostTester
from relayhil.plans.judging import Expect, judge
from relayhil.plans.kinds.playback import Excerpt
from relayhil.plans.opening import open_tester
from relayhil.plans.plan import read_test
from relayhil.plans.subject import Connections, Subject
from relayhil.target.wiring import DAQ_INPUTS, SIGNALS
from relayhil.virtual import Imperfections
from relayhil.virtual.bench import ThreePhaseBench
from relayhil.virtual.machine import Chip
from relaymodel import Block
from relaymodel.designs.relay_test_set import RelayTestSet
from relaymodel.elements.timer import Timer
from relaymodel.filters import Rms
from relaymodel.threephase import Phases

RATE = 1920
SLACK = 2 / RATE + 0.3e-3  # s: two samples, and the converters' delay
LINE = {"length_km": 80, "r1": 0.12, "x1": 0.49, "r0": 0.36, "x0": 1.62}
STEP = [{"seconds": 0.03, "IA": 100}, {"seconds": 0.06, "IA": 1000, "VA": 6e4, "receive": True}]


class Decision(NamedTuple):
    trip: bool
    send: bool
    started: bool


class Overcurrent(Block):
    """On phase A. It echoes `receive`, or chatters on that line."""

    def __init__(self, rate: float = RATE, pickup: float = 500.0, chatters: bool = False) -> None:
        self.rms = Rms(rate)
        self.timer = Timer(rate, 0.02)
        self.pickup = pickup
        self.chatters = chatters
        self.send = False

    def step(self, voltage: Phases, current: Phases, receive: bool) -> Decision:
        started = self.rms.step(current.a) > self.pickup
        self.send = not self.send if self.chatters else receive
        return Decision(self.timer.step(started), self.send, started)


TEST_SET, RELAY = RelayTestSet(), Overcurrent()


def subject_of(block=RELAY, **keys):
    return Subject(block, RATE, 60, Connections(line=LINE, voltage=138e3, **keys))


@pytest.fixture(scope="module")
def subject():
    return subject_of()


def sequence(subject, states=STEP):
    return next(read_test({"kind": "sequence", "state": states}, "test").trials(subject))


def fault(subject, **keys):
    keys = {"kind": "fault", "prefault": 0.04, "duration": 0.1, "breaker": 0.02} | keys
    return next(read_test(keys, "test").trials(subject))


def playback(subject, amps):
    test = read_test({"kind": "playback", "record": "made", "prefault": 0.0}, "test")
    return next(test.playing(Excerpt(0.0, {"IA": amps})).trials(subject))


class Rig(NamedTuple):
    bench: ThreePhaseBench
    injector: InjectorBoard
    relay: RelayBoard

    def tester(self, subject, wait=None):
        return BoardTester(subject, self.injector, self.relay, wait or self.bench.advance)

    def volts(self, name, ago=0.0):
        times = self.bench.now - np.atleast_1d(ago)
        return self.bench._world.voltages(DAQ_INPUTS[name], times)

    def is_dead(self):
        signals = [abs(self.volts(name)[0] - 2.048) < 0.005 for name in SIGNALS]
        lines = [self.volts(name)[0] == 0 for name in DAQ_INPUTS if name not in SIGNALS]
        return all(signals + lines)


@pytest.fixture
def start():
    with ExitStack() as stack:

        def start(**options):
            bench = stack.enter_context(ThreePhaseBench(TEST_SET, RELAY, rate=RATE, **options))
            injector = stack.enter_context(InjectorBoard(bench.port("simulator")))
            return Rig(bench, injector, stack.enter_context(RelayBoard(bench.port("corrector"))))

        yield start


def once_tripped(rig, action):
    """A `wait` that acts once, when the trip line is high in a shot."""
    pending = [action]

    def wait(seconds):
        rig.bench.advance(seconds)
        if pending and rig.injector.status().activity.name == "RUNNING" and rig.volts("trip")[0]:
            pending.pop()()

    return wait


LONG = [{"seconds": 0.25, "IA": 1000, "VB": 100, "receive": True}]


def assert_alike(edges, expected, slack=SLACK):
    assert edges.keys() == expected.keys()
    for name, times in expected.items():
        assert edges[name] == pytest.approx(times, abs=slack), name


def phasor(trace, name, hertz, part=slice(100, 500)):
    phases = 2 * np.pi * hertz * np.arange(part.start, part.stop) / trace.rate
    basis = np.column_stack([np.cos(phases), -np.sin(phases), np.ones_like(phases)])
    real, imaginary, offset = np.linalg.lstsq(basis, trace.channels[name][part], rcond=None)[0]
    return complex(real, imaginary) / math.sqrt(2), offset


def test_a_fault_is_cleared_as_on_the_host_and_breaks_no_rule(start, subject):
    rig, trial = start(), fault(subject)
    seen, expected = rig.tester(subject).apply(trial), HostTester(subject).apply(trial)
    verdict, reference = judge(seen, Expect()), judge(expected, Expect())
    assert verdict.passed and not verdict.played
    assert 0.02 < verdict.trip_time < 0.04
    assert verdict.trip_time == pytest.approx(reference.trip_time, abs=SLACK)
    assert verdict.cleared_time == pytest.approx(reference.cleared_time, abs=SLACK)
    assert not rig.bench.violations("simulator") and not rig.bench.violations("corrector")
    assert rig.is_dead()


def test_the_log_the_lines_and_the_oscillogram_agree_with_the_host(start, subject):
    trial, tester, host = sequence(subject), start().tester(subject), HostTester(subject)
    seen, expected = tester.apply(trial), host.apply(trial)
    assert seen.flags.keys() == {"trip", "send", "started"}
    assert_alike(seen.flags, expected.flags)
    for line in ("trip", "send", "receive"):
        assert seen.lines[line][0] == pytest.approx(expected.lines[line][0], abs=SLACK)
    (trace,), (reference,) = tester.record(seen), host.record(expected)
    for name in ("VA", "IA"):
        got, wanted = (phasor(each, name, 60, slice(80, 170))[0] for each in (trace, reference))
        assert abs(got) == pytest.approx(abs(wanted), rel=2e-3)
        assert abs(np.angle(got / wanted)) < 2 * np.pi * 60 * SLACK


def test_the_oscillogram_of_a_long_shot_holds_what_surrounds_the_mark(start, subject):
    tester = start().tester(subject)
    seen = tester.apply(sequence(subject, [{"seconds": 0.3}, {"seconds": 0.4, "IA": 1000}]))
    (trace,) = tester.record(seen)
    assert len(trace.channels["IA"]) / trace.rate == pytest.approx(0.5, abs=1e-3)
    assert seen.zero - trace.start == pytest.approx(0.125, abs=SLACK)
    first = np.argmax(np.abs(trace.channels["IA"]) > 20)
    assert trace.start + first / trace.rate == pytest.approx(seen.zero, abs=2e-3)


def test_all_seven_dacs_move_at_one_instant(start, subject):
    rig = start(analog=Imperfections.ideal())
    rig.tester(subject)
    rig.injector.set_output(True)
    rig.injector.hold_levels(0, [3548] * 7)
    rig.bench.advance(0.001)
    waves = np.array([rig.volts(name, np.arange(0.01, 0, -1e-6)) for name in SIGNALS])
    assert waves[0, [0, -1]] == pytest.approx([2.048, 3.548], abs=1e-4)
    assert np.ptp(waves, axis=0).max() < 1e-5  # a microsecond apart would give 0.02 V


def test_calibration_leaves_only_the_adcs_skew(start):
    errors = {"dac_gain": (1.03, 0.97, 1.01), "adc_gain": (0.96, 1.04), "adc_offset": (0.05, -0.04)}
    subject = subject_of(filter=0.0)
    tester = start(analog=Imperfections(**errors)).tester(subject)
    state = dict.fromkeys(SIGNALS[:6], "100@0") | {"seconds": 0.3, "frequency": 250.0}
    (trace,) = tester.record(tester.apply(sequence(subject, [state])))
    fitted = [phasor(trace, name, 250) for name in SIGNALS[:6]]
    phasors, offsets = map(np.array, zip(*fitted, strict=True))
    assert np.abs(phasors) == pytest.approx(100, rel=1.5e-3)
    assert np.abs(offsets).max() < 0.05
    skews = np.angle(phasors / phasors[0]) / (2 * np.pi * 250)
    assert skews == pytest.approx(640e-9 * np.arange(6), abs=150e-9)


@pytest.mark.parametrize(
    ("method", "moves", "message"),
    [
        ("wire_adc", {4: None}, "IB, .* DAC 4 .* ADCINA4: there is no signal"),
        ("wire_adc", {1: 2, 2: 1}, "VB, .* follows another DAC"),
        ("wire_line", {0: None}, "trip line .* relay board's GPIO0 to the test set board's GPIO4"),
        ("wire_line", {1: None}, "receive line .* test set board's GPIO1 to the relay board's"),
    ],
)
def test_a_bad_wire_is_named(start, subject, monkeypatch, method, moves, message):
    wire = getattr(Chip, method)

    def miswire(chip, n, *rest):
        if moves.get(n, n) is not None:
            wire(chip, moves.get(n, n), *rest)

    monkeypatch.setattr(Chip, method, miswire)
    rig = start()
    with pytest.raises(CalibrationError, match=message):
        rig.tester(subject).apply(sequence(subject))
    assert rig.is_dead()


def test_full_logs_are_reported_and_keep_the_mark_and_the_end(start):
    subject = subject_of(Overcurrent(chatters=True))
    trial = sequence(subject, [{"seconds": 0.4}, {"seconds": 0.05, "IA": 1}])
    seen = start().tester(subject).apply(trial)
    assert (seen.zero, seen.end) == pytest.approx((0.4, 0.05), abs=2e-4)
    logged = sum(change.source >= 0 for change in seen.changes)
    assert seen.lost_events > 0
    assert logged + seen.lost_events == pytest.approx(0.45 * RATE, abs=1)
    verdict = judge(seen, Expect())
    assert "edges were lost" in verdict.problems[0].text
    assert "log was full" in verdict.remarks[0]


def test_what_the_board_cannot_compute_is_played(start, subject):
    times = np.arange(200) / RATE
    record = playback(subject, np.where(times < 0.04, 100, 1500) * np.sin(2 * np.pi * 60 * times))
    tester = start().tester(subject)
    for trial in (fault(subject, compensation=0.3, parallel=True, duration=0.05), record):
        seen, expected = tester.apply(trial), HostTester(subject).apply(trial)
        assert seen.was_played and not seen.doubts
        assert seen.lines["trip"][0] == pytest.approx(expected.lines["trip"][0], abs=SLACK)
    with pytest.raises(BenchError, match=r"holds 2\.8\d s of it"):
        tester.check(playback(subject, np.ones(3 * RATE)))


def test_clipping_casts_doubt(start, subject, monkeypatch):
    monkeypatch.setattr("relayhil.plans.loading._HEADROOM", 0.9)
    assert start().tester(subject).apply(sequence(subject)).doubts == ["a signal was clipped"]


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_everything_is_at_zero_after_an_interruption(start, subject, error):
    rig = start()

    def interrupt():
        assert not rig.is_dead()
        raise error

    with pytest.raises(error):
        rig.tester(subject, once_tripped(rig, interrupt)).apply(sequence(subject, LONG))
    assert rig.is_dead()


def test_everything_goes_to_zero_when_the_host_falls_silent(start, subject):
    rig, dead = start(), []

    def stall():
        for board in (rig.injector, rig.relay):
            board.set_output(True, hold=0.02)
        for _ in range(2):
            dead.append(rig.is_dead())
            rig.bench.advance(0.025)

    seen = rig.tester(subject, once_tripped(rig, stall)).apply(sequence(subject, LONG))
    assert dead == [False, True]
    assert "turned its output off" in seen.remarks[0]


@pytest.mark.parametrize("board", ["simulator", "corrector"])
def test_a_shot_is_repeated_after_a_reset(start, subject, board):
    rig, trial = start(), sequence(subject, LONG)

    def reset():
        rig.bench.reset(board)
        rig.bench.advance(0.02)

    seen = rig.tester(subject, once_tripped(rig, reset)).apply(trial)
    assert len(seen.remarks) == 1 and not seen.doubts
    assert_alike(seen.flags, HostTester(subject).apply(trial).flags)


def test_settings_outlive_a_reset_between_shots(start):
    rig, subject = start(), subject_of(Overcurrent(pickup=2000.0))
    tester = rig.tester(subject)
    seen = tester.apply(sequence(subject))
    rig.bench.reset("corrector")
    rig.bench.advance(0.02)
    with pytest.raises(BenchError, match=r"restarted|reset"):
        tester.record(seen)
    assert "trip" not in tester.apply(sequence(subject)).lines


def test_wrong_firmware_is_refused(start, subject):
    rig = start()
    with pytest.raises(WrongFirmware, match="stale firmware"):
        rig.tester(Subject(Overcurrent(960), 960, 60, Connections()))
    with pytest.raises(WrongFirmware, match="swapped"):
        BoardTester(subject, InjectorBoard(rig.bench.port("corrector")), rig.relay, print)


@pytest.fixture
def bench_file(tmp_path):
    with ThreePhaseBench(TEST_SET, RELAY, rate=RATE) as bench:
        path = tmp_path / "bench.toml"
        path.write_text(
            f'[simulator]\nport = "{bench.simulator_port}"\n'
            f'[corrector]\nport = "{bench.corrector_port}"\n'
        )
        yield bench, path


def test_a_bench_file_needs_no_daq(bench_file, subject):
    _, path = bench_file
    with pytest.raises(BenchError, match=r"no \[daq\]"), open_tester(path, subject, daq=True):
        pass
    trial = sequence(subject)
    with open_tester(path, subject) as tester:
        assert tester.origin == "virtual"
        assert_alike(tester.apply(trial).flags, HostTester(subject).apply(trial).flags)


def test_the_daq_records_the_lines_beside_the_waves(bench_file, subject):
    bench, path = bench_file
    path.write_text(f'{path.read_text()}[daq]\nresource = "{bench.daq_resource}"\n')
    with open_tester(path, subject, daq=True) as tester:
        seen = tester.apply(replace(sequence(subject), origin=0.01))
        _, trace = tester.record(seen)
    for line in ("trip", "send", "receive"):
        rise = trace.start + trace.channels[line].argmax() / trace.rate - seen.zero
        assert rise == pytest.approx(seen.lines[line][0], abs=2.5e-4)
    first = round((0.045 - trace.start) * trace.rate)
    amps = phasor(trace, "IA", 60, slice(first, first + 400))[0]
    assert abs(amps) == pytest.approx(1000, rel=5e-3)


def test_the_relay_board_replays_for_verify(bench_file):
    amps = np.random.default_rng(0).normal(0, 900, (3, 80)).astype(np.float32)
    with open_corrector(bench_file[1], RELAY, RATE) as board:
        result = replay(board, RELAY, [*amps, *amps, amps[0] > 0], 80, RATE)
    assert result.verification and result.verification.samples == 80
