"""One shot from Python, for a test or a notebook."""

from pathlib import Path
from typing import Any

import numpy as np

from relayhil.errors import BenchError
from relayhil.plans.judging import Verdict
from relayhil.plans.kinds.base import Run
from relayhil.plans.opening import HOST, open_tester
from relayhil.plans.plan import read_test
from relayhil.plans.subject import Connections, Subject
from relaymodel import Block, catalog
from relaymodel.lang.block import constructed_timing
from relaymodel.settings.tomlfile import validate


def shoot(relay: Block, *, bench: str | Path = HOST, seed: int = 0, **keys: Any) -> Verdict:
    """Apply one shot to a relay. `keys` are those of a plan and of its test, by default a fault."""
    if not isinstance(relay, Block):
        raise BenchError(f"shoot takes a block, such as DistanceRelay(), not {relay!r:.60}")
    if seed < 0:
        raise BenchError(f"the seed cannot be negative, and is {seed}")
    built = constructed_timing(relay)
    own = {key: keys.pop(key) for key in Connections.model_fields if key in keys}
    if clash := [key for key in built if own.get(key, built[key]) != built[key]]:
        raise BenchError(f"the relay was built for a {clash[0]} of {built[clash[0]]:g}")
    connections = validate(built | own, Connections, "shoot")
    test = read_test({"kind": "sequence" if "state" in keys else "fault"} | keys, "shoot")
    if test.cases > 1 or test.kind == "hunt":
        raise BenchError("shoot applies one shot; sweep with pytest's parametrize, or with a plan")
    timing = catalog.timing(type(relay), connections.rate, connections.nominal)
    with open_tester(bench, Subject(relay, *timing, connections), seed=seed) as tester:
        for trial in test.trials(tester.subject):
            tester.check(trial)
        (verdict,) = test.run(0, Run(tester, "all", np.random.default_rng(seed)))
    return verdict
