import csv
import json
import math
import os

import numpy as np
import pytest
from filelock import FileLock

from relaymodel.errors import RelaysmithError
from relaysmith.output.report import Section, Table
from relaysmith.studies.executors import LocalExecutor
from relaysmith.studies.markdown import update_page
from relaysmith.studies.plan import Findings, Options, Study, Tasks
from relaysmith.studies.runner import run_study
from relaysmith.studies.tally import EDGES, tally


def dice():
    """Nested functions are pickled by value, so workers need not import this file."""

    def throw(index, rng):
        return [{"case": index, "value": rng.random(), "pips": rng.integers(6), "none": None}]

    def findings(rows, plots):
        mean = tally(rows("a"), (), ["value"])[()]["value"].mean
        return Findings([Section("Dice", tables=[Table(["Mean"], [[mean]])])])

    def batches(options):
        return [Tasks("a", options.faults, throw, chunk=3), Tasks("b", 2, throw)]

    return Study("Dice", "", 10, batches, findings)


def in_order(jobs):
    return (job() for job in jobs)


def run(folder, executor=in_order, faults=10, seed=1, **more):
    summary = run_study("dice", dice(), Options(faults, seed), folder, executor, **more)
    return summary, (folder / "a.csv").read_text()


def values(path):
    return [row["value"] for row in csv.DictReader(path.read_text().splitlines())]


def test_results_do_not_depend_on_workers_or_order(tmp_path):
    expected = run(tmp_path / "plain")
    assert run(tmp_path / "back", lambda jobs: in_order(list(jobs)[::-1])) == expected
    assert run(tmp_path / "two", LocalExecutor(2)) == expected


def test_tasks_batches_and_seeds_have_their_own_streams(tmp_path):
    for seed in (1, 2):
        run(tmp_path / str(seed), seed=seed)
    drawn = [value for path in tmp_path.glob("*/*.csv") for value in values(path)]
    assert len(set(drawn)) == 24


def test_a_longer_study_extends_a_shorter_one(tmp_path):
    assert run(tmp_path / "long")[1].startswith(run(tmp_path / "short", faults=4)[1])


def test_resuming_runs_only_what_is_missing_or_damaged(tmp_path):
    def interrupted(jobs):
        yield from in_order(list(jobs)[:3])
        raise KeyboardInterrupt

    def watched(jobs):
        for chunk, rows in in_order(jobs):
            ran.append((chunk.batch.name, chunk.indices.start))
            yield chunk, rows

    ran = []
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "cut", interrupted)
    (tmp_path / "cut/chunks/a/00000003.json").write_text('[{"case": 3')
    assert run(tmp_path / "cut", watched) == run(tmp_path / "whole")
    assert ran == [("a", 3), ("a", 9), ("b", 0)]


@pytest.mark.parametrize("text", ["", "[]", "[1]", '[{"case": 3, "value": 0.5}]'])
def test_a_chunk_that_was_altered_is_run_again(tmp_path, text):
    expected = run(tmp_path)
    (tmp_path / "chunks/a/00000003.json").write_text(text)
    assert run(tmp_path) == expected


def test_a_chunk_is_on_the_disk_before_it_counts(tmp_path, monkeypatch):
    chunk, flushed = tmp_path / "chunks/b/00000000.json", set()

    def fsync(descriptor):
        if not chunk.with_suffix(".sha256").exists():
            flushed.add(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(os, "fsync", fsync)
    run(tmp_path)
    assert {chunk.stat().st_ino, chunk.with_suffix(".sha256").stat().st_ino} <= flushed


def test_the_report_is_written_again_without_the_study(cli, tmp_path):
    run(tmp_path)
    page = (tmp_path / "report.html").read_bytes()
    (tmp_path / "report.html").unlink()
    assert cli("report", tmp_path).status == 0
    assert (tmp_path / "report.html").read_bytes() == page

    (tmp_path / "findings.json").write_text("")
    assert "findings.json is damaged" in cli("report", tmp_path).err
    assert "<th>Mean</th>" in (tmp_path / "report.html").read_text("utf-8")


def test_an_unfinished_report_says_how_much_is_missing(cli, tmp_path):
    with pytest.raises(RelaysmithError, match="is lost"):
        run(tmp_path, lambda jobs: in_order(list(jobs)[:3]))
    assert cli("report", tmp_path).status == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "INCOMPLETE" in page and "chunks: 3 of 4" in page and "chunks: 0 of 1" in page


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "seed 2, not 1"),
        ({"faults": 3}, "faults 3, not 10"),
        ({"study": "ct"}, "study ct, not dice"),
        ({"code": "0"}, "other code"),
        ({"version": 2}, "version 2"),
    ],
)
def test_other_results_are_not_mixed_in(tmp_path, change, message):
    _, table = run(tmp_path)
    manifest = tmp_path / "study.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | change))
    with pytest.raises(RelaysmithError, match=message):
        run(tmp_path)
    assert (tmp_path / "a.csv").read_text() == table


def test_restart_replaces_the_results_and_nothing_else(tmp_path):
    run(tmp_path / "used")
    (notes := tmp_path / "used/notes.csv").write_text("mine")
    assert run(tmp_path / "used", seed=2, restart=True) == run(tmp_path / "new", seed=2)
    assert notes.read_text() == "mine"


def test_a_foreign_or_busy_folder_is_refused(tmp_path):
    with FileLock(tmp_path / ".lock"), pytest.raises(RelaysmithError, match="another study"):
        run(tmp_path)
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(RelaysmithError, match="holds other files"):
        run(tmp_path, restart=True)


def test_tally_matches_numpy():
    data = np.random.default_rng(1).lognormal(0, 4, 500)
    rows = [{"x": x} for x in (None, *data)]
    got = tally(rows, (), ["x"])[()]["x"]
    assert (got.count, got.least, got.most) == (500, data.min(), data.max())
    assert math.isclose(got.mean, data.mean())
    assert math.isclose(got.deviation, data.std(ddof=1))
    assert got.histogram == list(np.histogram(data.clip(EDGES[0], EDGES[-1]), EDGES)[0])


def test_a_page_changes_only_between_its_markers(tmp_path):
    page = tmp_path / "page.md"
    other = "<!-- study b -->\nkept\n<!-- end of study -->\n"
    page.write_text(f"top\n<!-- study a -->\nold\n<!-- end of study -->\n{other}")
    update_page(page, "a", "new\n")
    assert page.read_text() == f"top\n<!-- study a -->\n\nnew\n\n<!-- end of study -->\n{other}"
    page.write_text(f"<!-- study a -->\nunclosed\n{other}")
    with pytest.raises(RelaysmithError, match="needs a line"):
        update_page(page, "a", "new\n")
