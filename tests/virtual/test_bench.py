"""The whole virtual bench, through pyserial and PyVISA."""

import numpy as np
import pytest

from relaygen import build
from relayhil.boards import CorrectorBoard, SimulatorBoard
from relayhil.daq import U2354A
from relayhil.errors import BenchError, BoardReset, LinkError
from relayhil.virtual import Imperfections, VirtualBench
from relaymodel.designs.corrector import Corrector
from relaymodel.designs.simulator import Simulator

SIMULATOR, CORRECTOR = Simulator(), Corrector()


@pytest.fixture
def bench():
    with VirtualBench(SIMULATOR, CORRECTOR) as bench:
        yield bench


def _record_fault(bench):
    with (
        SimulatorBoard(bench.simulator_port) as simulator,
        CorrectorBoard(bench.corrector_port) as corrector,
        U2354A(bench.daq_resource) as daq,
    ):
        for board, block in ((simulator, SIMULATOR), (corrector, CORRECTOR)):
            board.configure(block)
            board.set_output(True)
        simulator.arm_fault(0.1, delay=0.05)
        daq.configure([101, 102, 103], 20_000)
        daq.arm(4000)
        simulator.trigger_fault()
        volts = daq.wait_and_read(10).volts
        assert corrector.identify().virtual
    assert not bench.violations("simulator") | bench.violations("corrector")
    return volts


def test_the_daq_sees_the_designs_currents():
    with VirtualBench(SIMULATOR, CORRECTOR, analog=Imperfections.ideal()) as bench:
        ratio, secondary, corrected = (_record_fault(bench) - 2.048) * 125
    expected = build(SIMULATOR).run(np.arange(3000) >= 1000)
    assert np.abs(ratio).max() == pytest.approx(np.abs(expected.ratio).max(), rel=0.01)
    assert np.std(corrected - ratio) < 0.5 * np.std(secondary - ratio)


def test_a_seed_repeats_exactly_beside_another_bench():
    with (
        VirtualBench(SIMULATOR, CORRECTOR, seed=1) as first,
        VirtualBench(SIMULATOR, CORRECTOR, seed=1) as again,
        VirtualBench(SIMULATOR, CORRECTOR, seed=2) as other,
    ):
        volts = _record_fault(first)
        assert not np.array_equal(volts, _record_fault(other))
        assert np.array_equal(volts, _record_fault(again))
        assert first.now == again.now


@pytest.mark.parametrize("damage", ["corrupt", "lose", "repeat"])
def test_damaged_octets_reach_the_board(bench, damage):
    with CorrectorBoard(bench.corrector_port) as board:
        assert board.status().damaged_frames == 0
        bench.disturb("corrector", damage, skip=3)
        assert board.status().damaged_frames > 0


def test_a_lost_reply_is_silence(bench):
    with CorrectorBoard(bench.corrector_port, timeout=0.3) as board:
        board.status()
        bench.disturb("corrector", "lose", direction="reply", count=10**6)
        with pytest.raises(LinkError):
            board.status()


def test_a_reset_comes_at_its_time(bench):
    with SimulatorBoard(bench.simulator_port) as board:
        board.configure(SIMULATOR)
        bench.reset("simulator", at=bench.now + 0.1)
        bench.advance(0.05)
        assert board.status().configured
        bench.advance(0.1)
        with pytest.raises(BoardReset):
            board.status()
        assert not board.status().configured


def test_unplugging_and_plugging_back(bench):
    with SimulatorBoard(bench.simulator_port) as board:
        board.status()
        bench.unplug("simulator")
        with pytest.raises(LinkError):
            board.status()
    bench.plug("simulator")
    with SimulatorBoard(bench.simulator_port) as board:
        assert board.identify().role == "simulator"


def test_a_second_user_does_not_disturb_the_first(bench):
    with SimulatorBoard(bench.simulator_port) as first:
        first.status()
        with pytest.raises(LinkError), SimulatorBoard(bench.simulator_port) as second:
            second.status()
        assert not first.status().reset_seen


def test_a_slow_design_reports_overruns(bench):
    with CorrectorBoard(bench.corrector_port) as board:
        board.configure(CORRECTOR)
        bench.slow_down("corrector", 9000)
        assert board.status().overruns > 0


def test_misuse_is_explained(bench):
    with pytest.raises(BenchError, match="'daq' is not one of simulator, corrector"):
        bench.reset("daq")
    with pytest.raises(BenchError, match="cannot advance"):
        bench.advance(-1)
    with pytest.raises(BenchError, match="`with`"):
        VirtualBench(SIMULATOR, CORRECTOR).advance(1)
