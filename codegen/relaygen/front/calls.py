"""Translates a call, whatever is called: a built-in, NumPy, a record's class or a function."""

import ast
import inspect
import sysconfig
from collections.abc import Hashable
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any

from relaygen import ir, types
from relaygen.errors import Unsupported
from relaygen.front import builtins, numpy_calls, operators, plain, remedies, values, views
from relaygen.front.builder import Builder
from relaygen.front.views import View
from relaygen.types import C64, ArrayType, RecordType
from relaymodel.lang.dispatch import numpy_name

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


def call(
    builder: Builder,
    callee: Any,
    operands: list[ir.Expr],
    keywords: dict[str, ir.Expr] | None = None,
    node: ast.expr | None = None,
) -> ir.Expr:
    """`node` is the callee as it was written."""
    keywords = keywords or {}
    if callable(callee) and (built_in := builtins.call(builder, callee, operands, keywords)):
        return built_in
    if isinstance(callee, FunctionType) and not _is_foreign(callee):
        return builder.callees.call(builder, callee, operands, keywords)
    if isinstance(callee, type) and isinstance(kind := types.of_class(callee), RecordType):
        maker = callee.__new__ if issubclass(callee, tuple) else getattr(callee, "__init__")  # noqa: B009
        builder.source.lookups.note(maker, "__defaults__", lambda: maker.__defaults__)
        arguments = bind(callee, operands, keywords)
        return plain.loosened(
            *plain.build_record(kind, [arguments[name] for name, _ in kind.fields])
        )
    name = numpy_name(callee)
    if name and not keywords and (ours := of_numpy(builder, name, operands)):
        return ours
    raise _not_callable(builder, callee, operands, keywords, ast.unparse(node) if node else "it")


def of_numpy(builder: Builder, name: str, operands: list[ir.Expr]) -> ir.Expr | None:
    return numpy_calls.call(builder, name, operands, partial(call, builder))


def value_method(
    builder: Builder, receiver: ir.Expr, name: str, operands: list[ir.Expr]
) -> ir.Expr:
    """A method of a c64 or an array."""
    element = types.innermost(receiver.type)
    if name == "conjugate" and receiver.type == C64 and not operands:
        return ir.RuntimeCall(C64, "conj", [receiver])
    is_place = isinstance(receiver.type, ArrayType) and not isinstance(receiver, View)
    if name == "fill" and is_place and types.is_value(element) and len(operands) == 1:
        return views.fill(receiver, plain.settle(operands[0], element, "the value to fill with"))
    if name == "copy" and operators.is_list(receiver) and not operands:
        return builtins.as_list(builder, receiver)
    function = numpy_calls.METHODS.get(name, "") if operators.is_ours(receiver) else ""
    if result := of_numpy(builder, function, [receiver, *operands]):
        return result
    raise Unsupported(
        f"{values.describe(receiver)} has no such method in firmware: {name}",
        f"A c64 has conjugate(), and an array, unlike a list, has fill, "
        f" {', '.join(numpy_calls.METHODS)}.",
    )


def bind(callee: Any, operands: list[ir.Expr], keywords: dict[str, ir.Expr]) -> dict[str, ir.Expr]:
    """Each parameter's argument, in the order of the definition."""
    try:
        bound = inspect.signature(callee, follow_wrapped=False).bind(*operands, **keywords)
    except TypeError as error:
        raise Unsupported(
            f"{callee.__name__}: {error}", "Pass the arguments that its definition names."
        ) from None
    bound.apply_defaults()
    owner = str(callee.__name__)
    return {
        name: value if isinstance(value, ir.Expr) else _default(value, (owner, name))
        for name, value in bound.arguments.items()
    }


def _default(value: object, label: values.Label) -> ir.Expr:
    return values.constant(value, label if isinstance(types.of_value(value), ArrayType) else None)


def _not_callable(
    builder: Builder, callee: Any, operands: list[ir.Expr], keywords: dict[str, ir.Expr], text: str
) -> Unsupported:
    written = ", ".join(map(remedies.spelling, [*operands, *keywords.values()]))
    reason = f"{text}() cannot be called in firmware"
    if isinstance(callee, Hashable) and callee in remedies.REPLACEMENTS and not keywords:
        name, ours = remedies.REPLACEMENTS[callee]
        try:
            instead = call(builder, ours, list(map(plain.settled, operands)))
        except Unsupported:
            instead = None
        remedy = f"Write `{name}({written})`{remedies.import_of(name)}."
        return Unsupported(f"{reason}: it computes in double precision", remedy, instead)
    if keywords and (numpy_name(callee) or getattr(callee, "__module__", "") == "builtins"):
        return Unsupported(
            f"{reason} with keywords", "Pass its operands by position, and no options."
        )
    return Unsupported(
        reason,
        "Use a function that docs/language.md lists, or one of your own, or move it to __init__.",
    )


def _is_foreign(function: FunctionType) -> bool:
    """Whether a refusal is better placed at the call than in the callee's own source."""
    module, file = function.__module__ or "", Path(function.__code__.co_filename)
    if file.is_relative_to(_STANDARD_LIBRARY) and "site-packages" not in file.parts:
        return True
    is_reset = function.__qualname__ == "Block.reset"
    return module.startswith(("numpy", "scipy", "relaymodel.lang")) and not is_reset
