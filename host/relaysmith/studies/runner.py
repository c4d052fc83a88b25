"""Runs any study: the tasks that are still to do, then its tables and its report."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from relaysmith.output.files import atomic_output
from relaysmith.output.report import write_report
from relaysmith.studies.executors import Executor
from relaysmith.studies.markdown import as_markdown
from relaysmith.studies.plan import Options, Study, Tasks
from relaysmith.studies.report import save_findings
from relaysmith.studies.store import Store, code_fingerprint


def run_study(
    name: str,
    study: Study,
    options: Options,
    folder: Path,
    executor: Executor,
    *,
    restart: bool = False,
) -> str:
    """Run or resume a study in a folder. Returns its summary, as Markdown."""
    batches = {batch.name: batch for batch in study.batches(options)}
    code = code_fingerprint() + (study.own_code(options) if study.own_code else "")
    identity = {"study": name, **asdict(options), "code": code}
    chunks = {batch.name: math.ceil(batch.count / batch.chunk) for batch in batches.values()}
    store = Store(folder)
    with store.claim(identity, {"title": study.title, "chunks": chunks}, restart):
        complete(name, list(batches.values()), options.seed, store, executor)
        for batch in batches.values():
            store.export(batch, options.seed)
        findings = study.findings(
            lambda batch: store.rows(batches[batch], options.seed), store.plots
        )
        command = shlex.join(["relaysmith", "study", name, *options.arguments()])
        summary = f"From `{command}`.\n\n{as_markdown(findings.summary)}"
        with atomic_output(store.summary, durable=True) as scratch:
            scratch.write_text(summary, encoding="utf-8")
        notice = f"{study.notice} Command: {command}"
        sections = [*findings.summary, *findings.details]
        write_report(store.report, study.title, notice, sections)
        save_findings(store, notice, sections)
    return summary


def complete(
    name: str, batches: Sequence[Tasks], seed: int, store: Store, executor: Executor
) -> None:
    """Run and store the chunks that the folder does not yet hold."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    total = sum(batch.count for batch in batches)
    chunks = (chunk for batch in batches for chunk in batch.chunks(seed))
    done = sum(len(chunk.indices) for chunk in chunks if store.is_done(chunk))
    if done:
        console.out(f"resuming: {done} of {total} tasks are done", highlight=False)
    chunks = (chunk for batch in batches for chunk in batch.chunks(seed))
    with Progress(*columns, console=console, redirect_stdout=False) as progress:
        bar = progress.add_task(name, total=total, completed=done)
        for chunk, rows in executor(chunk.run for chunk in chunks if not store.is_done(chunk)):
            store.save(chunk, rows)
            progress.advance(bar, len(chunk.indices))
