"""The ranking, and the cases for which the papers give plots and no figures."""

import math
from collections.abc import Iterator, Mapping
from statistics import fmean

from relaysmith.output.report import Section, Table
from relaysmith.studies.frequency.comparison import NOISE, SETTLING, beside, measured
from relaysmith.studies.frequency.events import EVENTS
from relaysmith.studies.frequency.scores import NEVER, Results
from relaysmith.studies.frequency.signals import HARMONICS, SNRS, TABLE_RATE, TABLE_SNR

CLOCK = 150e6  # Hz
_PEAKS = {
    "I": "clean",
    "V": "subharmonic",
    "VI": "ramp",
    "VII": "swing",
    "VIII": "phase jump",
    "IX": "sag",
}
_Test = tuple[str, int | str | None, int | None]  # a case, its variant and its rate
_RANKED = ("V", "VI", "VII", "VIII", "IX")


def _millihertz(error: float) -> int:
    return round(1e3 * error)


def _errors(results: Results, method: str) -> list[int]:
    """Cases IV to X, in whole mHz, so that rounding noise decides no rank."""
    harmonic = max(results.mean(method, "peak_error", "IV", order) for order in HARMONICS)
    peaks = [results.mean(method, "peak_error", case) for case in _RANKED]
    plant = math.sqrt(fmean(results.mean(method, "mse", "X", event) for event in EVENTS))
    return [_millihertz(error) for error in (harmonic, *peaks, plant)]


def mean_ranks(results: Results) -> dict[str, float]:
    """Best first. A method that cannot follow the step is last, however still it stands."""
    figures = {
        m: [measured(results, SETTLING, m), measured(results, NOISE, m), *_errors(results, m)]
        for m in results.methods
    }
    columns = list(zip(*figures.values(), strict=True))
    ranks = {
        method: fmean(
            sum(other < own for other in column) + (column.count(own) + 1) / 2
            for own, column in zip(row, columns, strict=True)
        )
        for method, row in figures.items()
    }
    return {m: ranks[m] for m in sorted(ranks, key=lambda m: (figures[m][0] == NEVER, ranks[m]))}


def summary(results: Results, cycles: Mapping[str, int]) -> Section:
    lines = [
        [
            method,
            f"{rank:.1f}",
            beside(results, SETTLING, method),
            beside(results, NOISE, method),
            *_errors(results, method),
            cycles[method],
        ]
        for method, rank in mean_ranks(results).items()
    ]
    text = (
        "With both filters, which adaptive ignores; published figures are in brackets. IV to IX "
        "are the largest error in mHz under any one harmonic, a subharmonic, a ramp, a swing, a "
        "phase jump and a sag, and X is the RMS error over five generator events. Rank is the mean "
        "of the nine columns' ranks, and methods that never settle after the step come last. "
        f"Cycles are a static estimate, not a measurement, of the whole meter's worst sample at "
        f"{TABLE_RATE} Hz, where a TMS320F28335 has {CLOCK / TABLE_RATE:.0f}."
    )
    headings = ("Method", "Rank", "Settling, ms", "MSE at 40 dB, Hz²", "IV", *_RANKED, "X")
    return Section("Ranking", text, [Table((*headings, "Cycles"), lines)])


def other_cases(results: Results) -> Iterator[Section]:
    def section(title: str, score: str, tests: Mapping[str, _Test]) -> Section:
        lines = []
        for method in results.methods:
            cells = []
            for case, variant, rate in tests.values():
                pair = (
                    results.mean(method, score, case, variant, f, rate) for f in ("none", "both")
                )
                errors = (math.sqrt(figure) if score == "mse" else figure for figure in pair)
                cells.append(" / ".join(str(_millihertz(error)) for error in errors))
            lines.append([method, *cells])
        text = "With no filter / with both. cases.csv has all four options."
        return Section(title, text, [Table(["Method", *tests], lines)])

    noise = {f"{snr} dB": ("II", snr, TABLE_RATE) for snr in SNRS}
    noise[f"{TABLE_SNR} dB, 15360 Hz"] = ("II", TABLE_SNR, 15360)
    yield section("Case II: RMS error under noise, mHz", "mse", noise)
    peaks = {f"{case}, {name}": (case, None, None) for case, name in _PEAKS.items()}
    yield section("Cases I and V to IX: largest error, mHz", "peak_error", peaks)
    events = {event: ("X", event, None) for event in EVENTS}
    yield section("Generator events: RMS error against the rotor's speed, mHz", "mse", events)
