"""Figures 7 to 12 of Vieira et al.: the detection formulas beside a dynamic simulation."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relaygen import build
from relaysmith.analysis.islanding.formulas import Frequency, Island, Relay, Rocof, VectorSurge
from relaysmith.analysis.islanding.simulation import SimulatedRelay, generator
from relaysmith.output.report import Section, Table
from relaysmith.studies.plan import Findings, Options, Row, Rows, Study, Tasks
from relaysmith.studies.tally import cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INERTIA = 1.5  # s
LIMIT = 0.5  # s allowed for detection
TIMER = 0.1  # s, of the timed stages
IMBALANCES = [*np.geomspace(0.004, 0.1, 20, endpoint=False), *np.linspace(0.1, 1, 37)]
SETTINGS: dict[type[Relay], tuple[float, ...]] = {
    Frequency: (0.5, 1, 1.5, 2, 2.5),
    Rocof: (0.1, 0.25, 0.5, 0.75, 1),
    VectorSurge: (3, 6, 9, 12, 15),
}
FIGURE_11_SETTINGS: dict[type[Relay], float] = {Frequency: 1.5, Rocof: 1, VectorSurge: 9}
WIDEST: dict[type[Relay], float] = {Frequency: 1, Rocof: 0.2, VectorSurge: 1}  # pu, in the plots

INSTANT, TIMED = "constant power", "constant power, timed"
DEFICIT, SURPLUS = "constant impedance, deficit", "constant impedance, surplus"
SCENARIOS = {  # each is an island and a stage's timer
    INSTANT: (Island(INERTIA), 0.0),
    TIMED: (Island(INERTIA), TIMER),
    DEFICIT: (Island(INERTIA, exponent=2), 0.0),
    SURPLUS: (Island(INERTIA, exponent=2, active_surplus=True), 0.0),
}


class Case(NamedTuple):
    scenario: str
    kind: type[Relay]
    setting: float

    @property
    def relay(self) -> Relay:
        return self.kind(*SCENARIOS[self.scenario])

    @property
    def columns(self) -> Row:
        return {"scenario": self.scenario, "relay": self.kind.title, "setting": self.setting}

    def among(self, rows: Iterator[Row]) -> list[Row]:
        return [row for row in rows if self.columns.items() <= row.items()]


CASES = [
    Case(scenario, kind, setting)
    for scenario in SCENARIOS
    for kind, settings in SETTINGS.items()
    for setting in settings
    if (scenario, kind) != (TIMED, VectorSurge)
]


def _critical(index: int, rng: np.random.Generator) -> list[Row]:
    case = CASES[index]
    simulated = SimulatedRelay(case.relay, case.setting)
    own = simulated.with_own_delay()
    results = {
        "own_delay": own.inherent_delay,
        "paper_formula": case.relay.imbalance(case.setting, LIMIT),
        "own_formula": own.imbalance(case.setting, LIMIT),
        "simulated": simulated.imbalance(LIMIT),
    }
    return [case.columns | results]


def _curve(index: int, rng: np.random.Generator) -> list[Row]:
    case = CASES[index]
    simulated = SimulatedRelay(case.relay, case.setting)
    return [
        case.columns | {"imbalance": imbalance, "time": simulated.time(imbalance)}
        for imbalance in map(float, IMBALANCES)
    ]


def _batches(options: Options) -> list[Tasks]:
    return [Tasks("critical", len(CASES), _critical, 15), Tasks("curves", len(CASES), _curve, 15)]


def _table(rows: Rows, scenario: str) -> Table:
    units = {kind.title: kind.unit for kind in SETTINGS}
    lines = []
    for row in rows("critical"):
        if row["scenario"] == scenario:
            simulated = np.nan if row["simulated"] is None else row["simulated"]
            imbalances = (row["paper_formula"], row["own_formula"], simulated)
            lines.append(
                [
                    row["relay"],
                    f"{row['setting']:g} {units[row['relay']]}",
                    cell(1000 * row["own_delay"], 0),
                    *(cell(100 * imbalance, 2) for imbalance in imbalances),
                    cell(100 * (simulated / row["own_formula"] - 1)),
                ]
            )
    formulas = ("Formula, paper's delay", "Formula, own delay")
    return Table(("Relay", "Setting", "Own delay, ms", *formulas, "Simulated", "Gap, %"), lines)


def _draw_case(panel: "Axes", rows: Rows, case: Case, label: str, colour: str) -> None:
    from relaysmith.plots.islanding import draw_formula, draw_simulation

    (critical,) = case.among(rows("critical"))
    own = case.kind(*SCENARIOS[case.scenario], inherent_delay=critical["own_delay"])
    draw_formula(panel, own, case.setting, label=label, color=colour)
    points = case.among(rows("curves"))
    times = [point["time"] for point in points]
    draw_simulation(panel, [point["imbalance"] for point in points], times, color=colour)


def _plot_curves(path: Path, rows: Rows, scenario: str) -> Path:
    from relaysmith.plots import islanding, style

    kinds = list(dict.fromkeys(case.kind for case in CASES if case.scenario == scenario))
    with style.figure(path, size=(12, 4.2)) as drawing:
        for panel, kind in zip(drawing.subplots(1, len(kinds)), kinds, strict=True):
            for number, setting in enumerate(SETTINGS[kind]):
                case = Case(scenario, kind, setting)
                _draw_case(panel, rows, case, f"{setting:g} {kind.unit}", f"C{number}")
            islanding.label_curves(panel, kind.title, WIDEST[kind])
    return path


def _plot_empirical(path: Path, rows: Rows) -> Path:
    from relaysmith.plots import islanding, style

    labels = {DEFICIT: "Empirical, deficit", INSTANT: "Analytic", SURPLUS: "Empirical, surplus"}
    with style.figure(path, size=(12, 4.2)) as drawing:
        panels = drawing.subplots(1, len(SETTINGS))
        for panel, (kind, setting) in zip(panels, FIGURE_11_SETTINGS.items(), strict=True):
            for number, (scenario, label) in enumerate(labels.items()):
                _draw_case(panel, rows, Case(scenario, kind, setting), label, f"C{number}")
            title = f"{kind.title} at {setting:g} {kind.unit}"
            islanding.label_curves(panel, title, min(1, 2 * WIDEST[kind]))
    return path


def _plot_bars(path: Path, rows: Rows, scenario: str) -> Path:
    from relaysmith.plots import style

    bars = {
        "paper_formula": ("Formula, paper's delay", style.GREY),
        "own_formula": ("Formula, own delay", style.BLUE),
        "simulated": ("Simulated", style.ORANGE),
    }
    with style.figure(path, size=(12, 4.2)) as drawing:
        panels = drawing.subplots(1, len(SETTINGS))
        for panel, (kind, settings) in zip(panels, SETTINGS.items(), strict=True):
            found = [Case(scenario, kind, each).among(rows("critical"))[0] for each in settings]
            places = np.arange(len(settings))
            for offset, (column, (label, colour)) in enumerate(bars.items(), -1):
                heights = 100 * np.array([row[column] for row in found], float)
                panel.bar(places + 0.28 * offset, heights, 0.28, label=label, color=colour)
            panel.set_xticks(places, [f"{setting:g}" for setting in settings])
            panel.set(title=kind.title, xlabel=f"Setting ({kind.unit})", xmargin=0.03)
        panels[0].set_ylabel("Critical imbalance (%)")
        panels[0].legend(loc="upper left")
    return path


def _plot_powers(path: Path) -> Path:
    from relaysmith.plots import style

    rate, imbalance = 1920, 0.3
    times = np.arange(-0.2 * rate, rate) / rate
    words = {False: "deficit", True: "surplus"}
    quadrants = ((False, False), (False, True), (True, True), (True, False))
    with style.figure(path) as drawing:
        grid = drawing.subplots(2, 2, sharex=True, sharey=True)
        for panel, (active, reactive) in zip(grid.flat, quadrants, strict=True):
            island = Island(INERTIA, exponent=2, active_surplus=active, reactive_surplus=reactive)
            power = build(generator(island, imbalance, rate)).run(times >= 0, 0.0, 0.0).power
            left = np.where(times < 0, imbalance, np.abs(power - power[0]))
            panel.plot(times, left, label="Simulated")
            panel.axhline(imbalance ** (1 / island.correction), color=style.GREY, label="Empirical")
            panel.set_title(f"Active {words[active]}, reactive {words[reactive]}")
        style.legend(grid[0, 1])
        drawing.supxlabel("Time from the islanding (s)", fontsize="medium")
        drawing.supylabel("Imbalance of active power (pu)", fontsize="medium")
    return path


def _findings(rows: Rows, plots: Path) -> Findings:
    text = (
        f"The least imbalance detected in {LIMIT:g} s, in percent of the generator's rating. "
        "The gap is the simulation's from the formula with the relay's own delay."
    )
    summary = [
        Section("Constant-power load (figure 8)", text, [_table(rows, INSTANT)]),
        Section(f"The same with a {TIMER:g} s timer (figure 9)", tables=[_table(rows, TIMED)]),
        Section(
            "Constant-impedance load, active and reactive deficit (figure 12)",
            tables=[_table(rows, DEFICIT)],
        ),
    ]
    key = "Lines are the formulas with the relay's own delay, and dots the simulation."
    figures = {
        7: ("Performance curves", key, _plot_curves(plots / "figure-7.png", rows, INSTANT)),
        8: ("Critical imbalances", "", _plot_bars(plots / "figure-8.png", rows, INSTANT)),
        9: ("Timed stages", key, _plot_curves(plots / "figure-9.png", rows, TIMED)),
        10: ("An impedance load's imbalance", "", _plot_powers(plots / "figure-10.png")),
        11: ("Empirical curves", key, _plot_empirical(plots / "figure-11.png", rows)),
        12: ("Empirical imbalances", "", _plot_bars(plots / "figure-12.png", rows, DEFICIT)),
    }
    details = [
        Section(f"{title} (figure {number})", caption, plots=[plot])
        for number, (title, caption, plot) in figures.items()
    ]
    surplus = "Constant-impedance load, active surplus and reactive deficit"
    return Findings(summary, [*details, Section(surplus, tables=[_table(rows, SURPLUS)])])


STUDY = Study(
    title="Anti-islanding relays",
    notice=(
        "A simulated generator and the generated frequency relay on a PC, with no noise, no "
        "converters and no hardware. The machine is this project's, not that of Vieira et al."
    ),
    faults=1,  # nothing here is random
    batches=_batches,
    findings=_findings,
)
