"""The 16-bit words that a design's state, tables, code and stack take on the chip."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Any

from relaygen import ir, types
from relaygen.back import layout
from relaygen.cost import prices
from relaygen.cost.prices import WORDS
from relaygen.types import ArrayType, BlockType, Int, RecordType, Type
from relaymodel import Block
from relaymodel.lang.plain import record_parts

_POINTER = 2
_RETURN_ADDRESS = 2
_TEMPORARIES = 8  # words of each frame, for results and arguments that no register holds
_RUNTIME_FRAME = 16  # of a division or a square root


@dataclass(frozen=True)
class Footprint:
    """In words. Those by block are by its class, or by the module of a plain function."""

    state: Counter[str]  # with the settings and the padding
    code: Counter[str]
    tables: int  # constant arrays, and the starting values of arrays
    start_up: int  # the code that loads the settings
    stack: int


def footprint(program: ir.Program, block: Block) -> Footprint:
    code: Counter[str] = Counter()
    for function in program.functions:
        code[str(function.owner)] += _code(function)
    constants = {
        id(node.value): node.type
        for function in program.functions
        for node in ir.all_nodes(function.body)
        if isinstance(node, ir.Constant) and node.label and isinstance(node.type, ArrayType)
    }
    sizes = _Sizes(program)
    start_up, starting_tables = sizes.starting_values(block, program.root)
    return Footprint(
        sizes.state(program.root),
        code,
        starting_tables + sum(map(sizes.words, constants.values())),
        start_up,
        sizes.stack(),
    )


class _Sizes:
    """As cl2000 lays data out: a flag takes a word, and 32 bits start at an even address."""

    def __init__(self, program: ir.Program) -> None:
        self.program = program

    def words(self, kind: Type) -> int:
        return self._placed(kind)[0]

    def _placed(self, kind: Type) -> tuple[int, int]:
        """The size and the alignment."""
        if isinstance(kind, ArrayType):
            size, alignment = self._placed(kind.element)
            return kind.length * size, alignment
        if isinstance(kind, BlockType | RecordType):
            end, widest = 0, 1
            for size, alignment in map(self._placed, self._fields(kind)):
                end += -end % alignment + size
                widest = max(widest, alignment)
            return max(end + -end % widest, 1), widest
        if isinstance(kind, Int):
            return kind.bits // 16, kind.bits // 16
        if kind in (types.F32, types.C64):
            return (2 if kind == types.F32 else 4), 2
        return 1, 1

    def _fields(self, kind: BlockType | RecordType) -> list[Type]:
        if isinstance(kind, RecordType):
            return [field for _, field in kind.fields]
        return [member.type for member in layout.members(self.program, kind)]

    def state(self, kind: BlockType) -> Counter[str]:
        inner: Counter[str] = Counter()
        for field in self._fields(kind):
            if isinstance(held := types.innermost(field), BlockType):
                count = math.prod(types.shape(field))
                inner.update({name: count * words for name, words in self.state(held).items()})
        return inner + Counter({str(kind): self.words(kind) - inner.total()})

    def starting_values(self, block: Block, kind: BlockType) -> tuple[int, int]:
        """The words of code and of tables that give a block its first values."""
        code = tables = 0
        for member in layout.members(self.program, kind):
            value, element = layout.value_of(block, member), types.innermost(member.type)
            items = [value]
            for _ in types.shape(member.type):
                items = [item for row in items for item in row]
            if isinstance(element, BlockType):
                for item in items:
                    more_code, more_tables = self.starting_values(item, element)
                    code, tables = code + more_code, tables + more_tables
            elif isinstance(member.type, ArrayType):
                code += _assignment(items[0], element) + WORDS["loop"]
                tables += self.words(member.type) if items.count(items[0]) < len(items) else 0
            else:
                code += _assignment(value, element)
        return code, tables

    def stack(self) -> int:
        """The deepest chain of calls below `step` or `reset`."""

        @cache
        def depth(function: ir.Function) -> int:
            frame = prices.Frame(function)
            own = _RETURN_ADDRESS + _TEMPORARIES + 2 * sum(frame.saved.values())
            for variable in frame.spilled:
                is_pointer = types.is_reference(variable.type) and variable not in frame.arrays
                words = _POINTER if is_pointer else self.words(variable.type)
                own += words + words % 2
            calls = [node for node in ir.all_nodes(function.body) if isinstance(node, ir.Call)]
            return own + max([_RUNTIME_FRAME, *(depth(call.function) for call in calls)])

        return max(depth(self.program.step), depth(self.program.reset))


def _assignment(value: Any, kind: Type) -> int:
    if isinstance(kind, RecordType):
        fields = zip(record_parts(value), kind.fields, strict=True)
        return sum(_assignment(item, field) for item, (_, field) in fields)
    load = prices.of_constant(value, kind, WORDS) or WORDS["integer"]
    return load + WORDS["offset"] + prices.of_move(kind, WORDS)


def _code(function: ir.Function) -> int:
    frame = prices.Frame(function)

    def value(expr: ir.Expr) -> int:
        call = WORDS["call"] if isinstance(expr, ir.Call) else 0
        return call + prices.of_node(expr, frame, WORDS) + sum(map(value, prices.operands(expr)))

    return prices.of_entry(frame, WORDS) + sum(
        prices.of_statement(statement, frame, WORDS)
        + (WORDS["loop"] if isinstance(statement, ir.For) else 0)
        + sum(map(value, ir.expressions(statement)))
        for statement in ir.walk(function.body)
    )
