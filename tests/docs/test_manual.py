"""The manual and the examples keep up with the code."""

import ast
import re
from pathlib import Path

import pytest

from relaymodel import catalog

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def links(page):
    """Each link within the project, as a path and an anchor."""
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub("`.*?`", "", prose(page))):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page.resolve(), anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert not broken


def test_the_library_page_has_every_block_beside_its_module():
    rows = re.findall(r"^\| `([\w.]+)` \|(.*?)\|", prose(ROOT / "docs/library.md"), re.MULTILINE)
    listed = {
        f"relaymodel.{module}.{name}"
        for module, names in rows
        for name in re.findall(r"`(\w+)`", names)
    }
    assert listed == {f"{cls.__module__}.{name}" for name, cls in catalog.library().items()}


def test_a_test_takes_up_every_example():
    """A test reaches an example by a path such as `EXAMPLES / "name"`."""
    used = {
        node.right.value
        for path in (ROOT / "tests").rglob("test_*.py")
        if '"examples"' in (source := path.read_text("utf-8"))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.BinOp)
        and isinstance(node.right, ast.Constant)
        and re.search(r"examples'?$", ast.unparse(node.left), re.IGNORECASE)
    }
    assert {path.name for path in (ROOT / "examples").glob("[!._]*")} == used
