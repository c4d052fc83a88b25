"""The exact text to write in place of what is refused."""

import ast
import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from relaygen import ir, types
from relaygen.types import Int, Type
from relaymodel import c64, maths, sqrt

_GROWS = (ast.Add, ast.Sub, ast.Mult, ast.LShift)
_PASSES_ON = (ast.RShift, ast.FloorDiv)


def _from_maths(*names: str) -> dict[Any, tuple[str, Callable[..., Any]]]:
    return {getattr(math, name): (name, getattr(maths, name)) for name in names}


def _from_numpy(**names: str) -> dict[Any, tuple[str, Callable[..., Any]]]:
    return {getattr(math, own): (f"np.{name}", getattr(np, name)) for own, name in names.items()}


# A function that computes in double precision: the name of ours, and ours.
REPLACEMENTS: dict[Any, tuple[str, Callable[..., Any]]] = {
    **_from_maths("sin", "cos", "asin", "acos", "atan2", "exp", "log"),
    **_from_numpy(tan="tan", tanh="tanh", atan="arctan", hypot="hypot", pow="power"),
    **_from_numpy(log2="log2", log10="log10", degrees="degrees", radians="radians"),
    math.sqrt: ("sqrt", sqrt),
    math.fabs: ("abs", abs),
    math.fsum: ("sum", sum),
    cmath.phase: ("phase", maths.phase),
    complex: ("c64", c64),
}


def import_of(name: str) -> str:
    """Words that say where a replacement comes from, if it is not built in."""
    if name.startswith("np."):
        return ", with `import numpy as np`"
    home = "relaymodel.maths" if name in maths.__all__ else "relaymodel"
    return "" if name in ("abs", "sum") else f", with `from {home} import {name}`"


def spelling(expr: ir.Expr) -> str:
    return ast.unparse(expr.source) if expr.source else "..."


def converted(expr: ir.Expr, kind: Type) -> str:
    """The expression as a `kind`, in a form that neither wraps on the way nor at the end."""
    source, text = expr.type, spelling(expr)
    if not isinstance(source, Int) or source.plain:
        return f"{kind}({text})"
    if not isinstance(kind, Int):
        is_narrow = source.bits == 16 and _may_wrap(expr)
        return f"{kind}({ast.unparse(_widened(expr, types.I32)) if is_narrow else text})"
    if kind.holds(source.span):
        return ast.unparse(_widened(expr, kind))
    if kind.holds(ir.span_of(expr)):
        return f"{kind}({text})"
    low, high = max(kind.span[0], source.span[0]), min(kind.span[1], source.span[1])
    return f"{kind}(clamp({text}, {low}, {high}))"


def _may_wrap(expr: ir.Expr) -> bool:
    if not isinstance(expr, ir.Operation) or not isinstance(expr.source, ast.BinOp):
        return False
    if isinstance(expr.source.op, _GROWS) and expr.span is None:
        return True
    return isinstance(expr.source.op, _GROWS + _PASSES_ON) and any(map(_may_wrap, expr.operands))


def _widened(expr: ir.Expr, kind: Type) -> ast.expr:
    """`h * z` becomes `i32(h) * i32(z)`: `i32(h * z)` would keep the product's wrap-around."""
    node = expr.source or ast.Constant(...)
    if not (_may_wrap(expr) and isinstance(node, ast.BinOp)):
        return ast.Call(ast.Name(str(kind)), [node], [])
    left, right = (
        _widened(operand, kind) if operand.source and operand.type == expr.type else written
        for operand, written in zip(ir.children(expr), (node.left, node.right), strict=True)
    )
    return ast.BinOp(left, node.op, right)
