"""Chapter 5 and appendix A of Santos's thesis on correcting CT saturation."""

from pathlib import Path

from relaysmith.studies.ct import breakdown, cases, detectors, monte_carlo, phasors
from relaysmith.studies.ct.shots import NOMINAL, RATE, own_corrector
from relaysmith.studies.own import generated_digest, own_designs
from relaysmith.studies.plan import Findings, Options, Rows, Study, Tasks


def _batches(options: Options) -> list[Tasks]:
    return [
        cases.batch(),
        monte_carlo.batch(options.faults, own_designs("--corrector", options.correctors)),
        *breakdown.batches(options.faults),
        *detectors.batches(options.faults),
        phasors.batch(),
    ]


def _own_code(options: Options) -> str:
    own = own_designs("--corrector", options.correctors)
    return generated_digest(own_corrector(RATE, NOMINAL, design) for design in own)


def _findings(rows: Rows, plots: Path) -> Findings:
    topics = monte_carlo, cases, breakdown, detectors, phasors
    parts = [topic.findings(rows, plots) for topic in topics]
    return Findings(
        [section for part in parts for section in part.summary],
        [section for part in parts for section in part.details],
    )


STUDY = Study(
    title="CT saturation correction",
    notice=(
        "Simulated faults through the generated C++ on a PC, with no converters and no hardware. "
        "Figures marked as the thesis's are E. N. Santos's, on a core whose curve is not "
        "available, so they are not like for like."
    ),
    faults=2000,
    batches=_batches,
    findings=_findings,
    takes=("--corrector",),
    own_code=_own_code,
)
