"""What a shot measured, and whether that is what the plan expects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import ConfigDict, Field, PlainValidator

from relayhil.plans.trial import Edges, Observation, Trace
from relayhil.target.terminals import Terminals
from relaymodel.errors import require
from relaymodel.settings.tomlfile import TomlModel

_LARGEST = 1e12
NOTHING_TO_HOLD = "nothing to hold"


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < _LARGEST


def _window(given: object) -> tuple[float, float] | bool:
    if isinstance(given, bool):
        return given
    ends = list(given) if isinstance(given, list | tuple) else []
    if len(ends) != 2 or not all(map(_is_number, ends)):
        raise ValueError(f"must be a range such as [0.4, 0.46], or false, or true; not {given!r}")
    if ends[0] > ends[1]:
        raise ValueError(f"the range must begin with its lower end, not {given!r}")
    return float(ends[0]), float(ends[1])


# A range; false for never; true for at any time from the start.
Window = Annotated[tuple[float, float] | bool, PlainValidator(_window)]


class Keys(TomlModel):
    model_config = ConfigDict(strict=True)


class Expect(Keys):
    """Times are in seconds from the start of the timed state, or of the fault."""

    trip: Window | None = None
    reset: Window | None = None  # the trip line's fall
    cleared: Window | None = None
    close: Window | None = None
    send: Window | None = None
    held: bool = False  # there is a trip, and it lasts until a pole opens or the fault goes
    flags: dict[str, Window] = Field(default_factory=dict)  # the first rise in the relay's log

    def check(self, terminals: Terminals, longest: float) -> None:
        """Refuse what could never hold, or never fail, in a shot that goes on for `longest`."""
        for line in ("close", "send"):
            require(
                getattr(self, line) is None or terminals.lines[line] is not None,
                f'expect.{line}: no flag is on that line; name one, as in {line} = "flag"',
            )
        require(not self.held or self.trip is not False, "expect.held: it needs a trip to hold")
        for name in self.flags:
            terminals.flag(name, "expect.flags")
        for key, window in self.windows.items():
            require(
                not isinstance(window, tuple) or window[0] < longest,
                f"expect.{key}: the shot is over after {longest:g} s, before that range begins",
            )

    @cached_property
    def windows(self) -> dict[str, Window]:
        own = {key: getattr(self, key) for key in ("trip", "reset", "cleared", "close", "send")}
        own |= {f"flags.{name}": window for name, window in self.flags.items()}
        return {key: window for key, window in own.items() if window is not None}

    @property
    def needs_breaker(self) -> bool:
        return bool(self.windows.keys() & {"cleared", "reset", "close"})

    @property
    def latest(self) -> float:
        return max((w[1] for w in self.windows.values() if isinstance(w, tuple)), default=0.0)


class Problem(NamedTuple):
    kind: str  # the same for shots that went wrong in the same way
    text: str


@dataclass(eq=False)
class Verdict:
    """One shot's measurements, in seconds, with None where there is nothing to say."""

    trip_time: float | None = None
    cleared_time: float | None = None  # when the last pole's current stopped
    reset_time: float | None = None
    pickup: float | None = None  # of a ramp, in its signal's units
    reset: float | None = None
    problems: list[Problem] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    played: bool = False  # from the board's memory, in open loop
    origin: str = ""  # "host", "virtual" or "hardware"
    lines: Edges = field(default_factory=dict)  # the times of each one's rises and falls
    flags: Edges = field(default_factory=dict)  # likewise, from the relay's log
    keys: dict[str, Any] = field(default_factory=dict)  # what sets the shot apart in its test
    found: dict[str, Any] = field(default_factory=dict)  # what its kind of test adds
    traces: Sequence[Trace] = ()  # whose times are counted like the rest

    @property
    def passed(self) -> bool:
        return not self.problems


def judge(seen: Observation, expect: Expect) -> Verdict:
    lines = seen.lines
    trips = lines.get("trip", ())
    verdict = Verdict(
        trip_time=_first(trips),
        cleared_time=None if seen.was_played else _cleared(lines),
        reset_time=_first([time for time in trips[1::2] if time >= 0]),
        problems=[Problem("doubt", f"the shot proves nothing: {doubt}") for doubt in seen.doubts],
        remarks=list(seen.remarks),
        played=seen.was_played,
        lines=lines,
    )
    if seen.lost_events:
        verdict.remarks.append(f"the relay's log was full, and lost {seen.lost_events} events")
        if expect.flags:
            verdict.problems.append(Problem("doubt", "the flags cannot be judged from a part"))
    times = {"trip": verdict.trip_time, "reset": verdict.reset_time}
    times |= {"cleared": verdict.cleared_time}
    times |= {line: _first(lines.get(line, ())) for line in ("close", "send")}
    for name in expect.flags:
        flag = seen.trial.terminals.flag(name, "expect.flags")
        times[f"flags.{name}"] = _first(seen.flags.get(flag, ()))
    for key, window in expect.windows.items():
        verdict.problems += outside(key.removeprefix("flags."), times[key], window, " s")
    if expect.trip is None:
        # A fault must find the breaker closed, and only a trip that came can be held.
        if seen.trial.programme.circuit and trips and trips[0] < 0:
            verdict.problems[:0] = outside("trip", trips[0], True, " s")
        elif expect.held and not trips:
            verdict.problems.append(Problem(NOTHING_TO_HOLD, "no trip, so none was held"))
    if expect.held and len(trips) > 1 and 0 <= trips[1] < _fault_ends(seen):
        text = f"the trip dropped at {trips[1]:.4f} s, with the fault still on"
        verdict.problems.append(Problem("trip dropped", text))
    return verdict


def outside(name: str, value: float | None, window: Window, unit: str) -> Iterator[Problem]:
    low, high = window if isinstance(window, tuple) else (0, _LARGEST)
    wanted = f"{low:g} to {high:g}{unit}" if isinstance(window, tuple) else "one"
    if window is False:
        if value is not None:
            yield Problem(f"wrong {name}", f"{name} at {value:.5g}{unit}, where none is expected")
    elif value is None:
        yield Problem(f"no {name}", f"no {name}, where {wanted} is expected")
    elif not low <= value <= high:
        side = ("early", "late") if unit == " s" else ("low", "high")
        text = f"{name} at {value:.5g}{unit}, where {wanted} is expected"
        if value < 0 <= low and unit == " s":
            text = f"{name} {-value:.5g} s before the start"
        yield Problem(f"{side[value > high]} {name}", text)


def _first(times: Sequence[float]) -> float | None:
    return times[0] if times else None


def _cleared(lines: Edges) -> float | None:
    """A sequence may set the breaker's line too, but only a fault has poles."""
    openings = lines.get("breaker_open", ())[::2] if "open_a" in lines else ()
    return _first([time for time in openings if time > 0])


def _fault_ends(seen: Observation) -> float:
    lines = seen.lines
    poles = [t for pole in "abc" for t in lines.get(f"open_{pole}", ())[::2] if t > 0]
    if seen.was_played and (opening := seen.trial.programme.opening) is not None:
        poles = [lines["trip"][0] + opening]  # when the contacts would have parted
    return min([*poles, *lines.get("fault", ())[1:2], seen.end])
