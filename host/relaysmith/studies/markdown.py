"""A study's summary as Markdown that also reads well in a terminal."""

import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

from relaymodel.errors import RelaysmithError
from relaysmith.output.files import atomic_output
from relaysmith.output.report import Section, Table


def as_markdown(sections: Sequence[Section]) -> str:
    parts = []
    for section in sections:
        parts += [f"### {section.title}", textwrap.fill(section.text, 100)]
        parts += map(_table, section.tables)
    return "\n\n".join(filter(None, parts)) + "\n"


def from_markdown(text: str) -> list[Section]:
    """The sections that `as_markdown` wrote."""
    sections = []
    for part in re.split(r"^### ", text, flags=re.MULTILINE)[1:]:
        title, *blocks = part.strip().split("\n\n")
        prose = " ".join(block for block in blocks if not block.startswith("| "))
        tables = [_read_table(block) for block in blocks if block.startswith("| ")]
        sections.append(Section(title, re.sub(r"(?<=\w-)\n", "", prose).replace("\n", " "), tables))
    return sections


def split_page(page: Path, study: str) -> tuple[str, str]:
    """The text before and after the place that a page keeps for a study's summary."""
    start, end = f"<!-- study {study} -->", "<!-- end of study -->"
    try:
        text = page.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        raise RelaysmithError(f"{page} is not UTF-8 text") from None
    place = re.search(f"{re.escape(start)}((?:(?!<!-- study ).)*?){end}", text, re.DOTALL)
    if place is None:
        raise RelaysmithError(f"{page} needs a line {start}, and after it a line {end}")
    return text[: place.start(1)], text[place.end(1) :]


def update_page(page: Path, study: str, summary: str) -> None:
    before, after = split_page(page, study)
    line_end = "\r\n" if b"\r\n" in page.read_bytes() else "\n"
    with atomic_output(page) as scratch:
        scratch.write_text(f"{before}\n\n{summary}\n{after}", "utf-8", newline=line_end)


def _read_table(block: str) -> Table:
    lines = [
        [cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
        for line in block.splitlines()
    ]
    return Table(lines[0], lines[2:])


def _table(table: Table) -> str:
    rows = [[str(cell).replace("|", r"\|") for cell in r] for r in (table.headings, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
