"""The demonstration: from the corrector's Python to a report on a simulated fault."""

from pathlib import Path

import numpy as np

import relaygen
from relaymodel.ct import metrics
from relaymodel.designs import Corrector, Simulator
from relaysmith.commands.options import note
from relaysmith.correction import Repair
from relaysmith.plots.correction import draw_repair
from relaysmith.plots.style import figure, legend, time_panels
from relaysmith.records import Record, write_record
from relaysmith.report import Section, Table, write_report
from relaysmith.sources import write_sources

RATE, NOMINAL, PICKUP = 20_000.0, 60.0, 7.5
PREFAULT, DURATION = 0.03, 0.2  # s


def demonstrate(folder: Path) -> bool:
    """Write the C++, the record and the report. False if the C++ is not bit-exact."""
    corrector = Corrector(RATE, NOMINAL, pickup=PICKUP)
    note("generating C++")
    sources = write_sources(relaygen.generate(corrector), folder / "cpp")
    note("building it, and simulating a fault")
    time = np.arange(round(DURATION * RATE)) / RATE
    plant = relaygen.build(Simulator(RATE, NOMINAL, distance_km=8, burden=1.3 + 0.4j))
    currents = plant.run(time >= PREFAULT)
    result = relaygen.build(corrector).run(currents.secondary)
    note("verifying the C++ against the Python")
    verification = relaygen.verify(corrector, [currents.secondary])

    columns = {
        "ratio": currents.ratio,
        "secondary": currents.secondary,
        "corrected": result.current,
    }
    units = dict.fromkeys(columns, "A")
    record = Record.from_arrays(RATE, columns, units=units, nominal_frequency=NOMINAL)
    write_record(record, folder / "fault.cfg")
    repair = Repair("secondary", "A", currents.secondary, *result)
    with figure(folder / "fault.png", size=(10, 4)) as drawing:
        (panel,) = time_panels(drawing, [1])
        draw_repair(panel, time, repair, currents.ratio)
        legend(panel)

    peak = float(np.ptp(currents.ratio[-round(RATE / NOMINAL) :])) / 2
    before, after = (
        metrics.transient_error(current, currents.ratio, peak)
        for current in (currents.secondary, result.current)
    )
    errors = Table(
        ["Current", "Transient error"],
        [["As the CT gives it", f"{before:.1f} %"], ["Corrected", f"{after:.2f} %"]],
    )
    sections = [
        Section("A saturated CT, corrected", tables=[errors], plots=[folder / "fault.png"]),
        Section("C++ against Python", f"On the host: {verification}."),
        Section("Generated code", code="\n".join(f"cpp/{path.name}" for path in sources)),
    ]
    notice = "A simulation on this computer. No figure here comes from hardware."
    write_report(folder / "report.html", "Relaysmith demo", notice, sections)
    print(f"C++ against Python: {verification}")
    print(f"transient error: {before:.1f} % as measured, {after:.2f} % corrected (simulated)")
    print(f"report: {folder / 'report.html'}")
    return bool(verification)
