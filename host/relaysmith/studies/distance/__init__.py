"""Table 5 of Senger et al., and the distance element behind saturating CTs."""

from functools import partial
from pathlib import Path

from relaymodel.distance.methods import DEFAULT_METHOD, METHODS
from relaymodel.errors import require
from relaysmith.studies.distance import indicators, saturation
from relaysmith.studies.plan import Findings, Options, Rows, Study, Tasks

BEHIND_CTS = (DEFAULT_METHOD, "bonard", "fourier")  # unless others are named


def _batches(options: Options) -> list[Tasks]:
    named = tuple(dict.fromkeys(options.methods))
    for method in named:
        require(method in METHODS, f"--method must be one of {', '.join(METHODS)}, not {method!r}")
    sweeps = max(options.faults // 5, 1)
    return [
        Tasks("faults", options.faults, partial(indicators.score, named or tuple(METHODS)), 25),
        Tasks("saturation", sweeps, partial(saturation.sweep, named or BEHIND_CTS), 1),
    ]


def _findings(rows: Rows, plots: Path) -> Findings:
    details = [
        indicators.trajectories(rows, plots / "trajectories.png"),
        saturation.example(plots / "saturation.png"),
    ]
    return Findings([indicators.table_5(rows), saturation.table(rows)], details)


STUDY = Study(
    title="Distance protection",
    notice=(
        "A simulated line and the generated distance element on a PC, with no noise, no "
        "converters and no hardware. The line is this project's: Senger et al. give no data."
    ),
    faults=175,
    batches=_batches,
    findings=_findings,
    takes=("--method",),
)
