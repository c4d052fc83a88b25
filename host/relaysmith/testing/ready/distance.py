"""In the manner of IEC 60255-121: characteristics, operate times, and what disturbs them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from relayhil.plans.subject import Subject
from relaymodel.designs import DistanceRelay
from relaymodel.distance.zones import Zone
from relaymodel.elements import Recloser

Test = dict[str, Any]

OPERATE_CYCLES = 3  # allowed beyond a zone's delay
_SHOT_TIME = 0.25  # s to close, to trip and to open
_LONGEST_FAULT = 100  # s
_TYPES = ["AG", "BC", "BCG", "ABC"]
_ANGLES = [0, 30, 60, 90]
_RATIOS = [0.2, 5, 10, 30]


def tests(subject: Subject, settings: Mapping[str, Any]) -> Iterator[Test]:
    block, nominal = subject.block, subject.nominal
    if not isinstance(block, DistanceRelay):
        return
    phase, ground = block.characteristics
    for zones, loops, word in ((phase, ["BC", "ABC"], "phase"), (ground, ["AG"], "ground")):
        for number, zone in ((n, zone) for n, zone in enumerate(zones, 1) if zone):
            name = f"Zone {number}: {word} characteristic"
            flag = f"z{number}_{word}"
            test = {"name": name, "kind": "reach", "type": loops, "zone": number, "trip": flag}
            # A source as large as the zone keeps the voltage too low to be taken for a load's.
            size = max(abs(z) for z in zone.outline(block.line)) / abs(block.line.impedance)
            yield test | ({"sir": math.ceil(2 * size)} if size > 1 else {})
    forward = [[z for z in zones if z and not z.reverse] for zones in (phase, ground)]
    if all(forward):
        behind = [z.delay for z in (*phase, *ground) if z and z.reverse]
        yield from _dynamic(forward, min(behind, default=1), nominal)
        if block.recloser is not None:
            yield from _reclosing(block.recloser, subject.rate, forward[0][0].reach / 2)


def _dynamic(forward: list[list[Zone]], reverse_delay: float, nominal: float) -> Iterator[Test]:
    first = [zones[0] for zones in forward]
    shortest, longest = min(z.reach for z in first), max(z.reach for z in first)
    delays = [zone.delay for zone in first]
    timely = {"trip": [min(delays), round(max(delays) + OPERATE_CYCLES / nominal, 4)]}
    inside = [round(share * shortest, 3) for share in (0, 0.5, 0.8, 0.9)]
    beyond, later = round(1.1 * longest, 3), [z.delay for zones in forward for z in zones[1:]]
    secure: Test = {"position": beyond, "duration": round(0.8 * min(later, default=0.5), 3)}
    behind: Test = {"position": [-0.01, -0.3], "duration": round(0.8 * min(reverse_delay, 0.5), 3)}

    def fault(name: str, expect: Test, **keys: Any) -> Test:
        usual = {"type": _TYPES, "angle": [0, 90]}
        return {"name": name, "kind": "fault", **usual, **keys, "expect": expect}

    yield fault("Operate times", timely, position=inside, sir=_RATIOS, angle=_ANGLES)
    if secure["duration"]:
        yield fault("Transient overreach", {"trip": False}, **secure, sir=_RATIOS, angle=_ANGLES)
    influences: dict[str, Test] = {
        "off nominal frequency": {"frequency": [round(s * nominal, 2) for s in (0.98, 1.02)]},
        "with harmonics": {"harmonics": {"3": 0.05, "5": 0.05, "7": 0.03}},
        "behind CVTs": {"cvt": 0.1, "sir": [5, 30]},
        "behind saturating CTs": {"saturation": 0.5},
        "with load and resistance": {"load": [-20, 20], "resistance": 2},
    }
    for words, keys in influences.items():
        yield fault(f"Inside, {words}", timely, position=inside[:3], **keys)
        if secure["duration"]:
            yield fault(f"Beyond, {words}", {"trip": False}, **secure, **keys)
        if behind["duration"]:
            yield fault(f"Behind, {words}", {"trip": False}, **behind, **keys)
    yield fault("Evolving faults", timely, type="AG", evolve=["ABG", "BC"], position=inside[1:3])
    yield fault(
        "Closing onto a fault", timely, close_onto=True, vt=["bus", "line"], position=inside[:3]
    )
    held = {"trip": True, "held": True}
    yield fault(
        "The trip is held",
        held,
        breaker=False,
        position=inside[:3],
        **influences["off nominal frequency"],
    )


def _reclosing(recloser: Recloser, rate: float, position: float) -> Iterator[Test]:
    dead = [round(int(count) / rate, 4) for count in recloser.dead_times[: recloser.allowed]]
    fault = {"kind": "fault", "type": _TYPES, "position": round(position, 3)}
    first = [dead[0], round(dead[0] + _SHOT_TIME, 4)]
    passing = {"trip": True, "close": first, "flags": {"lockout": False}}
    duration = round(first[1] + _SHOT_TIME, 4)
    yield {"name": "Reclosing", **fault, "clears": 0.08, "duration": duration, "expect": passing}
    last = [round(sum(dead), 4), round(sum(dead) + (len(dead) + 1) * _SHOT_TIME, 4)]
    if last[1] < _LONGEST_FAULT:
        lasting = {"trip": True, "close": first, "flags": {"lockout": last}}
        yield {"name": "Locking out", **fault, "expect": lasting}
