"""In the manner of IEC 60255-151: the operate value, the operate time, and the overshoot."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from relayhil.plans.kinds.base import LONGEST
from relayhil.plans.subject import Subject
from relaymodel.designs import DistanceRelay
from relaymodel.elements.overcurrent import CURVES

Test = dict[str, Any]

ACCURACY = 0.05  # of the operate value, and of the time
MULTIPLES = [1.2, 1.5, 2, 5, 10, 20]
_PHASES = ["IA", "IB", "IC"]


def tests(subject: Subject, settings: Mapping[str, Any]) -> Iterator[Test]:
    block, nominal = subject.block, subject.nominal
    if isinstance(block, DistanceRelay):
        yield from _of_back_up(block, nominal, settings)
        return
    pickup = settings.get("pickup", settings.get("setting"))
    is_inverse = isinstance(settings.get("curve"), str) and settings["curve"] in CURVES
    curve, dial = (
        (settings["curve"], settings.get("dial"))
        if is_inverse
        else ("definite", settings.get("delay"))
    )
    phases = [name for name in _PHASES if name in subject.inputs.values()]
    if not (isinstance(pickup, int | float) and isinstance(dial, int | float)):
        return
    # One phase at a time, which suits a residual element too, and shows a phase that is not seen.
    for phase in phases:
        yield from _of_element(f"Overcurrent on {phase}", nominal, pickup, curve, dial, phase)
    if phases:
        yield _overshoot(pickup, curve, dial, nominal, phases[0])


def _of_element(
    name: str, nominal: float, pickup: float, curve: str, dial: float, signal: str
) -> Iterator[Test]:
    """Steps find the operate value, since on a ramp the delay would count as an error of it."""
    slowest = CURVES[curve].time(dial, 1 + ACCURACY)
    for side, share, trips in (("under", 1 - ACCURACY, False), ("over", 1 + ACCURACY, True)):
        last = {
            "seconds": round(min(1.5 * slowest + 0.2, max(LONGEST, 1.1 * slowest)), 2),
            "until": "trip",
        }
        last[signal] = round(share * pickup, 6)
        yield {
            "name": f"{name}: {100 * ACCURACY:g} % {side} the pickup",
            "kind": "sequence",
            "state": [{"seconds": 0.2}, last],
            "expect": {"trip": trips},
        }
    for frequency in (nominal, 0.95 * nominal, 1.05 * nominal):
        is_nominal = frequency == nominal
        yield {
            "name": f"{name}: operate time{'' if is_nominal else f' at {frequency:g} Hz'}",
            "kind": "curve",
            "signal": signal,
            **{"curve": curve, "pickup": pickup, "dial": dial, "tolerance": ACCURACY},
            "multiple": MULTIPLES if is_nominal else [2, 10],
            **({} if is_nominal else {"state": {"frequency": frequency}}),
        }


def _overshoot(pickup: float, curve: str, dial: float, nominal: float, signal: str) -> Test:
    """The overshoot time: a fault that another relay clears first must not be tripped for."""
    seconds = max(0.9 * CURVES[curve].time(dial, 5) - 2 / nominal, 1e-4)
    fault = {"seconds": round(seconds, 4), signal: 5 * pickup}
    return {
        "name": "Overcurrent: a fault that ends just in time",
        "kind": "sequence",
        "state": [{"seconds": 0.2}, fault, {"seconds": 0.2}],
        "expect": {"trip": False},
    }


def _of_back_up(
    block: DistanceRelay, nominal: float, settings: Mapping[str, Any]
) -> Iterator[Test]:
    """A fault of phase A, which draws three times its negative-sequence current."""
    volts = round(block.nominal_voltage / math.sqrt(3))
    healthy = dict.fromkeys(("VA", "VB", "VC"), volts)
    for quantity, factor in (("ground", 1), ("negative", 3)):
        if not (own := settings.get(f"{quantity}_overcurrent")):
            continue
        lag = own.get("angle", 75) + 180 * (own.get("direction") == "reverse")
        faulted = healthy | {"VA": round(0.7 * volts)}
        timing = own.get("curve", "iec-standard-inverse"), own.get("dial", 0.2)
        name = f"{quantity.capitalize()} overcurrent"
        for test in _of_element(name, nominal, factor * own["setting"], *timing, "IA"):
            if test["kind"] == "curve":
                test |= {"state": test.get("state", {}) | faulted | {"IA": f"0@{-lag:g}"}}
                test["before"] = healthy
            else:
                before, last = test["state"]
                test["state"] = [
                    before | healthy,
                    last | faulted | {"IA": f"{last['IA']}@{-lag:g}"},
                ]
            yield test | {"trip": f"{quantity}_oc_trip"}
