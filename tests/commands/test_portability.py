"""Windows' rules, as far as another system can check them."""

from pathlib import Path

import pytest

from relaygen import generate
from relaymodel import Block, f32
from relaymodel.errors import RelaysmithError
from relaysmith.output.files import atomic_output
from relaysmith.studies.markdown import update_page


class Aux(Block):
    def step(self, x: f32) -> f32:
        return x


def test_no_generated_file_is_named_after_a_device():
    assert {name.partition(".")[0] for name in generate(Aux())} & {"aux", "aux_block"} == {
        "aux_block"
    }


def write_while_held(path, monkeypatch, refusals):
    replace, left = Path.replace, iter(range(refusals))

    def held(scratch, target):
        if next(left, None) is not None:
            error = PermissionError(13, "in use")
            error.winerror = 32
            raise error
        return replace(scratch, target)

    monkeypatch.setattr(Path, "replace", held)
    with atomic_output(path) as scratch:
        scratch.write_text("new")


def test_a_file_held_for_a_moment_is_replaced(tmp_path, monkeypatch):
    write_while_held(tmp_path / "out", monkeypatch, 2)
    assert (tmp_path / "out").read_text() == "new"


def test_a_file_held_open_is_kept(tmp_path, monkeypatch):
    (tmp_path / "out").write_text("old")
    with pytest.raises(RelaysmithError, match="open in another program"):
        write_while_held(tmp_path / "out", monkeypatch, 100)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
def test_a_page_keeps_its_line_ends(tmp_path, end):
    lines = [b"<!-- study a -->", b"", b"text", b"", b"<!-- end of study -->", b""]
    (page := tmp_path / "page.md").write_bytes(end.join(lines))
    update_page(page, "a", "text\n")
    assert page.read_bytes() == end.join(lines)
