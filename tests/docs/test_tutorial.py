"""The tutorial as a reader follows it: each file is saved, and each command run, in order."""

import json
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text("utf-8")


def run(cli, program, *arguments):
    if program == "relaysmith":
        result = cli(*arguments)
        assert result.status == 0, result.out + result.err
        return result.out
    if program == "python":
        runpy.run_path(*arguments, run_name="__main__")
        return ""
    done = subprocess.run(
        [sys.executable, "-m", program, *arguments], capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_tutorial(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for language, text in re.findall(r"^```(\w*)\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE):
        if language in ("python", "toml"):
            Path(text.partition("\n")[0].removeprefix("# ")).write_text(text, "utf-8")
            continue
        assert language == "console" and text.startswith("$ ")
        for step in text.split("$ ")[1:]:
            command, *shown = step.splitlines()
            printed = run(cli, *shlex.split(command))
            for fragment in "...".join(shown).split("..."):
                assert fragment in printed, command

    seen = np.genfromtxt("seen.csv", delimiter=",", names=True)
    pickups, tripped = (
        np.flatnonzero(np.diff(1 * (seen["rms"] > 40)) > 0) + 1,
        seen["trip"].argmax(),
    )
    assert len(pickups) > 1 and tripped - pickups[-1] == 0.03 * 20_000
    assert seen["time"][tripped] - 0.05 == pytest.approx(0.07, abs=0.005)
    cleared = json.loads(Path("results/test-results.json").read_bytes())["tests"][1]["shots"]
    assert all(0.04 <= shot["cleared_time"] - shot["trip_time"] < 0.06 for shot in cleared)
    assert Path("seen.png").exists() and "RMS A" in Path("generated/relay.h").read_text("utf-8")


def test_the_suggested_mistake_is_refused_with_its_line(cli, tmp_path):
    source = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
    mistake = re.search(r"try `(.*?)`", PAGE)[1]
    path = tmp_path / "mistaken.py"
    path.write_text(source.replace("rms > self.pickup", mistake), "utf-8")
    result = cli("verify", path)
    assert result.status == 2 and re.search(r"mistaken\.py:\d+", result.err)
