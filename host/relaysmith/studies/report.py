"""A study's report from its folder alone.

Nothing here asks today's studies for their batches, columns or tables: they may have changed.
"""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ValidationError

from relaysmith.output.files import atomic_output
from relaysmith.output.report import Section, Table, write_report
from relaysmith.output.terminal import warn
from relaysmith.studies.markdown import from_markdown
from relaysmith.studies.plan import Row
from relaysmith.studies.store import Store, read_chunk

_MOST_ROWS = 40  # shown of a batch
_PNG_END = b"IEND\xaeB`\x82"


class _StoredFindings(BaseModel):
    version: Literal[1] = 1
    manifest: dict[str, Any]  # the first release's --restart leaves this file behind
    notice: str
    sections: list[Section]  # their plots by name alone


class _Holding(NamedTuple):
    """What is left of one batch."""

    name: str
    source: str
    rows: int
    first: list[Row]


def save_findings(store: Store, notice: str, sections: Sequence[Section]) -> None:
    stored = [
        replace(
            section,
            tables=[_as_text(table) for table in section.tables],
            plots=[Path(plot.name) for plot in section.plots],
        )
        for section in sections
    ]
    findings = _StoredFindings(manifest=store.read_manifest(), notice=notice, sections=stored)
    with atomic_output(store.findings, durable=True) as scratch:
        scratch.write_text(findings.model_dump_json(), encoding="utf-8")


def write_study_report(store: Store) -> None:
    manifest = store.read_manifest()
    if findings := _load_findings(store, manifest):
        notice = findings.notice
        sections = [_with_plots(section, store.plots) for section in findings.sections]
    else:
        notice, sections = _from_summary_and_rows(store, manifest)
    title = manifest.get("title", f"Study: {manifest['study']}")
    write_report(store.report, title, notice, sections)


def _as_text(table: Table) -> Table:
    return Table(list(map(str, table.headings)), [list(map(str, row)) for row in table.rows])


def _load_findings(store: Store, manifest: dict[str, Any]) -> _StoredFindings | None:
    try:
        findings = _StoredFindings.model_validate_json(store.findings.read_bytes())
    except FileNotFoundError:
        return None
    except ValidationError:
        warn(f"{store.findings} is damaged or of a newer version, and is left out")
        return None
    return findings if findings.manifest == manifest else None


def _with_plots(section: Section, folder: Path) -> Section:
    plots = [folder / plot.name for plot in section.plots]
    lost = [f"The plot {plot.name} is missing or damaged." for plot in plots if not _is_whole(plot)]
    warn(*lost)
    text = " ".join([section.text, *lost]).strip()
    return replace(section, text=text, plots=list(filter(_is_whole, plots)))


def _is_whole(plot: Path) -> bool:
    return plot.is_file() and plot.read_bytes().endswith(_PNG_END)


def _from_summary_and_rows(store: Store, manifest: dict[str, Any]) -> tuple[str, list[Section]]:
    """For a study that is unfinished, or of the first release, which stored no findings."""
    text = store.summary.read_text("utf-8", errors="replace") if store.summary.is_file() else ""
    summary = from_markdown(text)
    state = "The tables of findings are those of the folder's summary.md."
    if summary and not text.endswith("\n"):
        state = "INCOMPLETE: the folder's summary.md is cut short."
        warn(f"{store.summary} is cut short")
    if not summary:
        state = "INCOMPLETE: the folder has no summary, so only the stored rows are shown."
        warn(f"{store.folder} has no summary; the report shows the rows that are stored")
    names = {path.stem for path in store.folder.glob("[!.]*.csv")}
    names |= {path.name for path in store.chunks.glob("[!.]*")} | set(manifest.get("chunks", {}))
    held = [_holding(store, name, manifest.get("chunks", {}).get(name)) for name in sorted(names)]
    inventory = Table(["Batch", "Rows", "Read from"], [[h.name, h.rows, h.source] for h in held])
    plots = sorted(store.plots.glob("[!.]*.png"))
    options = (f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in manifest.items())
    return f"Simulated: no figure here comes from hardware. {state}", [
        *summary,
        *(_with_plots(Section(f"Plot: {p.stem}", plots=[p]), store.plots) for p in plots),
        Section("What the folder holds", tables=[inventory], code="\n".join(options)),
        *(_first_rows(holding) for holding in held if holding.rows),
    ]


def _holding(store: Store, name: str, planned: int | None) -> _Holding:
    """From the batch's table or from its chunks, whichever has more."""
    damaged: list[Path] = []
    paths = sorted((store.chunks / name).glob("[!.]*.json"))

    def chunk_rows() -> Iterator[Row]:
        for path in paths:
            if (rows := read_chunk(path)) is None:
                warn(f"{path} is damaged, and is left out")
                damaged.append(path)
            yield from rows or ()

    chunked = _count(chunk_rows())
    table = store.folder / f"{name}.csv"
    tabled = _count(_table_rows(table))
    if tabled[0] and tabled[0] >= chunked[0]:
        return _Holding(name, table.name, *tabled)
    source = f"chunks: {len(paths) - len(damaged)}"
    source += f" of {planned}" if planned else ""
    source += f", and {len(damaged)} damaged" if damaged else ""
    return _Holding(name, source, *chunked)


def _table_rows(path: Path) -> Iterator[Row]:
    if not path.is_file():
        return
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        try:
            yield from csv.DictReader(file)
        except csv.Error:
            warn(f"{path} is damaged, and is read only as far as the damage")


def _count(rows: Iterable[Row]) -> tuple[int, list[Row]]:
    """Their number and the first few, in memory that does not grow."""
    rest = iter(rows)
    first = list(islice(rest, _MOST_ROWS))
    return len(first) + sum(1 for _ in rest), first


def _first_rows(holding: _Holding) -> Section:
    headings = list(holding.first[0])
    lines = [[_cell(row.get(heading)) for heading in headings] for row in holding.first]
    text = f"The first {len(lines)} of {holding.rows:,}." if len(lines) < holding.rows else ""
    return Section(f"Rows: {holding.name}", text, [Table(headings, lines)])


def _cell(value: object) -> str:
    text = "" if value is None else str(value)
    try:
        return f"{float(text):.5g}" if "." in text else text or "-"
    except ValueError:
        return text
