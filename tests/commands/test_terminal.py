import sys
import unicodedata

from relaysmith.output.terminal import printable

EXPLICIT_BIDI = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def test_no_control_survives_but_tab_and_newline():
    shown = printable("".join(map(chr, range(min(sys.maxunicode, 0xFFFF)))))
    assert {c for c in shown if unicodedata.category(c) == "Cc"} == {"\t", "\n"}
    assert not EXPLICIT_BIDI & set(map(unicodedata.bidirectional, shown))


def test_a_name_keeps_its_letters_in_any_script():
    assert printable(" I\u202eA\u200f\x1b\n תא 电流 ", one_line=True) == "IA תא 电流"


def test_a_record_cannot_reorder_what_is_printed(cli, tmp_path):
    path = tmp_path / "names.csv"
    path.write_text("time,I\u202eA\n0,1\n0.001,2\n0.002,1\n", "utf-8")
    result = cli("info", path)
    assert "IA" in result.out and "\u202e" not in result.out + result.err
