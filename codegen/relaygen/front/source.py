"""Finds a function's syntax tree, its comments, and what its names refer to."""

import ast
import builtins
import inspect
import linecache
import re
import threading
from collections.abc import Iterator
from functools import lru_cache
from pathlib import PurePath
from types import FunctionType
from typing import Any, get_type_hints

from relaygen.errors import Location, Unsupported
from relaygen.ir import Lookup, Origin

_PARSING = threading.Lock()  # ast.parse is not thread-safe in Python 3.11
_HOLD_NO_DEFINITION = (ast.expr, ast.arguments, ast.Assign, ast.AugAssign, ast.Expr, ast.Return)
_TOOL_DIRECTIVES = ("type:", "noqa", "fmt:", "pragma:")
# Strings are matched so that a # inside one is passed over. This is far quicker than tokenize.
_COMMENT_OR_STRING = re.compile(
    r"""\#[^\n]*
    | \"\"\" (?:[^"\\]+ | \\. | "(?!""))*+ \"\"\"
    | ''' (?:[^'\\]+ | \\. | '(?!''))*+ '''
    | " (?:[^"\\\n]+ | \\.)*+ "
    | ' (?:[^'\\\n]+ | \\.)*+ '
    """,
    re.VERBOSE | re.DOTALL,
)


class SourceFile:
    def __init__(self, path: str, text: str) -> None:
        self.path = path
        self.lines = text.split("\n")
        self.functions = {
            min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)]): node
            for node in _definitions(ast.parse(text))
        }
        self.comments = dict(_comments(text))

    def location(self, node: ast.AST) -> Location:
        line, column = getattr(node, "lineno", 1), getattr(node, "col_offset", 0)
        text = self.lines[line - 1]
        return Location(self.path, line, len(text.encode()[:column].decode()), text)

    def origin(self, node: ast.stmt | ast.pattern) -> Origin:
        above: list[str] = []
        line = node.lineno - 1
        while line in self.comments and self.lines[line - 1].lstrip().startswith("#"):
            above.insert(0, self.comments[line])
            line -= 1
        compound = isinstance(node, ast.If | ast.For | ast.Match)
        last = node.lineno if compound else node.end_lineno or node.lineno
        beside = [self.comments[n] for n in range(node.lineno, last + 1) if n in self.comments]
        return Origin(self.location(node), tuple(above), "; ".join(beside))


def _definitions(parent: ast.AST) -> Iterator[ast.FunctionDef]:
    for node in ast.iter_child_nodes(parent):
        if isinstance(node, ast.FunctionDef):
            yield node
        if not isinstance(node, _HOLD_NO_DEFINITION):
            yield from _definitions(node)


def _comments(text: str) -> Iterator[tuple[int, str]]:
    line, counted = 1, 0
    for found in _COMMENT_OR_STRING.finditer(text):
        if found[0].startswith("#"):
            line += text.count("\n", counted, found.start())
            counted = found.start()
            if not (comment := found[0].lstrip("#").strip()).startswith(_TOOL_DIRECTIVES):
                yield line, comment


@lru_cache(maxsize=256)
def _parse(path: str, text: str) -> SourceFile:
    with _PARSING:
        return SourceFile(path, text)


class FunctionSource:
    def __init__(self, function: FunctionType) -> None:
        code = function.__code__
        text = "".join(linecache.getlines(code.co_filename, function.__globals__))
        self.function = function
        self.file = _parse(code.co_filename, text)
        tree = self.file.functions.get(code.co_firstlineno)
        if tree is None or tree.name != code.co_name:
            raise Unsupported(
                f"the source of {function.__qualname__} cannot be found",
                "Define it with def, in a file or a notebook cell.",
            )
        self.tree = tree
        self.module = PurePath(code.co_filename).stem
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        self.closure = {name: cell.cell_contents for name, cell in cells}
        self.locals = {*code.co_varnames, *code.co_cellvars}
        self.looked_up: list[Lookup] = []

    def lookup(self, name: str) -> object:
        for scope in (self.closure, self.function.__globals__, vars(builtins)):
            if name in scope:
                self.looked_up.append((scope, name, scope[name]))
                return scope[name]
        raise Unsupported(f"{name} is not defined", "Define or import it.")

    def annotations(self) -> dict[str, Any]:
        try:
            return get_type_hints(self.function, localns=self.closure)
        except (NameError, AttributeError, SyntaxError, TypeError) as error:
            raise Unsupported(
                f"an annotation of {self.tree.name} cannot be resolved: {error}",
                "Define or import it at the top level of the module.",
            ) from None


def own_doc(item: object) -> str:
    """The docstring of a class or function, if it is not inherited."""
    doc = item.__doc__ or ""
    return "" if doc.startswith(f"{getattr(item, '__name__', '')}(") else inspect.cleandoc(doc)


def attribute_comments(cls: type) -> dict[str, str]:
    """The comments on the lines of `__init__` and `reset` that assign each attribute."""
    comments: dict[str, str] = {}
    methods = [vars(base).get(name) for name in ("__init__", "reset") for base in cls.__mro__]
    for method in methods:
        if not isinstance(method, FunctionType):
            continue
        try:
            source = FunctionSource(method)
        except Unsupported:  # a generated __init__, such as a dataclass's
            continue
        for node in ast.walk(source.tree):
            match node:
                case (
                    ast.Assign(targets=[ast.Attribute(attr=name)])
                    | ast.AnnAssign(target=ast.Attribute(attr=name))
                ):
                    origin = source.file.origin(node)
                    if comment := origin.beside or " ".join(origin.above):
                        comments.setdefault(name, comment)
    return comments
