from contextlib import ExitStack

import numpy as np
import pytest

from relayhil.bench.scenario import Scenario
from relayhil.virtual import VirtualBench
from relaymodel.designs import Simulator


class Lab:
    """A virtual bench that the harness knows only by its file, as it would know a real one."""

    def __init__(self, served, path):
        self.served, self.path = served, path
        self.write()

    def write(self, swapped=False, daq=""):
        ports = [self.served.simulator_port, self.served.corrector_port][:: -1 if swapped else 1]
        self.path.write_text(
            f"simulator.port = '{ports[0]}'\ncorrector.port = '{ports[1]}'\n"
            f"[daq]\nresource = '{self.served.daq_resource}'\n{daq}"
        )

    def volts_from_zero(self, after=0.005):
        """The furthest that any output is from zero current, over a quarter of a cycle."""
        self.served.advance(after)
        self.served.advance(0.005)
        times = self.served.now - np.linspace(0.0045, 0.0005, 20)
        world = self.served._world
        return max(np.abs(world.voltages(n, times) - 2.048).max() for n in (101, 102, 103))


@pytest.fixture
def make_lab(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))  # where the locks go
    with ExitStack() as stack:

        def make(corrector=None, **options):
            served = VirtualBench(Simulator(), corrector or Scenario().corrector_block(), **options)
            return Lab(stack.enter_context(served), tmp_path / "bench.toml")

        yield make


@pytest.fixture
def lab(make_lab):
    return make_lab()
