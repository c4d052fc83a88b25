"""In the manner of IEC 60255-181: start values, operate times, and stability."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from relayhil.plans.subject import Subject
from relaymodel.designs import FrequencyRelay
from relaymodel.designs.frequency_relay import default_stages

Test = dict[str, Any]

ACCURACY = 0.02  # Hz, of a start value
MEASURING = 0.15  # s allowed beyond a delay
_SLOPE = 0.05  # Hz/s: in the measuring time, the ramp moves under half the accuracy
_SETTLING = 1.0  # s
_UNRATED_VOLTS = 100.0


def tests(subject: Subject, settings: Mapping[str, Any]) -> Iterator[Test]:
    block, nominal = subject.block, subject.nominal
    is_ours = isinstance(block, FrequencyRelay)
    stages = settings.get("stages")
    if stages is None:
        stages = default_stages(nominal) if is_ours else []
    stages = [stage for stage in stages if _is_stage(stage, nominal)] if _is_list(stages) else []
    rocof, volts = (_number(settings.get(key)) for key in ("rocof", "voltage"))
    volts = volts or _UNRATED_VOLTS
    if not (stages or rocof) or not any(str(s).startswith("V") for s in subject.inputs.values()):
        return

    def state(seconds: float, share: float = 1, shift: float = 0, **keys: Any) -> Test:
        size = round(share * volts, 6)
        phases = {
            f"V{p}": f"{size:g}@{shift - 120 * n}" if shift else size for n, p in enumerate("ABC")
        }
        return {"seconds": round(seconds, 3), **phases, **keys}

    def flag(name: str) -> Test:
        return {"trip": name} if is_ours else {}

    for number, (hertz, delay) in enumerate(stages, 1):
        side = math.copysign(1, hertz - nominal)
        near, far = (round(hertz + side * step, 4) for step in (-0.1, 0.1))
        if is_ours:  # its start signal can be watched
            yield {
                "name": f"Stage {number}: start value",
                "kind": "ramp",
                **flag(f"stage{number}.pickup"),
                **{"signal": "frequency", "start": near, "stop": far, "seconds": 0.2 / _SLOPE},
                "prefault": _SETTLING,
                "state": {key: value for key, value in state(0).items() if key != "seconds"},
                "expect": {"pickup": [round(hertz - ACCURACY, 4), round(hertz + ACCURACY, 4)]},
            }
        stepped = state(delay + 2 * MEASURING, frequency=round(hertz + side * 0.5, 4), until="trip")
        yield {
            "name": f"Stage {number}: operate time",
            "kind": "sequence",
            **flag(f"stage{number}.trip"),
            "state": [state(_SETTLING), stepped],
            "expect": {"trip": [delay, round(delay + MEASURING, 4)]},
        }
    if rocof:
        # Its filter takes 3.1 time constants to pass 1/1.05 of a ramp.
        slowest = (
            _number(settings.get("rocof_delay", 0.2))
            + 4 * _number(settings.get("rocof_filter", 0.1))
            + MEASURING
        )
        for share in (0.95, -0.95, 1.05, -1.05):
            yield {
                "name": f"ROCOF: {share * rocof:g} Hz/s",
                "kind": "sequence",
                **flag("df_dt.trip"),
                "state": [state(_SETTLING), state(slowest, rocof=round(share * rocof, 6))],
                "expect": {"trip": abs(share) > 1},
            }
    jump = round(0.5 * (_number(settings.get("surge")) or 60))
    for words, states, keys in (
        ("harmonics", [state(_SETTLING)], {"harmonics": {"3": 0.05, "5": 0.06, "7": 0.05}}),
        ("a voltage dip", [state(0.2, 0.4), state(_SETTLING)], {}),
        ("a loss of voltage", [state(0.5, 0), state(_SETTLING)], {}),
        (f"a phase shift of {jump}°", [state(_SETTLING, shift=jump)], {}),
    ):
        yield {
            "name": f"Stability through {words}",
            "kind": "sequence",
            **keys,
            "state": [state(_SETTLING), *states],
            "expect": {"trip": False},
        }


def _number(setting: object) -> float:
    return setting if isinstance(setting, int | float) else 0


def _is_list(setting: object) -> bool:
    return isinstance(setting, list | tuple)


def _is_stage(stage: Any, nominal: float) -> bool:
    """Hertz within a fifth of nominal, and seconds."""
    is_pair = _is_list(stage) and len(stage) == 2 and all(isinstance(x, int | float) for x in stage)
    return is_pair and abs(stage[0] - nominal) < nominal / 5
