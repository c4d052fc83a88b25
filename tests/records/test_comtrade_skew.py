"""A channel's skew is written in microseconds."""

import comtrade
import numpy as np
import pytest

from relaysmith.records import Analog, Record, read_record, write_record


@pytest.mark.parametrize("revision", [1991, 1999, 2013])
def test_skew_is_written_in_microseconds(tmp_path, revision):
    time, path = np.arange(4) / 1000, tmp_path / "skewed.cfg"
    channels = Analog("IA", time, "A", skew=62.5e-6), Analog("IB", time, "A", skew=-20e-6)
    write_record(Record(time, channels, 1000), path, revision=revision)
    theirs = comtrade.Cfg()
    theirs.load(str(path))
    assert [channel.skew for channel in theirs.analog_channels] == [62.5, -20]
    assert [c.skew for c in read_record(path).analog] == pytest.approx([62.5e-6, -20e-6])
