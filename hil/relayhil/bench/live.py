"""Live mode: the generated corrector runs on the host, on the DAQ's continuous stream."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from relaygen import NativeBlock
from relayhil.bench.config import Scaling
from relayhil.daq import U2354A, Acquisition
from relayhil.errors import BenchError

__all__ = ["LiveBlock", "correct_live", "join"]


@dataclass(frozen=True, eq=False)
class LiveBlock:
    """A stretch of the stream. Rows follow the DAQ's scan list."""

    amps: np.ndarray
    clipped: np.ndarray  # per sample, like `amps`: the DAQ was at an end of its range
    outputs: dict[str, np.ndarray]  # the corrector's, by name


def correct_live(
    daq: U2354A,
    corrector: NativeBlock,
    channel: int,
    scaling: Scaling,
    *,
    block: int = 1000,
    points: int | None = None,
    on_poll: Callable[[], object] | None = None,
) -> Generator[LiveBlock, None, None]:
    """Stream from a configured DAQ, and pass one channel through a corrector built for its rate.

    The corrector is reset once and then keeps its state, so `block` changes the latency and
    never the result. `block`, `points` and `on_poll` are those of `U2354A.stream`.
    """
    scanned = [item.number for item in daq.channels]
    if channel not in scanned:
        raise BenchError(f"channel {channel} is not in the DAQ's scan list, {scanned}")
    if [kind.kind for kind in corrector.inputs.values()] != ["f"]:
        raise BenchError(
            f"a corrector takes one current; this takes {', '.join(corrector.inputs) or 'nothing'}"
        )
    corrector.reset()
    with closing(daq.stream(block, points=points, on_poll=on_poll)) as stream:
        for acquisition in stream:
            amps = _amps(acquisition, scaling)
            outputs = corrector.run_columns([amps[scanned.index(channel)]])
            yield LiveBlock(amps, acquisition.clipped, outputs)


def join(blocks: Sequence[LiveBlock]) -> LiveBlock:
    """One or more consecutive blocks as one."""
    return LiveBlock(
        np.hstack([block.amps for block in blocks]),
        np.hstack([block.clipped for block in blocks]),
        {name: np.hstack([block.outputs[name] for block in blocks]) for name in blocks[0].outputs},
    )


def _amps(acquisition: Acquisition, scaling: Scaling) -> np.ndarray:
    codes = (acquisition.volts - scaling.zero_volts) / scaling.volts_per_code
    return codes * scaling.amps_per_code
