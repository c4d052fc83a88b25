"""The detectors of sections 4.2 and 4.3, and the correctors, under noise."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from relaymodel.ct import CusumDetector, CycleDetector, SampleDetector
from relaymodel.ct.lm.corrector import DETECTORS
from relaysmith.output.report import Section, Table
from relaysmith.studies.ct.monte_carlo import SCORE_HEADINGS, draw, score_cells
from relaysmith.studies.ct.shots import (
    CYCLE,
    PICKUP,
    RATE,
    SCORES,
    Fault,
    methods_for,
    run,
    score,
    shoot,
)
from relaysmith.studies.plan import Findings, Row, Rows, Tasks
from relaysmith.studies.tally import cell, tally

SNRS = (50, 60, 70, 80)  # dB
FAULT_DETECTORS = {
    "cusum": (CusumDetector, PICKUP),
    "sample-to-sample": (SampleDetector, PICKUP),
    "cycle-to-cycle": (CycleDetector, 1.0),  # the change in a cycle, RMS A
}
CLEAN, SATURATED = 0.01, 0.05  # excitation current, of the symmetrical peak
REACH = round(0.002 * RATE)  # samples either side of an onset, within which a flag finds it


def batches(faults: int) -> list[Tasks]:
    count = len(SNRS) * max(faults // 10, 1)
    return [
        Tasks("noise", count, _correct),
        Tasks("fault-detectors", count, _detect_fault),
        Tasks("saturation-detectors", count, _detect_saturation),
    ]


def _draw(index: int, rng: np.random.Generator) -> Fault:
    return draw(3, rng, SNRS[index % len(SNRS)])


def _correct(index: int, rng: np.random.Generator) -> list[Row]:
    rows = score(_draw(index, rng), rng, methods=methods_for(index // len(SNRS)))
    return [{"case": index, **row} for row in rows]


def _detect_fault(index: int, rng: np.random.Generator) -> list[Row]:
    shot = shoot(fault := _draw(index, rng), rng)
    rows = []
    for name, (block, pickup) in FAULT_DETECTORS.items():
        verdict = judge_fault(run(block, shot.measured, pickup=pickup), shot.inception)
        rows.append({"case": index, **asdict(fault), "detector": name, **verdict})
    return rows


def _detect_saturation(index: int, rng: np.random.Generator) -> list[Row]:
    shot = shoot(fault := _draw(index, rng), rng)
    excitation = np.abs(shot.ratio - shot.secondary)[shot.inception :] / shot.peak
    rows = []
    for name, block in DETECTORS.items():
        verdict = judge_saturation(
            run(block, shot.measured, shot.peak)[shot.inception :], excitation
        )
        rows.append({"case": index, **asdict(fault), "detector": name, **verdict})
    return rows


def judge_fault(flags: np.ndarray, inception: int) -> Row:
    """A detector that picks up on the load is given no delay, as it has found nothing."""
    false_alarm = bool(flags[:inception].any())
    found = np.flatnonzero(flags[inception : inception + CYCLE])
    delay = 1e3 * found[0] / RATE if found.size and not false_alarm else None
    return {"false_alarm": false_alarm, "missed": not found.size, "delay_ms": delay}


def judge_saturation(flags: np.ndarray, excitation: np.ndarray) -> Row:
    """Count the onsets of saturation that are flagged, and the clean samples that are too."""
    onsets = 1 + np.flatnonzero(np.diff((excitation > SATURATED).astype(int)) == 1)
    found = sum(bool(flags[max(k - REACH, 0) : k + REACH + 1].any()) for k in onsets)
    disturbed = excitation > CLEAN
    disturbed[0] = True  # the inception is a corner too
    clean = np.convolve(disturbed, np.ones(2 * REACH + 1), "same") == 0
    return {
        "onsets": len(onsets),
        "found": found,
        "clean_samples": int(clean.sum()),
        "false_samples": int(flags[clean].sum()),
    }


def findings(rows: Rows, plots: Path) -> Findings:
    return Findings([_correctors(rows), _fault_detectors(rows), _saturation_detectors(rows)])


def _correctors(rows: Rows) -> Section:
    groups = tally(rows("noise"), ("snr_db", "method"), SCORES)
    count = next(iter(groups.values()))["mse"].count
    text = (
        f"{count} faults of scenario 3 at each signal-to-noise ratio, here and for the detectors. "
        "The ratio is that of the symmetrical fault current's RMS to white noise. The thesis has "
        "no such tables. `hindsight` is given as few of them as above."
    )
    lines = [[*key, *score_cells(scores)] for key, scores in groups.items()]
    table = Table(("SNR, dB", "Method", *SCORE_HEADINGS), lines)
    return Section("Correction under noise", text, [table])


def _fault_detectors(rows: Rows) -> Section:
    columns = ("false_alarm", "missed", "delay_ms")
    groups = tally(rows("fault-detectors"), ("detector", "snr_db"), columns)
    lines = []
    for key, group in sorted(groups.items()):
        false_alarm, missed, delay = group.values()
        shares = (cell(100 * false_alarm.mean), cell(100 * missed.mean))
        lines.append([*key, *shares, cell(delay.mean, 2), cell(delay.most, 2)])
    text = (
        "A false alarm is a pickup in the three to four cycles of load before the fault, and a "
        "miss is none in the cycle after it. Delays leave out the faults with a false alarm."
    )
    headings = ("Detector", "SNR, dB", "False alarms, %", "Missed, %", "Mean delay, ms", "Longest")
    return Section("Fault detectors", text, [Table(headings, lines)])


def _saturation_detectors(rows: Rows) -> Section:
    columns = ("onsets", "found", "clean_samples", "false_samples")
    groups = tally(rows("saturation-detectors"), ("detector", "snr_db"), columns)
    lines = []
    for key, group in sorted(groups.items()):
        onsets, found, clean, false = (values.mean for values in group.values())
        shares = (
            100 * part / whole if whole else None
            for part, whole in ((found, onsets), (false, clean))
        )
        lines.append([*key, *map(cell, shares)])
    text = (
        "Saturation begins when the excitation current passes 5 % of the symmetrical peak, and a "
        "flag within 2 ms finds it. A clean sample is over 2 ms from the inception and from any "
        "excitation above 1 %. A detector that flags many clean samples finds onsets by chance. "
        "Each has its default margin and 600 Hz pre-filter, and is given the true peak."
    )
    headings = ("Detector", "SNR, dB", "Onsets found, %", "Clean samples flagged, %")
    return Section("Saturation detectors", text, [Table(headings, lines)])
