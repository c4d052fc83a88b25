import numpy as np
import pytest

from relaygen import build
from relayhil.bench.scenario import Scenario
from relayhil.boards import SimulatorBoard
from relayhil.daq import U2354A, DaqOverflow, DaqTimeout
from relaysmith.records import read_record


def columns(path):
    return {channel.name: channel.values for channel in read_record(path).channels}


def test_corrects_a_fault_on_the_virtual_bench(cli, tmp_path):
    out, plot = tmp_path / "live.cfg", tmp_path / "live.png"
    outcome = cli("live", "--seconds", 0.45, "-o", out, "--plot", plot)
    assert outcome.status == 0, outcome.err
    assert "virtual bench" in outcome.out and plot.stat().st_size
    got = columns(out)
    assert got["ratio"].size == 9000
    offline = build(Scenario().corrector_block()).run(got["secondary"])
    np.testing.assert_array_equal(got["secondary_corrected"], offline.current)
    before, after = (np.std(got[n] - got["ratio"]) for n in ("secondary", "secondary_corrected"))
    assert after < before / 3


def test_plays_a_record_back_and_will_not_overwrite_it(cli, tmp_path):
    time = np.arange(1000) / 20_000
    table = np.column_stack([time, 50 * np.sin(2 * np.pi * 60 * time)])
    record, scenario, out = (tmp_path / name for name in ("in.csv", "s.toml", "out.csv"))
    np.savetxt(record, table, delimiter=",", header="time,IA", comments="")
    scenario.write_text('rate = 10000\n[playback]\nrecord = "in.csv"\nsecondary = "IA"\n')
    assert "is an input" in cli("live", scenario, "--seconds", 0.3, "-o", record).err
    outcome = cli("live", scenario, "--seconds", 0.4, "-o", out)
    assert outcome.status == 0, outcome.err
    assert columns(out)["secondary"].max() == pytest.approx(50, abs=3)
    assert "ratio" not in columns(out)


@pytest.mark.parametrize(
    ("failure", "status"), [(KeyboardInterrupt, 130), (DaqTimeout, 2), (DaqOverflow, 2)]
)
def test_a_broken_run_is_kept_and_the_outputs_are_zeroed(
    cli, tmp_path, monkeypatch, failure, status
):
    decode, set_output, output_on = U2354A._decode, SimulatorBoard.set_output, []

    def fail_at_the_fourth_block(daq, payload, first):
        if first == 6000:
            raise failure("broken")
        return decode(daq, payload, first)

    def watch(board, on):
        set_output(board, on)
        output_on.append(board.status().output_on)

    monkeypatch.setattr(U2354A, "_decode", fail_at_the_fourth_block)
    monkeypatch.setattr(SimulatorBoard, "set_output", watch)
    assert cli("live", "--seconds", 5, "-o", tmp_path / "live.csv").status == status
    assert columns(tmp_path / "live.csv")["secondary_corrected"].size == 6000
    assert output_on == [True, False]


@pytest.mark.parametrize("seconds", ["0.1", "nan", "1e9"])
def test_refuses_a_bad_length(cli, tmp_path, seconds):
    outcome = cli("live", "--seconds", seconds, "-o", tmp_path / "live.csv")
    assert outcome.status == 2 and "--seconds must be" in outcome.err
    assert not list(tmp_path.iterdir())
