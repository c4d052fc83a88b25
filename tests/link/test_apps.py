"""The two applications, through the host's own classes."""

import dataclasses
import subprocess
from pathlib import Path

import numpy as np
import pytest

from generator.harness import STRICT, zig
from link import rig
from link.rig import RATE, Everything
from relaygen import build
from relaygen.check import stimuli
from relayhil.bench.replay import check_capture, replay
from relayhil.boards import Activity, CorrectorBoard, SimulatorBoard
from relayhil.errors import BenchError, CommandRefused, WrongFirmware
from relayhil.link.protocol import Command
from relayhil.target import firmware
from relaymodel import Block
from relaymodel.designs import Corrector, Simulator


class Idle(Block):
    def step(self) -> None:
        pass


def codes(amps):
    return np.rint(amps / 0.125).astype(int) + 2048


@pytest.mark.parametrize(
    ("design", "role"),
    [(Simulator, "simulator"), (Corrector, "corrector"), (Everything, "corrector")]
    + [(Idle, role) for role in ("simulator", "corrector")],
)
def test_cpp03_without_warnings_where_int_has_16_bits(tmp_path, design, role):
    rig.write(tmp_path, rig.application(design(), role))
    headers = Path(pytest.importorskip("ziglang").__file__).parent / "lib" / "include"
    target = ["clang", "--target=msp430", "-ffreestanding", "-fsyntax-only", "-isystem", headers]
    subprocess.run([*zig(), *target, *STRICT, "-I.", "unit.cpp"], cwd=tmp_path, check=True)


def test_the_hash_covers_code_and_rate_but_not_settings_or_comments(monkeypatch):
    original, read = firmware.design_hash(Everything(), "corrector", RATE), firmware._hand_written
    assert firmware.Firmware(Everything(2.5, True), "corrector", 7500).hash == original
    assert firmware.design_hash(Everything(), "corrector", 1600) != original
    assert firmware.design_hash(Idle(), "corrector", RATE) != original

    def hash_with(line):
        files = read("corrector")
        files["link/crc.cpp"] += line
        monkeypatch.setattr(firmware, "_hand_written", lambda _: files)
        return firmware.Firmware(Everything(), "corrector", 7500).hash

    assert hash_with("// a remark\n") == original != hash_with("int more;\n")


def test_slow_rates_use_the_prescaler():
    assert [firmware.period_cycles(r) for r in (20_000, 5760, 1600, 1000)] == [
        7500, 26_042, 93_750, 150_000,
    ]  # fmt: skip
    assert firmware.period_cycles(1920) % 2 == 0
    with pytest.raises(BenchError, match="samples at"):
        firmware.period_cycles(float("nan"))


def test_swapped_ports_and_stale_firmware(everything_rig):
    with pytest.raises(WrongFirmware, match="swapped"):
        SimulatorBoard(everything_rig).configure(Simulator())
    board = CorrectorBoard(everything_rig)
    assert board.require(Everything(3.0), RATE).design == "Everything"
    for block, rate in ((Idle(), RATE), (Everything(), 1600)):
        with pytest.raises(WrongFirmware, match="stale"):
            board.require(block, rate)


def test_settings_change_together_or_not_at_all(everything_rig):
    board = CorrectorBoard(everything_rig)
    board.configure(Everything(2.0, True), amps_per_code=0.5)
    board._write(8000, bytes(100))
    with pytest.raises(CommandRefused, match="overwritten"):
        board.link.request(Command.COMMIT_SETTINGS, bytes(4))
    found = board.read_settings()
    assert np.array_equal(found.pop("table"), np.arange(200) * 2.0)
    assert found["offsets"].tolist() == [-2, 5]
    expected = {"bench.amps_per_code": 0.5, "gain": 2, "invert": True, "stride": -70_000}
    expected |= {"mask": 0xF00F, "mode": -3, "turn": np.complex64(0.6 - 1.6j)}
    assert {name: found[name].item() for name in expected} == expected


def test_replay_is_exact_and_can_fail(everything_rig, monkeypatch):
    board, block = CorrectorBoard(everything_rig), Everything(0.7)
    board.require(block)
    columns = stimuli.generate([s.type for s in board.firmware.wiring.inputs], 600, RATE, 60, 0)
    result = replay(board, block, columns, 600, RATE)
    assert result.verification and result.worst_cycles is None
    monkeypatch.setattr(board, "configure", lambda *_: None)
    assert "on the board" in str(replay(board, Everything(0.8), columns, 600, RATE).verification)


def test_a_whole_saturated_fault_is_exact(corrector_rig):
    board, block = CorrectorBoard(corrector_rig), Corrector(pickup=12.0)
    currents = build(Simulator()).run(np.arange(4200) > 700)
    board.configure(block)
    board.arm_capture()
    corrector_rig.feed(codes(currents.ratio), codes(currents.secondary))
    capture = board.read_capture()
    assert capture.samples == 4096 and capture.flags["saturated"].sum() > 200
    assert check_capture(block, capture)


def test_the_check_of_a_capture_can_fail(everything_rig):
    board, block = CorrectorBoard(everything_rig), Everything()
    board.configure(block)
    everything_rig.feed(*np.random.default_rng(0).integers(0, 4096, (2, 2000)))
    with pytest.raises(BenchError, match=r"nothing drives phases\.c .* idle_inputs=True"):
        board.arm_capture(100)
    board.arm_capture(100, idle_inputs=True)
    capture = board.read_capture()
    assert check_capture(block, capture) and board.status().clipped_outputs > 0
    assert "DAC code" in str(
        check_capture(block, dataclasses.replace(capture, dac=capture.dac ^ 1))
    )
    capture.adc[0][50] ^= 1  # reaches only `total`, which is not stored
    assert "CRC" in str(check_capture(block, capture))


@pytest.mark.parametrize("trigger", [{"level": 50.1}, {"flag": "high"}])
def test_pretrigger(everything_rig, trigger):
    board, ramp = CorrectorBoard(everything_rig), 2048 + np.arange(1000)
    board.configure(Everything())
    board.arm_capture(100, pretrigger=30, idle_inputs=True, **trigger)
    everything_rig.feed(ramp, np.full(1000, 2056))
    capture = board.read_capture()
    assert capture.trigger == 30 and np.array_equal(capture.adc[0], ramp[371:471])
    assert set(capture.dac) == {2060}
    with pytest.raises(BenchError, match="reach back"):
        check_capture(Everything(), capture)


def test_a_fault_lasts_from_its_inception(simulator_rig):
    board = SimulatorBoard(simulator_rig)
    board.configure(Simulator(angle=90.0))
    board.arm_fault(0.05, delay=0.01)
    with pytest.raises(CommandRefused, match="output on"):
        board.trigger_fault()
    board.set_output(True)
    board.trigger_fault()
    faulted = np.flatnonzero(np.abs(simulator_rig.run(2500)[:, 0] - 2048) > 100)
    assert faulted[0] > 180 and 950 < np.ptp(faulted) < 1000 + 200  # it clears at a current zero
    assert board.wait().count == 1


def test_a_record_is_interpolated_and_refused_if_it_would_clip(simulator_rig):
    board, ramp = SimulatorBoard(simulator_rig), np.arange(101.0)
    board.upload_record(ramp, -ramp, rate=RATE / 8)
    board.configure(Simulator())
    board.set_output(True)
    board.play_record()
    played = simulator_rig.run(700) - 2048
    assert set(np.diff(played[:, 0])) == {1} and np.array_equal(played[:, 1], -played[:, 0])
    assert board.wait().activity == Activity.FINISHED
    for record, message in (([300.0], "clip"), ([np.nan], "missing"), (np.zeros(20_000), "holds")):
        with pytest.raises(BenchError, match=message):
            board.upload_record(record)


def test_the_output_returns_to_zero_on_silence_and_on_close(simulator_rig):
    with SimulatorBoard(simulator_rig) as board:
        board.set_output(True, hold=0.05)
        dacs = simulator_rig.run(1200)
        assert np.ptp(dacs[:900]) > 50 and np.all(dacs[1000:] == 2048)
        assert board.status().output_lapsed
        board.set_output(True)
    assert np.all(simulator_rig.run(100) == 2048)


def test_a_design_that_starves_the_link_is_halted(simulator_rig):
    board = SimulatorBoard(simulator_rig)
    board.set_output(True)
    assert np.all(simulator_rig.run(2200, starve=True)[2010:] == 2048)
    with pytest.raises(BenchError, match="does not fit"):
        board.wait()
    board.configure(Simulator())
    assert not board.status().overloaded
