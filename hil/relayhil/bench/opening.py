"""Opening a bench: its lock, its two boards and its DAQ."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from relayhil.bench.config import BenchConfig, BoardConfig, DaqConfig, load_bench
from relayhil.bench.locking import locked
from relayhil.boards import CorrectorBoard, SimulatorBoard
from relayhil.daq import U2354A
from relaymodel import Block
from relaymodel.designs import Corrector, Simulator

VIRTUAL = "virtual"


@dataclass(frozen=True)
class Bench:
    """An open bench: its two boards and its DAQ."""

    config: BenchConfig
    simulator: SimulatorBoard
    corrector: CorrectorBoard
    daq: U2354A

    @property
    def virtual(self) -> bool:
        """For labelling results. The devices are asked, as a bench file can name models too."""
        boards = self.simulator.identity.virtual or self.corrector.identity.virtual
        return boards or VIRTUAL in self.daq.identity.lower()


@contextmanager
def open_bench(
    bench: str | Path | BenchConfig = VIRTUAL,
    *,
    simulator: Block | None = None,
    corrector: Block | None = None,
    rate: float = 20_000,
    seed: int = 0,
) -> Iterator[Bench]:
    """Lock and connect to "virtual" or to the bench of a TOML file. Outputs end at zero current.

    The blocks, rate and seed make the virtual bench; real boards run what was flashed to them.
    """
    with ExitStack() as stack:
        if bench == VIRTUAL:
            config = _start_virtual(
                stack, simulator or Simulator(rate), corrector or Corrector(rate), rate, seed
            )
        else:
            config = bench if isinstance(bench, BenchConfig) else load_bench(bench)
            for address in (config.simulator.port, config.corrector.port, config.daq.resource):
                stack.enter_context(locked(address))
        boards = (
            stack.enter_context(SimulatorBoard(**config.simulator.model_dump())),
            stack.enter_context(CorrectorBoard(**config.corrector.model_dump())),
        )
        daq = config.daq
        yield Bench(
            config, *boards, stack.enter_context(U2354A(daq.resource, daq.library, daq.timeout))
        )


def _start_virtual(
    stack: ExitStack, simulator: Block, corrector: Block, rate: float, seed: int
) -> BenchConfig:
    from relayhil.virtual import VirtualBench

    served = stack.enter_context(VirtualBench(simulator, corrector, rate=rate, seed=seed))
    return BenchConfig(
        name=VIRTUAL,
        simulator=BoardConfig(port=served.simulator_port),
        corrector=BoardConfig(port=served.corrector_port),
        daq=DaqConfig(resource=served.daq_resource),
    )
