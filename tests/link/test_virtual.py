"""The link through real pyserial and the chip's drivers, and `verify --bench`."""

import dataclasses
from pathlib import Path

import pytest

from link.rig import Everything
from relayhil.bench.replay import check_capture
from relayhil.boards import Board, CorrectorBoard, SimulatorBoard
from relayhil.errors import BoardReset, LinkError
from relayhil.virtual import VirtualBench
from relaymodel.designs import Corrector, Simulator

DESIGN = f"{Path(__file__).with_name('rig.py')}:Everything"


def test_a_sampled_fault_is_exact_and_a_reset_and_an_unplugging_are_noticed():
    design = Corrector(pickup=12.0)
    with (
        VirtualBench(Simulator(), design) as bench,
        SimulatorBoard(bench.simulator_port) as simulator,
        CorrectorBoard(bench.corrector_port) as corrector,
    ):
        simulator.configure(Simulator())
        corrector.configure(design)
        simulator.set_output(True)
        simulator.arm_fault(0.15, delay=0.02)
        for damage in ("corrupt", "lose", "repeat"):
            bench.disturb("corrector", damage, direction="reply", skip=1000)
        corrector.arm_capture()
        simulator.trigger_fault()
        capture = corrector.read_capture()
        assert capture.flags["saturated"].any() and check_capture(design, capture)
        assert corrector.link.retries > 0

        bench.reset("corrector")
        with pytest.raises(BoardReset):
            corrector.status()
        corrector.configure(design)
        bench.unplug("simulator")
        with pytest.raises(LinkError, match="unplugged"):
            simulator.status()


def test_verify_on_the_virtual_bench_claims_no_cycles(cli):
    result = cli("verify", DESIGN, "--bench", "virtual", "--rate", "1600")
    assert result.status == 0
    assert "on the virtual board: bit-exact" in result.out and "not measured" in result.out


def test_verify_needs_only_a_corrector(cli, tmp_path, monkeypatch):
    with VirtualBench(Simulator(), Everything(), rate=1600) as bench:
        file = tmp_path / "bench.toml"
        file.write_text(f'[corrector]\nport = "{bench.corrector_port}"\n')
        command = "verify", DESIGN, "--bench", file, "--samples", "50", "--rate"
        assert "virtual board: bit-exact" in cli(*command, "1600").out
        stale = cli(*command, "1920")
        assert stale.status == 2 and "stale firmware" in stale.err

        identify, replay = Board.identify, Board.replay
        monkeypatch.setattr(
            Board, "identify", lambda board: dataclasses.replace(identify(board), virtual=False)
        )
        monkeypatch.setattr(Board, "replay", lambda *given: (replay(*given)[0], 99_000, 50_000))
        slow = cli(*command, "1600")
        assert slow.status == 1 and "99,000 at worst and 1,000 on average" in slow.out
