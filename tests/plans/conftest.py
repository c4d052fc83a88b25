import json
import shutil
from pathlib import Path

import pytest

LINE = "voltage = 138e3\nline = { length_km = 100, r1 = 0.05, x1 = 0.4, r0 = 0.15, x0 = 1.2 }\n"


@pytest.fixture(scope="session")
def plans(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plans")
    shutil.copy(Path(__file__).with_name("relays.py"), folder / "small_relays.py")
    return folder


@pytest.fixture
def run(cli, plans, tmp_path):
    """Runs a plan for one of relays.py on the host. Gives the outcome, and its tests."""

    def run(design, text, *options, line=False):
        path = plans / f"{tmp_path.name}.toml"
        path.write_text(f'design = "small_relays.py:{design}"\n{LINE * line}{text}', "utf-8")
        done = cli("test", path, "--bench", "host", "--json", "-o", tmp_path / "out", *options)
        return done, json.loads(done.out)["tests"] if done.out else None

    return run


@pytest.fixture
def unplotted(monkeypatch):
    """Drawing takes longer than shooting."""
    monkeypatch.setattr("relaysmith.testing.running.write_plan_report", lambda store: None)
