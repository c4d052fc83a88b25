"""The virtual bench as the harness meets it: two serial ports and a VISA instrument."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self, get_args

from relayhil.errors import BenchError
from relayhil.target.firmware import sources
from relayhil.target.wiring import Role
from relayhil.virtual.analog import Imperfections
from relayhil.virtual.daq import Quirks, VirtualU2354A
from relayhil.virtual.machine import Violation, build_image, load_model
from relayhil.virtual.server import Server
from relayhil.virtual.world import ROLES, ThreePhaseWorld, World
from relaymodel import Block
from relaymodel.designs.relay_test_set import RATE
from relaymodel.lang.block import constructed_rate

_Board = Literal["simulator", "corrector"]
Device = Literal["simulator", "corrector", "daq"]
Damage = Literal["corrupt", "lose", "repeat"]
Direction = Literal["request", "reply"]

_BOOT_TIME = 0.02  # s


@dataclass
class _Disturbance:
    role: Role
    direction: Direction
    damage: Damage
    skip: int
    count: int

    def apply(self, octets: bytes) -> bytes:
        start, end = self.skip, self.skip + self.count
        hit = octets[start:end]
        self.skip = max(0, start - len(octets))
        self.count -= len(hit)
        damaged = {
            "corrupt": bytes(octet ^ 0x10 for octet in hit),
            "lose": b"",
            "repeat": hit * 2,
        }
        return octets[:start] + damaged[self.damage] + octets[end:]


class VirtualBench:
    """Builds both boards' firmware and, inside a `with`, serves them and the DAQ on loopback.

    Time passes only with traffic and `advance`. `rate` is by default each design's own, and
    `baud` is the host's. A fault's `at` is a simulated time; without it the fault comes now.
    """

    _world_type = World

    def __init__(
        self,
        simulator: Block,
        corrector: Block,
        *,
        seed: int = 0,
        rate: float | None = None,
        analog: Imperfections | None = None,
        quirks: Quirks | None = None,
        baud: float = 115200,
    ) -> None:
        if seed < 0:
            raise BenchError(f"the seed cannot be negative, and is {seed}")
        if not baud >= 19200:
            raise BenchError(f"the virtual bench needs at least 19200 baud, not {baud}")
        self._analog = analog or Imperfections()
        self._seed, self._quirks, self._baud = seed, quirks, baud
        load_model(self._analog.cutoff)
        self._images = dict(zip(ROLES, self._build(simulator, corrector, rate), strict=True))
        self._stack: ExitStack | None = None

    def _build(self, simulator: Block, corrector: Block, rate: float | None) -> Sequence[Path]:
        return _images(
            sources(block, role, rate or getattr(block, "rate", 20_000))
            for role, block in zip(ROLES, (simulator, corrector), strict=True)
        )

    def __enter__(self) -> Self:
        if self._stack:
            raise BenchError("this virtual bench is already running")
        with ExitStack() as stack:
            self._world = world = self._world_type(
                self._images, self._analog, self._seed, self._baud
            )
            stack.callback(world.close)
            self.daq = VirtualU2354A(world, self._quirks, self._seed, noise=self._analog.daq_noise)
            world.after_advance = self.daq.catch_up
            world.advance(_BOOT_TIME)
            self._disturbances: list[_Disturbance] = []
            self._unfinished_line = b""
            devices: dict[str, Callable[[bytes], bytes]] = {
                role: functools.partial(self._answer_board, role) for role in ROLES
            }
            self._server = Server({**devices, "daq": self._answer_daq}, self._connected)
            stack.callback(self._server.close)
            self.simulator_port, self.corrector_port = (
                f"socket://127.0.0.1:{self._server.port_number(role)}" for role in ROLES
            )
            self.daq_resource = f"TCPIP::127.0.0.1::{self._server.port_number('daq')}::SOCKET"
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        stack, self._stack = self._stack, None
        if stack:
            stack.close()

    @property
    def now(self) -> float:
        """Simulated seconds since power-up."""
        with self._paused() as world:
            return world.now

    def advance(self, seconds: float) -> None:
        """Let time pass with the host silent."""
        with self._paused() as world:
            world.advance(seconds)

    def port(self, role: Role) -> "_DirectPort":
        """A board's serial port without the socket, which pyserial takes 0.3 s to close."""
        return _DirectPort(functools.partial(self._answer_now, role))

    def violations(self, role: Role) -> Violation:
        """The chip's rules that a board has broken since power-up. False if there are none."""
        _require(role, _Board)
        with self._paused() as world:
            return world.chips[role].violations

    def reset(self, role: Role, *, at: float | None = None) -> None:
        """Press a board's reset button."""
        _require(role, _Board)
        with self._paused() as world:
            world.at(at, world.chips[role].reset)

    def unplug(self, device: Device, *, at: float | None = None) -> None:
        """Pull a device's USB cable: its port fails, and it keeps running."""
        self._set_plugged(device, False, at)

    def plug(self, device: Device, *, at: float | None = None) -> None:
        """Put the cable back. The port has to be opened again."""
        self._set_plugged(device, True, at)

    def disturb(
        self,
        role: Role,
        damage: Damage,
        *,
        direction: Direction = "request",
        skip: int = 0,
        count: int = 1,
        at: float | None = None,
    ) -> None:
        """Let `skip` octets pass on a serial line, then corrupt, lose or repeat `count`."""
        _require(role, _Board)
        _require(damage, Damage)
        _require(direction, Direction)
        if min(skip, count) < 0:
            raise BenchError("skip and count cannot be negative")
        disturbance = _Disturbance(role, direction, damage, skip, count)
        with self._paused() as world:
            world.at(at, lambda: self._disturbances.append(disturbance))

    def slow_down(self, role: Role, cycles: int, *, at: float | None = None) -> None:
        """Make a board's design take this many cycles a sample, where it took none."""
        _require(role, _Board)
        if not 0 <= cycles < 2**31:
            raise BenchError(f"a design cannot take {cycles} cycles")
        with self._paused() as world:
            world.at(at, lambda: world.chips[role].charge(cycles))

    def _set_plugged(self, device: Device, plugged: bool, at: float | None) -> None:
        _require(device, Device)
        with self._paused() as world:
            world.at(at, lambda: self._server.set_plugged(device, plugged))

    @contextmanager
    def _paused(self) -> Iterator[World]:
        if not self._stack:
            raise BenchError("the virtual bench is not running: use it inside a `with` statement")
        with self._server.lock:
            yield self._world

    def _connected(self, device: str) -> None:
        if device == "daq":
            self._unfinished_line = b""

    def _answer_now(self, role: Role, request: bytes) -> bytes:
        with self._paused():
            return self._answer_board(role, request)

    def _answer_board(self, role: Role, request: bytes) -> bytes:
        reply = self._world.exchange(role, self._damaged(role, "request", request))
        return self._damaged(role, "reply", reply)

    def _damaged(self, role: Role, direction: Direction, octets: bytes) -> bytes:
        for disturbance in self._disturbances:
            if (disturbance.role, disturbance.direction) == (role, direction):
                octets = disturbance.apply(octets)
        return octets

    def _answer_daq(self, request: bytes) -> bytes:
        *lines, self._unfinished_line = (self._unfinished_line + request).split(b"\n")
        return b"".join(map(self.daq.handle, lines))


class ThreePhaseBench(VirtualBench):
    """The test set on the simulator board, and a relay at `rate` on the corrector board."""

    _world_type = ThreePhaseWorld

    def _build(self, simulator: Block, corrector: Block, rate: float | None) -> Sequence[Path]:
        return _three_phase_images(simulator, corrector, rate or constructed_rate(corrector))


@functools.lru_cache(maxsize=4)  # a plan starts a new bench for every shot
def _three_phase_images(test_set: Block, relay: Block, rate: float) -> Sequence[Path]:
    own_rate = constructed_rate(test_set) or RATE
    return _images([sources(test_set, "test-set", own_rate), sources(relay, "relay", rate)])


def _images(firmware: Iterable[Mapping[str, str]]) -> Sequence[Path]:
    with ThreadPoolExecutor() as pool:
        return list(pool.map(build_image, firmware))


class _DirectPort:
    def __init__(self, answer: Callable[[bytes], bytes]) -> None:
        self._answer, self._received = answer, b""

    @property
    def in_waiting(self) -> int:
        return len(self._received)

    def read(self, size: int, /) -> bytes:
        octets, self._received = self._received[:size], self._received[size:]
        return octets

    def write(self, data: bytes, /) -> int:
        self._received += self._answer(data)
        return len(data)

    def close(self) -> None:
        self._received = b""


def _require(value: str, choices: object) -> None:
    if value not in get_args(choices):
        raise BenchError(f"{value!r} is not one of {', '.join(get_args(choices))}")
