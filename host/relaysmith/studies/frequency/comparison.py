"""Tables 4 to 13, with each published figure beside the one found here."""

import csv
from collections.abc import Callable, Iterator
from functools import cache
from importlib.resources import files

from relaysmith.output.report import Section, Table
from relaysmith.studies.frequency.scores import NEVER, Results
from relaysmith.studies.frequency.signals import HARMONICS, RATES, TABLE_SNR
from relaysmith.studies.frequency.trials import Filtered

NOISE, SETTLING, OVERSHOOT, SECOND_HARMONIC = 4, 5, 6, 7  # the tables' numbers
_FILTERS = ("No filter", "Post-filter", "Pre-filter", "Both")
_START_UP = (
    "The published errors include the tail of each method's start, which is most of those near "
    "1.3e-5. Here the start is over before the scoring begins."
)


@cache
def _transcribed() -> dict[tuple[int, str, int], float]:
    """Each row holds a table's number, a method and its cells; an empty cell is not legible."""
    _, *rows = csv.reader((files(__package__) / "published.csv").read_text("utf-8").splitlines())
    return {
        (int(table), method, column): NEVER if text == "never" else float(text)
        for table, method, *cells in rows
        for column, text in enumerate(cells)
        if text
    }


def published(table: int, method: str, column: int = 3) -> float | None:
    """Settling is in ms. The default column is that of both filters in tables 4 to 6."""
    figure = _transcribed().get((table, method, column))
    return figure * 1e3 if figure and table == SETTLING else figure


def measured(results: Results, table: int, method: str, column: int = 3) -> float:
    if table == SECOND_HARMONIC:
        return results.mean(method, "mse", "IV", 2, "none", RATES[column], if_settled=True)
    if table > SECOND_HARMONIC:
        return results.mean(method, "mse", "IV", _orders(table)[column], if_settled=True)
    score, case, variant = {
        NOISE: ("mse", "II", TABLE_SNR),
        SETTLING: ("settling_ms", "III", None),
        OVERSHOOT: ("overshoot", "III", None),
    }[table]
    return results.mean(method, score, case, variant, Filtered._fields[column], if_settled=True)


def beside(results: Results, table: int, method: str, column: int = 3) -> str:
    """The figure found here, and the published one in brackets."""
    here, there = measured(results, table, method, column), published(table, method, column)
    return _text(table, here) + ("" if there is None else f" ({_text(table, there)})")


def tables(results: Results) -> Iterator[Section]:
    titles = {
        NOISE: "mean squared error at 59.5 Hz and 40 dB, Hz² (case II)",
        SETTLING: "settling after a step of 0.5 Hz, ms (case III)",
        OVERSHOOT: "overshoot after that step, mHz (case III)",
        SECOND_HARMONIC: "mean squared error with 1 % of second harmonic and no filter, Hz²",
    }
    for table in range(4, 14):
        methods, text = results.methods, "The published figures are in brackets."
        if table > SECOND_HARMONIC:
            listed = {method for _, method, _ in _transcribed()}
            methods = [m for m in methods if m not in listed or published(table, m) is not None]
            text = _START_UP if table == SECOND_HARMONIC + 1 else ""
        headings = _headings(table)
        lines = [
            [method, *(beside(results, table, method, n) for n in range(len(headings)))]
            for method in methods
        ]
        title = titles.get(table, "mean squared error with one harmonic and both filters, Hz²")
        if lines:
            yield Section(f"Table {table}: {title}", text, [Table(["Method", *headings], lines)])


def agreement(results: Results) -> Section:
    rules: list[tuple[str, range, str, Callable[[float, float], bool]]] = [
        ("4, noise", range(4, 5), "a factor of 2", lambda a, b: b / 2 <= a <= 2 * b),
        ("5, settling", range(5, 6), "20 % or 1 ms", lambda a, b: abs(a - b) <= max(b / 5, 1)),
        ("6, overshoot", range(6, 7), "20 % or 5 mHz", lambda a, b: abs(a - b) <= max(b / 5, 5e-3)),
        ("7 to 13, harmonics", range(7, 14), "a factor of 2", lambda a, b: b / 2 <= a <= 2 * b),
    ]
    lines = []
    for name, numbers, margin, is_close in rules:
        pairs = [
            (measured(results, table, method, column), published(table, method, column) or 0.0)
            for table, method, column in _transcribed()
            if table in numbers and method in results.methods
        ]
        apart = [(a, b) for a, b in pairs if a != b and (NEVER in (a, b) or not is_close(a, b))]
        better = sum(a < b for a, b in apart)
        lines.append([name, margin, len(pairs) - len(apart), better, len(apart) - better])
    text = (
        "Counts of the published cells. A cell also agrees if the method settles neither there nor "
        f"here. The report has every cell. Harmonics are not like for like. {_START_UP}"
    )
    headings = ("Table", "Margin", "Agree", "Lower here", "Higher here")
    return Section("Against the dissertation", text, [Table(headings, lines)])


def _orders(table: int) -> list[int]:
    first = 4 * (table - 8)
    return list(HARMONICS)[first : first + 4]


def _headings(table: int) -> list[str]:
    if table == SECOND_HARMONIC:
        return [f"{rate} Hz" for rate in RATES]
    if table > SECOND_HARMONIC:
        return [f"{HARMONICS[order]:g} % of order {order}" for order in _orders(table)]
    return list(_FILTERS)


def _text(table: int, figure: float) -> str:
    if figure == NEVER:
        return "never"
    if table in (SETTLING, OVERSHOOT):
        return f"{figure * (1e3 if table == OVERSHOOT else 1):.1f}"
    return f"{figure:.1e}".replace("e-0", "e-") if figure else "0"
