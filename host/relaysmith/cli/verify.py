"""`relaysmith verify`: the C++ against the Python reference, bit for bit."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from relaymodel import Block
from relaysmith.cli.designs import (
    Design,
    DesignNominal,
    DesignRate,
    Settings,
    SettingsPath,
    design_on_record,
    open_design,
)
from relaysmith.cli.options import At, Channels, Encoding, bench_option, open_input

if TYPE_CHECKING:
    import numpy as np

_CYCLES_OF_STIMULI = 20
_MOST_STIMULI = 8000


def verify(
    design: Design,
    path: Annotated[
        Path | None, typer.Argument(metavar="[RECORD]", help="Use this instead of stimuli.")
    ] = None,
    settings: Settings = None,
    settings_file: SettingsPath = None,
    samples: Annotated[
        int | None, typer.Option(min=1, max=10**7, metavar="N", help="How many samples to compare.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seed of the stimuli.")] = 0,
    bench: Annotated[
        str | None, bench_option("Replay the same inputs on the corrector board too.")
    ] = None,
    channel: Channels = None,
    rate: DesignRate = None,
    nominal: DesignNominal = None,
    at: At = None,
    encoding: Encoding = None,
) -> None:
    """Compare a design's C++ with its Python, bit for bit.

    Outputs and state are compared after every sample.
    """
    import relaygen
    from relaygen.check import stimuli
    from relaygen.host.native import input_columns

    if path:
        record = open_input(path, encoding, rate, nominal)
        block, native, waves, columns = design_on_record(
            design, settings, record, channel, at, settings_file
        )
        columns = [column[:samples] for column in columns]
        samples, rate = min(samples or len(waves.time), len(waves.time)), waves.rate
    else:
        block, rate, nominal = open_design(design, settings, rate, nominal, settings_file)
        samples = samples or min(
            max(round(_CYCLES_OF_STIMULI * rate / nominal), 100), _MOST_STIMULI
        )
        native = relaygen.build(block)
        kinds = [kind for _, kind in input_columns(native.library.program.step)]
        columns = stimuli.generate(kinds, samples, rate, nominal, seed)
    result = relaygen.verify(block, columns, samples=samples)
    print(f"{type(block).__name__} on the host: {result}")
    if not result or (bench is not None and not _on_board(bench, block, columns, samples, rate)):
        raise typer.Exit(1)


def _on_board(
    bench: str, block: Block, columns: list["np.ndarray"], samples: int, rate: float
) -> bool:
    from relayhil.bench.replay import open_corrector, replay

    with open_corrector(bench, block, rate) as board:
        result = replay(board, block, columns, samples, rate)
    name = type(block).__name__
    if result.worst_cycles is None:
        print(f"{name} on the virtual board: {result.verification}")
        print("Cycles: not measured, as the virtual board runs no C28x code. See `budget`.")
    else:
        print(f"{name} on the chip: {result.verification}")
        print(
            f"Cycles of a step, measured on the chip: {result.worst_cycles:,} at worst and "
            f"{result.mean_cycles:,.0f} on average, in a period of {result.period_cycles:,}"
            + (". It does not fit." if result.overruns else "")
        )
    return bool(result.verification) and not result.overruns
