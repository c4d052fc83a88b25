import numpy as np
import pytest

from relaygen import build
from relaymodel.designs import Simulator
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
def test_the_result_is_in_the_records_units(cli, tmp_path, currents, unit, scale):
    source = write(tmp_path / "in.cfg", currents.secondary * scale, unit)
    out, plot = tmp_path / "out.csv", tmp_path / "out.png"
    result = cli("correct", source, "--method", "lm", "--pickup", 7.5, "-o", out, "--plot", plot)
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
        (["--method", "magic"], "method must be"),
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
