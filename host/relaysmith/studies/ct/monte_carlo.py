"""Table 21: random faults in three scenarios."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from relaysmith.output.report import Section, Table
from relaysmith.studies.ct.shots import (
    HINDSIGHT_EVERY,
    SCORES,
    UNCORRECTED,
    Fault,
    methods_for,
    score,
)
from relaysmith.studies.own import OwnDesign
from relaysmith.studies.plan import Findings, Row, Rows, Tasks
from relaysmith.studies.tally import EDGES, Groups, Tally, cell, tally


class Scenario(NamedTuple):
    burden: complex  # ohms
    most_remanence: float
    uncorrected: tuple[float, float]  # the thesis's mean and standard deviation, percent
    corrected: tuple[float, float]


SCENARIOS = {
    1: Scenario(1.3, 0.0, (93.2, 33.3), (3.6, 0.137)),
    2: Scenario(1.0 + 0.8j, 0.0, (65.1, 37.6), (2.8, 0.921)),
    3: Scenario(1.3 + 0.4j, 0.5, (69.7, 34.7), (5.8, 1.681)),
}


def draw(number: int, rng: np.random.Generator, snr_db: float | None = None) -> Fault:
    """A fault of a scenario of section 5.4.2."""
    scenario = SCENARIOS[number]
    return Fault(
        scenario.burden.real,
        scenario.burden.imag,
        distance_km=rng.uniform(5, 85),
        angle=rng.uniform(0, 90),
        remanence=rng.uniform(0, scenario.most_remanence),
        snr_db=snr_db,
    )


def batch(faults: int, own: Sequence[OwnDesign] = ()) -> Tasks:
    return Tasks("monte-carlo", faults * len(SCENARIOS), partial(_task, own))


def _task(own: Sequence[OwnDesign], index: int, rng: np.random.Generator) -> list[Row]:
    number = 1 + index % len(SCENARIOS)  # in turn, so that a longer study extends a shorter one
    rows = score(draw(number, rng), rng, own, methods_for(index // len(SCENARIOS)))
    return [{"case": index, "scenario": number, **row} for row in rows]


SCORE_HEADINGS = ("Mean, %", "Deviation", "Worst", "MSE, A²", "NMSE, %", "NRMSE, %")


def score_cells(scores: dict[str, Tally]) -> list[str]:
    error = scores["transient_error"]
    means = (cell(scores[name].mean, 3 if name != "nrmse" else 2) for name in SCORES[1:])
    return [cell(error.mean, 2), cell(error.deviation, 2), cell(error.most), *means]


def findings(rows: Rows, plots: Path) -> Findings:
    groups = tally(rows("monte-carlo"), ("scenario", "method"), SCORES)
    lines = []
    for number, scenario in SCENARIOS.items():
        for name, figures in ((UNCORRECTED, scenario.uncorrected), ("lm", scenario.corrected)):
            lines.append([number, f"thesis, {name}", *figures, *"----"])
        lines += [
            [*key, *score_cells(scores)] for key, scores in groups.items() if key[0] == number
        ]
    text = (
        f"{groups[1, UNCORRECTED]['mse'].count} faults a scenario, at 5 to 85 km and 0 to 90 "
        "degrees, without noise. The burdens are 1.3, 1 + j0.8 and 1.3 + j0.4 ohms; scenario 3 "
        "adds a remanence of 0 to 50 %. The first three figures are of the transient error, and "
        f"the last three are means. `hindsight` is given one fault in {HINDSIGHT_EVERY}."
    )
    table = Table(("Scenario", "Method", *SCORE_HEADINGS), lines)
    _histograms(groups, plot := plots / "monte-carlo.png")
    return Findings([Section("Random faults (table 21)", text, [table], [plot])])


def _histograms(groups: Groups, path: Path) -> None:
    from relaysmith.plots import style

    with style.figure(path) as drawing:
        panels = drawing.subplots(len(SCENARIOS), sharex=True)
        for panel, (number, scenario) in zip(panels, SCENARIOS.items(), strict=True):
            for (shown, method), scores in groups.items():
                if shown == number:
                    grey = {"color": style.GREY} if method == UNCORRECTED else {}
                    errors = scores["transient_error"]
                    shares = 100 * np.array(errors.histogram) / errors.count
                    panel.stairs(shares, EDGES, fill=True, alpha=0.7, label=method, **grey)
            panel.axvline(scenario.corrected[0], color=style.INK, ls="--", label="thesis's mean")
            panel.set(title=f"Scenario {number}", ylabel="Faults (%)", xscale="log")
            panel.xaxis.set_major_formatter("{x:g}")
        panels[-1].set_xlabel("Transient error (%)")
        style.legend(panels[0])
