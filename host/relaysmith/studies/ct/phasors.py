"""Appendix A: each phasor estimator, before and after correction."""

import math
from pathlib import Path

import numpy as np

from relaymodel.phasors import ESTIMATORS
from relaysmith.output.report import Section, Table
from relaysmith.studies.ct.shots import (
    CYCLE,
    METHODS,
    RATE,
    UNCORRECTED,
    Fault,
    corrections,
    run,
    shoot,
)
from relaysmith.studies.plan import Findings, Row, Rows, Tasks
from relaysmith.studies.tally import cell, tally

FAULTS = (Fault(1.3, 0, 5), Fault(0.4, 1.2, 5), Fault(2.1, 0.8, 5))  # of figures 58 to 60
PERFECT = "perfect CT"
SETTLED = round(1.25 * CYCLE)  # samples; by then every window holds the fault alone


def batch() -> Tasks:
    return Tasks("phasors", len(FAULTS), _task)


def _magnitudes(fault: Fault, rng: np.random.Generator) -> dict[str, dict[str, np.ndarray]]:
    """By estimator and by current: from the inception on, per unit of the true magnitude."""
    shot = shoot(fault, rng)
    currents = {PERFECT: shot.ratio, **corrections(shot)}
    return {
        estimator: {
            name: np.abs(run(block, current)[shot.inception :]) / shot.peak
            for name, current in currents.items()
        }
        for estimator, block in ESTIMATORS.items()
    }


def _task(index: int, rng: np.random.Generator) -> list[Row]:
    fault = FAULTS[index]
    return [
        {
            "resistance": fault.resistance,
            "reactance": fault.reactance,
            "estimator": estimator,
            "current": name,
            "magnitude_error": 100 * float(np.abs(magnitude[SETTLED:] - 1).max()),
        }
        for estimator, currents in _magnitudes(fault, rng).items()
        for name, magnitude in currents.items()
    ]


def findings(rows: Rows, plots: Path) -> Findings:
    groups = tally(rows("phasors"), ("estimator", "current"), ["magnitude_error"])
    currents = (PERFECT, UNCORRECTED, *METHODS)
    lines = [
        [estimator, *(cell(groups[estimator, name]["magnitude_error"].most) for name in currents)]
        for estimator in ESTIMATORS
    ]
    text = (
        "The largest error of the magnitude, in percent, from 1.25 cycles after the inception, "
        "over the three faults of table 18. The thesis gives plots and no figures."
    )
    table = Table(("Estimator", "Perfect CT", "Uncorrected", *METHODS), lines)
    details = []
    for number, fault in enumerate(FAULTS, 58):
        _plot(fault, plot := plots / f"phasors-{number}.png")
        title = f"Phasors with a burden of {fault.burden} Ω (figure {number})"
        details.append(Section(title, plots=[plot]))
    return Findings([Section("Phasor estimators (appendix A)", text, [table])], details)


def _plot(fault: Fault, path: Path) -> None:
    from relaysmith.plots import style

    magnitudes = _magnitudes(fault, np.random.default_rng(0))  # these faults have no noise
    looks: dict[str, dict[str, object]] = {
        PERFECT: {"color": style.INK, "ls": ":", "zorder": 3},
        UNCORRECTED: {"color": style.GREY},
    }
    with style.figure(path) as drawing:
        grid = drawing.subplots(math.ceil(len(magnitudes) / 2), 2, sharex=True, sharey=True)
        for panel, (estimator, currents) in zip(grid.flat, magnitudes.items(), strict=False):
            for name, magnitude in currents.items():
                panel.plot(
                    np.arange(len(magnitude)) / RATE, magnitude, label=name, **looks.get(name, {})
                )
            panel.set(title=estimator, ylim=(0, 2))
        style.legend(grid[0, 1])
        drawing.supxlabel("Time from the inception (s)", fontsize="medium")
        drawing.supylabel("Magnitude, per unit of the true one", fontsize="medium")
