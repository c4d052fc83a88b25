"""An assessment in words, and as JSON."""

from typing import Any

from relaysmith.analysis.quality.indicators import BRAZIL, COVERAGE, YEAR, Assessment, Check


def as_json(found: Assessment) -> dict[str, Any]:
    return {
        "version": 1,
        "channel": found.source.channel,
        "source": "waveform" if found.source.is_waveform else "log",
        "nominal_frequency": found.source.nominal,
        "covered": round(found.covered, 6),
        "ten_second": [
            {"start": float(start), "frequency": round(float(value), 5)}
            for start, value in zip(*found.ten_second, strict=True)
        ],
        "dfp": [day._asdict() for day in found.days],
        "dfd": [check._asdict() for check in found.dfd],
        "prodist": [check._asdict() for check in found.prodist],
        "caveats": _caveats(found),
    }


def as_text(found: Assessment) -> str:
    source, caveats, values = found.source, _caveats(found), found.ten_second.value
    kind = "a waveform" if source.is_waveform else f"a log with a reading every {found.step:g} s"
    sections: dict[str, tuple[str, list[str]]] = {}
    extent = []
    if len(values):
        extent = [
            f"{len(values)} value(s): lowest {values.min():.3f}, mean {values.mean():.3f}, "
            f"highest {values.max():.3f} Hz"
        ]
    sections["ten_second"] = "10-second frequency (IEC 61000-4-30)", extent
    days = [
        f"day {round((day.start - found.days[0].start) / 86_400) + 1}: "
        f"{'no DFP' if day.dfp is None else f'{day.dfp:.2f} %'}; {day.intervals} of 144 intervals, "
        f"{day.over} over 0.4 Hz.min, {day.disturbed} left out as over 1 Hz.min"
        for day in found.days
    ]
    sections["dfp"] = "DFP (ONS), steady state", days
    sections["dfd"] = "DFD (ONS), time in each band", _table(found.dfd)
    sections["prodist"] = "PRODIST, longest excursion", _table(found.prodist)
    lines = [f"{source.channel}: {kind}, {_span(found.covered)} at a nominal {source.nominal:g} Hz"]
    for key, (title, rows) in sections.items():
        lines += ["", title, *(f"  {row}" for row in [*rows, caveats.get(key)] if row)]
    return "\n".join(lines)


def _caveats(found: Assessment) -> dict[str, str]:
    """Why an indicator is missing or incomplete."""
    caveats, span = {}, _span(found.covered)
    if found.step > 10:
        caveats["ten_second"] = f"Too coarse: the readings are {found.step:g} s apart."
    elif not len(found.ten_second.value):
        caveats["ten_second"] = f"Too short: {span} of data fill no 10-second interval."
    elif not found.source.is_waveform:
        caveats["ten_second"] = (
            "These are means of the log; the standard counts a voltage's cycles."
        )
    if found.source.nominal != BRAZIL:
        return caveats | dict.fromkeys(("dfp", "dfd", "prodist"), "Defined for 60 Hz systems only.")
    if not found.days:
        caveats["dfp"] = (
            f"Too short: DFP takes a day, and {span} of data fill no 10-minute interval."
        )
    elif any(day.intervals < 144 for day in found.days):
        caveats["dfp"] = "Too short on a day with fewer than 144 intervals: DFP takes them all."
    if found.covered < COVERAGE * YEAR:
        caveats["dfd"] = f"Too short: the limits are for a year, so {span} can only show an excess."
    if any(check.verdict == "undecided" for check in found.prodist):
        caveats["prodist"] = (
            "Undecided: the data is too short or too coarse, or breaks off during an excursion."
        )
    return caveats


def _table(checks: list[Check]) -> list[str]:
    return [
        f"{c.condition:32} {c.seconds:9.1f} s of {c.allowed:3g} allowed  {c.verdict}"
        for c in checks
    ]


def _span(seconds: float) -> str:
    for size, unit in ((86_400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.1f} s"
