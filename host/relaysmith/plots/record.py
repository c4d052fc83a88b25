"""A record at a glance: its currents, its voltages and the status channels that change."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from relaysmith.plots.style import BLUE, GREY, SHADE, figure, legend, time_panels
from relaysmith.records import Analog, Record, Status
from relaysmith.records.timing import runs, stretches

MOST_PANELS = 8
MOST_TRACES = 4  # a panel: three phases and their neutral
MOST_STATUS = 16


def plot_record(record: Record, path: Path, channels: Sequence[Analog] = ()) -> None:
    """Draw the given channels, or else as many of the record's as fit, the liveliest first."""
    groups = _groups(channels or record.analog)
    if len(groups) > MOST_PANELS and not channels:
        liveliest = sorted(groups, key=_liveliness)[-MOST_PANELS:]
        groups = [group for group in groups if group in liveliest]
    changing = [c for c in record.status if c.values.any() and not c.values.all()]
    status = (changing if groups else changing or list(record.status))[:MOST_STATUS]
    heights = [1.5] * len(groups) + ([0.4 + 0.17 * len(status)] if status else [])
    title = ", ".join(filter(None, [record.name, record.station]))
    if (shown := sum(map(len, groups))) < len(record.analog):
        title += f" ({shown} of {len(record.analog)} analog channels)"

    with figure(path, size=(11, 1 + sum(heights)), inputs=record.sources) as drawing:
        drawing.suptitle(title, x=0.01, ha="left")
        panels = time_panels(drawing, heights)
        for panel, group in zip(panels, groups, strict=False):
            lines = [panel.plot(record.time, channel.values)[0] for channel in group]
            panel.set_ylabel(group[0].unit)
            for line, channel in zip(lines, group, strict=True):
                line.set_label(f"{record.analog.index(channel) + 1}  {channel.name[:40]}")
            legend(panel)
        if status:
            _draw_status(panels[-1], record, status)
        _mark_times(panels, record)


def _groups(channels: Sequence[Analog]) -> list[list[Analog]]:
    """Neighbouring channels of one unit and circuit, with a new group at each phase A."""
    groups: list[list[Analog]] = []
    for channel in channels:
        last = groups[-1] if groups else []
        alike = last and (last[0].unit, last[0].circuit) == (channel.unit, channel.circuit)
        room = len(last) < (MOST_TRACES if channel.phase or "0" in channel.name else 3)
        if alike and room and channel.phase.upper() != "A":
            last.append(channel)
        else:
            groups.append([channel])
    return groups


def _liveliness(group: list[Analog]) -> float:
    """How far a group rises or falls from its first samples, above the noise of an idle input."""
    values = np.nan_to_num(np.array([channel.values for channel in group]))
    steps = np.abs(np.diff(values))
    if not steps.any():
        return 0.0
    resolution = steps[steps > 0].min()
    swings = [np.ptp(part, axis=1) for part in np.array_split(values, min(20, steps.shape[1]), 1)]
    return float(np.ptp(swings, axis=0).max() / resolution)


def _draw_status(panel: Axes, record: Record, status: Sequence[Status]) -> None:
    edges = np.append(record.time, record.time[-1])
    for row, channel in enumerate(status):
        spans = [(edges[r.start], edges[r.stop] - edges[r.start]) for r in runs(channel.values)]
        panel.plot(edges[[0, -1]], [row, row], color=GREY, linewidth=0.5)
        panel.broken_barh(spans, (row - 0.3, 0.6), color=BLUE, zorder=3)
    panel.set_yticks(range(len(status)), [channel.name[:40] for channel in status], fontsize=8)
    panel.yaxis.tick_right()
    panel.tick_params(axis="y", length=0)
    panel.set_ylim(len(status) - 0.4, -0.6)


def _mark_times(panels: list[Axes], record: Record) -> None:
    """Dash the trigger, and shade what is not waveform."""
    edges = [0, *(i for part in stretches(record) for i in (part.start, part.stop - 1)), -1]
    shaded = [(start, end) for start, end in record.time[edges].reshape(-1, 2) if end > start]
    for panel in panels:
        for start, end in shaded[:100]:
            panel.axvspan(start, end, color=SHADE, zorder=0)
        if record.trigger:
            panel.axvline(record.trigger, color=GREY, linestyle="--", linewidth=0.8)
    key = ["dashed: trigger"] * bool(record.trigger) + ["shaded: envelope or gap"] * bool(shaded)
    waveforms_end = record.time[edges[-2]]
    if record.time[-1] > 1.5 * waveforms_end:
        panels[0].set_xlim(0, 1.2 * waveforms_end)
        key.append(f"the record goes on to {record.time[-1]:.3g} s")
    panels[0].set_title("; ".join(key), loc="right", color=GREY, fontsize=8)
