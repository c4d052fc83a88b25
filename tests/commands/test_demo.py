import numpy as np

from relaysmith.records import read_record


def test_the_demo_corrects_a_fault_on_the_virtual_bench(cli, tmp_path):
    result = cli("demo", "-o", tmp_path)
    assert result.status == 0 and "bit-exact" in result.out and "(virtual)" in result.out
    assert "data:image/png" in (tmp_path / "report.html").read_text("utf-8")
    relay = read_record(tmp_path / "relay.cfg")
    current, trip = relay.analog[3].values, next(c.values for c in relay.status if c.name == "trip")
    after = relay.time > relay.time[trip.argmax()] + 0.06
    assert "cleared in" in result.out and after.any()
    assert np.abs(current[after]).max() < np.abs(current).max() / 100
    assert (tmp_path / "cpp" / "corrector.cpp").exists()
    record = read_record(tmp_path / "runs" / "0001.cfg")
    ratio, secondary, corrected = (c.values for c in record.analog)
    assert np.abs(corrected - ratio).max() < np.abs(secondary - ratio).max() / 10
