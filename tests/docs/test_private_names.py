"""A name that begins with an underscore stays in its module."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[2]
PUBLIC_IN_PYTHON = {"_exit", "_getframe", "_asdict", "_fields", "_make", "_replace"}


def borrowed(text):
    """The private names that a module imports, or reads without defining them."""
    nodes = list(ast.walk(ast.parse(text)))
    imported = {a.name for node in nodes if isinstance(node, ast.ImportFrom) for a in node.names}
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {n.target.id for n in nodes if isinstance(n, ast.AnnAssign) and hasattr(n.target, "id")}
    read = {node.attr for node in attributes if ast.unparse(node.value) not in ("self", "super()")}
    used = imported | (read - own - PUBLIC_IN_PYTHON)
    return {name for name in used if name.startswith("_") and not name.endswith("__")}


def test_the_check_sees_both_kinds():
    assert borrowed("from a import _b\nc._d\nself._e = 1\nother._e") == {"_b", "_d"}


def test_no_module_borrows_a_private_name():
    paths = [path for floor in ("codegen", "hil", "host") for path in (ROOT / floor).rglob("*.py")]
    found = {path.name: names for path in paths if (names := borrowed(path.read_text("utf-8")))}
    assert paths and found == {}
