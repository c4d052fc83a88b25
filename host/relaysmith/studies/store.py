"""A study's folder: what it was run with, and the chunks that are finished."""

import csv
import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from relaygen.project import runtime_files
from relaymodel.errors import RelaysmithError
from relaysmith.output.files import atomic_output, make_folder
from relaysmith.output.seals import matches_seal, seal, seal_path
from relaysmith.studies.plan import Chunk, Row, Tasks

FORMAT_VERSION = 1
_DIGESTS = {"code": "other code", "test": "another plan", "design": "another design or settings"}


def code_fingerprint() -> str:
    """A digest of all that could change a result: models, generator, studies and libraries."""
    digest = hashlib.sha256()
    for package in ("relaymodel", "relaygen", "relayhil.plans", "relaysmith.studies"):
        root = Path(str(files(package)))
        paths = (*root.rglob("*.py"), *root.rglob("*.csv"), *root.rglob("*.cpp"))
        for name in sorted(path.relative_to(root).as_posix() for path in paths):
            # As text, so that a Windows checkout's line ends do not count.
            digest.update((name + (root / name).read_text("utf-8")).encode())
    rest = [runtime_files("rs_host.h"), version("numpy"), version("scipy")]
    digest.update(json.dumps(rest, sort_keys=True).encode())
    return digest.hexdigest()[:16]


def read_chunk(path: Path) -> list[Row] | None:
    """None for a chunk that is absent or damaged. The first release's have no checksum."""
    if seal_path(path).exists() and not matches_seal([path]):
        return None
    try:
        rows = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    return rows if isinstance(rows, list) and all(isinstance(r, dict) for r in rows) else None


class Store:
    noun = "study"

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = folder / f"{self.noun}.json"
        self.chunks = folder / "chunks"
        self.findings = folder / "findings.json"
        self.summary = folder / "summary.md"
        self.plots = folder / "plots"
        self.report = folder / "report.html"

    @contextmanager
    def claim(
        self, identity: Mapping[str, Any], description: Mapping[str, Any], restart: bool
    ) -> Iterator[None]:
        """Hold the folder, which must be empty or have results of this very `identity`."""
        if self.folder.exists() and not self.folder.is_dir():
            raise RelaysmithError(f"{self.folder} is a file; give a folder")
        visible = (path for path in self.folder.glob("*") if not path.name.startswith("."))
        if not self.manifest.exists() and any(visible):
            raise RelaysmithError(f"{self.folder} holds other files; give a new or empty folder")
        make_folder(self.folder)
        try:
            held = FileLock(self.folder / ".lock").acquire(timeout=0)
        except Timeout:
            raise RelaysmithError(f"another {self.noun} is running in {self.folder}") from None
        with held:
            if self.manifest.exists():
                self._reconcile(identity, restart)
            with atomic_output(self.manifest, durable=True) as scratch:
                manifest = {"version": FORMAT_VERSION, **identity, **description}
                scratch.write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
            yield

    def read_manifest(self) -> dict[str, Any]:
        try:
            stored = json.loads(self.manifest.read_bytes())
        except ValueError:
            stored = None
        if not (
            isinstance(stored, dict)
            and {self.noun, "code"} <= stored.keys()
            and isinstance(stored.get("chunks", {}), dict)
        ):
            raise RelaysmithError(f"{self.manifest} is damaged or not ours; give another folder")
        if (found := stored.get("version", 1)) != FORMAT_VERSION:
            raise RelaysmithError(
                f"{self.manifest} has format version {found!r}, and this Relaysmith reads "
                f"{FORMAT_VERSION}; give another folder"
            )
        return stored

    def is_done(self, chunk: Chunk) -> bool:
        return matches_seal([self._path(chunk)])

    def save(self, chunk: Chunk, rows: list[Row]) -> None:
        with atomic_output(self._path(chunk)) as scratch:
            scratch.write_text(json.dumps(rows, default=lambda n: n.item()), encoding="utf-8")
        seal([self._path(chunk)])

    def finished_rows(self, chunk: Chunk) -> list[Row]:
        """None of a chunk that is still to do."""
        return (read_chunk(self._path(chunk)) or []) if self.is_done(chunk) else []

    def rows(self, batch: Tasks, seed: int) -> Iterator[Row]:
        for chunk in batch.chunks(seed):
            rows = read_chunk(self._path(chunk))
            if rows is None:
                raise RelaysmithError(f"{self._path(chunk)} is lost; run the {self.noun} again")
            yield from rows

    def export(self, batch: Tasks, seed: int) -> None:
        with (
            atomic_output(self.folder / f"{batch.name}.csv", durable=True) as scratch,
            scratch.open("w", encoding="utf-8", newline="") as file,
        ):
            writer = None
            for row in self.rows(batch, seed):
                if writer is None:
                    writer = csv.DictWriter(file, list(row))
                    writer.writeheader()
                writer.writerow(row)

    def _path(self, chunk: Chunk) -> Path:
        return self.chunks / chunk.batch.name / f"{chunk.indices.start:08}.json"

    def _reconcile(self, identity: Mapping[str, Any], restart: bool) -> None:
        stored = self.read_manifest()
        if restart:
            self.clear()
            return
        for key, wanted in json.loads(json.dumps(identity)).items():  # lists for tuples
            if stored.get(key) != wanted:
                other = _DIGESTS.get(key, f"{key} {stored.get(key)}, not {wanted}")
                raise RelaysmithError(
                    f"{self.folder} has results of {other}; give another folder, or --restart to "
                    f"replace them. `relaysmith report {self.folder}` reports them as they are"
                )

    def clear(self) -> None:
        tables = [self.folder / f"{batch.name}.csv" for batch in self.chunks.glob("*")]
        for path in (self.report, self.findings, self.summary, *tables):
            path.unlink(missing_ok=True)
        for folder in (self.plots, self.chunks):
            if folder.exists():
                shutil.rmtree(folder)
