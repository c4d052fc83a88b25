from dataclasses import fields

import numpy as np
import pytest

from daq.rig import World, on_socket, sine
from relayhil.daq import U2354A, Channel, DaqError, DaqOverflow, DaqTimeout, Trigger
from relayhil.virtual.daq import Quirks

STEP = 10 / 32768
FIRST_TICK = 1 / 48e6
SWITCHES = [field.name for field in fields(Quirks) if field.name != "needs_start_up"]
SETS = [[], *([name] for name in SWITCHES), SWITCHES]


def shoot(daq, points, trigger=None):
    daq.arm(points, trigger)
    return daq.wait_and_read()


def assert_is_the_signal(taken, start):
    for row, channel in enumerate(taken.channels):
        expected = sine(channel, start + FIRST_TICK + taken.times(row))
        np.testing.assert_allclose(taken.volts[row], expected, atol=0.501 * STEP, rtol=0)


def ramp(channel, times):
    """100 V/s, so that a sample tells its own time."""
    return 100 * times


@pytest.mark.parametrize("switches", SETS, ids=lambda names: "+".join(names)[:40] or "none")
def test_survives_each_unknown(connect, switches):
    quirks = Quirks(**dict.fromkeys(switches, True))
    world = World(quirks=quirks, memory=3000)
    spacing = 4e-6 if quirks.slow_burst else 2e-6
    daq = connect(world, timeout=0.5, burst_spacing=spacing)
    daq.configure([101], 500_000)
    daq.configure([101, 102, 103], 20_000)
    assert_is_the_signal(shoot(daq, 700), 0)

    start = world.now
    blocks = list(daq.stream(100, points=1050, on_poll=lambda: world.advance(0.001)))
    assert [block.volts.shape[1] for block in blocks] == [100] * 10 + [50]
    for block in blocks:
        assert_is_the_signal(block, start)

    start, stream = world.now, daq.stream(100)
    kept = [next(stream)]
    world.advance(0.1)
    with pytest.raises(DaqOverflow, match="read too slowly"):
        kept.extend(stream)
    total = sum(block.volts.shape[1] for block in kept)
    assert total <= 400 if quirks.overflow_discards_data else total > 1000
    for block in kept:
        assert_is_the_signal(block, start)

    abandoned = daq.stream(100)
    next(abandoned)
    daq.configure([104, 102], 10_000)
    daq.arm(50)
    start = world.now
    abandoned.close()
    assert_is_the_signal(daq.wait_and_read(), start)
    assert daq.errors() == []


def test_an_instrument_that_has_not_started_up(connect):
    with pytest.raises(DaqTimeout, match=r"did not answer \*IDN\? within 0.05 s"):
        connect(World(quirks=Quirks(needs_start_up=True)), timeout=0.05)


@pytest.mark.parametrize(("burst", "lag"), [(True, 6e-6), (False, 75e-6)])
def test_skew(connect, burst, lag):
    daq = connect(World())
    daq.configure([104, 103, 102, 104], 10_000, burst=burst)
    taken = shoot(daq, 200)
    assert taken.skew[-1] == pytest.approx(lag)
    assert_is_the_signal(taken, 0)


def test_the_rate_is_what_the_clock_divides_to(connect):
    daq = connect(World())
    daq.configure([116], 15_361)
    taken = shoot(daq, 2000)
    assert taken.rate == 15_360
    assert_is_the_signal(taken, 0)


@pytest.mark.parametrize(("polarity", "volts"), [("bipolar", 3.896), ("unipolar", 6.948)])
def test_the_user_guides_worked_example(connect, polarity, volts):
    world = World()
    world.tamper = lambda line, reply: b"#800000002\xe0\x31" if line == "WAV:DATA?" else reply
    daq = connect(world)
    daq.configure([Channel(101, polarity=polarity)], 1000)
    assert shoot(daq, 1).volts[0, 0] == pytest.approx(volts, abs=5e-4)


def test_ranges_wiring_and_clipping(connect):
    daq = connect(World(lambda channel, times: ramp(channel, times) - (channel - 100)))
    daq.configure(
        [Channel(101, 2.5, "unipolar"), Channel(102, 5), Channel(103, wiring="differential")], 1000
    )
    taken = shoot(daq, 60)
    unclipped = 100 * taken.times(0) - 1
    np.testing.assert_allclose(taken.volts[0], unclipped.clip(0, 2.5), atol=1e-4)
    np.testing.assert_allclose(taken.volts[1], 100 * taken.times(1) - 2, atol=1e-4)
    np.testing.assert_allclose(taken.volts[2], 8, atol=STEP)
    assert taken.clipped_channels == (101,)
    assert np.flatnonzero(~taken.clipped[0]).tolist() == list(range(11, 35))


@pytest.mark.parametrize("newline", [False, True])
@pytest.mark.parametrize("points", [1, 2**19 - 5, 2**19 + 40])
def test_blocks_full_of_newlines_at_the_size_of_a_read(connect, newline, points):
    level = 0x0A0A * STEP
    daq = connect(World(lambda _, times: level + 0 * times, Quirks(newline), poll_seconds=2))
    daq.configure([101], 500_000)
    assert shoot(daq, points).volts.tolist() == [[level] * points]
    assert daq.errors() == []


def pulse(times):
    return 5.0 * ((times > 0.0305) & (times < 0.0505))


@pytest.mark.parametrize(
    ("trigger", "first_ms"),
    [
        (Trigger("digital"), 31),
        (Trigger("digital", edge="falling"), 51),
        (Trigger("digital", "pre"), 11),
        (Trigger("digital", "mid"), 21),
        (Trigger("digital", "delay", delay=0.03), 61),
        (Trigger("star"), 31),
        (Trigger("analog", high=-2.05), 30),
        (Trigger("analog", "mid", condition="window", low=-1.05, high=1), 30),
        (Trigger("analog", "pre", condition="below", low=0), 0),
        (Trigger("first-channel", high=4.25), 43),
    ],
)
def test_triggers(connect, trigger, first_ms):
    pins = {"EXTD": pulse, "STRG": pulse, "EXTA": lambda times: 100 * times - 5}
    daq = connect(World(ramp, pins=pins, poll_seconds=0.0037))
    daq.configure([101, 102], 1000, burst=False)
    milliseconds = 10 * shoot(daq, 20, trigger).volts[0]
    np.testing.assert_allclose(milliseconds, first_ms + np.arange(20), atol=0.01)


def test_a_triggered_stream(connect):
    daq = connect(World(ramp, pins={"EXTD": pulse}))
    daq.configure([101], 1000)
    volts = np.hstack([b.volts for b in daq.stream(7, points=20, trigger=Trigger("digital"))])
    np.testing.assert_allclose(10 * volts[0], 31 + np.arange(20), atol=0.01)


@pytest.mark.parametrize("streaming", [False, True])
def test_a_trigger_that_never_comes(connect, streaming):
    world = World()
    daq = connect(world)
    daq.configure([101], 1000)
    with pytest.raises(DaqTimeout, match=r"0\.02 s; check its digital trigger"):
        if streaming:
            next(daq.stream(10, trigger=Trigger("digital"), timeout=0.02))
        else:
            daq.arm(10, Trigger("digital"))
            daq.wait_and_read(0.02)
    assert not world.model.running


def test_ctrl_c_between_a_query_and_its_reply(connect, monkeypatch):
    world = World()
    daq = connect(world)
    daq.configure([101], 1000)
    stream = daq.stream(10)
    next(stream)

    def interrupt():
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(daq._scpi, "_socket_block", interrupt)
        patch.setattr(daq._scpi, "_usb_block", interrupt)
        next(stream)
    assert not world.model.running
    start = world.now
    assert_is_the_signal(shoot(daq, 10), start)


def test_closing_stops_an_armed_shot(connect):
    world = World()
    with connect(world) as daq:
        daq.configure([101], 1000)
        daq.arm(10)
        assert world.model.running
    assert not world.model.running


def test_takes_over_an_instrument_left_running_with_errors(connect):
    world = World()
    for line in (b"RUN", b"NONSENSE", b"RUN"):
        world.model.handle(line)
    assert connect(world).errors() == []
    assert not world.model.running


@pytest.mark.parametrize(
    ("line", "reply", "message"),
    [
        ("*IDN?", b"Agilent Technologies,U2351A,X,1\n", "not a U2354A"),
        ("SYST:ERR?", b'-1,"Stuck"\n', "never empties"),
        ("ROUT:SCAN?", b"(@102)\n", r"scans \(@102\)"),
        ("ROUT:CHAN:RANG? (@101)", b"5\n", "but reports 5"),
        ("ACQ:SRAT?", b"999\n", "but reports 999"),
        ("WAV:COMP?", b"1\n", "answered WAV:COMP"),
        ("WAV:DATA?", b"#800000002ab", "2 bytes of 20"),
        ("WAV:DATA?", b"not a block\n", "in place of the header"),
        ("WAV:DATA?", b"#800000020ab", "did not answer WAV:DATA"),
    ],
)
def test_wrong_replies(connect, line, reply, message):
    world = World()
    world.tamper = lambda heard, honest: reply if heard == line else honest
    with pytest.raises(DaqError, match=message):
        daq = connect(world, timeout=0.5)
        daq.configure([101], 1000)
        shoot(daq, 10)
    assert not world.model.running


def test_a_refusal_names_the_command_and_every_error(connect):
    world = World()
    daq = connect(world)
    world.model.handle(b"NONSENSE")
    world.model.handle(b"ACQ:SRAT 1")
    with pytest.raises(DaqError, match=r"refused STOP: -113.*; -222"):
        daq.stop()


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda daq: daq.configure([101, 102], 250_001), "3 to 250000"),
        (lambda daq: daq.configure([101], float("nan")), "whole number"),
        (lambda daq: daq.configure([], 1000), "1 to 100 channels"),
        (lambda daq: daq.configure([117], 1000), "101 to 116"),
        (lambda daq: daq.configure([Channel(101, 3)], 1000), "range is one of"),
        (lambda daq: daq.configure([101, Channel(101, 5)], 1000), "two different"),
        (lambda daq: daq.configure([Channel(101, wiring="differential"), 109], 9), "minus input"),
        (lambda daq: daq.arm(10), "call configure"),
        (lambda daq: daq.wait_and_read(), "not armed"),
        (lambda daq: Trigger("first-channel", "mid"), "only the type 'post'"),
        (lambda daq: next(daq.stream(9, trigger=Trigger("digital", "pre"))), "stream's trigger"),
    ],
)
def test_bad_requests_never_reach_the_instrument(connect, misuse, message):
    world = World()
    daq = connect(world)
    world.lines.clear()
    with pytest.raises(DaqError, match=message):
        misuse(daq)
    assert world.lines == []


def test_no_packet_goes_unanswered_so_none_waits_for_a_delayed_ack():
    world = World()
    with on_socket(world) as resource, U2354A(resource) as daq:
        daq.configure([101], 1000)
        shoot(daq, 10)
    assert all(b"?" in packet for packet in world.packets)


def test_a_server_that_has_gone():
    with on_socket(World()) as resource:
        pass
    with pytest.raises(DaqError, match=resource):
        U2354A(resource, timeout=0.2)
