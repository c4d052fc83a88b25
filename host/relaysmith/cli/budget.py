"""`relaysmith budget`: whether a design fits the chip, and where its cycles and words go."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relaysmith.cli.designs import (
    Design,
    DesignNominal,
    DesignRate,
    Settings,
    SettingsPath,
    open_design,
)
from relaysmith.cli.options import Json
from relaysmith.cli.targets import Board, Memory
from relaysmith.output.terminal import printable

if TYPE_CHECKING:
    from relayhil.target.budget import Budget

_BASIS = "A static estimate for the TMS320F28335 at 150 MHz, not a measurement on a chip."
_CODE_WIDTH = 56


def budget(
    design: Design,
    settings: Settings = None,
    settings_file: SettingsPath = None,
    rate: DesignRate = None,
    nominal: DesignNominal = None,
    memory: Annotated[Memory, typer.Option(help="Where the program is to live.")] = Memory.RAM,
    lines: Annotated[
        int, typer.Option(min=0, metavar="N", help="How many of the costliest lines to list.")
    ] = 10,
    as_json: Json = False,
    board: Annotated[
        Board | None, typer.Option(help="Whose firmware to count: relay, for test plans.")
    ] = None,
) -> None:
    """Estimate a design's cycles and memory on the chip.

    Exit status 1 if it cannot fit.
    """
    import json

    from relaygen.translate import translate
    from relayhil.target.budget import estimate
    from relaymodel.designs.relay_test_set import RelayTestSet
    from relaymodel.designs.simulator import Simulator

    block, rate, _ = open_design(design, settings, rate, nominal, settings_file)
    usual = {Simulator: Board.SIMULATOR, RelayTestSet: Board.TEST_SET}
    board = board or next(
        (b for cls, b in usual.items() if isinstance(block, cls)), Board.CORRECTOR
    )
    found = estimate(block, board.value, rate, flash=memory is Memory.FLASH)
    modules = {f.owner for f in translate(block).functions if isinstance(f.owner, str)}
    summary = {"version": 1, "design": design, "rate": rate, **_summary(found, modules, lines)}
    print(json.dumps(summary, indent=2) if as_json else printable(_text(summary)))
    if found.problems:
        raise typer.Exit(1)


def _summary(found: "Budget", modules: set[str], lines: int) -> dict[str, Any]:
    from relayhil.target.budget import RAM_WORDS, STACK_WORDS

    blocks: Counter[str] = Counter()
    places: Counter[tuple[str, int, str]] = Counter()
    for (block, at), cycles in found.lines.items():
        blocks[block] += cycles
        if at:
            places[at.file, at.line, at.text.strip()] += cycles
    state, code = found.design.state, found.design.code
    return {
        "basis": _BASIS,
        "fits": not found.problems,
        "problems": found.problems,
        "worst_cycles": found.cycles,
        "period_cycles": found.period,
        "ram_words": found.ram.total(),
        "ram_limit_words": RAM_WORDS,
        "stack_words": found.stack,
        "stack_limit_words": STACK_WORDS,
        "cycles": {"design": found.lines.total(), **found.overhead},
        "ram": dict(found.ram),
        "blocks": [
            {
                "name": name,
                "kind": "functions" if name in modules and name not in state else "block",
                "cycles": blocks[name],
                "state_words": state[name],
                "code_words": code[name],
            }
            for name in sorted({*blocks, *state, *code}, key=lambda name: (-blocks[name], name))
        ],
        "lines": [
            {"file": file, "line": line, "cycles": cycles, "code": text}
            for (file, line, text), cycles in places.most_common(lines)
        ],
    }


def _text(summary: dict[str, Any]) -> str:
    from relaygen.back.provenance import citations

    def share(title: str, used: str, limit: str, unit: str) -> str:
        part, whole = summary[used], summary[limit]
        return f"{title}: {part:,} of {whole:,} {unit} ({100 * part / whole:.0f} %)"

    blocks = [
        (f"functions of {name}" if kind == "functions" else name, *figures)
        for name, kind, *figures in map(dict.values, summary["blocks"])
    ]
    cited = citations(line["file"] for line in summary["lines"])
    lines = [
        (f"{cited[line['file']]}:{line['line']}", line["cycles"], line["code"][:_CODE_WIDTH])
        for line in summary["lines"]
    ]
    verdict = [f"It does not fit: {problem}." for problem in summary["problems"]] or ["It fits."]
    sections = [
        [f"{summary['design']} at {summary['rate']:g} samples a second", summary["basis"]],
        [
            share("Worst sample", "worst_cycles", "period_cycles", "cycles"),
            *_table(list(summary["cycles"].items())),
        ],
        [
            share("RAM", "ram_words", "ram_limit_words", "16-bit words"),
            *_table(list(summary["ram"].items())),
            share("Stack", "stack_words", "stack_limit_words", "words"),
        ],
        ["By block", *_table([("", "cycles", "state", "code"), *blocks])],
        ["Costliest lines, in cycles", *_table(lines)] if lines else [],
        verdict,
    ]
    return "\n\n".join("\n".join(section) for section in sections if section)


def _table(rows: Sequence[Sequence[str | int]]) -> list[str]:
    """Columns of numbers to the right, and of words to the left."""
    cells = [[f"{cell:,}" if isinstance(cell, int) else cell for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = [">" if isinstance(cell, int) else "<" for cell in rows[-1]]
    template = "".join(f"  {{:{side}{width}}}" for side, width in zip(sides, widths, strict=True))
    return [template.format(*row).rstrip() for row in cells]
