import json
import os
import sys

import pytest

from relayhil.flashing import sci, tools

RECORDER = """\
#!{python} -S
import json, os, sys
arguments = sys.argv[1:]
files = {{a: open(a, "rb").read().hex() for a in arguments if a.endswith((".out", ".ccxml"))
         and os.path.isfile(a)}}
with open({log!r}, "a") as log:
    print(json.dumps([arguments, files]), file=log)
{then}
"""


@pytest.fixture(autouse=True)
def no_ti_tools(monkeypatch):
    """An installed DSLite must never be let near a board that happens to be plugged in."""
    monkeypatch.setattr(tools, "install_roots", list)
    folders = [
        folder
        for folder in os.get_exec_path()
        if not any(
            tools.shutil.which(name, path=folder)
            for name in (*tools.CL2000.names, *tools.DSLITE.names)
        )
    ]
    monkeypatch.setenv("PATH", os.pathsep.join(folders))
    for tool in (tools.CL2000, tools.DSLITE):
        monkeypatch.delenv(tool.variable, raising=False)
    monkeypatch.setattr(sci, "TIMING", sci.Timing(reply=10, kernel_start=0, erase=10))


@pytest.fixture
def write(tmp_path):
    def make(data, name="app.out"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return make


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Puts a recorder in a TI program's place. Returns a function that lists its calls."""
    if sys.platform == "win32":
        pytest.skip("the stand-ins are scripts")

    def install(name, then=""):
        program, log = tmp_path / "ti tools" / "bin" / name, tmp_path / f"{name}.log"
        program.parent.mkdir(parents=True, exist_ok=True)
        program.write_text(RECORDER.format(python=sys.executable, log=str(log), then=then))
        program.chmod(0o755)
        log.touch()
        monkeypatch.setenv(f"RELAYSMITH_{program.stem.upper()}", str(program))
        return lambda: [json.loads(line) for line in log.read_text().splitlines()]

    return install
