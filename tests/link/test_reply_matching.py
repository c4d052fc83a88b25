"""Which frames each end answers or believes, by the manual's rules for sequences and sessions."""

from dataclasses import replace

import pytest

from relayhil.link.connection import Link
from relayhil.link.protocol import Command, Decoder, Frame, Outcome


class ModelBoard:
    """A port that answers with the request's payload, after a stray reply if it is given one."""

    def __init__(self, stray=None):
        self.stray, self.last, self.pending = stray, None, b""

    @property
    def in_waiting(self):
        return len(self.pending)

    def read(self, size):
        octets, self.pending = self.pending[:size], self.pending[size:]
        return octets

    def write(self, octets):
        (request,) = Decoder().feed(octets)
        assert self.last is None or 1 <= (request.sequence - self.last) % 2**16 <= 32_767
        self.last = request.sequence
        reply = Frame(Outcome.DONE, request.sequence, request.session, request.payload)
        if self.stray:
            self.pending += replace(self.stray(reply), payload=b"stray!").encode()
        self.pending += reply.encode()


@pytest.mark.parametrize(
    "stray",
    [
        lambda reply: replace(reply, sequence=(reply.sequence - 1) % 2**16),
        lambda reply: replace(reply, session=reply.session ^ 1),
    ],
    ids=["to the last request", "to another host"],
)
def test_a_late_reply_is_not_taken_for_the_answer(stray):
    assert Link(ModelBoard(stray), "the board").request(Command.STATUS, b"mine") == b"mine"


@pytest.mark.parametrize("sent", [2**8 - 2, 2**15 - 2, 2**16 - 2])
def test_the_hosts_numbers_stay_ahead_where_they_could_wrap(sent):
    link = Link(ModelBoard(), "the board")
    link._sequence = sent  # to spare sending so many
    assert [link.request(Command.STATUS, b"mine") for _ in range(3)] == [b"mine"] * 3


@pytest.mark.parametrize(("ahead", "answers"), [(32_767, 1), (32_768, 0)])
def test_the_board_takes_numbers_less_than_half_way_round(simulator_rig, ahead, answers):
    simulator_rig.exchange(Frame(Command.HELLO, 5, 9).encode())
    heard = simulator_rig.exchange(Frame(Command.STATUS, 5 + ahead, 9).encode())
    assert len(Decoder().feed(heard)) == answers


def test_the_board_does_not_answer_an_echo_of_its_own_reply(simulator_rig):
    reply = simulator_rig.exchange(Frame(Command.HELLO, 5, 9).encode())
    assert Decoder().feed(reply)[0].code == Outcome.DONE
    assert simulator_rig.exchange(reply) == b""
