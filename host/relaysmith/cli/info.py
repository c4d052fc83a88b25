"""`relaysmith info`: what a record holds."""

import json
from typing import TYPE_CHECKING, Any

from relaysmith.cli.options import (
    Channels,
    Encoding,
    Json,
    Nominal,
    Plot,
    Rate,
    RecordPath,
)

if TYPE_CHECKING:
    from relaysmith.records import Analog, Record


def info(
    path: RecordPath,
    as_json: Json = False,
    channel: Channels = None,
    plot: Plot = None,
    nominal: Nominal = None,
    rate: Rate = None,
    encoding: Encoding = None,
) -> None:
    """Show what a record holds."""
    from relaysmith.records import find_channel
    from relaysmith.records.formats import open_record

    record = open_record(path, encoding=encoding, rate=rate, nominal=nominal)
    chosen = [find_channel(record, wanted) for wanted in channel or ()]
    if plot:
        from relaysmith.plots.record import plot_record

        plot_record(record, plot, chosen)
    summary = _summary(record, chosen)
    if as_json:
        print(json.dumps(summary))
    else:
        _print(summary)


def _summary(record: "Record", chosen: list["Analog"]) -> dict[str, Any]:
    import numpy as np

    from relaysmith.records.timing import stretches

    analog = []
    for number, channel in enumerate(record.analog, 1):
        if chosen and channel not in chosen:
            continue
        known = channel.values[np.isfinite(channel.values)]
        analog.append(
            {
                "number": number,
                "name": channel.name,
                "unit": channel.unit,
                "phase": channel.phase,
                "primary": channel.primary,
                "secondary": channel.secondary,
                "side": "primary" if channel.is_primary else "secondary",
                "skew": channel.skew,
                "min": float(known.min()) if len(known) else None,
                "max": float(known.max()) if len(known) else None,
                "missing": record.samples - len(known),
            }
        )
    return {
        "version": 1,
        "format": record.format,
        "station": record.station,
        "device": record.device,
        "start": record.start.isoformat(" ") if record.start else None,
        "trigger": record.trigger,
        "samples": record.samples,
        "duration": float(record.time[-1]),
        "rate": record.rate,
        "stretches": [record.time[part][[0, -1]].tolist() for part in stretches(record)],
        "nominal_frequency": record.nominal_frequency,
        "analog": analog,
        "status": [
            {"name": c.name, "changes": int(np.count_nonzero(np.diff(c.values)))}
            for c in record.status
        ],
        "warnings": list(record.warnings),
    }


def _print(summary: dict[str, Any]) -> None:
    from rich.cells import cell_len

    rate, nominal, trigger = summary["rate"], summary["nominal_frequency"], summary["trigger"]
    sampling = f"at {rate:.10g} Hz" if rate else "unevenly spaced"
    spans = [f"{start:.3f} to {end:.3f} s" for start, end in summary["stretches"]]
    changing = [status["name"] for status in summary["status"] if status["changes"]]
    facts = {
        "Format": summary["format"],
        "Station": summary["station"],
        "Device": summary["device"],
        "Start": summary["start"],
        "Trigger": "" if trigger is None else f"{trigger:.6g} s",
        "Samples": f"{summary['samples']} {sampling}, over {summary['duration']:.6g} s",
        "Waveforms": ", ".join(spans) if len(spans) > 1 else "",
        "Nominal": f"{nominal:g} Hz" if nominal else "unknown",
        "Status": summary["status"]
        and f"{len(summary['status'])} channels; changing: {', '.join(changing) or 'none'}",
    }
    for label, fact in facts.items():
        if fact:
            print(f"{label:<10} {fact}")
    if not summary["analog"]:
        return
    rows = [["No.", "Name", "Phase", "Unit", "Min", "Max", "Ratio"]]
    for c in summary["analog"]:
        extremes = ["" if c[key] is None else f"{c[key]:.6g}" for key in ("min", "max")]
        ratio = f"{c['primary']:g}:{c['secondary']:g}, {c['side']} values"
        ratio = "" if c["primary"] == c["secondary"] else ratio
        rows.append([str(c["number"]), c["name"], c["phase"], c["unit"], *extremes, ratio])
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    print()
    for row in rows:
        # A Chinese character is two cells wide.
        line = [
            f"{text:{side}{width + len(text) - cell_len(text)}}"
            for text, side, width in zip(row, "><<<>><", widths, strict=True)
        ]
        print("  ".join(line).rstrip())
