"""Results as one HTML report."""

import json
from collections.abc import Sequence
from pathlib import Path

from relaysmith.capture.integrity import is_intact
from relaysmith.capture.results import Results, Run, Scores, flatten
from relaysmith.output.report import Section, Table, write_report
from relaysmith.output.terminal import warn
from relaysmith.plots.capture import plot_run, plot_sweep
from relaysmith.records import read_record

_MOST_PLOTS = 12
_VIRTUAL = (
    "Virtual bench: the firmware ran on this computer against models of the boards and the DAQ. "
    "No figure here comes from hardware."
)


def write_capture_report(results: Results, folder: Path, more: Sequence[Section] = ()) -> None:
    setup = results.setup
    damaged = [run.number for run in results.runs if not is_intact(run, folder)]
    intact = [run for run in results.runs if run.number not in damaged]
    worst = sorted(intact, key=_severity, reverse=True)[:_MOST_PLOTS]
    shown = sorted(worst, key=lambda run: run.number)
    sections = [
        _overview(results, folder, len(shown), damaged),
        *(_run(run, results, folder) for run in shown),
        *more,
        # The virtual bench is calibrated for each run, which would make three rows of each.
        _calibration(shown if setup.virtual else results.runs),
        Section(
            "Set-up",
            f"DAQ: {setup.daq}",
            [
                Table(
                    ["Board", "Design", "Firmware hash"],
                    [[role, f["design"], f["hash"]] for role, f in setup.firmware.items()],
                )
            ],
            code="\n".join(
                f"{key} = {json.dumps(value, ensure_ascii=False)}"
                for key, value in flatten(setup.scenario | {"bench": setup.bench}).items()
                if value is not None
            ),
        ),
    ]
    notice = _VIRTUAL if setup.virtual else f"Measured on hardware: {setup.bench['name']}."
    write_report(folder / "report.html", f"Bench run: {setup.scenario['name']}", notice, sections)


def _severity(run: Run) -> tuple[bool, float]:
    return bool(run.failures), run.corrected.transient_error if run.corrected else 0.0


def _overview(results: Results, folder: Path, shown: int, damaged: Sequence[int]) -> Section:
    text = f"{results.summary}."
    if all(limit is None for limit in results.setup.scenario["limits"].values()):
        text += " The scenario sets no limits, so accuracy is reported and not judged."
    if shown < len(results.runs) - len(damaged):
        text += f" The worst {shown} runs are plotted below; the records are in runs/."
    for number in damaged:
        warn(f"the record of run {number} is missing or damaged")
        text += f" The record of run {number} is missing or damaged; its scores are as stored."
    rows = [
        [
            run.label,
            _cells(run.secondary)[0],
            _cells(run.corrected)[0],
            f"FAILED: {', '.join(c.name for c in run.failures)}" if run.failures else "passed",
        ]
        for run in results.runs
    ]
    errors = [
        (run.number, run.secondary.transient_error, run.corrected.transient_error)
        for run in results.runs
        if run.secondary and run.corrected
    ]
    plots = [folder / "sweep.png"] if len(errors) > 1 else []
    for plot in plots:
        limit = results.setup.scenario["limits"]["transient_error"]
        plot_sweep(errors, limit, f"Every run ({results.origin})", plot)
    table = Table(["Run", "Secondary's error", "Corrected error", "Result"], rows)
    return Section("Summary", text, [table], plots)


def _run(run: Run, results: Results, folder: Path) -> Section:
    record = folder / run.record
    plot = record.with_suffix(".png")
    plot_run(read_record(record), run.span, f"{run.label} ({results.origin})", plot)
    checks = [[c.name, "passed" if c.passed else "FAILED", c.detail] for c in run.checks]
    tables = [Table(["Check", "Result", "Detail"], checks)]
    if run.corrected:
        scores = [["Secondary", *_cells(run.secondary)], ["Corrected", *_cells(run.corrected)]]
        tables.insert(0, Table(["Current", "Transient error", "MSE", "NMSE", "NRMSE"], scores))
    text = " ".join(f"Repeated after: {cause}." for cause in run.recoveries)
    return Section(run.label, text, tables, [plot])


def _cells(scores: Scores | None) -> list[str]:
    if scores is None:
        return ["not scored"]
    return [
        f"{scores.transient_error:.2f} %",
        f"{scores.mse:.4g} A²",
        f"{scores.nmse:.6f}",
        f"{scores.nrmse:.4f}",
    ]


def _calibration(runs: Sequence[Run]) -> Section:
    first_use = {run.calibration: run.number for run in reversed(runs)}
    rows = [
        [
            number,
            name,
            f"{r.gain:.5f}",
            f"{r.offset:+.2f}",
            f"{r.delay * 1e6:.1f}",
            f"{r.noise:.2f}",
        ]
        for calibration, number in sorted(first_use.items(), key=lambda item: item[1])
        for name, r in calibration
    ]
    headings = ["From run", "Channel", "Gain", "Offset (codes)", "Delay (µs)", "Noise (codes RMS)"]
    text = (
        "Measured on the healthy current and taken out of the records and the scores. A relay "
        "fed by the corrector would see its delay."
    )
    return Section("Calibration", text, [Table(headings, rows)])
