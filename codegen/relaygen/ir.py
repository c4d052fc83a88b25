"""The typed representation that the stages hand to one another."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from relaygen.errors import Location
from relaygen.types import BlockType, Int, Type

Span: TypeAlias = tuple[int, int]  # the least and the greatest value of an integer


@dataclass(eq=False)
class Variable:
    name: str
    type: Type
    span: Span | None = None
    alias: Expr | None = None  # the array or block that this is another name for
    borrowed: bool = False  # a record that is a const reference


@dataclass(eq=False)
class Expr:
    type: Type
    span: Span | None = field(default=None, kw_only=True)  # None: all that the type holds
    source: ast.expr | None = field(default=None, kw_only=True)  # for the wording of a remedy


@dataclass(eq=False)
class Constant(Expr):
    value: Any
    label: tuple[BlockType | str, str] | None = None  # its block or module, and its name there
    note: str = ""  # the Python that it was folded from


@dataclass(eq=False)
class Name(Expr):
    variable: Variable


@dataclass(eq=False)
class Field(Expr):
    base: Expr
    name: str


@dataclass(eq=False)
class Index(Expr):
    base: Expr
    index: Expr


@dataclass(eq=False)
class Operation(Expr):
    """An operator in Python's spelling (`+`, `<`, `and`, `not`), or `neg`, `if` or `convert`."""

    operator: str
    operands: list[Expr]


@dataclass(eq=False)
class RuntimeCall(Expr):
    """A call to a function of firmware/runtime."""

    name: str
    operands: list[Expr]


@dataclass(eq=False)
class Construct(Expr):
    """A c64 or a NamedTuple, built from its fields."""

    operands: list[Expr]


@dataclass(eq=False)
class Call(Expr):
    function: Function
    operands: list[Expr]


@dataclass(frozen=True)
class Origin:
    """The Python line that a statement came from, and the author's comments on it."""

    location: Location
    above: tuple[str, ...] = ()
    beside: str = ""


@dataclass(eq=False)
class Statement:
    origin: Origin | None = field(default=None, kw_only=True)


@dataclass(eq=False)
class Declare(Statement):
    variable: Variable
    value: Expr | None = None
    constant: bool = False


@dataclass(eq=False)
class Assign(Statement):
    target: Expr
    value: Expr


@dataclass(eq=False)
class Evaluate(Statement):
    value: Expr


@dataclass(eq=False)
class If(Statement):
    condition: Expr
    body: list[Statement]
    otherwise: list[Statement]
    invented: bool = field(default=False, kw_only=True)  # the Python has no such branch


@dataclass(eq=False)
class For(Statement):
    counter: Variable
    start: Expr
    stop: Expr
    stride: int  # with `step`, the least that it can be
    body: list[Statement]
    step: Expr | None = None  # a stride that depends on an outer counter


@dataclass(eq=False)
class Jump(Statement):
    keyword: Literal["break", "continue"]


@dataclass(eq=False)
class Return(Statement):
    value: Expr | None


Path: TypeAlias = tuple[Variable, tuple[str, ...]]  # a variable, and the fields below it


class Lookup(NamedTuple):
    """Something outside the block that was translated in, and that may be changed afterwards."""

    read: Callable[[], object]
    value: object
    contents: object  # of a container, as they were
    location: Location | None  # of its use, if a block's state could be reached through it


@dataclass
class Effects:
    reads: set[Path] = field(default_factory=set)
    writes: set[Path] = field(default_factory=set)

    def include(self, other: Effects) -> None:
        self.reads |= other.reads
        self.writes |= other.writes


@dataclass(eq=False)
class Function:
    """A Python function, translated for one set of argument types."""

    name: str
    owner: BlockType | str  # the block whose method it is, or its module
    parameters: list[Variable]
    result: Type
    doc: str = ""
    location: Location | None = None  # None for the reset that a block inherits
    body: list[Statement] = field(default_factory=list)
    effects: Effects = field(default_factory=Effects)


@dataclass(frozen=True)
class Member:
    """A field of a block's struct. `initial` keeps the starting value of a state for `reset`."""

    name: str
    type: Type
    role: Literal["setting", "state", "initial", "block"]
    attribute: str
    comment: str = ""


@dataclass(eq=False)
class Program:
    root: BlockType
    step: Function
    reset: Function
    functions: list[Function]  # each after all that it calls
    structs: dict[BlockType, list[Member]] = field(default_factory=dict)  # likewise
    # The starting values that `reset` spells out, and so cannot take from a setting.
    fixed_starts: dict[tuple[BlockType, str], object] = field(default_factory=dict)
    lookups: list[Lookup] = field(default_factory=list)
    tables: list[Any] = field(default_factory=list)  # the constant arrays that were translated in
    converting: set[Type] = field(default_factory=set)  # blocks whose stores convert in Python


def span_of(expr: Expr) -> Span:
    if isinstance(expr, Constant):
        return int(expr.value), int(expr.value)
    assert isinstance(expr.type, Int)
    return expr.span or expr.type.span


def is_literal(expr: Expr) -> bool:
    """Whether C++ spells out its value, which then need not have the expression's type."""
    return isinstance(expr, Constant) and not expr.label


def is_borrowed(expr: Expr) -> bool:
    """Whether it is a record that is reached through a const reference, or part of one."""
    while isinstance(expr, Field):
        expr = expr.base
    return isinstance(expr, Name) and expr.variable.borrowed


def name_of(variable: Variable) -> Name:
    return Name(variable.type, variable, span=variable.span)


def children(expr: Expr) -> list[Expr]:
    if isinstance(expr, Field):
        return [expr.base]
    if isinstance(expr, Index):
        return [expr.base, expr.index]
    return getattr(expr, "operands", [])


def expressions(statement: Statement) -> list[Expr]:
    """The statement's own expressions, without those of the statements inside it."""
    match statement:
        case Assign():
            return [statement.value, statement.target]
        case Declare() | Evaluate() | Return():
            return [statement.value] if statement.value else []
        case If():
            return [statement.condition]
        case For():
            return [statement.start, statement.stop, *filter(None, [statement.step])]
    return []


def bodies(statement: Statement) -> list[list[Statement]]:
    if isinstance(statement, If):
        return [statement.body, statement.otherwise]
    return [statement.body] if isinstance(statement, For) else []


def walk(body: list[Statement]) -> Iterator[Statement]:
    for statement in body:
        yield statement
        for inner in bodies(statement):
            yield from walk(inner)


def nodes(*roots: Expr) -> Iterator[Expr]:
    """Each expression, and then those inside it from left to right."""
    pending = list(reversed(roots))
    while pending:
        yield (expr := pending.pop())
        pending += children(expr)[::-1]


def all_nodes(body: list[Statement]) -> Iterator[Expr]:
    return nodes(*(expr for statement in walk(body) for expr in expressions(statement)))
