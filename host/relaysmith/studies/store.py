"""A study's folder: what it was run with, and the chunks that are finished."""

import csv
import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from filelock import FileLock, Timeout

from relaygen.project import runtime_files
from relaymodel.errors import RelaysmithError
from relaysmith.output.files import atomic_output
from relaysmith.studies.plan import Chunk, Options, Row, Tasks

FORMAT_VERSION = 1
_REMEDY = "give another folder, or --restart to replace them"


def code_fingerprint() -> str:
    """A digest of all that could change a result: models, generator, studies and libraries."""
    digest = hashlib.sha256()
    for package in ("relaymodel", "relaygen", "relaysmith.studies"):
        root = Path(str(files(package)))
        paths = (*root.rglob("*.py"), *root.rglob("*.csv"))
        for name in sorted(path.relative_to(root).as_posix() for path in paths):
            # As text, so that a Windows checkout's line ends do not count.
            digest.update((name + (root / name).read_text("utf-8")).encode())
    rest = [runtime_files("rs_host.h"), version("numpy"), version("scipy")]
    digest.update(json.dumps(rest, sort_keys=True).encode())
    return digest.hexdigest()[:16]


class Store:
    def __init__(self, folder: Path, study: str, options: Options, own_code: str) -> None:
        self.folder = folder
        self.report = folder / "report.html"
        self.summary = folder / "summary.md"
        self.plots = folder / "plots"
        self._manifest = folder / "study.json"
        self._chunks = folder / "chunks"
        self._seed = options.seed
        self._identity = {
            "study": study,
            **json.loads(json.dumps(asdict(options))),  # as they read back: lists for tuples
            "code": code_fingerprint() + own_code,
        }

    @contextmanager
    def claim(self, restart: bool) -> Iterator[None]:
        """Hold the folder, which must be empty or have results of this very study."""
        if self.folder.exists() and not self.folder.is_dir():
            raise RelaysmithError(f"{self.folder} is a file; give a folder")
        visible = (path for path in self.folder.glob("*") if not path.name.startswith("."))
        if not self._manifest.exists() and any(visible):
            raise RelaysmithError(f"{self.folder} holds other files; give a new or empty folder")
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            held = FileLock(self.folder / ".lock").acquire(timeout=0)
        except Timeout:
            raise RelaysmithError(f"another study is running in {self.folder}") from None
        with held:
            if self._manifest.exists():
                self._reconcile(restart)
            with atomic_output(self._manifest) as scratch:
                manifest = {"version": FORMAT_VERSION, **self._identity}
                scratch.write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
            yield

    def load(self, chunk: Chunk) -> list[Row] | None:
        """None for a chunk that is absent, or that a power cut has damaged."""
        try:
            rows = json.loads(self._path(chunk).read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        return rows if isinstance(rows, list) else None

    def save(self, chunk: Chunk, rows: list[Row]) -> None:
        with atomic_output(self._path(chunk)) as scratch:
            scratch.write_text(json.dumps(rows, default=lambda n: n.item()), encoding="utf-8")

    def rows(self, batch: Tasks) -> Iterator[Row]:
        for chunk in batch.chunks(self._seed):
            rows = self.load(chunk)
            if rows is None:
                raise RelaysmithError(f"{self._path(chunk)} is lost; run the study again")
            yield from rows

    def export(self, batch: Tasks) -> None:
        with (
            atomic_output(self.folder / f"{batch.name}.csv") as scratch,
            scratch.open("w", encoding="utf-8", newline="") as file,
        ):
            writer = None
            for row in self.rows(batch):
                if writer is None:
                    writer = csv.DictWriter(file, list(row))
                    writer.writeheader()
                writer.writerow(row)

    def _path(self, chunk: Chunk) -> Path:
        return self._chunks / chunk.batch.name / f"{chunk.indices.start:08}.json"

    def _reconcile(self, restart: bool) -> None:
        try:
            stored = json.loads(self._manifest.read_bytes())
        except ValueError:
            stored = None
        if not isinstance(stored, dict) or not {"study", "code"} <= stored.keys():
            raise RelaysmithError(f"{self._manifest} is damaged or not ours; give another folder")
        if (found := stored.get("version", 1)) != FORMAT_VERSION:
            raise RelaysmithError(
                f"{self._manifest} has format version {found!r}, and this Relaysmith reads "
                f"{FORMAT_VERSION}; give another folder"
            )
        if restart:
            self._clear()
            return
        for key, wanted in self._identity.items():
            if stored.get(key) != wanted:
                other = "other code" if key == "code" else f"{key} {stored.get(key)}, not {wanted}"
                raise RelaysmithError(f"{self.folder} has results of {other}; {_REMEDY}")

    def _clear(self) -> None:
        tables = [self.folder / f"{batch.name}.csv" for batch in self._chunks.glob("*")]
        for path in (self.report, self.summary, *tables):
            path.unlink(missing_ok=True)
        for folder in (self.plots, self._chunks):
            if folder.exists():
                shutil.rmtree(folder)
