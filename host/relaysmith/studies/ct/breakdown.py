"""Where each method fails: on mixed CTs and events, and on currents that are healthy."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from relaysmith.output.report import Section, Table
from relaysmith.studies.ct.events import EVENTS
from relaysmith.studies.ct.recordings import CORES, WORTH_REPAIR, Recording, healthy, saturated
from relaysmith.studies.ct.shots import METHODS, correct
from relaysmith.studies.plan import Findings, Row, Rows, Tasks
from relaysmith.studies.tally import cell

RATES = (16, 20, 24, 32, 48, 64, 80, 128)  # samples a cycle
FAULTS = (
    "fault",
    "cleared",
    "reclosed",
    "evolving",
    "arcing",
    "motor",
    "generator",
    "distorted",
    "ringing",
)
LOST = 30  # percent; with such an error, a half wave has gone unrepaired
CHUNK = 10  # cases, each of a few tenths of a second
HARMED = 2  # percent


class Condition(NamedTuple):
    event: str = "fault"
    rates: tuple[int, ...] = RATES
    field: bool = False
    core: str | None = None


CONDITIONS = {
    **{f"{rate} samples a cycle": Condition(rates=(rate,)) for rate in (256, 64, 32, 16)},
    **{f"{core} core": Condition(rates=(64,), core=core) for core in CORES},
    **{f"field recorder, {event}": Condition(event, field=True) for event in FAULTS},
}


def batches(faults: int) -> list[Tasks]:
    return [
        Tasks("mixed", len(CONDITIONS) * max(faults // 40, 1), _repair, CHUNK),
        Tasks("healthy", len(EVENTS) * max(faults // 20, 1), _harm, CHUNK),
    ]


def _repair(index: int, rng: np.random.Generator) -> Iterator[Row]:
    name, condition = list(CONDITIONS.items())[index % len(CONDITIONS)]
    per_cycle = int(rng.choice(condition.rates))
    recording = saturated(condition.event, per_cycle, rng, condition.field, condition.core)
    case = {"case": index, "condition": name, "per_cycle": per_cycle, "core": recording.core}
    return _rows(case, recording, recording.error)


def _harm(index: int, rng: np.random.Generator) -> Iterator[Row]:
    event = list(EVENTS)[index % len(EVENTS)]
    per_cycle, field = int(rng.choice(RATES)), bool(rng.integers(2))
    recording = healthy(event, per_cycle, rng, field)
    case = {"case": index, "condition": event, "per_cycle": per_cycle, "field": field}
    return _rows(case, recording, recording.change)


def _rows(case: Row, recording: Recording, error: Callable[[np.ndarray], float]) -> Iterator[Row]:
    for method in METHODS:
        current, warned = correct(method, recording.measured, recording.rate)
        yield case | {"method": method, "error": error(current), "warned": warned}


def _share(flags: Iterable[bool]) -> float | None:
    counted = list(flags)
    return 100 * fmean(counted) if counted else None


def _repair_cell(rows: list[Row]) -> str:
    errors = [row["error"] for row in rows]
    return f"{median(errors):.1f}, {fmean(errors):.1f}"


def _harm_cell(rows: list[Row]) -> str:
    harmed = _share(row["error"] > HARMED for row in rows)
    return f"{cell(harmed)} ({max(row['error'] for row in rows):.0f})"


def _table(
    heading: str, rows: list[Row], conditions: Iterable[str], summary: Callable[[list[Row]], str]
) -> Table:
    key = itemgetter("condition", "method")
    groups = {name: list(group) for name, group in groupby(sorted(rows, key=key), key)}
    lines = [[name, *(summary(groups[name, method]) for method in METHODS)] for name in conditions]
    return Table((heading, *METHODS), lines)


def findings(rows: Rows, plots: Path) -> Findings:
    mixed, whole = list(rows("mixed")), list(rows("healthy"))
    return Findings([_repairs(mixed), _harms(whole), _warnings(mixed, whole)])


def _repairs(rows: list[Row]) -> Section:
    count = len(rows) // (len(CONDITIONS) * len(METHODS))
    text = (
        f"The median and the mean transient error, in percent, of {count} faults a row that each "
        f"lose at least {100 * WORTH_REPAIR:g} %. The core, burden, remanence, X/R, frequency and "
        "noise are random. The cores' rows are at 64 samples a cycle, and the field recorder's at "
        "16 to 128."
    )
    return Section("Mixed CTs and faults", text, [_table("Faults", rows, CONDITIONS, _repair_cell)])


def _harms(rows: list[Row]) -> Section:
    count = len(rows) // (len(EVENTS) * len(METHODS))
    text = (
        f"The percentage of {count} currents a row, from a perfect CT, that are changed by over "
        f"{HARMED} % of the symmetrical peak, with the largest change in brackets. They are at 16 "
        "to 128 samples a cycle, and half come through a field recorder."
    )
    return Section("Harm to healthy currents", text, [_table("Event", rows, EVENTS, _harm_cell)])


def _warnings(mixed: list[Row], whole: list[Row]) -> Section:
    lines = []
    for method in METHODS:
        lost = [row["warned"] for row in mixed if row["method"] == method and row["error"] > LOST]
        sound = [row["warned"] for row in whole if row["method"] == method]
        lines.append([method, str(len(lost)), cell(_share(lost)), cell(_share(sound))])
    text = (
        "How often a method says that a current is unreliable, over the two tables above. A fault "
        f"is lost if its error is over {LOST} %. `lm` has no such output."
    )
    headings = ("Method", "Faults lost", "Warned of, %", "Healthy currents warned of, %")
    return Section("Warnings", text, [Table(headings, lines)])
