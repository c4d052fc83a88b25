"""Programs written against a release keep working, and the files that it took still open.

In a release's list, `=` ends an argument that has a default and `*` begins a keyword-only one.
"""

import importlib
import inspect
import json
import pickle
import pkgutil
import re
import subprocess
import sys
from enum import EnumType
from pathlib import Path

import pytest

HERE = Path(__file__).parent
STORED = HERE / "stored"


def listed(kind):
    lines = (line.split() for path in HERE.glob("*.txt") for line in path.read_text().splitlines())
    return {name: rest for first, name, *rest in lines if first == kind}


def accepts(function, arguments):
    """Whether every call that the released arguments allowed still binds, to the same names."""
    signature = inspect.signature(function)
    kept = [parameter for parameter in signature.parameters.values() if parameter.name != "self"]
    signature = signature.replace(parameters=kept)
    for given in (arguments, [name for name in arguments if not name.endswith("=")]):
        placed = [name.rstrip("=") for name in given if not name.startswith("*")]
        named = {name.strip("*="): name.strip("*=") for name in given if name.startswith("*")}
        try:
            bound = signature.bind(*placed, **named).arguments
        except TypeError:
            return False
        if any(name != value for name, value in bound.items()):
            return False
    return True


def has_signature(thing):
    """Of ours: the arguments of an enum or of a bare exception are Python's own."""
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return inspect.isfunction(thing.__init__)
    return inspect.isfunction(thing) or (inspect.isclass(thing) and not isinstance(thing, EnumType))


def test_the_check_of_arguments_can_fail():
    released = ["a", "b=", "*c="]
    assert accepts(lambda a, b=1, d=2, *, c=3: None, released)
    assert not accepts(lambda b, a=1, *, c=3: None, released)
    assert not accepts(lambda a, b, *, c=3: None, released)
    assert not accepts(lambda a, b=1: None, released)
    assert not accepts(lambda a, b=1, *, c=3, d: None, released)


def test_every_module_still_imports_as_the_one_of_today():
    for name in listed("module"):
        module = importlib.import_module(name)
        assert sys.modules[module.__name__] is module
        assert module.__spec__.name == module.__name__


def test_every_name_takes_its_arguments():
    broken = []
    for name, arguments in listed("name").items():
        thing = pkgutil.resolve_name(name)
        if has_signature(thing) and not accepts(thing, arguments):
            broken.append(name)
    assert broken == []


@pytest.mark.parametrize(("command", "flags"), listed("command").items())
def test_every_command_keeps_its_flags(cli, command, flags):
    assert set(flags) <= set(re.findall(r"--[a-z][\w-]+", cli(command, "--help").out))


@pytest.mark.parametrize(
    "line",
    [
        "from relayhil.rig import Rig",
        "import relaysmith.report; relaysmith.report.Section",
        "import relaygen; relaygen.toolchain.find_compiler",
        "from relaygen import stimuli; stimuli.generate",
        "from relaysmith.distance import inputs; inputs.wire",
        "import relaysmith.islanding.formulas; relaysmith.islanding.formulas.Island",
    ],
)
def test_a_former_path_works_as_a_programs_first_import(line):
    subprocess.run([sys.executable, "-W", "error", "-c", line], check=True)


def test_a_path_that_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError, match=r"relaysmith\.distance\.nothing"):
        importlib.import_module("relaysmith.distance.nothing")


def test_a_pickle_finds_its_class_by_the_former_path():
    from relayhil import Case

    assert pickle.loads(b"crelayhil.scenario\nCase\n.") is Case


def test_bench_and_scenario_files_open():
    from relayhil import load_bench, load_scenario

    assert load_bench(STORED / "bench.toml").corrector.port == "/dev/ttyUSB1"
    assert load_scenario(STORED / "sweep.toml").limits.transient_error == 10
    assert len(load_scenario(STORED / "thesis.toml").fault.cases()) == 6


@pytest.mark.parametrize("name", ["distance-relay", "pott", "dcb", "frequency-relay"])
def test_settings_files_open(cli, name):
    design = "frequency-relay" if name == "frequency-relay" else "distance-relay"
    outcome = cli("budget", design, "--settings", STORED / f"{name}.toml", "--json")
    assert json.loads(outcome.out)["design"] == design
