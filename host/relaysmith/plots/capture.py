"""A bench run's currents, and a sweep at a glance."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.ticker import MaxNLocator, NullFormatter

from relaysmith.plots.style import BLUE, INK, ORANGE, RED, SHADE, figure, legend, time_panels
from relaysmith.records import Record


def plot_run(record: Record, span: tuple[float, float], title: str, path: Path) -> None:
    """The currents, and under them what the corrector left wrong or, if unknown, what it added."""
    currents = {channel.name: channel.values for channel in record.analog}
    reference = "ratio" if "ratio" in currents else "secondary"
    with figure(path, size=(10, 4.4)) as drawing:
        top, bottom = time_panels(drawing, [3, 1])
        top.set_title(title)
        top.plot(record.time, currents["corrected"], color=BLUE, linewidth=1.3, label="corrected")
        top.plot(record.time, currents["secondary"], color=ORANGE, label="secondary")
        if "ratio" in currents:
            dashed = (0, (4, 4))
            top.plot(record.time, currents["ratio"], color=INK, lw=0.7, ls=dashed, label="ratio")
        top.set_ylabel("Current (A)")
        bottom.axvspan(*span, color=SHADE, zorder=0, label="scored" if "ratio" in currents else "")
        difference = currents["corrected"] - currents[reference]
        bottom.plot(record.time, difference, color=BLUE, lw=0.7, label=f"corrected − {reference}")
        bottom.set_ylabel("A")
        legend(top)
        legend(bottom)


def plot_sweep(
    errors: Sequence[tuple[int, float, float]], limit: float | None, title: str, path: Path
) -> None:
    """`errors` are each run's number, and its transient error before and after correction."""
    numbers, before, after = zip(*errors, strict=True)
    with figure(path, size=(10, 3)) as drawing:
        panel = drawing.subplots()
        panel.semilogy(numbers, before, "o", color=ORANGE, markersize=4, label="secondary")
        panel.semilogy(numbers, after, "o", color=BLUE, markersize=4, label="corrected")
        if limit:
            panel.axhline(limit, color=RED, label="limit")
        panel.set(title=title, xlabel="Run", ylabel="Transient error (%)", xmargin=0.03)
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        panel.yaxis.set_major_formatter("{x:g}")
        panel.yaxis.set_minor_formatter(NullFormatter())
        legend(panel)
