"""The built-in designs against their Python reference, and the virtual bench against the clock."""

from collections.abc import Iterator

from benchmarks.timing import Figure, cpu_seconds, speed_up
from relaygen import build
from relaygen.check import stimuli
from relaygen.check.reference import step_flat
from relayhil.virtual import VirtualBench
from relaymodel import catalog
from relaymodel.designs import Corrector, Simulator

SAMPLES = 1000
SIMULATED = 2.0  # s


def reference() -> Iterator[Figure]:
    return map(_against_python, catalog.DESIGNS)


def _against_python(name: str) -> Figure:
    design = catalog.find(name)
    block = catalog.instantiate(design)
    native = build(block)
    kinds = list(native.library.signature.inputs.values())
    columns = stimuli.generate(kinds, SAMPLES, *catalog.timing(design, None, None), seed=1)
    rows = list(zip(*(column.tolist() for column in columns), strict=True))

    def ours() -> None:
        native.reset()
        native.run_columns(columns)

    def python() -> None:
        block.reset()
        for row in rows:
            step_flat(block, native.library.program.step, iter(row))

    return Figure(f"`{name}`", "its Python reference", speed_up(ours, python, repeats=2), 200)


def virtual() -> Iterator[Figure]:
    with VirtualBench(Simulator(), Corrector(), seed=1) as bench:
        spent = min(cpu_seconds(lambda: bench.advance(SIMULATED)) for _ in range(3))
    yield Figure("The virtual bench, two boards at 20 kHz", "real time", SIMULATED / spent, 1)
