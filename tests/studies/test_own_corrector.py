import numpy as np
import pytest

from relaysmith.studies.ct import monte_carlo
from relaysmith.studies.own import own_designs

OWN = """
from relaymodel import Block, f32


class Idle(Block):
    def step(self, current: f32) -> f32:
        return current


class Trip(Block):
    def step(self, current: f32) -> bool:
        return current > 1


class Two(Block):
    def step(self, current: f32, voltage: f32) -> f32:
        return current
"""


def test_a_corrector_that_does_nothing_scores_as_no_correction(tmp_path):
    (file := tmp_path / "idle.py").write_text(OWN)
    task = monte_carlo.batch(1, own_designs("--corrector", [f"{file}:Idle"])).task
    rows = {row.pop("method"): row for row in task(0, np.random.default_rng(2))}
    assert rows[f"{file}:Idle"] == rows["uncorrected"] != rows["flux"]


@pytest.mark.parametrize("name", ["Trip", "Two"])
def test_a_block_of_another_shape_is_refused(cli, tmp_path, name):
    (file := tmp_path / "shapes.py").write_text(OWN)
    done = cli("study", "ct", "--corrector", f"{file}:{name}", "-o", tmp_path / "out")
    assert done.status == 2
    assert "step must take one f32" in done.err
    assert not (tmp_path / "out").exists()
