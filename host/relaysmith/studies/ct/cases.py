"""Tables 13 to 20: single faults at an angle of zero."""

import csv
from functools import cache
from importlib.resources import files
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from statistics import fmean

import numpy as np

from relaysmith.output.report import Section, Table
from relaysmith.studies.ct.shots import METHODS, UNCORRECTED, Fault, score
from relaysmith.studies.plan import Findings, Row, Rows, Tasks
from relaysmith.studies.tally import cell

_SUBJECTS = {
    13: "8.5 km",
    14: "8.5 km, remanence",
    15: "8.5 km, 70 dB",
    16: "8.5 km, remanence, 70 dB",
    17: "one, two and three phases",
    18: "5 km",
    19: "5 km, 70 dB",
    20: "8.5 to 50 km, 60 to 80 dB",
}


@cache
def _published() -> list[Row]:
    """The thesis's rows. A figure that is not legible in the scan is None."""
    text = files(__package__).joinpath("published.csv").read_text(encoding="utf-8")
    return [
        {
            key: raw if key == "fault_type" else float(raw) if raw else None
            for key, raw in row.items()
        }
        for row in csv.DictReader(text.splitlines())
    ]


def _fault(published: Row) -> Fault:
    keys = ("resistance", "reactance", "distance_km", "remanence", "snr_db", "fault_type")
    return Fault(**{key: published[key] for key in keys})


def batch() -> Tasks:
    return Tasks("cases", len(_published()), _task)


def _task(index: int, rng: np.random.Generator) -> list[Row]:
    published = _published()[index]
    rows = []
    for row in score(_fault(published), rng):
        corrected = row["method"] != UNCORRECTED
        thesis = {
            "thesis_transient_error": published["corrected" if corrected else UNCORRECTED],
            "thesis_nmse": published["nmse"] if corrected else None,
            "thesis_nrmse": published["nrmse"] if corrected else None,
        }
        rows.append({"case": index, "table": int(published["table"]), **row, **thesis})
    return rows


def findings(rows: Rows, plots: Path) -> Findings:
    lines, details = [], []
    for number, group in groupby(rows("cases"), itemgetter("table")):
        table = list(group)
        cases = [list(case) for _, case in groupby(table, itemgetter("case"))]
        thesis = _spread([case[-1]["thesis_transient_error"] for case in cases])
        ours = (
            _spread([row["transient_error"] for row in table if row["method"] == method])
            for method in (UNCORRECTED, *METHODS)
        )
        lines.append([number, _SUBJECTS[number], len(cases), next(ours), thesis, *ours])
        details.append(Section(f"Table {number}: {_SUBJECTS[number]}", tables=[_detail(cases)]))
    text = (
        "Mean transient error of each table's cases, in percent, with the worst in brackets. "
        "The report lists every case."
    )
    headings = ("Table", "Faults", "Cases", "Uncorrected", "Thesis", *METHODS)
    summary = Section("Single faults (tables 13 to 20)", text, [Table(headings, lines)])
    return Findings([summary], details)


def _spread(errors: list[float | None]) -> str:
    known = [error for error in errors if error is not None]
    return f"{fmean(known):.1f} ({max(known):.1f})"


def _detail(cases: list[list[Row]]) -> Table:
    lines = []
    for before, *after in cases:
        fault = _fault(before)
        kind = f"{fault.fault_type}, " if before["table"] == 17 else ""
        noise = "" if fault.snr_db is None else f", {fault.snr_db:g} dB"
        remanence = f", {fault.remanence:.0%} remanence" if fault.remanence else ""
        name = f"{kind}{fault.burden} Ω, {fault.distance_km:g} km{remanence}{noise}"
        error, *fits = (after[0][f"thesis_{key}"] for key in ("transient_error", "nmse", "nrmse"))
        thesis = (before["thesis_transient_error"], error, None, *fits)
        lines.append([name, "thesis", *map(cell, thesis)])
        for row in after:
            errors = (cell(before["transient_error"]), cell(row["transient_error"], 2))
            fit = (cell(row["mse"], 3), cell(row["nmse"], 3), cell(row["nrmse"], 2))
            lines.append(["", row["method"], *errors, *fit])
    headings = (
        "Case",
        "Method",
        "Uncorrected, %",
        "Corrected, %",
        "MSE, A²",
        "NMSE, %",
        "NRMSE, %",
    )
    return Table(headings, lines)
