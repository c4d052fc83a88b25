"""Prints one lowered function as C++."""

from collections.abc import Mapping
from typing import Any

from relaygen import ir, types
from relaygen.back import syntax
from relaygen.back.names import Names, Namespace, identifier
from relaygen.front.effects import path_of
from relaygen.types import ArrayType, BlockType, Int, RecordType, Type

_ATOM, _UNARY = 16, 15
_PRECEDENCE = {
    "*": 13, "/": 13, "%": 13, "+": 12, "-": 12, "<<": 11, ">>": 11,
    "<": 10, "<=": 10, ">": 10, ">=": 10, "==": 10, "!=": 10,
    "&": 8, "^": 7, "|": 6, "and": 5, "or": 4, "if": 3,
}  # fmt: skip
_SPELLING = {"and": "&&", "or": "||", "not": "!", "neg": "-"}
# Compilers and reviewers both want brackets round any operator inside these.
_BRACKETS_ITS_OPERANDS = ("<<", ">>", "&", "^", "|")
_TAKES_NO_TYPE = ("at", "to_bits", "fill", "copy")
_COUNTER_NAMES = "ijkmn"
_COMMENT_COLUMN = 72


def value_literal(value: Any, kind: Type, names: Names) -> str:
    """A constant of any value type, as an expression."""
    if inner := syntax.parts(value, kind):
        fields = ", ".join(value_literal(*part, names) for part in inner)
        return f"{_constructor(kind, names)}({fields})"
    return syntax.literal(value, kind, names)


def _constructor(kind: Type, names: Names) -> str:
    return names.constructor(kind) if isinstance(kind, RecordType) else "rs::complex"


class FunctionPrinter:
    def __init__(
        self, function: ir.Function, names: Names, exported: bool, cited: Mapping[str, str]
    ) -> None:
        self.function, self.names, self.exported = function, names, exported
        self._cited = cited  # what to call each Python file
        self._locals: dict[ir.Variable, str] = {}
        self._visible = set(names.taken)
        self._authors = {
            identifier(node.variable.name)
            for node in ir.all_nodes(function.body)
            if isinstance(node, ir.Name)
        }
        self._parameters = [self._declarator(parameter) for parameter in function.parameters]

    def signature(self) -> str:
        result, name = self.names.type(self.function.result), self.names.function(self.function)
        parameters = ", ".join(self._parameters) or "void"
        return f"{'' if self.exported else 'static '}{result} {name}({parameters})"

    def definition(self) -> list[str]:
        location = self.function.location
        return [
            *syntax.comment(self.function.doc, "///"),
            *self._line(self.signature(), 0, ir.Origin(location) if location else None),
            "{",
            *self._suite(self.function.body, 1),
            "}",
        ]

    def _declare(self, variable: ir.Variable) -> str:
        wanted = variable.name
        if wanted == "_":
            free = (name for name in _COUNTER_NAMES if name not in self._visible | self._authors)
            wanted = next(free, "index")
        name = self._locals[variable] = Namespace(self._visible).name(variable, wanted)
        self._visible.add(name)
        return name

    def _declarator(self, variable: ir.Variable) -> str:
        """A parameter or an alias: blocks go by pointer, arrays and long records by reference."""
        name, kind = self._declare(variable), variable.type
        element = self.names.type(types.innermost(kind))
        if variable.borrowed:
            return f"const {element} &{name}"
        const = "" if self._may_change(variable) else "const "
        if isinstance(kind, ArrayType):
            return f"{const}{element} (&{name}){syntax.dimensions(kind)}"
        return f"{const}{element} *{name}" if isinstance(kind, BlockType) else f"{element} {name}"

    def _may_change(self, variable: ir.Variable) -> bool:
        path = path_of(ir.name_of(variable))
        if path is None or path[0] not in self.function.parameters:
            return path is not None  # a module's table, or a local array
        return self.exported or any(root is path[0] for root, _ in self.function.effects.writes)

    def _suite(self, body: list[ir.Statement], depth: int) -> list[str]:
        outside = set(self._visible)
        lines = []
        for statement in body:
            above = statement.origin.above if statement.origin else ()
            lines += [syntax.INDENT * depth + line for line in syntax.comment("\n".join(above))]
            lines += self._statement(statement, depth)
        self._visible = outside
        return lines

    def _line(self, code: str, depth: int, origin: ir.Origin | None) -> list[str]:
        margin = syntax.INDENT * depth
        lines = [margin + part for part in syntax.wrap(code, syntax.WIDTH - len(margin))]
        if origin:
            place = f"{self._cited[origin.location.file]}:{origin.location.line}"
            text = syntax.safe(f"{origin.beside} ({place})" if origin.beside else place)
            lines[-1] = f"{lines[-1]:{_COMMENT_COLUMN - 2}}  // {text}"
        return lines

    def _statement(self, statement: ir.Statement, depth: int) -> list[str]:
        if isinstance(statement, ir.If):
            return self._if(statement, depth)
        if isinstance(statement, ir.For):
            return self._for(statement, depth)
        return self._line(f"{self._simple(statement)};", depth, statement.origin)

    def _if(self, statement: ir.If, depth: int, opening: str = "") -> list[str]:
        margin = syntax.INDENT * depth
        head = f"{opening}if ({self._expr(statement.condition)}) {{"
        lines = self._line(head, depth, statement.origin) + self._suite(statement.body, depth + 1)
        match statement.otherwise:
            case [ir.If() as inner] if not (inner.origin and inner.origin.above):
                return lines + self._if(inner, depth, "} else ")
            case [_, *_]:
                lines += [f"{margin}}} else {{", *self._suite(statement.otherwise, depth + 1)]
        return [*lines, f"{margin}}}"]

    def _for(self, loop: ir.For, depth: int) -> list[str]:
        start, stop = self._expr(loop.start), self._expr(loop.stop, _PRECEDENCE["+"])
        kind, name = self.names.type(loop.counter.type), self._declare(loop.counter)
        sign, test = ("+", "<") if loop.stride > 0 else ("-", ">")
        stride = self._expr(loop.step, _PRECEDENCE["*"]) if loop.step else abs(loop.stride)
        advance = f"{name} = {kind}({name} {sign} {stride})"
        if stride == 1:
            advance = f"{sign}{sign}{name}"
        head = f"for ({kind} {name} = {start}; {name} {test} {stop}; {advance}) {{"
        lines = self._line(head, depth, loop.origin) + self._suite(loop.body, depth + 1)
        self._visible.remove(name)
        return [*lines, syntax.INDENT * depth + "}"]

    def _simple(self, statement: ir.Statement) -> str:
        match statement:
            case ir.Declare(variable=variable, value=ir.Expr() as value) if variable.alias:
                return f"{self._declarator(variable)} = {self._argument(value)}"
            case ir.Declare(variable=variable, value=ir.Expr() as value) if variable.borrowed:
                return f"{self._declarator(variable)} = {self._expr(value)}"
            case ir.Declare(variable=variable, value=value):
                declared = syntax.declarator(self._declare(variable), variable.type, self.names)
                const = "const " if statement.constant else ""
                return f"{const}{declared} = {self._expr(value)}" if value else declared
            case ir.Assign():
                return self._assignment(self._expr(statement.target), statement.value)
            case ir.Evaluate(value=value):
                discards = value.type != types.VOID
                return f"(void){self._expr(value, _UNARY)}" if discards else self._expr(value)
            case ir.Return(value=value):
                return f"return {self._expr(value)}" if value else "return"
        assert isinstance(statement, ir.Jump)
        return statement.keyword

    def _assignment(self, target: str, value: ir.Expr) -> str:
        match value:
            case ir.Operation(
                types.F32 | Int(bits=32), "+" | "-" | "*" as symbol, [left, right]
            ) if self._expr(left) == target:
                return f"{target} {symbol}= {self._expr(right)}"
        return f"{target} = {self._expr(value)}"

    def _expr(self, expr: ir.Expr, at_least: int = 0) -> str:
        text, precedence = self._with_precedence(expr)
        return text if precedence >= at_least else f"({text})"

    def _with_precedence(self, expr: ir.Expr) -> tuple[str, int]:
        match expr:
            case ir.Constant():
                text = self._constant(expr)
                return text, _UNARY - 1 if text.startswith("-") else _ATOM
            case ir.Name():
                return self._locals[expr.variable], _ATOM
            case ir.Field():
                is_pointer = isinstance(expr.base, ir.Name) and isinstance(
                    expr.base.type, BlockType
                )
                arrow = "->" if is_pointer else "."
                return f"{self._expr(expr.base, _ATOM)}{arrow}{identifier(expr.name)}", _ATOM
            case ir.Index():
                return f"{self._expr(expr.base, _ATOM)}[{self._expr(expr.index)}]", _ATOM
            case ir.Operation() if expr.operator != "convert":
                return self._operation(expr)
            case ir.Call():
                arguments = ", ".join(map(self._argument, expr.operands))
                return f"{self.names.function(expr.function)}({arguments})", _ATOM
        return f"{self._callee(expr)}({', '.join(map(self._expr, ir.children(expr)))})", _ATOM

    def _callee(self, expr: ir.Expr) -> str:
        if isinstance(expr, ir.Construct):
            return _constructor(expr.type, self.names)
        if not isinstance(expr, ir.RuntimeCall):
            return self.names.type(expr.type)
        first = expr.operands[0]
        deduced = expr.name in _TAKES_NO_TYPE or not (
            ir.is_literal(first) or first.type == types.F32
        )
        if isinstance(expr.type, Int) and not deduced:
            return f"rs::{expr.name}<{self.names.type(expr.type)}>"
        return f"rs::{expr.name}"

    def _argument(self, expr: ir.Expr) -> str:
        needs_address = isinstance(expr.type, BlockType) and not isinstance(expr, ir.Name)
        return "&" * needs_address + self._expr(expr)

    def _constant(self, constant: ir.Constant) -> str:
        if constant.label:
            return self.names.constant(constant)
        text = value_literal(constant.value, constant.type, self.names)
        is_named = isinstance(constant.type, types.EnumType)
        return (
            f"{text} /* {syntax.safe(constant.note)} */" if constant.note and not is_named else text
        )

    def _operation(self, expr: ir.Operation) -> tuple[str, int]:
        symbol, operands = _SPELLING.get(expr.operator, expr.operator), expr.operands
        if len(operands) == 1:
            return symbol + self._expr(operands[0], _ATOM), _UNARY
        level = _PRECEDENCE[expr.operator]
        if expr.operator == "if":
            condition, chosen, otherwise = (self._expr(x, level + 1) for x in operands)
            return f"{condition} ? {chosen} : {otherwise}", level
        if expr.operator in _BRACKETS_ITS_OPERANDS:
            first = others = _UNARY - 1
        elif expr.type == types.BOOL:
            is_logic = expr.operator in ("and", "or")
            compares_flags = not is_logic and operands[0].type == types.BOOL
            first = others = _ATOM if compares_flags else _PRECEDENCE["<" if is_logic else "<<"]
        else:
            first, others = level, level + 1  # float addition is not associative
        texts = [self._expr(operands[0], first), *(self._expr(x, others) for x in operands[1:])]
        return f" {symbol} ".join(texts), level
