"""The demonstration: from Python to the virtual bench, for the corrector and for a relay."""

from pathlib import Path
from typing import Any

import numpy as np

import relaygen
from relayhil.bench.opening import VIRTUAL
from relayhil.bench.scenario import Limits, Scenario
from relayhil.plans.shooting import shoot
from relaymodel.designs import DistanceRelay
from relaysmith.capture.sweep import run_scenario
from relaysmith.output.report import Section
from relaysmith.output.sources import write_sources
from relaysmith.output.terminal import note
from relaysmith.plots.plans import plot_shot
from relaysmith.records import write_record
from relaysmith.testing.results import as_record

SCENARIO = Scenario(name="demo", limits=Limits(transient_error=5.0))
FAULT: dict[str, Any] = {"position": 0.3, "expect": {"trip": [0, 1 / 60], "cleared": True}}
PREFAULT, VERIFIED = 0.05, 0.15  # s


def demonstrate(folder: Path) -> bool:
    """Write the C++, the record and the report. False if any check fails."""
    corrector = SCENARIO.corrector_block()
    note("generating C++ from the corrector's Python")
    sources = write_sources(relaygen.generate(corrector), folder / "cpp")
    note("building it, and verifying it against the Python")
    plant = relaygen.build(SCENARIO.simulator_block())
    currents = plant.run(np.arange(0, VERIFIED, 1 / SCENARIO.rate) >= PREFAULT)
    verification = relaygen.verify(corrector, [currents.secondary], coverage=True)
    print(f"C++ against Python: {verification}")

    clearing, is_cleared = _clear_a_fault(folder)
    sections = [
        clearing,
        Section("C++ against Python", f"On the host: {verification}."),
        Section("Generated code", code="\n".join(f"cpp/{path.name}" for path in sources)),
    ]
    results = run_scenario(SCENARIO, VIRTUAL, folder, restart=True, sections=sections)
    print(f"report: {folder / 'report.html'}")
    return bool(verification) and results.passed and is_cleared


def _clear_a_fault(folder: Path) -> tuple[Section, bool]:
    note("putting the distance relay on the virtual three-phase bench")
    shot = shoot(DistanceRelay(), bench=VIRTUAL, **FAULT)
    outcome = "; ".join(problem.text for problem in shot.problems)
    if shot.passed and shot.trip_time and shot.cleared_time:
        outcome = (
            f"tripped in {1e3 * shot.trip_time:.1f} ms, cleared in {1e3 * shot.cleared_time:.1f} ms"
        )
    print(f"distance relay: {outcome} (virtual)")
    about = {"bench": shot.origin, "design": "DistanceRelay", "nominal": SCENARIO.nominal}
    record, picture = as_record(shot.traces[0], shot.lines, shot.flags, about), folder / "relay.png"
    write_record(record, folder / "relay.cfg")
    plot_shot(record, picture)
    text = (
        f"A fault from phase A to ground at {100 * FAULT['position']:g} % of the line: {outcome}. "
        "The trip line opens the breaker, and each pole stops at a zero of its own current. This "
        "is the relay board's own oscillogram and event log."
    )
    return Section("The distance relay, in closed loop", text, plots=[picture]), shot.passed
