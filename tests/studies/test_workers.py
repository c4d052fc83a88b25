"""A study's workers end with it, and quietly."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")

# One worker is left busy and the other idle.
STUDY = """
import os, sys, time
from relaysmith.studies.executors import LocalExecutor

def jobs():
    yield lambda: time.sleep(600)
    yield int

try:
    for _ in LocalExecutor(2)(jobs()):
        print("ready", flush=True)
except KeyboardInterrupt:
    sys.exit(130)
"""
# Holds each worker in Python's own start-up, before any of our code has run in it.
SLOW_START = """
import sys, time
if any("popen_loky" in word for word in sys.orig_argv):
    print("ready", flush=True)
    time.sleep(600)
"""


@pytest.fixture
def start():
    started = []

    def run(**environment):
        study = subprocess.Popen(
            [sys.executable, "-c", STUDY],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            env=os.environ | environment,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        started.append(study)
        assert study.stdout.readline().startswith("ready")
        return study

    yield run
    for study in started:
        if not study.stderr.closed:
            with suppress(ProcessLookupError):
                os.killpg(study.pid, signal.SIGKILL)


def last_words(study):
    """Workers share the study's pipes, so this returns only once they have all ended."""
    return study.communicate(timeout=60)[1]


def test_workers_end_with_a_killed_study(start):
    study = start()
    study.kill()
    assert "Traceback" not in last_words(study)


@pytest.mark.parametrize("startup", ["", SLOW_START], ids=["working", "starting"])
def test_ctrl_c_is_quiet(start, tmp_path, startup):
    (tmp_path / "sitecustomize.py").write_text(startup)
    study = start(PYTHONPATH=str(tmp_path))
    os.killpg(study.pid, signal.SIGINT)
    assert last_words(study) == ""
    assert study.returncode == 130
