"""The commands that set the U2354A up, start it and read it."""

import math
import re
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Self

import numpy as np

from relayhil.daq.acquisition import (
    CLOCK_HZ,
    CONDITIONS,
    EDGES,
    POLARITIES,
    SOURCES,
    TYPES,
    WIRINGS,
    Acquisition,
    Channel,
    Trigger,
    check_scan,
)
from relayhil.daq.scpi import DaqError, DaqTimeout, Scpi, require

_MEMORY_SAMPLES = 8_000_000
_MAX_BLOCK_SAMPLES = 4_000_000
_POLL_S = 0.001


class DaqOverflow(DaqError):
    """The DAQ's memory filled, which ends a stream."""


class U2354A:
    """A connection, which resets the instrument on opening and stops it on closing.

    `library` is PyVISA's: "@py" for pyvisa-py, "" for an installed VISA. `timeout` bounds each
    reply, in seconds. `burst_spacing` is the time between channels in burst mode, in seconds,
    which the instrument cannot be asked for.
    """

    def __init__(
        self,
        resource: str,
        library: str = "@py",
        timeout: float = 2.0,
        *,
        burst_spacing: float = 2e-6,
    ) -> None:
        require(0 < timeout < math.inf, f"the DAQ's timeout must be positive, not {timeout}")
        self.channels: tuple[Channel, ...] = ()
        self.rate = 0.0
        self.skew: tuple[float, ...] = ()
        self._timeout = timeout
        self._burst_spacing = burst_spacing
        self._armed: tuple[int, Trigger] | None = None
        self._running = False
        self._acquisitions = 0
        self._scpi = Scpi(resource, library, timeout)
        try:
            self.identity = self._identify()
            self.errors()  # whatever an earlier user left
            self.stop()
            self._scpi.command("*RST")
        except BaseException:
            self._scpi.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        try:
            self._stop_if_running()
        finally:
            self._scpi.close()

    def stop(self) -> None:
        """End any acquisition."""
        self._armed = None
        self._scpi.command("STOP")
        self._running = False

    def errors(self) -> list[str]:
        """Empty the instrument's error queue, oldest first."""
        return self._scpi.errors()

    def configure(
        self, channels: Sequence[int | Channel], rate: float, *, burst: bool = True
    ) -> None:
        """Set the scan list and the samples a second of each channel, and read it all back.

        In burst mode the channels follow each other at top speed; otherwise they are spread
        evenly over the sample period.
        """
        scan = tuple(item if isinstance(item, Channel) else Channel(item) for item in channels)
        check_scan(scan, rate)
        self.stop()
        self.channels = ()
        # From here no step on the way can break the limit on rate or on memory.
        for command in ("ACQ:SRAT 3", "ACQ:POIN 1", "WAV:POIN 1"):
            self._scpi.command(command)
        numbers = [channel.number for channel in scan]
        self._scpi.command(f"ROUT:SCAN (@{','.join(map(str, numbers))})")
        reply = self._scpi.query("ROUT:SCAN?")
        require(_channel_list(reply) == numbers, f"the DAQ scans {reply}, not {numbers}")
        for channel in dict.fromkeys(scan):
            self._set("ROUT:CHAN:STYP", WIRINGS[channel.wiring], channel.number)
            self._set("ROUT:CHAN:POL", POLARITIES[channel.polarity], channel.number)
            self._set("ROUT:CHAN:RANG", channel.range, channel.number)
        self._set("ACQ:BURS", int(burst))
        divider = round(CLOCK_HZ / rate)
        self._scpi.command(f"ACQ:SRAT {round(rate)}")
        reply = self._scpi.query("ACQ:SRAT?")
        require(
            any(abs(_number(reply) - exact) < 1 for exact in (rate, CLOCK_HZ / divider)),
            f"the DAQ was set to {rate:g} samples a second but reports {reply}",
        )
        self.rate = CLOCK_HZ / divider
        spacing = self._burst_spacing if burst else 1 / (self.rate * len(scan))
        self.skew = tuple(position * spacing for position in range(len(scan)))
        self.channels = scan

    def arm(self, points: int, trigger: Trigger | None = None) -> None:
        """Start one shot of `points` samples a channel. Cause the trigger only after this."""
        trigger = trigger or Trigger()
        self._prepare("ACQ:POIN", points, _MEMORY_SAMPLES, trigger)
        with self._stopping_on_failure():
            self._running = True
            self._scpi.command("DIG")
        self._armed = (points, trigger)

    def wait_and_read(
        self, timeout: float | None = None, *, on_poll: Callable[[], object] | None = None
    ) -> Acquisition:
        """Wait for the armed shot: by default, for its length plus the connection's timeout.

        `on_poll` is called while waiting, for instance to keep other instruments awake.
        """
        if self._armed is None:
            raise DaqError("the DAQ is not armed; call arm() first")
        points, trigger = self._armed
        if timeout is None:
            timeout = points / self.rate + trigger.delay + self._timeout
        with self._stopping_on_failure():
            late = f"the DAQ did not finish within {timeout:g} s{_trigger_hint(trigger)}"
            self._poll("WAV:COMP?", ("YES",), ("NO",), timeout, late, on_poll)
            payload = self._scpi.query_block("WAV:DATA?")
            expected = 2 * points * len(self.channels)
            require(len(payload) == expected, f"the DAQ sent {len(payload)} bytes of {expected}")
            self.stop()
        return self._decode(payload, 0)

    def stream(
        self,
        block: int,
        *,
        points: int | None = None,
        trigger: Trigger | None = None,
        timeout: float | None = None,
        on_poll: Callable[[], object] | None = None,
    ) -> Generator[Acquisition, None, None]:
        """Acquire without gaps, from the first `next`, in blocks of `block` samples a channel.

        It ends after `points` samples, or when closed; only the last block may be short.
        `timeout` bounds the wait for each block. On overflow, whatever the instrument still
        gives up is yielded before `DaqOverflow` is raised.
        """
        trigger = trigger or Trigger()
        require(trigger.type in ("post", "delay"), "a stream's trigger is 'post' or 'delay'")
        require(points is None or points > 0, f"a stream cannot have {points} samples")
        self._prepare("WAV:POIN", block, _MAX_BLOCK_SAMPLES, trigger)
        if timeout is None:
            timeout = block / self.rate + trigger.delay + self._timeout
        scan_bytes = 2 * len(self.channels)
        end = math.inf if points is None else points
        pending = bytearray()
        first, mine = 0, self._acquisitions
        with self._stopping_on_failure():
            self._running = True
            self._scpi.command("RUN")
            # Whether WAV:POIN counts scans or samples, and how many blocks one read returns,
            # are unknown. So payloads are joined and cut again here.
            for payload in self._payloads(timeout, trigger, on_poll):
                pending += payload
                while len(pending) >= (scans := int(min(block, end - first))) * scan_bytes:
                    acquisition = self._decode(bytes(pending[: scans * scan_bytes]), first)
                    del pending[: scans * scan_bytes]
                    first += scans
                    if first == end:
                        self.stop()
                        yield acquisition
                        return
                    yield acquisition
                    require(self._running and mine == self._acquisitions, "the stream was stopped")
            if scans := len(pending) // scan_bytes:
                yield self._decode(bytes(pending[: scans * scan_bytes]), first)
            raise DaqOverflow(
                f"the DAQ's memory overflowed after {(first + scans) / self.rate:g} s of samples: "
                "the host read too slowly; use larger blocks or a lower rate"
            )

    def _payloads(
        self, timeout: float, trigger: Trigger, on_poll: Callable[[], object] | None
    ) -> Iterator[bytes]:
        """The stream's bytes, until it overflows."""
        late = f"the DAQ sent no samples for {timeout:g} s{_trigger_hint(trigger)}"
        while (
            self._poll("WAV:STAT?", ("DATA", "OVER"), ("EPTY", "FRAG"), timeout, late, on_poll)
            == "DATA"
        ):
            payload = self._scpi.query_block("WAV:DATA?")
            if not payload:
                break
            yield payload
        # The memory may or may not be readable now, and an empty one may or may not answer.
        with suppress(DaqTimeout):
            while payload := self._scpi.query_block("WAV:DATA?"):
                yield payload
        self.errors()

    def _poll(
        self,
        query: str,
        ready: Sequence[str],
        waiting: Sequence[str],
        timeout: float,
        late: str,
        on_poll: Callable[[], object] | None,
    ) -> str:
        deadline = time.monotonic() + timeout
        while True:
            if on_poll:
                on_poll()
            expired = not time.monotonic() < deadline
            reply = self._scpi.query(query)
            if reply in ready:
                return reply
            require(reply in waiting, f"the DAQ answered {query} with {reply!r}")
            if expired:
                raise DaqTimeout(late)
            time.sleep(_POLL_S)

    def _identify(self) -> str:
        try:
            identity = self._scpi.query("*IDN?")
        except DaqTimeout as error:
            raise DaqTimeout(f"{error}{self._scpi.start_up_hint}") from error
        model = [field.strip().upper() for field in identity.split(",")][1:2]
        require(model == ["U2354A"], f"{self._scpi.resource} is {identity!r}, not a U2354A")
        return identity

    def _prepare(self, header: str, points: int, memory: int, trigger: Trigger) -> None:
        require(bool(self.channels), "the DAQ has no channels; call configure() first")
        most = memory // len(self.channels)
        require(
            1 <= points <= most and points == int(points),
            f"the DAQ takes 1 to {most} samples at a time on this scan list, not {points}",
        )
        self.stop()  # it may ignore settings while it runs
        self._acquisitions += 1
        self._set(header, points)
        self._set("TRIG:TYP", "POST")  # the one type that suits every source
        self._set("TRIG:SOUR", SOURCES[trigger.source])
        if trigger.source == "digital":
            self._set("TRIG:DTRG:POL", EDGES[trigger.edge])
        elif trigger.source in ("analog", "first-channel"):
            self._set("TRIG:ATRG:SOUR", "EXTAP" if trigger.source == "analog" else "SONE")
            self._set("TRIG:ATRG:COND", CONDITIONS[trigger.condition])
            # No read-back: the levels may come back rounded to the comparator's coarse steps.
            self._scpi.command(f"TRIG:ATRG:HTHR {trigger.high:g}")
            self._scpi.command(f"TRIG:ATRG:LTHR {trigger.low:g}")
        if trigger.type != "post":
            self._set("TRIG:TYP", TYPES[trigger.type])
        if trigger.type == "delay":
            self._set("TRIG:DCNT", round(trigger.delay * CLOCK_HZ))

    def _set(self, header: str, value: str | float, channel: int | None = None) -> None:
        """Send a setting and read it back, since a bad one may be clamped without an error."""
        where = "" if channel is None else f"(@{channel})"
        command = f"{header} {value},{where}".rstrip(",")
        self._scpi.command(command)
        reply = self._scpi.query(f"{header}? {where}".rstrip())
        if isinstance(value, str):
            agrees = reply.strip('"').upper().startswith(value)
        else:
            agrees = _number(reply) == value
        require(agrees, f"the DAQ accepted {command} but reports {reply}")

    def _decode(self, payload: bytes, first: int) -> Acquisition:
        codes = np.frombuffer(payload, "<i2").reshape(-1, len(self.channels)).T
        return Acquisition(
            channels=tuple(channel.number for channel in self.channels),
            volts=np.array([c.volts(row) for c, row in zip(self.channels, codes, strict=True)]),
            clipped=(codes == -32768) | (codes == 32767),
            rate=self.rate,
            skew=self.skew,
            first=first,
        )

    @contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        mine = self._acquisitions
        try:
            yield
        except BaseException:
            # An abandoned stream may be collected when a later acquisition is under way.
            if mine == self._acquisitions:
                self._stop_if_running()
            raise

    def _stop_if_running(self) -> None:
        """One attempt only, whose own failure must not hide the cause."""
        if self._running:
            self._running = False
            with suppress(DaqError):
                self.stop()


def _channel_list(reply: str) -> list[int]:
    """Reads "(@101:103,105)" and "101,102,103,105" alike."""
    spans = re.findall(r"(\d{3})(?::(\d{3}))?", reply)
    return [n for first, last in spans for n in range(int(first), int(last or first) + 1)]


def _number(reply: str) -> float:
    try:
        return float({"ON": "1", "OFF": "0"}.get(reply, reply))
    except ValueError:
        return math.nan


def _trigger_hint(trigger: Trigger) -> str:
    return "" if trigger.source == "immediate" else f"; check its {trigger.source} trigger"
