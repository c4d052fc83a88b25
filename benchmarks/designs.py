"""The built-in designs against their reference and traced, and the benches' pace."""

from collections.abc import Iterator

import numpy as np

from benchmarks.timing import Figure, cpu_seconds, speed_up
from relaygen import build
from relaygen.check import stimuli
from relaygen.check.reference import step_flat
from relayhil.plans.host import HostTester
from relayhil.plans.kinds.base import Run
from relayhil.plans.plan import read_test
from relayhil.plans.subject import Connections, Subject
from relayhil.virtual import VirtualBench
from relaymodel import catalog
from relaymodel.designs import Corrector, DistanceRelay, Simulator
from relaymodel.plants.network import FAULT_TYPES

SAMPLES = 1000
SIMULATED = 2.0  # s
TRACED_SAMPLES, TRACED_VALUES = 20_000, 8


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


def trace() -> Iterator[Figure]:
    return map(_against_untraced, catalog.DESIGNS)


def _against_untraced(name: str) -> Figure:
    design = catalog.find(name)
    native = build(catalog.instantiate(design))
    kinds = list(native.library.signature.inputs.values())
    columns = stimuli.generate(kinds, TRACED_SAMPLES, *catalog.timing(design, None, None), seed=1)
    names = [path for path, value in native.state().items() if not value.ndim][:TRACED_VALUES]
    ratio = speed_up(
        lambda: native.copy().run_columns(columns),
        lambda: native.copy().trace_columns(names, columns),
    )
    work = f"Time of `{name}`, tracing {len(names)} attributes"
    return Figure(work, "untraced", ratio, 2, at_most=True)


def virtual() -> Iterator[Figure]:
    with VirtualBench(Simulator(), Corrector(), seed=1) as bench:
        spent = min(cpu_seconds(lambda: bench.advance(SIMULATED)) for _ in range(3))
    yield Figure("The virtual bench, two boards at 20 kHz", "real time", SIMULATED / spent, 1)


def shots() -> Iterator[Figure]:
    """Of 0.2 s each: the breaker never opens, so that no shot ends early."""
    keys: dict[str, object] = {
        "kind": "fault",
        "type": list(FAULT_TYPES),
        "position": [0.1, 0.3, 0.5, 0.7, 0.9],
    }
    keys |= {"angle": [0, 45, 90, 135], "prefault": 0.1, "duration": 0.1, "breaker": False}
    test = read_test(keys, "shots")
    subject = Subject(DistanceRelay(), *catalog.timing(DistanceRelay, None, None), Connections())
    run = Run(HostTester(subject), "none", np.random.default_rng(1))
    spent = min(
        cpu_seconds(lambda: [test.run(n, run) for n in range(test.cases)]) for _ in range(3)
    )
    yield Figure("Closed-loop distance shots of 0.2 s", "real time", 0.2 * test.cases / spent, 40)
