"""Finds a function's syntax tree, its comments, and what its names refer to."""

import __future__

import ast
import builtins
import inspect
import linecache
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType
from typing import Any, get_type_hints

import relaymodel.lang
from relaygen.errors import Location, Unsupported
from relaygen.front.lookups import Lookups
from relaygen.ir import Origin

_LIBRARY = str(Path(relaymodel.__file__).parent)
_VERSIONS_KEPT = 8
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
        self.path, self.text = path, text
        self.lines = text.split("\n")
        self._tree = ast.parse(text)
        self._functions = {_first_line(node): node for node in _definitions(self._tree)}
        self._compiled: dict[tuple[int, int], list[CodeType]] = {}
        self.comments = dict(_comments(text))

    def definition(self, code: CodeType) -> ast.FunctionDef | None:
        """The function's tree, if this text compiles to the very code that Python runs."""
        tree = self._functions.get(code.co_firstlineno)
        if tree is None or tree.name != code.co_name:
            return None
        if _is_as_installed(self.path):
            return tree
        # A module is compiled whole and a notebook a statement at a time, which can differ.
        own = [s for s in self._tree.body if _first_line(s) <= tree.lineno <= (s.end_lineno or 0)]
        flags = code.co_flags & __future__.annotations.compiler_flag
        return tree if any(code in self._codes(b, flags) for b in (self._tree.body, own)) else None

    def _codes(self, body: list[ast.stmt], flags: int) -> list[CodeType]:
        key = 0 if body is self._tree.body else body[0].lineno, flags
        if key not in self._compiled:
            with _PARSING, warnings.catch_warnings(action="ignore"):  # given at import already
                flags |= ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
                try:
                    found = [compile(ast.Module(body, []), self.path, "exec", flags, True)]
                except SyntaxError:
                    found = []
            for code in found:
                found += (inner for inner in code.co_consts if isinstance(inner, CodeType))
            self._compiled[key] = found
        return self._compiled[key]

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


def _first_line(node: ast.stmt) -> int:
    return min([node.lineno, *(each.lineno for each in getattr(node, "decorator_list", ()))])


def _is_as_installed(path: str) -> bool:
    """A file of the library that is older than its import is spared the second compile."""
    try:
        return path.startswith(_LIBRARY) and Path(path).stat().st_mtime < relaymodel.lang.IMPORTED
    except OSError:
        return False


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


_versions: dict[str, list[SourceFile]] = {}  # of each file, the latest first


def _find(function: FunctionType) -> tuple[SourceFile, ast.FunctionDef]:
    """The text that a function was compiled from: the file may have been edited since."""
    code = function.__code__
    known = _versions.setdefault(code.co_filename, [])
    for reread in (False, True):
        if reread and Path(code.co_filename).is_file():
            linecache.cache.pop(code.co_filename, None)
        text = "".join(linecache.getlines(code.co_filename, function.__globals__))
        if not known or known[0].text != text:
            with _PARSING, suppress(SyntaxError):
                known[:] = [SourceFile(code.co_filename, text), *known][:_VERSIONS_KEPT]
        for file in known:
            if tree := file.definition(code):
                return file, tree
    if text and code.co_name != "<lambda>":
        raise Unsupported(
            f"{code.co_filename} has changed since {function.__qualname__} was loaded",
            "Reload the module with importlib.reload, and construct the block again.",
        )
    raise Unsupported(
        f"the source of {function.__qualname__} cannot be found",
        "Define it with def, in a file or a notebook cell.",
    )


class FunctionSource:
    def __init__(self, function: FunctionType, lookups: Lookups) -> None:
        code = function.__code__
        self.function, self.lookups = function, lookups
        self.file, self.tree = _find(function)
        self.module = PurePath(code.co_filename).stem
        self.locals = {*code.co_varnames, *code.co_cellvars}
        self._cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        for name in ("__code__", "__defaults__", "__kwdefaults__"):
            lookups.note(function, name, partial(getattr, function, name))

    @cached_property
    def reads_underscore(self) -> bool:
        """If not, `_` only stands for what is thrown away."""
        return any(
            getattr(node.target if isinstance(node, ast.AugAssign) else node, "id", "") == "_"
            for node in ast.walk(self.tree)
            if isinstance(node, ast.AugAssign) or isinstance(getattr(node, "ctx", None), ast.Load)
        )

    def lookup(self, name: str, location: Location | None = None) -> object:
        space, own = self.function.__globals__, vars(builtins)
        try:
            if cell := self._cells.get(name):
                return self.lookups.note(cell, name, lambda: cell.cell_contents, location)
            return self.lookups.note(
                space, name, lambda: space[name] if name in space else own[name], location
            )
        except (KeyError, ValueError):
            raise Unsupported(f"{name} is not defined", "Define or import it.") from None

    def annotations(self) -> dict[str, Any]:
        try:
            closure = {name: self.lookup(name) for name in self._cells}
            return get_type_hints(self.function, localns=closure)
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
            source = FunctionSource(method, Lookups())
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
