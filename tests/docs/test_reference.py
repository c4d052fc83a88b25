"""The reference page lists the front doors, and the manual and the examples come in by them."""

import re
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/*.py"))]
PACKAGE = r"relay(?:model|gen|hil|smith)\b[\w.]*"
LISTED = {
    door: re.findall(r"^\| `(\w+)` \| \S", table, re.MULTILINE)
    for door, table in re.findall(
        r"^## `([\w.]+)`\n(.*?)(?=^## |\Z)",
        (ROOT / "docs/reference.md").read_text("utf-8"),
        re.DOTALL | re.MULTILINE,
    )
}


def offered(door):
    """A package's `__all__`, or the public classes and functions that a single file defines."""
    module = import_module(door)
    if hasattr(module, "__all__"):
        return module.__all__
    return [
        name
        for name, thing in vars(module).items()
        if not name.startswith("_") and getattr(thing, "__module__", None) == door
    ]


def imports(path):
    """Each module and name that a reader's program is shown to import."""
    # A new study is a module of the package itself, so it imports the runner's parts.
    text = re.sub(r"(?ms)^## Adding a study\n.*?(?=^## |\Z)", "", path.read_text("utf-8"))
    for module, names in re.findall(rf"from ({PACKAGE}) import (\([^)]*\)|[\w, ]+)", text):
        yield from ((module, name) for name in re.findall(r"(\w+)(?: as \w+)?", names))
    yield from ((module, None) for module in re.findall(rf"(?m)^ *import ({PACKAGE})", text))


def test_the_four_packages_are_listed():
    assert {"relaymodel", "relaygen", "relayhil", "relaysmith"} <= set(LISTED)


@pytest.mark.parametrize("door", LISTED)
def test_the_page_lists_what_a_door_offers_and_no_more(door):
    assert sorted(LISTED[door]) == sorted(offered(door))
    assert all(hasattr(import_module(door), name) for name in LISTED[door])


@pytest.mark.parametrize("door", LISTED)
def test_every_class_and_function_has_a_docstring(door):
    things = [getattr(import_module(door), name) for name in offered(door)]
    assert not [
        thing.__name__
        for thing in filter(callable, things)
        # A dataclass or a NamedTuple with none is given its own signature.
        if not thing.__doc__ or thing.__doc__.startswith(f"{thing.__name__}(")
    ]


def test_the_manual_imports_from_front_doors():
    found = [(path.name, *taken) for path in MANUAL for taken in imports(path)]
    assert ("tutorial.md", "relaygen", "build") in found
    assert not [
        (page, module, name)
        for page, module, name in found
        if module not in LISTED or (name and name not in LISTED[module])
    ]
