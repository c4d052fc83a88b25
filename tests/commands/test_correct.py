import subprocess
import sys

import numpy as np
import pytest

from relaygen import build
from relaymodel.designs import Simulator
from relaysmith import correct_currents
from relaysmith.analysis.correction import Repair
from relaysmith.plots.correction import plot_repairs
from relaysmith.records import Record, read_record, write_record

RATE = 4800


@pytest.fixture(scope="module")
def currents():
    time = np.arange(round(0.2 * RATE)) / RATE
    return build(Simulator(RATE, distance_km=20, burden=1.3)).run(time > 0.04)


def write(path, values, unit):
    write_record(Record.from_arrays(RATE, {"IA": values}, units={"IA": unit}), path)
    return path


@pytest.mark.parametrize(("unit", "scale"), [("A", 1), ("kA", 1e-3)])
@pytest.mark.parametrize("method", ["lm", "hindsight"])
def test_the_result_is_in_the_records_units(cli, tmp_path, currents, method, unit, scale):
    source = write(tmp_path / "in.cfg", currents.secondary * scale, unit)
    out, plot = tmp_path / "out.csv", tmp_path / "out.png"
    result = cli("correct", source, "--method", method, "--pickup", 7.5, "-o", out, "--plot", plot)
    assert result.status == 0 and "corrected between" in result.out and plot.exists()
    columns = {channel.name: channel.values for channel in read_record(out).channels}
    assert list(columns) == ["IA", "IA_corrected", "IA_saturated"]
    before, after = (np.abs(columns[n] / scale - currents.ratio).max() for n in list(columns)[:2])
    assert after < before / 5
    untouched = columns["IA_saturated"] == 0
    assert np.array_equal(columns["IA"][untouched], columns["IA_corrected"][untouched])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--method", "magic"], "method must be flux, lm or hindsight, not 'magic'"),
        (["--method", "hindsight", "--set", "cycles=2"], "hindsight has no setting 'cycles'"),
        (["--method", "hindsight", "--pickup", "-1"], "pickup must be"),
        (["--pickup", "-1"], "pickup must be"),
        (["--channel", "IB"], "has no analog channel 'IB'"),
        (["--plot", "plot.bmp"], "must end in"),
    ],
)
def test_bad_input_leaves_no_file(cli, tmp_path, currents, options, message):
    source = write(tmp_path / "in.csv", currents.secondary, "A")
    result = cli("correct", source, *options, "-o", tmp_path / "out.csv")
    assert result.status == 2 and message in result.err
    assert list(tmp_path.iterdir()) == [source]


def test_the_input_is_never_overwritten(cli, tmp_path, currents):
    source = write(tmp_path / "in.csv", currents.secondary, "A")
    before = source.read_bytes()
    assert cli("correct", source, "-o", source).status == 2
    assert source.read_bytes() == before


def test_the_uncertainty_is_in_the_records_units(tmp_path, currents):
    def repair(unit, scale):
        record = read_record(write(tmp_path / f"{unit}.cfg", currents.secondary * scale, unit))
        return correct_currents(record, method="hindsight").repairs[0]

    amps, kiloamps = repair("A", 1), repair("kA", 1e-3)
    assert amps.uncertainty.max() == pytest.approx(1e3 * kiloamps.uncertainty.max(), rel=0.01)
    assert amps.uncertainty.max() > 0 and 0 < amps.time_to_saturation < 0.02


def test_the_summary_and_the_plot_show_what_is_not_known(tmp_path):
    time, measured = np.arange(6) / 100, np.zeros(6)
    replaced, left = np.eye(6, dtype=bool)[[1, 4]]
    repair = Repair(
        "IA", "A", measured, 12.0 * replaced, replaced, ~left, left, replaced / 4, 0.0042
    )
    assert repair.summary(time) == (
        "IA: 1 stretch corrected between 0.0100 and 0.0100 s, by up to 12 ± 0.25 A; "
        "1 stretch saturated but not corrected between 0.0400 and 0.0400 s; "
        "time to saturation 4.2 ms"
    )
    plot_repairs(time, [repair], "IA", tmp_path / "plot.svg")
    drawn = (tmp_path / "plot.svg").read_text("utf-8")
    assert "unreliable" in drawn and "uncertainty" in drawn


def test_the_other_methods_do_not_wait_for_hindsight_to_load():
    code = "import sys, relaysmith.analysis.correction; sys.exit('scipy.optimize' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
