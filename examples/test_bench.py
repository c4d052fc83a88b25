"""Run with `pytest examples/test_bench.py`, and on hardware with `--bench examples/bench.toml`."""

from relayhil.rig import Rig
from relayhil.scenario import Case


def test_a_close_fault_is_corrected(bench, bench_corrector):
    shot = Rig(bench, bench_corrector).apply(Case(distance_km=8.5, burden=2.4 + 0.79j))

    assert not shot.clipping
    assert shot.bit_for_bit
    assert shot.transient_error("secondary") > 50
    assert shot.transient_error("corrected") < 10
