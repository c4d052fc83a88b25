"""`relaysmith verify`: the C++ against the Python reference, bit for bit."""

from pathlib import Path
from typing import Annotated

import typer

from relaysmith.commands.designs import (
    Design,
    DesignNominal,
    DesignRate,
    Settings,
    design_on_record,
    open_design,
)
from relaysmith.commands.options import At, Channels, Encoding, open_record

_CYCLES_OF_STIMULI = 20
_MOST_STIMULI = 8000


def verify(
    design: Design,
    path: Annotated[
        Path | None, typer.Argument(metavar="[RECORD]", help="Use this instead of stimuli.")
    ] = None,
    settings: Settings = None,
    samples: Annotated[
        int | None, typer.Option(min=1, max=10**7, metavar="N", help="How many samples to compare.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seed of the stimuli.")] = 0,
    channel: Channels = None,
    rate: DesignRate = None,
    nominal: DesignNominal = None,
    at: At = None,
    encoding: Encoding = None,
) -> None:
    """Compare a design's C++ with its Python, outputs and state, after every sample."""
    import relaygen

    if path:
        record = open_record(path, encoding=encoding, rate=rate, nominal=nominal)
        block, _, waves, columns = design_on_record(design, settings, record, channel, at)
        columns = [column[:samples] for column in columns]
        result = relaygen.verify(block, columns, samples=samples or len(waves.time))
    else:
        block, rate, nominal = open_design(design, settings, rate, nominal)
        samples = samples or min(
            max(round(_CYCLES_OF_STIMULI * rate / nominal), 100), _MOST_STIMULI
        )
        result = relaygen.verify(block, samples=samples, rate=rate, nominal=nominal, seed=seed)
    print(f"{type(block).__name__} on the host: {result}")
    if not result:
        raise typer.Exit(1)
