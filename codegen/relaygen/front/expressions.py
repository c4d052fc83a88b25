"""Gives each Python expression its type."""

from __future__ import annotations

import ast
import inspect
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from types import FunctionType
from typing import Any, Protocol

from relaygen import ir, types
from relaygen.errors import Refusal, Unsupported
from relaygen.front import builtins, effects, rules
from relaygen.front.scope import Scope
from relaygen.front.source import FunctionSource
from relaygen.types import BOOL, C64, F32, PYTHON_OBJECT, ArrayType, BlockType, Int, RecordType

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
SYMBOLS: dict[type[ast.AST], str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%",
    ast.Pow: "**", ast.MatMult: "@", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^",
    ast.LShift: "<<", ast.RShift: ">>", ast.And: "and", ast.Or: "or",
    ast.USub: "neg", ast.UAdd: "pos", ast.Invert: "~", ast.Not: "not",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
    ast.Is: "is", ast.IsNot: "is not", ast.In: "in", ast.NotIn: "not in",
}  # fmt: skip
_MISSING = object()
# What to write in place of a Python or NumPy value, by the name of its type.
_SPELLINGS = {
    **dict.fromkeys(("list", "tuple", "ndarray"), "array(f32, ...)"),
    **dict.fromkeys(("int32", "int64"), "int(...)"),
    **dict.fromkeys(("bool", "bool_"), "bool(...)"),
    **dict.fromkeys(("complex", "complex128"), "c64(...)"),
    "str": "Mode.FAST",
}


class Callees(Protocol):
    """Where calls lead. An expression needs their translations, and not how they are made."""

    def call(
        self, function: FunctionType, operands: list[ir.Expr], keywords: dict[str, ir.Expr]
    ) -> ir.Expr: ...

    def construct(
        self, record: RecordType, operands: list[ir.Expr], keywords: dict[str, ir.Expr]
    ) -> ir.Expr: ...


class ExpressionTyper:
    def __init__(self, functions: Callees, source: FunctionSource, scope: Scope) -> None:
        self.functions, self.source, self.scope = functions, source, scope

    @contextmanager
    def at(self, node: ast.AST) -> Iterator[None]:
        """Locate at `node` any refusal that has no location yet."""
        try:
            yield
        except Unsupported as error:
            raise Refusal(self.source.file.location(node), error.reason, error.remedy) from None

    def __call__(self, node: ast.expr) -> ir.Expr:
        expr = self.assigned(node)
        if isinstance(expr, ir.RuntimeCall) and expr.name == "zeros":
            raise Refusal(
                self.source.file.location(node),
                "this array has no name",
                "Assign zeros(...) to a name first.",
            )
        return expr

    def assigned(self, node: ast.expr) -> ir.Expr:
        """The right side of an assignment, the one place where a new array may stand."""
        with self.at(node):
            expr = self._translate(node)
        if isinstance(expr, ir.Constant) and not expr.label and _was_folded(node):
            return replace(expr, note=ast.unparse(node))
        return expr

    def condition(self, node: ast.expr) -> ir.Expr:
        with self.at(node):
            return rules.expect(self(node), BOOL, "a condition")

    def _translate(self, node: ast.expr) -> ir.Expr:
        match node:
            case ast.Constant():
                return rules.constant(node.value)
            case ast.Name(id=name) if name in self.source.locals:
                return ir.name_of(self.scope.read(name))
            case ast.Name(id=name):
                return rules.constant(self.source.lookup(name), (self.source.module, name))
            case ast.Attribute():
                return self._attribute(self(node.value), node.attr)
            case ast.Subscript():
                return self._subscript(self(node.value), node.slice)
            case ast.UnaryOp():
                return rules.unary(SYMBOLS[type(node.op)], self(node.operand))
            case ast.BinOp():
                return rules.binary(SYMBOLS[type(node.op)], self(node.left), self(node.right))
            case ast.BoolOp():
                return self._logical(SYMBOLS[type(node.op)], node.values)
            case ast.Compare():
                return self._compare(node)
            case ast.IfExp():
                condition = self.condition(node.test)
                if isinstance(condition, ir.Constant):
                    return self(node.body if condition.value else node.orelse)
                return rules.select(condition, self(node.body), self(node.orelse))
            case ast.Call():
                return self._call(node)
        raise Unsupported("a tuple has no type in firmware", "Declare a NamedTuple and build that.")

    def _logical(self, symbol: str, nodes: list[ast.expr]) -> ir.Expr:
        operands = []
        for node in nodes:
            operands.append(operand := self.condition(node))
            if isinstance(operand, ir.Constant) and operand.value == (symbol == "or"):
                break  # Python never reaches the rest, which may not make sense for this block
        return rules.logical(symbol, operands)

    def _compare(self, node: ast.Compare) -> ir.Expr:
        symbols = [SYMBOLS[type(op)] for op in node.ops]
        if "in" in symbols or "not in" in symbols:
            choices = node.comparators[0]
            if len(symbols) > 1 or not isinstance(choices, ast.Tuple):
                raise Unsupported("`in` needs its choices written out", "Write `x in (A, B)`.")
            found = self.equals_any(self(node.left), choices.elts)
            return found if symbols == ["in"] else rules.unary("not", found)
        operands = [self(operand) for operand in (node.left, *node.comparators)]
        for shared in operands[1:-1]:
            effects.require_pure(shared)
        pairs = zip(symbols, pairwise(operands), strict=True)
        return rules.logical("and", [rules.compare(symbol, *pair) for symbol, pair in pairs])

    def equals_any(self, subject: ir.Expr, choices: list[ast.expr]) -> ir.Expr:
        pure = effects.require_pure
        tests = [rules.compare("==", pure(subject), pure(self(choice))) for choice in choices]
        if any(isinstance(test, ir.Constant) and test.value for test in tests):
            return rules.constant(True)
        return rules.logical("or", tests)

    def _subscript(self, base: ir.Expr, node: ast.expr) -> ir.Expr:
        if isinstance(node, ast.Tuple):
            raise Unsupported("an array takes one index at a time", "Write m[row][column].")
        index = self(node)
        if not isinstance(index.type, Int):
            raise Unsupported(
                f"an index must be an integer, not {rules.describe(index)}",
                "Write i16(...) around it.",
            )
        position = rules.known(index)
        if base.type == PYTHON_OBJECT and isinstance(base, ir.Constant) and position:
            return rules.fold(_item, base, position)
        if not isinstance(base.type, ArrayType):
            raise Unsupported(
                f"{rules.describe(base)} cannot be indexed in firmware",
                "Make it an array: array(f32, values). Read a NamedTuple's fields by name.",
            )
        if position and not 0 <= position.value < base.type.length:
            raise Unsupported(
                f"index {position.value} is outside an array of {base.type.length}",
                "Indices run from 0; the last element is a[len(a) - 1].",
            )
        return ir.Index(base.type.element, base, index)

    def _attribute(self, base: ir.Expr, name: str) -> ir.Expr:
        kind = base.type
        if isinstance(base, ir.Constant):
            value = getattr(base.value, name, _MISSING)
            if value is not _MISSING:
                is_table = isinstance(types.of_value(value), ArrayType)
                owner = getattr(base.value, "__name__", "").rpartition(".")[2]
                return rules.constant(value, (owner, name) if is_table else None)
        elif isinstance(kind, types.EnumType) and name == "value":
            raise Unsupported(
                "a member's value is a plain int, which firmware cannot hold",
                f"Make {kind} an IntEnum, and write i16(member).",
            )
        elif kind == C64 and name in ("real", "imag"):
            return ir.Field(F32, base, name)
        elif isinstance(kind, BlockType | RecordType):
            if name in dict(kind.fields):
                return ir.Field(dict(kind.fields)[name], base, name)
            if isinstance(kind, BlockType) and (found := _instance_constant(kind, name)):
                effects.require_pure(base)
                return found
            member = inspect.getattr_static(kind.cls, name, _MISSING)
            if isinstance(member, property) and isinstance(member.fget, FunctionType):
                return self.functions.call(member.fget, [base], {})
            if member is not _MISSING:
                effects.require_pure(base)
                label = (kind, name) if isinstance(kind, BlockType) else None
                return rules.constant(getattr(kind.cls, name), label)
        raise Unsupported(
            f"{rules.describe(base)} has no attribute {name}",
            "Check the spelling. A block's attributes are all created in __init__.",
        )

    def _call(self, node: ast.Call) -> ir.Expr:
        callee, receiver = self._callee(node.func)
        operands = [self(argument) for argument in node.args]
        keywords = {str(keyword.arg): self(keyword.value) for keyword in node.keywords}
        if isinstance(callee, str) and receiver and not keywords:
            return builtins.method(receiver, callee, operands)
        if callable(callee) and not keywords and (built_in := builtins.call(callee, operands)):
            return built_in
        if isinstance(callee, FunctionType) and not _is_foreign(callee):
            return self.functions.call(
                callee, [receiver, *operands] if receiver else operands, keywords
            )
        if isinstance(callee, type) and isinstance(kind := types.of_class(callee), RecordType):
            return self.functions.construct(kind, operands, keywords)
        raise Unsupported(
            f"{ast.unparse(node.func)}() cannot be called in firmware",
            "Use relaymodel.maths or a function written in the subset, or move it to __init__. "
            "Built-in functions take no keywords.",
        )

    def _callee(self, node: ast.expr) -> tuple[object, ir.Expr | None]:
        """What is called, and the value that is passed as its `self`."""
        match node:
            case ast.Attribute(value=ast.Call(func=ast.Name(id="super"), args=[])):
                receiver: ir.Expr = ir.name_of(self.scope.read(self.source.tree.args.args[0].arg))
                if (
                    not isinstance(receiver.type, BlockType)
                    or "__class__" not in self.source.closure
                ):
                    return None, None
                parent = super(self.source.closure["__class__"], receiver.type.cls)
                return getattr(parent, node.attr, None), receiver
            case ast.Attribute():
                receiver = self(node.value)
                kind = receiver.type
                if kind == C64 or isinstance(kind, ArrayType):
                    return node.attr, receiver
                if isinstance(kind, BlockType | RecordType):
                    member = inspect.getattr_static(kind.cls, node.attr, None)
                    shadowed = isinstance(kind, BlockType) and node.attr in dict(kind.constants)
                    if isinstance(member, FunctionType) and not shadowed:
                        return member, receiver
                callee = self._attribute(receiver, node.attr)
            case _:
                callee = self(node)
        if isinstance(callee.type, BlockType):
            raise Unsupported("a block is not callable", f"Write {ast.unparse(node)}.step(...).")
        is_object = callee.type == PYTHON_OBJECT and isinstance(callee, ir.Constant)
        return getattr(callee, "value", None) if is_object else None, None


def _instance_constant(kind: BlockType, name: str) -> ir.Constant | None:
    if name in dict(kind.constants):
        return rules.constant(dict(kind.constants)[name], (kind, name))
    if name in dict(kind.python_only):
        held = dict(kind.python_only)[name]
        spelling = _SPELLINGS.get(held, "f32(...)")
        raise Unsupported(
            f"{kind}.{name} is a Python {held}, which firmware cannot hold",
            f"Give it a type in __init__, such as `self.{name} = {spelling}`.",
        )
    return None


def _item(sequence: Any, index: int) -> Any:
    if not isinstance(sequence, tuple) or not -len(sequence) <= index < len(sequence):
        raise ValueError(f"{type(sequence).__name__} is not a tuple with an item {index}")
    return sequence[index]


def _is_foreign(function: FunctionType) -> bool:
    """Whether a refusal is better placed at the call than in the callee's own source."""
    module, file = function.__module__ or "", Path(function.__code__.co_filename)
    if file.is_relative_to(_STANDARD_LIBRARY) and "site-packages" not in file.parts:
        return True
    is_reset = function.__qualname__ == "Block.reset"
    return module.startswith(("numpy", "scipy", "relaymodel.lang")) and not is_reset


def _was_folded(node: ast.expr) -> bool:
    """Whether a constant's value alone would hide something that the author wrote."""
    if isinstance(node, ast.Call) and len(node.args) == 1 and ast.unparse(node.func) != "len":
        return False  # a conversion keeps the note of its argument
    return any(isinstance(inner, ast.Name | ast.BinOp) for inner in ast.walk(node))
