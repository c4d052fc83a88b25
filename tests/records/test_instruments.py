"""Tables laid out as instruments, simulators and spreadsheets write them."""

import numpy as np
import pytest
from scipy.io import savemat

from relaysmith.records import RecordError, read_record, select_bay

TIME = np.arange(40) / 1000
WAVE = np.round(5 * np.sin(100 * np.pi * TIME + 0.3), 3)
LVM = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nTime\t10:11:12.5\n"
    "***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t40\t40\t\nY_Unit_Label\tVolts\tVolts\t\n"
    "X_Dimension\tTime\tTime\t\nX0\t0.0E+0\t0.0E+0\t\nDelta_X\t0.001000\t0.001000\t\n"
    "***End_of_Header***\t\t\t\nX_Value\tVoltage_0\tVoltage_1\tComment\n"
)
LAYOUTS = {
    "Rigol": ("X,CH1,Start,Increment,\nSequence,Volt,-2.0e-02,1.0e-03\n", "{n},{v:e},"),
    "Rigol inline": ("CH1V,CH2V,t0 = -2.0e-02s, tInc = 1.0e-03,\n", "{v:e},1,,"),
    "Tektronix": ("Model,MSO2024\nSample Interval,0.001\nLabel,\nTIME,CH1\n", "{t:e},{v}"),
    "Keysight": ("x-axis,1,2\nsecond,Volt,Volt\n", "{t:+E},{v:+E},+1.0E+00"),
    "Siglent": ("Record Length,Analog:40\nSource,CH1\nSecond,Value\n", "{t},{v}"),
    "LeCroy": (
        "LECROYWR,1,Waveform\nSegments,1,SegmentSize,40\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,23-Jun-2020 12:00:01,0\nTime,Ampl\n",
        "{t},{v}",
    ),
    "PicoScope": ("Time,Channel A,Channel B\n(ms),(V),(mV)\n\n", "{n}.0,{v},∞"),
    "LabVIEW": (LVM, "{t:f}\t{v}\t1"),
    "LabVIEW without x": (LVM, "\t{v}\t1"),
    "ATP": ("// ADF file, from a.pl4\nt\tvBUSA\t\n", "{t:E}\t{v:E}\t"),
    "ATP listing": ("  Step   Time   BUSA\n", "  {n}  {t:.4f}  {v:E}"),
    "PSCAD": ("\n", "   {t:.10E}   {v:.10E}"),
    "units in cells": ("time,U\n", "{n} ms,{mv:.0f} mV"),
    "serial dates": ("time,U\n", "{day:.10f},{v}"),
    "month names": ("time,U\n", '"March 5, 2024 10:00:0{t:.3f}",{v}'),
    "day first": ("sep=;\nZeit;U\n", "5. März 2024 10:00:0{t:.3f};{v}"),
}


def read(tmp_path, text):
    (tmp_path / "r.csv").write_text(text, encoding="utf-8")
    return read_record(tmp_path / "r.csv")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(tmp_path, layout):
    head, row = LAYOUTS[layout]
    rows = [
        row.format(n=n, t=TIME[n], v=v, mv=1000 * v, day=45356.5 + TIME[n] / 86400)
        for n, v in enumerate(WAVE)
    ]
    record = read(tmp_path, head + "\n".join(rows))
    assert record.rate == 1000
    np.testing.assert_allclose(record.analog[0].values, WAVE)


def test_a_slow_log_needs_no_unit_but_a_waveform_does(tmp_path):
    for offset, doubts in (50, 0), (0, 1):
        rows = "".join(f"{n},{v + offset}\n" for n, v in enumerate(WAVE))
        assert len(read(tmp_path, "time,f\n" + rows).warnings) == doubts


def test_a_date_is_followed_by_hours_and_minutes(tmp_path):
    record = read(tmp_path, "time,f\n1/5/2024 23:58,1\n1/5/2024 23:59,2\n1/6/2024 0:00,3\n")
    np.testing.assert_allclose(record.time, [0, 60, 120], atol=1e-3)


def test_a_ramp_is_not_the_time_where_the_interval_is_stated(tmp_path):
    record = read(tmp_path, "Sample Interval,0.001\nA,B\n0,1\n2,1\n4,1\n6,1\n")
    assert (record.rate, len(record.analog)) == (1000, 2)


def test_points_that_may_separate_thousands_bring_a_warning(tmp_path):
    record = read(tmp_path, "Zeit [ms];IA\n0;980\n1;1.250\n2;1.300\n")
    assert "thousands" in record.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Time,A\n(h),(V)\n0,1\n0.01,2\n0.02,3\n", "the time is in 'h'"),
        ("time,A\n2024-01-01 23:00:00,1\n2024-01-03 00:00:00,2\n", "the date jumps"),
    ],
)
def test_a_time_that_would_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(RecordError, match=cause):
        read(tmp_path, text)


def test_mixed_units_are_refused(tmp_path):
    with pytest.raises(RecordError, match="line 3"):
        read(tmp_path, "time,U\n0,1 V\n0.001,2 A\n0.002,3 V\n")


def test_simulink_structure_keeps_its_labels_and_its_own_time(tmp_path):
    signals = [{"values": WAVE, "dimensions": 1, "label": name} for name in ("Ia", "Va")]
    savemat(tmp_path / "r.mat", {"Ts": 5e-5, "out": {"time": TIME, "signals": signals}})
    record = read_record(tmp_path / "r.mat")
    assert (record.rate, [c.name for c in record.analog]) == (1000, ["Ia", "Va"])


def test_damaged_matlab_files_end_in_a_record_or_an_error(tmp_path):
    path, random = tmp_path / "r.mat", np.random.default_rng(0)
    savemat(path, {"t": TIME[:4], "s": {"ia": WAVE[:4], "note": "x"}})
    sound, refused = np.fromfile(path, np.uint8), 0
    for _ in range(300):
        damaged = sound.copy()
        damaged[random.integers(120, len(sound), 2)] = random.integers(256, size=2)
        damaged.tofile(path)
        try:
            read_record(path)
        except RecordError:
            refused += 1
    assert 0 < refused < 300


def test_version_7_3_names_the_remedy(tmp_path):
    (tmp_path / "r.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    with pytest.raises(RecordError, match="-v7"):
        read_record(tmp_path / "r.mat")


@pytest.mark.parametrize(
    "names",
    [
        "VAY,VBY,VCY,IAW,IBW,ICW",
        "F5-VA,F6-VB,F7-VC,F1-IA,F2-IB,F3-IC",
        "uL1,uL2,uL3,iL1,iL2,iL3",
        "LINE_UL1,LINE_UL2,LINE_UL3,LINE_IL1,LINE_IL2,LINE_IL3",
        "A相电压,B相电压,C相电压,A相电流,B相电流,C相电流",
        "Напряжение А,Напряжение В,Напряжение С,Ток А,Ток В,Ток С",
    ],
)
def test_vendors_names(tmp_path, names):
    names = names.split(",")
    rows = "".join(f"{t},1,2,3,4,5,6\n" for t in TIME)
    record = read(tmp_path, f"time,{','.join(names[3:] + names[:3])}\n{rows}")
    assert [c.name for c in select_bay(record).channels] == names
