"""`verify` and `generate` on the command line: coverage, saved failures and the board."""

import dataclasses
import json
import shlex
from pathlib import Path

import pytest

from relayhil.boards import Board
from relaysmith.records import read_record

PUZZLES = Path(__file__).with_name("puzzles.py")


@pytest.fixture
def verify(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name, *more: cli("verify", f"{PUZZLES}:{name}", "--effort", 0.3, *more)


def test_it_lists_what_did_not_run(verify):
    result = verify("Optional")
    assert result.status == 0 and "2 of 3 lines (66.6 %) and 1 of 2 branches ran" in result.out
    assert ": self.held[self.slot] = x" in result.out
    assert ": never true: if self.enabled:" in result.out


def test_the_least_coverage(verify):
    assert verify("Optional", "--min-coverage", 66).status == 0
    result = verify("Optional", "--min-coverage", 67)
    assert result.status == 1 and "Too few lines ran" in result.out
    assert verify("Optional", "--set", "enabled=true", "--min-coverage", 100).status == 0
    assert verify("Optional", "--min-coverage", "nan").status == 2
    assert not Path("build").exists()


def test_json(verify):
    data = json.loads(verify("Optional", "--json", "--min-coverage", 90).out)
    assert (data["version"], data["passed"], data["failure"]) == (1, False, None)
    assert (data["lines"], data["lines_run"], data["branches"], data["branches_run"]) == (
        3,
        2,
        2,
        1,
    )
    (line,) = data["lines_not_run"]
    assert PUZZLES.read_text().splitlines()[line["line"] - 1].strip() == line["text"]
    failed = json.loads(verify("Root", "--json").out)
    assert "square root" in failed["failure"] and Path(failed["record"]).exists()


def test_a_skipped_wait_is_stated(verify):
    assert "the reference took over its state" in verify("Archive").out


@pytest.mark.parametrize(
    "arguments",
    [
        ("Pulses", "--set", "level=2e7", "--rate", 1234.56789),
        ("Vectors",),
        ("Clock",),
        ("OfferingAFault",),
    ],
)
def test_a_failure_is_saved_as_a_record_that_repeats_it(verify, cli, arguments):
    found = verify(*arguments)
    verdict, _, command = found.out.splitlines()
    again = cli(*shlex.split(command)[1:])
    assert found.status == again.status == 1 and again.out.splitlines() == [verdict]
    assert len(shlex.split(command)) == 4 and len(list(Path("build/verify").iterdir())) == 1


def test_the_record_is_an_ordinary_one_and_passes_once_the_block_is_mended(verify):
    path = Path(json.loads(verify("Pulses", "--json", "-o", "found").out)["record"])
    record = read_record(path)
    assert (record.rate, record.samples, record.analog[0].name) == (1920, 13, "amps")
    assert verify("Pulses", path, "--set", "level=2e9").status == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "a version that this Relaysmith cannot read"),
        ('"rate": 1920.0', '"rate": -1', "its first line is damaged: rate"),
        ('"stimulus": null', '"stimulus": "gone"', "which Root does not offer"),
        ("time,x", "time,y", "this design needs time,x"),
        ("\n0,", "\n0,word", "is damaged"),
        ("\n0,", "\n0,1,", "2 headings for 3 columns"),
    ],
)
def test_a_damaged_record(verify, old, new, message):
    path = Path(json.loads(verify("Root", "--json").out)["record"])
    path.write_text(path.read_text().replace(old, new))
    result = verify("Root", path)
    assert result.status == 2 and message in result.err


def test_a_failure_is_reported_even_if_it_cannot_be_saved(verify):
    Path("taken").write_text("mine")
    result = verify("Root", "-o", "taken")
    assert result.status == 1 and "square root" in result.out and "not saved" in result.err
    assert Path("taken").read_text() == "mine"


def test_the_board_gets_every_input_with_its_settings(verify, monkeypatch):
    replay, given = Board.replay, []

    def watched(board, block, inputs):
        given.append((len(inputs), block.enabled))
        return replay(board, block, inputs)

    monkeypatch.setattr(Board, "replay", watched)
    data = json.loads(verify("Offering", "--bench", "virtual", "--json").out)
    assert data["passed"] and data["board"]["virtual"] and data["board"]["worst_cycles"] is None
    assert [samples for samples, _ in given] == [run["samples"] for run in data["inputs"]]
    assert {enabled for _, enabled in given} == {False, True}


def test_a_difference_on_the_board_is_saved(verify, monkeypatch):
    replay = Board.replay

    def wrong_in_the_band(*given):
        outputs, *cycles = replay(*given)
        return outputs * (outputs != 1), *cycles

    monkeypatch.setattr(Board, "replay", wrong_in_the_band)
    found = verify("Window", "--bench", "virtual")
    verdict = next(line for line in found.out.splitlines() if "on the board" in line)
    assert found.status == 1 and "output is 1 in the host's C++ and 0 on the board" in verdict
    again = verify("Window", *shlex.split(found.out.splitlines()[-1])[3:])
    assert again.status == 1 and verdict in again.out


@pytest.mark.parametrize(("cycles", "status"), [(6500, 0), (7400, 1)])
def test_a_step_must_leave_room_for_the_interrupt(verify, monkeypatch, cycles, status):
    identify, replay = Board.identify, Board.replay
    monkeypatch.setattr(
        Board, "identify", lambda board: dataclasses.replace(identify(board), virtual=False)
    )
    monkeypatch.setattr(Board, "replay", lambda *given: (replay(*given)[0], cycles, cycles))
    result = verify("Window", "--bench", "virtual", "--rate", 20_000, "--samples", 20)
    assert result.status == status and "in a period of 7,500" in result.out


def test_generate_lists_the_indices_that_it_could_not_prove(cli, tmp_path):
    listed = cli("generate", f"{PUZZLES}:Pulses", "-o", tmp_path / "a").err.splitlines()
    assert len(listed) == 2 and "The chip does not check these" in listed[0]
    assert "the index of peaks must be 0 to 5: self.peaks[self.count] = amps" in listed[1]
    assert cli("generate", f"{PUZZLES}:Archive", "-o", tmp_path / "b").err == ""
