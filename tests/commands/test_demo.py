import numpy as np

from relaysmith.records import read_record


def test_the_demo_corrects_a_fault_and_reports(cli, tmp_path):
    result = cli("demo", "-o", tmp_path)
    assert result.status == 0 and "bit-exact" in result.out
    assert "data:image/png" in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "cpp" / "corrector.cpp").exists()
    ratio, secondary, corrected = (c.values for c in read_record(tmp_path / "fault.cfg").analog)
    assert np.abs(corrected - ratio).max() < np.abs(secondary - ratio).max() / 10
