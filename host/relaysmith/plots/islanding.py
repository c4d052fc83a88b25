"""Performance curves: the time to detect an island, against the imbalance of active power."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from relaysmith.analysis.islanding.formulas import Relay
from relaysmith.plots import style

if TYPE_CHECKING:
    from relaysmith.analysis.islanding.simulation import SimulatedRelay


def draw_formula(panel: Axes, relay: Relay, setting: float, **look: Any) -> None:
    imbalances = np.geomspace(1e-3, 1, 2000).tolist()
    panel.plot(imbalances, np.array(relay.curve(setting, imbalances), float), **look)


def draw_simulation(
    panel: Axes, imbalances: Sequence[float], times: Sequence[float | None], **look: Any
) -> None:
    panel.plot(imbalances, np.array(times, float), "o", ms=3, **look)


def label_curves(panel: Axes, title: str, widest: float = 1.0, horizon: float = 1.0) -> None:
    panel.set(title=title, xlim=(0, widest), ylim=(0, horizon))
    panel.set(xlabel="Imbalance of active power (pu)", ylabel="Detection time (s)")
    panel.legend(loc="upper right")


def plot_performance(
    path: Path,
    relay: Relay,
    setting: float,
    point: tuple[float | None, float | None],
    horizon: float,
    simulated: "SimulatedRelay | None",
) -> None:
    """One setting's curve, with the answer's imbalance and time as `point`."""
    imbalance, time = point
    widest = min(1.0, max(8 * relay.imbalance(setting, horizon), 2 * (imbalance or 0), 0.01))
    with style.figure(path, size=(8, 5)) as drawing:
        panel = drawing.subplots()
        label = f"Formula, inherent delay {1000 * relay.inherent_delay:.0f} ms"
        draw_formula(panel, relay, setting, label=label)
        if simulated:
            own = simulated.with_own_delay()
            label = f"Formula, the simulated relay's {1000 * own.inherent_delay:.0f} ms"
            draw_formula(panel, own, setting, label=label, color=style.ORANGE, ls="--")
            imbalances = np.linspace(0, widest, 41)[1:].tolist()
            times = [simulated.time(each) for each in imbalances]
            draw_simulation(panel, imbalances, times, label="Simulation", color=style.ORANGE)
        if imbalance is not None and time is not None:
            panel.plot(
                imbalance, time, "D", color=style.INK, label=f"{imbalance:.3g} pu, {time:.3g} s"
            )
        title = f"{relay.title} relay at {setting:.4g} {relay.unit}, H = {relay.island.inertia:g} s"
        label_curves(panel, title, widest, horizon)
