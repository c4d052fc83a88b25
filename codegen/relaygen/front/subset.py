"""Refuses the syntax that has no translation, before any types are looked at."""

import ast
from collections.abc import Iterator

from relaygen.errors import Refusal
from relaygen.front.source import FunctionSource

_USE_A_FLAG = "Return a flag, or check the settings in __init__."
_USE_A_HELPER = "Define a function at the top level of the module, or a method."

_REFUSED: dict[tuple[type[ast.AST], ...], tuple[str, str]] = {
    (ast.While,): (
        "a while loop has no known bound",
        "Write `for _ in range(LIMIT):` and break when done. For a size that doubles, "
        "write `for stage in range(STAGES):` and then `size = 1 << stage`.",
    ),
    (ast.Try, ast.TryStar, ast.Raise, ast.Assert): ("firmware has no exceptions", _USE_A_FLAG),
    (ast.Set, ast.Dict, ast.SetComp, ast.DictComp): (
        "a set or a dict allocates memory",
        "Use a tuple, or an array that an IntEnum indexes.",
    ),
    (ast.Lambda, ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef): (
        "a nested definition cannot be translated",
        _USE_A_HELPER,
    ),
    (ast.Global, ast.Nonlocal): (
        "state outside a block cannot be translated",
        "Keep it in an attribute of the block.",
    ),
    (ast.Import, ast.ImportFrom): ("firmware cannot import", "Import at the top of the module."),
    (ast.Yield, ast.YieldFrom, ast.Await): (
        "a step cannot be suspended",
        "Keep its progress in attributes, and do a little each sample.",
    ),
    (ast.NamedExpr,): ("`:=` hides an assignment", "Assign in a statement of its own."),
    (ast.Starred,): ("`*` unpacking cannot be translated", "Name each value."),
    (ast.JoinedStr,): ("firmware has no strings", "Use an enum."),
    (ast.With, ast.Delete): ("this statement cannot be translated", "Move it to __init__."),
    (ast.MatchSequence, ast.MatchMapping, ast.MatchClass, ast.MatchSingleton): (
        "this pattern cannot be translated",
        "Match enum members or integers, joined by `|`, or `_`.",
    ),
}
_BY_NODE = {kind: refusal for kinds, refusal in _REFUSED.items() for kind in kinds}


def check(source: FunctionSource) -> list[Refusal]:
    """A refusal for each construct that lies outside the subset."""
    return [Refusal(source.file.location(node), *why) for node, why in _violations(source.tree)]


def _violations(function: ast.FunctionDef) -> Iterator[tuple[ast.AST, tuple[str, str]]]:
    if function.args.vararg or function.args.kwarg:
        yield function, ("the number of arguments is not fixed", "Name each argument.")
    spread: set[ast.AST] = set()  # `[*a, x]` is a join
    for node in (node for statement in function.body for node in ast.walk(statement)):
        if isinstance(node, ast.List) and isinstance(node.ctx, ast.Load):
            spread.update(item for item in node.elts if isinstance(item, ast.Starred))
        if type(node) in _BY_NODE and node not in spread:
            yield node, _BY_NODE[type(node)]
        match node:
            case ast.For(orelse=[first, *_]):
                yield first, ("`for ... else` cannot be translated", "Set a flag before `break`.")
            case ast.keyword(arg=None):
                yield node, ("`**` unpacking cannot be translated", "Name each value.")
            case ast.match_case(guard=ast.expr() as guard):
                yield guard, ("a guard cannot be translated", "Put an `if` inside the case.")
            case ast.MatchAs(name=str()):
                yield node, ("a capture pattern cannot be translated", "Write `case _:`.")
