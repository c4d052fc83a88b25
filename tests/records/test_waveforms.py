"""Channel choice, the nominal frequency, and what reaches the algorithms."""

from dataclasses import replace

import numpy as np
import pytest

from relaysmith.records import (
    Analog,
    Record,
    RecordError,
    find_channel,
    read_record,
    select_bay,
    select_currents,
    select_voltages,
    waveforms,
    write_record,
)

TIME = np.arange(800) / 2000


def sine(time, hertz=50):
    return np.sin(2 * np.pi * hertz * time + 0.3)


def sampled_at(time, **channel):
    return Record(time, (Analog("IA", sine(time), **channel),), nominal_frequency=50)


def named(names):
    return Record.from_arrays(2000, dict.fromkeys(names.split(","), sine(TIME)))


def names_of(selection):
    return ",".join(channel.name for channel in selection.channels)


@pytest.mark.parametrize(
    "names",
    [
        "VA,VB,VC,IA,IB,IC",
        "UL1,UL2,UL3,IL1,IL2,IL3",
        "u_a,u_b,u_c,i_a,i_b,i_c",
        "VAN,VBN,VCN,IAW,IBW,ICW",
        "V1,V2,V3,I1,I2,I3",
        "VR,VY,VB,IR,IY,IB",
        "UR,US,UT,IR,IS,IT",
        "VoltageA,VoltageB,VoltageC,Phase A current,Phase B current,Phase C current",
        "Uа,Uв,Uс,Iа,Iв,Iс",
    ],
)
def test_a_bay_is_found_in_any_order_under_vendors_names(names):
    shuffled = ",".join(["3I0", "Vab", "freq", *reversed(names.split(","))])
    assert names_of(select_bay(named(shuffled))) == names


def test_several_bays_are_a_question():
    record = named("VA,VB,VC,L7 IA,L7 IB,L7 IC,L8 IA,L8 IB,L8 IC")
    assert select_voltages(record).note == "voltages: 1 VA, 2 VB, 3 VC"
    assert len(select_currents(record).channels) == 6
    with pytest.raises(RecordError, match=r"(?s)2 sets.*7 L8 IA, 8 L8 IB, 9 L8 IC"):
        select_bay(record)
    assert names_of(select_bay(record, [1, "2", "vc", 7, 8, 9])) == "VA,VB,VC,L8 IA,L8 IB,L8 IC"
    with pytest.raises(RecordError, match="voltages A B C and then"):
        select_bay(record, [4, 5, 6, 1, 2, 3])


def test_unknown_channels():
    with pytest.raises(RecordError, match="cannot tell"):
        select_currents(named("x,y"))
    with pytest.raises(RecordError, match="did you mean 'Feeder'"):
        find_channel(named("Feeder"), "Feedr")
    with pytest.raises(RecordError, match="no analog channel '0'"):
        find_channel(named("x"), "0")


def test_an_even_record_passes_untouched_in_the_units_asked_for():
    record = replace(
        sampled_at(TIME, unit="kA", primary=600, secondary=5, is_primary=False), rate=2000
    )
    for units, scale in (("record", 1), ("base", 1e3), ("primary", 120e3)):
        ready = waveforms(record, record.analog, units=units)
        np.testing.assert_array_equal(ready.values[0], sine(TIME) * scale)
        assert (ready.rate, ready.scales[0], ready.warnings) == (2000, scale, ())


@pytest.mark.parametrize("gap", [slice(100, 102), slice(100, 190), slice(0, 30), slice(770, 800)])
def test_missing_values_are_filled_with_a_warning(gap):
    record = replace(sampled_at(TIME), rate=2000)
    record.analog[0].values[gap] = np.nan
    ready = waveforms(record, record.analog)
    np.testing.assert_allclose(ready.values[0], sine(TIME), atol=1e-3)
    assert "missing" in ready.warnings[0]


@pytest.mark.parametrize("lost", [slice(300, 350), slice(401, None, 2)])
def test_uneven_sampling_is_interpolated_with_a_warning(lost):
    record = sampled_at(np.delete(TIME, lost))
    ready = waveforms(record, record.analog)
    assert ready.rate == 2000
    np.testing.assert_allclose(ready.values[0], sine(ready.time), atol=1e-3)
    assert "uneven" in ready.warnings[0]


def test_envelope_segments_never_reach_the_algorithms():
    slow = TIME[-1] + np.arange(1, 20) / 50
    record = sampled_at(np.concatenate([TIME, slow, slow[-1] + TIME[1:200]]))
    record.analog[0].values[800:819] = 7
    for at, count in ((None, 800), (0.8, 199)):
        ready = waveforms(record, record.analog, at=at)
        assert len(ready.time) == count
        np.testing.assert_array_equal(ready.values[0], sine(ready.time))
        assert "envelope" in ready.warnings[0]


def test_resampling_keeps_the_fundamental_and_drops_what_would_alias():
    record = Record.from_arrays(2000, {"IA": sine(TIME) + 0.3 * sine(TIME, 750)})
    ready = waveforms(record, record.analog, rate=800)
    np.testing.assert_allclose(ready.values[0, 30:-30], sine(ready.time[30:-30]), atol=1e-3)


def test_skew_is_taken_out_on_request():
    record = Record(TIME, (Analog("IA", sine(TIME + 1e-4), skew=1e-4),), 2000)
    ready = waveforms(record, record.analog, deskew=True)
    np.testing.assert_allclose(ready.values[0], sine(TIME), atol=1e-3)


@pytest.mark.parametrize(
    ("declared", "actual", "nominal", "warned"),
    [
        (None, 49, 50, False),
        (None, 61.5, 60, False),
        (50, 60, 60, True),
        (50, 47, 50, False),
        (None, 300, None, False),
    ],
)
def test_the_nominal_frequency(tmp_path, declared, actual, nominal, warned):
    fault = sine(TIME, actual) + np.exp(-TIME / 0.1)
    path = tmp_path / ("r.cff" if declared else "r.csv")
    write_record(Record.from_arrays(2000, {"IA": fault}, nominal_frequency=declared), path)
    record = read_record(path)
    assert (record.nominal_frequency, bool(record.warnings)) == (nominal, warned)
    assert read_record(path, nominal=16.7).nominal_frequency == 16.7
