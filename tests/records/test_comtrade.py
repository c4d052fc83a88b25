"""COMTRADE files, written here as recorders write them."""

import struct
from dataclasses import replace
from datetime import datetime

import comtrade
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relaysmith.records import Analog, Record, RecordError, Status, read_record, write_record

CFG = """Station,Relay,1999
3,2A,1D
1,IA,A,Line,kA,0.5,1,20,-32767,32767,600,5,S
2,VA,A,Line,V,2,0,0,-32767,32767,1,1,P
1,Trip,,,0
50
1
1000,4
02/03/2021,04:05:06.000000
02/03/2021,04:05:06.002000
ASCII
1
"""
ROWS = [(1, 0, 10, -1, 0), (2, 1000, 20, -2, 0), (3, 2000, 30, -3, 1), (4, 3000, 40, -4, 1)]
DAT = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
BINARY_CFG = CFG.replace("ASCII", "BINARY")
STAMPS_CFG = CFG.replace("1\n1000,4", "0\n0,4")


def packed(rows=ROWS, code="h"):
    return b"".join(struct.pack(f"<II2{code}H", *row) for row in rows)


@pytest.fixture
def read(tmp_path):
    def read(cfg=CFG, dat=DAT, **options):
        for name, content in (("r.cfg", cfg), ("r.dat", dat)):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_record(tmp_path / "r.cfg", **options)

    return read


def assert_usual(record):
    assert record.rate == 1000
    assert record.time.tolist() == [0, 0.001, 0.002, 0.003]
    assert [c.values.tolist() for c in record.analog] == [[6, 11, 16, 21], [-2, -4, -6, -8]]
    assert record.status[0].values.tolist() == [False, False, True, True]


def test_a_clean_record(read):
    record = read()
    assert_usual(record)
    assert (record.start, record.trigger) == (datetime(2021, 3, 2, 4, 5, 6), 0.002)
    assert (record.nominal_frequency, record.warnings) == (50, ())
    current = record.analog[0]
    assert (current.name, current.unit, current.skew) == ("IA", "kA", pytest.approx(20e-6))
    assert (current.scale(), current.scale(primary=True)) == (1e3, 120e3)


BENT = {
    "CR CR LF": (CFG.replace("\n", "\r\r\n"), DAT.replace("\n", "\r\r\n")),
    "CR": (CFG.replace("\n", "\r"), DAT.replace("\n", "\r")),
    "blank lines": (CFG.replace("\n", "\n\n"), DAT.replace("\n", "\n\n")),
    "0x1A": (CFG + "\x1a\x1a", DAT + "\x1a"),
    "padding": (CFG.replace(",", " , "), DAT.replace(",", ",  ")),
    "trailing commas": (CFG.replace("\n", ",\n"), DAT.replace("\n", ",\n")),
    "byte-order mark": (CFG.encode("utf-8-sig"), DAT.encode("utf-8-sig")),
    "UTF-16": (CFG.encode("utf-16"), DAT.encode("utf-16")),
    "decimal limits": (CFG.replace("32767", "32767.0"), DAT),
    "empty fields": (CFG.replace("2,0,0,-32767,32767,1,1,P", "2,,,,,,,"), DAT),
    "a comment first": ("# exported\n#2 " + CFG, DAT),
    "odd year": (CFG.replace("1999", "2001"), DAT),
    "comma in a name": (CFG.replace("1,IA,", "1,IA, bay 2,"), DAT),
    "no nominal frequency": (CFG.replace("\n50\n", "\n\n"), DAT),
    "no time multiplier": (CFG.removesuffix("1\n"), DAT),
    "empty stamps": (CFG, "".join(f"{n},,{a},{b},{s}\n" for n, _, a, b, s in ROWS)),
    "stamps only": (STAMPS_CFG, DAT),
    "stamps only, one empty": (STAMPS_CFG, DAT.replace(",2000,", ",,")),
    "nanoseconds": (STAMPS_CFG.replace(".000000", ".000000000"), DAT.replace("000,", "000000,")),
    "stamps wrap": (
        STAMPS_CFG.replace("ASCII", "BINARY"),
        packed([(n, (t - 1500) % 2**32, *rest) for n, t, *rest in ROWS]),
    ),
    "nanoseconds, trailing commas": (
        STAMPS_CFG.replace(".000000", ".000000000,"),
        DAT.replace("000,", "000000,"),
    ),
    "nanosecond dates only": (STAMPS_CFG.replace(".000000", ".000000000"), DAT),
    "decimal comma in the time multiplier": (
        STAMPS_CFG.replace("ASCII\n1", "ASCII\n0,001"),
        DAT.replace("000,", "000000,"),
    ),
    "padded to the declared size": (BINARY_CFG.replace("1000,4", "1000,6"), packed() + bytes(28)),
    "fewer declared": (BINARY_CFG.replace("1000,4", "1000,3"), packed()),
    "more declared": (CFG.replace("1000,4", "1000,400"), DAT + "5,4000,5"),
    "stray bytes": (BINARY_CFG, packed() + b"\x1a" * 40),
    "binary32": (CFG.replace("ASCII", "BINARY32"), packed(code="i")),
    "float32": (CFG.replace("ASCII", "float32"), packed(code="f")),
}


@pytest.mark.parametrize("fault", BENT)
def test_bent_files_read_as_the_clean_one(read, fault):
    assert_usual(read(*BENT[fault]))


REFUSED = {
    "line 8: 1,000,000,000 samples": (CFG.replace("1000,4", "1000,1000000000"), DAT),
    "line 2: 900,001 channels": (CFG.replace("2A", "900000A"), DAT),
    "line 3: expected P or S": (CFG.replace("0.5", "0,5"), DAT),
    "line 4: expected status channel": (CFG.replace("2A,1D", "1A,2D"), DAT),
    r"r\.dat, line 2: field 3": (CFG, DAT.replace(",20,", ",2O,")),
    r"r\.dat, line 2: 4 fields": (CFG, DAT.replace(",20,", ",")),
    "it fits BINARY32": (BINARY_CFG, packed(code="i")),
    "the data is text": (BINARY_CFG, DAT),
    "the data is binary": (CFG, packed()),
    "no samples": (CFG, ""),
    "big-endian": (BINARY_CFG, b"".join(struct.pack(">II2hH", *row) for row in ROWS)),
    "look like BINARY32": (CFG.replace("ASCII", "FLOAT32"), packed(code="i")),
    "look like FLOAT32": (CFG.replace("ASCII", "BINARY32"), packed(code="f")),
    "line 4: 'VA' has 11": (CFG.replace("2,0,0,-32767,32767,1,1,P", "2,5,0,0,-9,9"), DAT),
    r"r\.dat, line 3: .* sample 3 is not after": (STAMPS_CFG, DAT.replace(",2000,", ",500,")),
}


@pytest.mark.parametrize("message", REFUSED)
def test_broken_files_are_refused_with_the_cause(read, message):
    with pytest.raises(RecordError, match=message):
        read(*REFUSED[message])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Ток фазы А", "cp1251"),
        ("IA ВН", "cp1251"),
        ("Iа", "cp1251"),
        ("Ток фазы А", "cp866"),
        ("Iва", "cp866"),
        ("A相电流", "gbk"),
        ("母线", "gbk"),
        ("Tensão média", "latin-1"),
        ("Überstrom", "latin-1"),
        ("Départ 30°", "latin-1"),
        ("전류", "utf-8"),
    ],
)
def test_the_encoding_is_detected(read, name, encoding):
    assert read(CFG.replace("IA", name).encode(encoding)).analog[0].name == name


def test_the_encoding_can_be_given(read):
    assert (
        read(CFG.replace("IA", "Ρεύμα").encode("cp1253"), encoding="cp1253").analog[0].name
        == "Ρεύμα"
    )
    with pytest.raises(RecordError, match="unknown encoding"):
        read(encoding="klingon")


def test_1991_dates_put_the_month_first(read):
    cfg = CFG.replace(",1999", "").replace("2021,04:05:06.000000", "98,4:5:6")
    assert read(cfg).start == datetime(1998, 2, 3, 4, 5, 6)


def test_each_rate_sets_the_interval_before_its_samples(read):
    record = read(CFG.replace("1\n1000,4", "2\n1000,2\n500,4"))
    assert record.rate is None
    assert record.time == pytest.approx([0, 0.001, 0.003, 0.005])


def test_a_lost_line_leaves_a_gap_in_time(read):
    record = read(dat=DAT.replace("2,1000,20,-2,0\n", ""))
    assert record.time == pytest.approx([0, 0.002, 0.003])
    assert "samples are lost after number 1" in record.warnings


@pytest.mark.parametrize("marker", ["", "99999", "999999"])
def test_missing_values(read, marker):
    record = read(dat=DAT.replace(",20,", f",{marker},"))
    np.testing.assert_array_equal(record.analog[0].values, [6, np.nan, 16, 21])
    assert record.warnings == ("values are missing in IA",)


def test_clipping_at_the_negative_limit_is_not_a_missing_value(read):
    rows = [(n, 0, a, b, 0) for n, a, b in [(1, 5, -3e4), (2, -32768, -32768), (3, 5, -3e4)]]
    record = read(BINARY_CFG.replace("-32767", "-32768"), packed([map(int, r) for r in rows]))
    assert np.isnan(record.analog[0].values[1])
    assert record.analog[1].values[1] == -65536


def test_lost_samples_that_the_header_does_not_count(read):
    record = read(dat=DAT.replace("4,3000", "6,5000"))
    assert record.time == pytest.approx([0, 0.001, 0.002, 0.005])


@pytest.mark.parametrize(
    ("where", "shift"), [(40, -5000), (40, 9000), (slice(40, None), -7777), (99, -9000)]
)
def test_a_few_stamps_run_backwards(read, where, shift):
    stamps = np.rint(np.arange(100) * 1e6 / 4800)
    stamps[where] += shift
    record = read(STAMPS_CFG, "".join(f"{n},{t:.0f},1,2,0\n" for n, t in enumerate(stamps, 1)))
    assert record.rate == pytest.approx(4800, rel=1e-4)
    assert any("is not after" in warning for warning in record.warnings)


def test_unsigned_words(read):
    rows = [(n, t, a, 32765 + n, s) for n, t, a, _, s in ROWS]
    data = b"".join(struct.pack("<IIhHH", *row) for row in rows)
    record = read(BINARY_CFG.replace("2,0,0,-32767,32767", "1,-32768,0,0,65535"), data)
    assert record.analog[1].values.tolist() == [-2, -1, 0, 1]


@pytest.mark.parametrize("data", [DAT.replace("0,-", "0.5,-").encode(), packed()])
def test_data_without_its_configuration_is_refused(tmp_path, data):
    (tmp_path / "r.dat").write_bytes(data)
    with pytest.raises(RecordError, match=r"r\.dat: COMTRADE data cannot be scaled"):
        read_record(tmp_path / "r.dat", rate=1000)


def test_a_name_cannot_pass_for_a_section_marker(tmp_path):
    write_record(Record.from_arrays(1000, {"--- file type: DAT": [1.0, 2.0]}), tmp_path / "r.cff")
    assert read_record(tmp_path / "r.cff").analog[0].values.tolist() == [1, 2]


def test_names_lose_their_control_characters(read):
    assert read(CFG.replace("IA", "I\u202eA\x1b")).analog[0].name == "IA"


def test_status_channels_only(read):
    cfg = "\n".join(line for line in CFG.split("\n") if "Line" not in line)
    record = read(cfg.replace("3,2A", "1,0A"), "1,0,0\n2,1000,1\n")
    assert (record.analog, record.status[0].values.tolist()) == ((), [False, True])


def test_either_file_opens_the_pair_in_any_letter_case(tmp_path):
    (tmp_path / "R.DAT").write_text(DAT)
    with pytest.raises(RecordError, match=r"without R\.cfg"):
        read_record(tmp_path / "R.DAT")
    (tmp_path / "R.Cfg").write_text(CFG)
    assert_usual(read_record(tmp_path / "R.DAT"))
    assert_usual(read_record(tmp_path / "R.Cfg"))


def test_a_combined_file_with_loose_markers(tmp_path):
    head = f"-- File Type  cfg ---\n{BINARY_CFG}--- file type: DAT BINARY: 56 --\r\n"
    (tmp_path / "r.cff").write_bytes(head.encode() + packed() + b"\r\n")
    assert_usual(read_record(tmp_path / "r.cff"))


def random_record():
    random = np.random.default_rng(1)
    current = Analog("Ток", random.normal(0, 9, 50), "A", "A", "Line", 600, 5, False, 1e-5)
    voltage = Analog("VA", random.normal(0, 1e5, 50), "V")
    status = [Status(f"S{n}", random.random(50) > 0.5) for n in range(19)]
    start = datetime(2020, 5, 17, 1, 2, 3, 4)
    return Record(
        np.arange(50) / 4800, (current, voltage, *status), 4800, 60, "S", "D", start, 0.005
    )


@pytest.mark.parametrize(
    ("name", "data_type", "revision", "error"),
    [
        ("r.cfg", "ascii", 1991, 1e-5),
        ("r.cfg", "ascii", 1999, 1e-5),
        ("r.cfg", "binary", 1999, 2e-5),
        ("r.cfg", "binary32", 2013, 1e-7),
        ("r.cfg", "float32", 2013, 1e-7),
        ("r.cff", "ascii", 2013, 1e-5),
        ("r.cff", "binary", 2013, 2e-5),
        ("r.cff", "float32", 2013, 1e-7),
    ],
)
def test_what_we_write_is_read_by_us_and_by_the_comtrade_package(
    tmp_path, name, data_type, revision, error
):
    record = random_record()
    write_record(record, tmp_path / name, data_type=data_type, revision=revision)
    ours, theirs = read_record(tmp_path / name), comtrade.load(str(tmp_path / name))
    assert (ours.rate, ours.start, ours.trigger, ours.warnings) == (4800, record.start, 0.005, ())
    assert theirs.analog_channel_ids == [c.name for c in ours.analog] == ["Ток", "VA"]
    np.testing.assert_allclose(theirs.time, record.time, atol=1e-6)
    for before, after, other in zip(record.analog, ours.analog, theirs.analog, strict=True):
        expected = before.values * before.scale(primary=True)
        for values in (after.values, np.array(other)):
            worst = np.abs(values * after.scale(primary=True) - expected).max()
            assert worst <= error * np.abs(expected).max()
    expected = [c.values.tolist() for c in record.status]
    assert [c.values.tolist() for c in ours.status] == [list(s) for s in theirs.status] == expected


@pytest.mark.parametrize("data_type", ["ascii", "binary", "binary32", "float32"])
def test_uneven_times_and_gaps_survive_writing(tmp_path, data_type):
    record = random_record()
    record = replace(record, time=record.time**1.1, rate=None)
    record.analog[0].values[7] = np.nan
    write_record(record, tmp_path / "r.cfg", data_type=data_type)
    again = read_record(tmp_path / "r.cfg")
    np.testing.assert_allclose(again.time, record.time, atol=1e-9)
    assert np.flatnonzero(np.isnan(again.analog[0].values)).tolist() == [7]


@pytest.mark.parametrize("data_type", ["ascii", "binary"])
def test_1991_gaps_and_small_values_mean_the_same_to_the_comtrade_package(tmp_path, data_type):
    columns = {"gap": [-1, np.nan, 0, 1], "small": [1, -1 / 32767, 0, -1]}
    path = tmp_path / "r.cfg"
    write_record(Record.from_arrays(1000, columns), path, data_type=data_type, revision=1991)
    for values in ([c.values for c in read_record(path).analog], comtrade.load(str(path)).analog):
        np.testing.assert_allclose(values, list(columns.values()), atol=4e-5)


@settings(max_examples=25)
@given(name=st.text(min_size=1, max_size=20))
def test_no_name_can_break_the_file(tmp_path_factory, name):
    path = tmp_path_factory.mktemp("names") / "r.cff"
    write_record(Record.from_arrays(1000, {name: [1.0, 2.0]}), path)
    assert read_record(path).analog[0].values.tolist() == [1, 2]


def test_public_records_agree_with_the_comtrade_package(public_records):
    compared = 0
    for path in sorted(public_records.rglob("*.[cC][fF][gGfF]")):
        try:
            theirs = comtrade.load(str(path), encoding="latin-1", ignore_warnings=True)
        except Exception:  # it fails in many ways on bent files
            continue
        ours, compared = read_record(path), compared + 1
        for channel, values in zip(ours.channels, [*theirs.analog, *theirs.status], strict=True):
            # The package stops at the declared count, and takes the marker 999999 for a value.
            expected = np.where(np.array(values) == 999999, np.nan, values)[: ours.samples]
            np.testing.assert_allclose(
                channel.values[: len(expected)], expected, rtol=1e-5, atol=1e-6, err_msg=path.name
            )
    assert compared
