"""Frames and sessions: the Python end alone, and against the C++ end under the sanitizers."""

import re
import struct

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from relaygen.resources import firmware_dir
from relayhil.boards import SimulatorBoard
from relayhil.errors import BoardReset, LinkError, WrongFirmware
from relayhil.link import protocol
from relayhil.link.connection import Link
from relayhil.link.protocol import Command, Decoder, Frame, Outcome

# Each example resets the rig itself.
examples = settings(
    deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)


def words(most):
    word = st.sampled_from([0, 1, 2, 0xFF, 0x100, 0x2000, 0xFFFF]) | st.integers(0, 0xFFFF)
    sizes = st.integers(0, min(most, 6)) | st.just(most)
    lists = sizes.flatmap(lambda size: st.lists(word, min_size=size, max_size=size))
    return lists.map(lambda values: struct.pack(f"<{len(values)}H", *values))


frames = st.builds(
    Frame, st.integers(0, 255), st.integers(0, 0xFFFF), st.integers(0, 2**32 - 1), words(120)
)


def ask(rig, *fields, **named):
    return Decoder().feed(rig.exchange(Frame(*fields, **named).encode()))


def test_both_ends_use_the_same_numbers():
    header = (firmware_dir() / "link" / "protocol.h").read_text()
    declared = {name: int(value, 16) for name, value in re.findall(r"(\w+) = (0x\w\w)\b", header)}
    assert declared == {member.name: member.value for member in (*Command, *Outcome)}
    assert f"VERSION = {protocol.VERSION};" in header
    assert f"PAYLOAD_WORDS = {protocol.PAYLOAD_WORDS};" in header


@examples
@given(st.binary(max_size=600), st.lists(frames, max_size=3), st.integers(1, 300))
def test_frames_survive_leading_noise_and_any_cutting(noise, sent, size):
    stream, decoder = noise + b"".join(frame.encode() for frame in sent), Decoder()
    found = [f for n in range(0, len(stream), size) for f in decoder.feed(stream[n : n + size])]
    assert [frame for frame in found if frame] == sent


@examples
@given(frames, st.integers(0, 999), st.integers(1, 255), st.sampled_from(["flip", "lose", "twice"]))
def test_neither_end_accepts_a_damaged_frame(simulator_rig, frame, where, flip, damage):
    octets = bytearray(frame.encode())
    n = 1 + where % (len(octets) - 2)
    octets[n : n + 1] = {"flip": [octets[n] ^ flip], "lose": [], "twice": [octets[n]] * 2}[damage]
    assert not any(Decoder().feed(bytes(octets)))
    assert {reply.code for reply in Decoder().feed(simulator_rig.exchange(octets))} == {
        Outcome.DAMAGED
    }


@examples
@given(st.binary(max_size=600), words(119))
def test_the_board_returns_any_words_after_any_noise(simulator_rig, noise, data):
    simulator_rig.reset()
    simulator_rig.exchange(noise)
    link = Link(simulator_rig, "the board")
    link.request(Command.WRITE_BUFFER, b"\5\0" + data)
    assert link.request(Command.READ_BUFFER, struct.pack("<HH", 5, len(data) // 2)) == data


@pytest.mark.parametrize("name", ["simulator_rig", "everything_rig"])
def test_any_command_gets_one_answer_and_stays_in_bounds(request, name):
    rig = request.getfixturevalue(name)
    codes = st.sampled_from(Command) | st.integers(0, 0x7F)

    @examples
    @given(st.lists(st.tuples(codes, words(120)), max_size=8))
    def check(commands):
        rig.reset()
        for sequence, (code, payload) in enumerate([(Command.HELLO, b""), *commands]):
            (reply,) = ask(rig, code, sequence, 9, payload)
            assert (reply.sequence, reply.session) == (sequence, 9)
            assert ask(rig, code, sequence, 9, payload) == [reply]

    check()


def test_sequence_numbers_wrap_and_old_ones_are_ignored(simulator_rig):
    ask(simulator_rig, Command.HELLO, 0xFFFF, 9)
    assert ask(simulator_rig, Command.STATUS, 0, 9)[0].code == Outcome.DONE
    assert ask(simulator_rig, Command.HELLO, 0xFFFF, 9) == []


def _noisy(kind, rng, hits):
    def damage(octets):
        out = bytearray()
        for octet, hit in zip(octets, rng.random(len(octets)) < 1e-3, strict=True):
            hits.append(hit)
            changed = {"corrupt": [octet ^ 0x5A], "lose": [], "repeat": [octet, octet]}[kind]
            out += bytes(changed if hit else [octet])
        return bytes(out)

    return damage


@pytest.mark.parametrize("kind", ["corrupt", "lose", "repeat"])
def test_a_thousand_commands_each_take_effect_once(simulator_rig, kind):
    board, hits = SimulatorBoard(simulator_rig), []
    board.set_output(True, hold=1000)
    before = board.status().commands
    simulator_rig.to_board = simulator_rig.to_host = _noisy(kind, np.random.default_rng(1), hits)
    for _ in range(500):
        board.arm_fault(0.001)
        board.trigger_fault()
    status = board.status()
    assert sum(hits) > 15 and board.link.retries > 10
    assert (status.count, status.commands - before) == (500, 1001)


def test_a_reset_that_swallows_the_reply_is_noticed_and_nothing_is_repeated(simulator_rig):
    board = SimulatorBoard(simulator_rig)
    board.set_output(True)
    board.arm_fault(0.1)

    def reset_once(_):
        simulator_rig.to_host = bytes
        simulator_rig.reset()
        return b""

    simulator_rig.to_host = reset_once
    with pytest.raises(BoardReset):
        board.trigger_fault()
    status = board.status()
    assert status.reset_seen and status.count == 0 and not status.output_on


def test_a_new_host_is_not_taken_for_a_repeat_of_the_old(simulator_rig):
    old, new = SimulatorBoard(simulator_rig), SimulatorBoard(simulator_rig)
    assert old.status().commands == 3  # opening, identity and status
    assert new.status().commands == 6  # with the same sequence numbers
    with pytest.raises(LinkError, match="taken over"):
        old.status()


def test_a_dead_line_says_what_to_check(simulator_rig):
    board = SimulatorBoard(simulator_rig, timeout=0.02)
    simulator_rig.to_host = lambda _: b""
    with pytest.raises(LinkError, match="power and cable"):
        board.identify()
    simulator_rig.to_host = lambda octets: octets[::2]
    with pytest.raises(LinkError, match="baud rate"):
        board.identify()
    simulator_rig.plugged = False
    with pytest.raises(LinkError, match="unplugged"):
        board.identify()


def test_an_echo_is_not_an_answer():
    with SimulatorBoard("loop://", timeout=0.02) as board, pytest.raises(LinkError):
        board.identify()


def test_a_missing_port_is_named(tmp_path):
    with pytest.raises(LinkError, match="cannot open the simulator board on"):
        SimulatorBoard(str(tmp_path / "absent"))


def test_both_ends_refuse_another_version(simulator_rig):
    assert ask(simulator_rig, Command.HELLO, 1, 9, version=2)[0].code == Outcome.OTHER_VERSION

    def newer(octets):
        (reply,) = Decoder().feed(octets)
        return Frame(Outcome.OTHER_VERSION, reply.sequence, reply.session, version=2).encode()

    simulator_rig.to_host = newer
    with pytest.raises(WrongFirmware, match="version 2"):
        SimulatorBoard(simulator_rig).identify()
