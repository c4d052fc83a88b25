"""Ready tests, in the manner of the parts of IEC 60255, from a design's own settings."""

from collections.abc import Mapping, Sequence
from typing import Any

from relayhil.plans.subject import Subject
from relaymodel.errors import RelaysmithError, require
from relaysmith.testing.ready import distance, frequency, overcurrent

_PARTS = {
    121: (distance.tests, "the distance relay"),
    151: (
        overcurrent.tests,
        "a current and a `pickup`, with a `delay` or with a `curve` and a `dial`",
    ),
    181: (frequency.tests, "a voltage and `stages` of hertz and seconds, or a `rocof`"),
}


def ready_tests(
    subject: Subject, settings: Mapping[str, Any], parts: Sequence[int]
) -> tuple[list[int], list[dict[str, Any]]]:
    """The parts that fit, and their tests. `settings` are all of the constructor's arguments."""
    require(set(parts) <= _PARTS.keys(), "--standard must be 121, 151 or 181")
    found = {part: list(_PARTS[part][0](subject, settings)) for part in parts or _PARTS}
    unfit = [part for part, tests in found.items() if not tests]
    if unfit and (parts or len(unfit) == len(found)):
        needs = "; ".join(f"part {part} needs {_PARTS[part][1]}" for part in unfit)
        raise RelaysmithError(
            f"no ready plan fits the settings of {type(subject.block).__name__}: {needs}"
        )
    return [p for p in found if found[p]], [test for tests in found.values() for test in tests]
