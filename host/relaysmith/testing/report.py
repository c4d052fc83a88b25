"""A plan's stored results as one HTML report, and as a few lines of text."""

from collections.abc import Iterator
from pathlib import Path

from relaysmith.output.report import Section, Table, write_report
from relaysmith.output.terminal import warn
from relaysmith.plots import plans as plots
from relaysmith.records import RecordError, read_record
from relaysmith.studies.plan import Row
from relaysmith.testing.results import PlanStore, Results, problems

NOTICES = {
    "host": "Host bench: the design's C++ ran beside the plant on this computer, with no "
    "converters. No figure here comes from hardware.",
    "virtual": "Virtual bench: the firmware ran on this computer against models of the boards. "
    "No figure here comes from hardware.",
    "hardware": "Measured on hardware.",
}
_MOST_PLOTS, _MOST_ROWS, _MOST_LINES = 24, 60, 5
_COLUMNS = {
    "trip_time": ("Trip (ms)", 1e3),
    "expected_time": ("Curve (ms)", 1e3),
    "cleared_time": ("Cleared (ms)", 1e3),
    "reset_time": ("Reset (ms)", 1e3),
    "pickup": ("Pickup", 1),
    "reset": ("Reset", 1),
    "ratio": ("Ratio", 1),
    "resistance": ("R (Ω)", 1),
    "reactance": ("X (Ω)", 1),
}


def summary(results: Results) -> Iterator[str]:
    for test in results["tests"]:
        yield f"{_outcome(test):10}  {test['name']}: {_tally(test)}"
        failed = [shot for shot in test["shots"] if not shot["passed"]]
        for shot in failed[:_MOST_LINES]:
            yield f"{'':12}{shot['name'] + ': ' if shot['keys'] else ''}{problems(shot)}"
    passed = sum(test["passed"] for test in results["tests"])
    yield f"{passed} of {len(results['tests'])} tests passed on the {results['bench']} bench"


def write_plan_report(store: PlanStore) -> None:
    results = store.read_results()
    tests = results["tests"]
    overview = [[test["name"], test["kind"], _outcome(test), _tally(test)] for test in tests]
    text = (
        f"{results['design']} at {results['rate']:g} samples a second, for {results['nominal']:g} "
        "Hz. These tests are no certification."
    )
    sections = [Section("Summary", text, [Table(["Test", "Kind", "Result", "Shots"], overview)])]
    shown = _shown(tests)
    for number, test in enumerate(tests, 1):
        sections.append(_test(test, store.plots / f"{number}.png"))
        sections += [_shot(s, test, store) for s in test["shots"] if id(s) in shown]
    inputs = [
        [name, str(given).lower() if isinstance(given, bool) else given]
        for name, given in results["inputs"].items()
    ]
    cutoff = results["filter"]
    text = f"Computed signals pass a {cutoff:g} Hz anti-aliasing filter." if cutoff else ""
    sections.append(Section("Wiring", text, [Table(["Input", "Driven by"], inputs)]))
    write_report(store.report, f"Test plan: {results['name']}", NOTICES[results["bench"]], sections)


def _outcome(test: Row) -> str:
    if not all(shot["passed"] for shot in test["shots"]):
        return "FAILED"
    return "unfinished" if test["missing"] else "passed" if test["judged"] else "measured"


def _tally(test: Row) -> str:
    shots = test["shots"]
    if test["kind"] == "hunt":
        broken = ", ".join(f"{count:,} with {kind}" for kind, count in test["broken"].items())
        parts = [f"{test['tried']:,} shots, {test['tripped']:,} trips"]
        parts.append(broken or "none against the rule")
    else:
        noun = "ray" if test["kind"] == "reach" else "shot"
        failed = sum(not shot["passed"] for shot in shots)
        parts = [
            f"{len(shots):,} {noun}{'s' * (len(shots) != 1)}",
            f"{failed:,} failed" * bool(failed),
        ]
        times = [1e3 * shot["trip_time"] for shot in shots if shot["trip_time"] is not None]
        if test["kind"] == "ramp":
            parts += [
                f"{k} {s[k]:.5g}" for s in shots for k in ("pickup", "reset") if s[k] is not None
            ]
        elif times:
            ends = dict.fromkeys(f"{time:.1f}" for time in (min(times), max(times)))
            parts.append(f"trip in {' to '.join(ends)} ms")
    played = sum(shot["played"] for shot in shots)
    parts += [f"{played:,} played in open loop" * bool(played)]
    parts += [f"{test['missing']:,} not run" * bool(test["missing"])]
    return ", ".join(filter(None, parts))


def _shown(tests: list[Row]) -> set[int]:
    """The failed shots that are drawn, from each test in turn; and then one of each that passed."""
    ranked = []
    for test in tests:
        recorded = [shot for shot in test["shots"] if shot["records"]]
        failed = [shot for shot in recorded if not shot["passed"]]
        ranked += list(enumerate(failed)) or [(_MOST_PLOTS, shot) for shot in recorded[:1]]
    return {id(shot) for _, shot in sorted(ranked, key=lambda pair: pair[0])[:_MOST_PLOTS]}


def _test(test: Row, picture: Path) -> Section:
    shots = test["shots"]
    listed = (
        shots if len(shots) <= _MOST_ROWS else [s for s in shots if not s["passed"]][:_MOST_ROWS]
    )
    keys = [key for key in _COLUMNS if any(shot.get(key) is not None for shot in listed)]
    if test["kind"] == "ramp":
        keys = [key for key in keys if not key.endswith("_time")]
    rows = [
        [
            shot["name"],
            *("" if shot.get(k) is None else f"{shot[k] * _COLUMNS[k][1]:.5g}" for k in keys),
            "; ".join(
                [
                    f"FAILED: {problems(shot)}" if shot["problems"] else "passed",
                    *["played in open loop"] * shot["played"],
                    *shot["remarks"],
                ]
            ),
        ]
        for shot in listed
    ]
    text = f"{_outcome(test).capitalize()}: {_tally(test)}."
    if len(listed) < len(shots):
        text += " Every shot is in test-results.json, and failed ones are in records/."
    if test["kind"] == "hunt":
        text += " Its nearest miss:" if test["passed"] else " found.toml repeats its finds:"
    tables = [Table(["Shot", *(_COLUMNS[key][0] for key in keys), "Result"], rows)] if rows else []
    draw = {"curve": plots.plot_curve, "reach": plots.plot_reach, "fault": plots.plot_trip_times}
    is_drawn = test["kind"] in draw and draw[test["kind"]](shots, test["outline"], picture)
    return Section(test["name"], text, tables, [picture] if is_drawn else [])


def _shot(shot: Row, test: Row, store: PlanStore) -> Section:
    title = f"{test['name']}: {shot['name']}" if shot["keys"] else f"{test['name']}: the shot"
    text, pictures = f"{problems(shot) or 'Passed'}. Record: {', '.join(shot['records'])}", []
    for name in shot["records"]:
        try:
            record = read_record(store.folder / name)
        except (RecordError, OSError):
            warn(f"{name} is missing or damaged")
            continue
        pictures.append(store.plots / Path(name).with_suffix(".png").name)
        plots.plot_shot(record, pictures[-1])
    return Section(title, text[0].upper() + text[1:], plots=pictures)
