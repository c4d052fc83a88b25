"""The demonstration: from the corrector's Python to a fault on the virtual bench."""

from pathlib import Path

import numpy as np

import relaygen
from relayhil.bench.opening import VIRTUAL
from relayhil.bench.scenario import Limits, Scenario
from relaysmith.capture.sweep import run_scenario
from relaysmith.output.report import Section
from relaysmith.output.sources import write_sources
from relaysmith.output.terminal import note

SCENARIO = Scenario(name="demo", limits=Limits(transient_error=5.0))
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

    sections = [
        Section("C++ against Python", f"On the host: {verification}."),
        Section("Generated code", code="\n".join(f"cpp/{path.name}" for path in sources)),
    ]
    results = run_scenario(SCENARIO, VIRTUAL, folder, restart=True, sections=sections)
    print(f"report: {folder / 'report.html'}")
    return bool(verification) and results.passed
