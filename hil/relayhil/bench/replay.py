"""Proofs that a board computes what the Python reference does: on vectors, and on a capture."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from relaygen import Verification, build
from relaygen.back import layout
from relaygen.check.borrowing import borrowed
from relaygen.check.comparison import describe_failure
from relaygen.check.reference import show, step_flat
from relaygen.check.runs import Run
from relayhil.boards import Board, Capture, CorrectorBoard
from relayhil.boards.board import Identity
from relayhil.boards.three_phase import RelayBoard
from relayhil.errors import BenchError
from relayhil.target.budget import interrupt_cycles
from relayhil.target.firmware import Firmware, describe, period_cycles
from relayhil.target.wiring import FLAG_CODES, FULL_CODE, ZERO_CODE, from_bits, tabulate
from relaymodel import Block


@dataclass(frozen=True)
class Replay:
    """The cycles are None on a virtual board, which runs no C28x instructions."""

    verification: Verification
    worst_cycles: int | None
    mean_cycles: float | None
    period_cycles: int
    interrupt_cycles: int = 0  # an estimate of what the interrupt adds to each step

    @property
    def overruns(self) -> bool:
        room = self.period_cycles - self.interrupt_cycles
        return self.worst_cycles is not None and self.worst_cycles > room


@contextmanager
def open_corrector(bench: str | Path, block: Block, rate: float) -> Iterator[Board]:
    """The corrector board alone, "virtual" or of a bench file that need name nothing else.

    It may run the corrector's firmware or the relay's.
    """
    from relayhil.bench.config import BoardConfig, load_corrector
    from relayhil.bench.locking import locked
    from relayhil.bench.opening import VIRTUAL
    from relayhil.virtual import VirtualBench
    from relaymodel.designs import Simulator

    with ExitStack() as stack:
        if bench == VIRTUAL:
            served = stack.enter_context(VirtualBench(Simulator(), block, rate=rate))
            config = BoardConfig.model_validate({"port": served.corrector_port})
        else:
            config = load_corrector(bench)
            stack.enter_context(locked(config.port))
        board: Board = stack.enter_context(CorrectorBoard(**config.model_dump()))
        if board.identity.role == RelayBoard.role:
            board.close()
            board = stack.enter_context(RelayBoard(**config.model_dump()))
        yield board


def replay(
    board: Board, block: Block, columns: Sequence[ArrayLike], samples: int, rate: float
) -> Replay:
    """Step the board's design over a column for each input, and compare every output's bits."""
    identity = board.require(block, rate)
    inputs = tabulate(board.firmware.wiring.inputs, columns, samples)
    expected = _reference(board.firmware, block, inputs)
    return _replay(board, identity, block, inputs, expected, "the reference")


def replay_runs(board: Board, runs: Sequence[Run], rate: float) -> tuple[Replay, Run]:
    """Replay the inputs of a verification until one fails. Gives the last that was replayed too.

    A board cannot skip samples as the reference can, so it is compared with the host's C++, which
    the verification has compared with the reference.
    """
    identity, results = board.require(runs[0].start.block, rate), list[Replay]()
    for run in runs:
        block, native = run.start.block, build(run.start.block)
        inputs = tabulate(board.firmware.wiring.inputs, run.columns, run.samples)
        native.reset()
        expected = list(native.run_columns(run.columns, run.samples).values())
        results.append(_replay(board, identity, block, inputs, expected, "the host's C++"))
        if not results[-1].verification:
            break
    checks, last = [result.verification for result in results], results[-1]
    samples, values = sum(c.samples for c in checks), sum(c.values for c in checks)
    total = replace(last, verification=Verification(samples, values, checks[-1].failure))
    if last.worst_cycles is not None:
        worst = max(result.worst_cycles or 0 for result in results)
        cycles = sum((result.mean_cycles or 0) * result.verification.samples for result in results)
        total = replace(total, worst_cycles=worst, mean_cycles=cycles / samples)
    return total, run


def _replay(
    board: Board,
    identity: Identity,
    block: Block,
    inputs: np.ndarray,
    expected: list[np.ndarray] | str,
    source: str,
) -> Replay:
    signals, samples = board.firmware.wiring.outputs, len(inputs)
    found, worst, total = board.replay(block, inputs)
    if isinstance(expected, str):
        failure: str | None = expected
    else:
        pairs = {
            s.name: (column, from_bits(found[:, s.slot : s.slot + s.slots], s.type))
            for s, column in zip(signals, expected, strict=True)
        }
        failure = _first_difference(pairs, source)
    verification = Verification(samples, samples * len(signals), failure)
    period, interrupt = identity.period_cycles, interrupt_cycles(board.firmware)
    if identity.virtual:
        return Replay(verification, None, None, period, interrupt)
    return Replay(verification, worst, total / samples, period, interrupt)


def check_capture(block: Block, capture: Capture) -> Verification:
    """Run the reference on the captured ADC codes, and compare it with what the board gave.

    DAC codes and flags are compared one by one, and every bit of every output by their CRC-32.
    """
    firmware = describe(block, "corrector", period_cycles(capture.rate))
    if firmware.hash != capture.design_hash:
        raise BenchError(f"the capture was not made by this {type(block).__name__}")
    if not capture.from_reset:
        raise BenchError(
            "the capture does not reach back to a reset of the design, so the reference cannot "
            "follow it. Arm it with restart, and let it trigger before its pre-trigger part fills."
        )
    wiring, samples = firmware.wiring, capture.samples
    columns = [
        capture.amps(capture.adc[wiring.adc[s]]) if s in wiring.adc else np.full(samples, s.idle)
        for s in wiring.inputs
    ]
    expected = _reference(firmware, block, tabulate(wiring.inputs, columns, samples))
    if isinstance(expected, str):
        return Verification(samples, 0, expected)

    outputs = {s.name: column for s, column in zip(wiring.outputs, expected, strict=True)}
    pairs = {name: (outputs[name], flag) for name, flag in capture.flags.items()}
    if capture.dac is not None and wiring.dacs:
        codes = _dac_codes(outputs[wiring.dacs[0].name], capture.amps_per_code)
        pairs["the DAC code"] = codes, capture.dac
    failure = _first_difference(pairs, "the reference")
    checksum = zlib.crc32(tabulate(wiring.outputs, expected, samples).tobytes())
    if failure is None and checksum != capture.checksum:
        failure = (
            f"the outputs' CRC is {checksum:08X} in the reference and {capture.checksum:08X} on "
            "the board, although the stored codes and flags agree"
        )
    return Verification(samples, samples * len(outputs), failure)


def _reference(firmware: Firmware, block: Block, inputs: np.ndarray) -> list[np.ndarray] | str:
    """A column for each output of the Python, from a reset; or why it could not go on."""
    step, wiring = firmware.program.step, firmware.wiring
    columns = [
        from_bits(inputs[:, s.slot : s.slot + s.slots], s.type).tolist() for s in wiring.inputs
    ]
    rows, moment = [], "reset"
    try:
        with borrowed(block):
            block.reset()
            for n in range(len(inputs)):
                moment = f"sample {n}"
                rows.append(step_flat(block, step, (column[n] for column in columns)))
    except Exception as error:
        return f"{moment}: {describe_failure(error)}"
    return [
        np.array([row[n] for row in rows], layout.scalar_dtype(signal.type))
        for n, signal in enumerate(wiring.outputs)
    ]


def _dac_codes(output: np.ndarray, amps_per_code: float) -> np.ndarray:
    if output.dtype == bool:
        return np.where(output, ZERO_CODE + FLAG_CODES, ZERO_CODE)
    with np.errstate(over="ignore"):
        codes = output * np.float32(1 / amps_per_code) + np.float32(ZERO_CODE + 0.5)
    return np.asarray(np.clip(codes, 0, FULL_CODE), np.int16)


def _first_difference(pairs: dict[str, tuple[np.ndarray, np.ndarray]], source: str) -> str | None:
    differences = [
        (int(np.argmax(expected != found)), name)
        for name, (expected, found) in pairs.items()
        if (expected != found).any()
    ]
    if not differences:
        return None
    n, name = min(differences)
    expected, found = (show(column[n]) for column in pairs[name])
    return f"sample {n}: {name} is {expected} in {source} and {found} on the board"
