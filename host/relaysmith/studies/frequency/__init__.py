"""Chapter 4 of Marchesan's dissertation on frequency estimators, and the LMS paper's events."""

from pathlib import Path

from relaysmith.studies.frequency import comparison, plots, ranking, trials
from relaysmith.studies.frequency.scores import Results
from relaysmith.studies.plan import Findings, Rows, Study


def _findings(rows: Rows, folder: Path) -> Findings:
    results = Results(rows("cases"))
    cycles = {row["method"]: row["cycles"] for row in rows("cost")}
    order = list(ranking.mean_ranks(results))
    return Findings(
        [ranking.summary(results, cycles), comparison.agreement(results)],
        [
            plots.speed_against_noise(results, folder),
            *comparison.tables(results),
            *ranking.other_cases(results),
            plots.events(order, folder),
        ],
    )


STUDY = Study(
    title="Frequency estimators",
    notice=(
        "Simulated voltages through the generated C++ on a PC, with no converters and no hardware. "
        "Cycle counts are static estimates. Published figures are G. Marchesan's (UFSM, 2013)."
    ),
    faults=5,
    batches=trials.batches,
    findings=_findings,
    takes=("--method", "--estimator"),
    own_code=trials.own_code,
)
