"""`info`, `convert`, the frame of the command line, and safe outputs."""

import json
import subprocess
import sys

import numpy as np
import pytest

from relaysmith.cli import main
from relaysmith.output.files import atomic_output
from relaysmith.records import Record, write_record


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    wave = np.sin(np.arange(200) * 2 * np.pi / 20)
    columns = {"IA": wave, "$\\bad$ \x1b[2J": wave, "Trip": wave > 0.5}
    write_record(
        Record.from_arrays(1200, columns, units={"IA": "kA"}, nominal_frequency=60), "r.cfg"
    )

    def run(line):
        monkeypatch.setattr(sys, "argv", ["relaysmith", *line.split()])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return run


def test_converting_there_and_back_keeps_units_and_status(run):
    assert run("convert r.cfg a.csv")[0] == run("convert a.csv b.cff --data ascii")[0] == 0
    info = json.loads(run("info b.cff --json")[1])
    assert (info["samples"], info["rate"], info["nominal_frequency"]) == (200, 1200, 60)
    assert (info["analog"][0]["name"], info["analog"][0]["unit"]) == ("IA", "kA")
    assert info["status"] == [{"name": "Trip", "changes": 20}]


def test_names_stay_text_in_the_terminal_and_the_plot(run, tmp_path):
    status, output, _ = run("info r.cfg --plot r.png")
    assert status == 0
    assert "$\\bad$ [2J" in output
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("info absent.cfg", "no such file"),
        ("info .", "not a file"),
        ("info r.cfg --nominal 0", "positive"),
        ("info r.cfg --plot r.doc", ".png"),
        ("convert r.cfg r.cfg", "is an input"),
        ("convert r.dat r.cfg", "is an input"),
        ("convert r.cfg r.xls", "must end in"),
        ("convert r.cfg r.dat/x.csv", "r.dat"),
        ("convert r.cfg x.cff --revision 1999", "needs revision 2013"),
    ],
)
def test_a_mistake_gets_one_message_and_changes_nothing(run, tmp_path, line, cause):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, output, errors = run(line)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_output(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(p, p.read_text()) for p in tmp_path.iterdir()] == [(path, "old")]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-c", "from relaysmith.cli import main; main()"]
    done = subprocess.run([*command, "--help"], capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "matplotlib", "pydantic", "cffi"}
