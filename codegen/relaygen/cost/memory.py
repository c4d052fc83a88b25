"""The 16-bit words that a design's state, tables, code and stack take on the chip."""

from collections import Counter
from dataclasses import dataclass
from functools import cache

from relaygen import ir, types
from relaygen.cost import prices, start_up
from relaygen.cost.prices import WORDS
from relaygen.cost.sizes import Sizes
from relaygen.types import ArrayType
from relaymodel import Block

_POINTER = 2
_RETURN_ADDRESS = 2
_TEMPORARIES = 8  # words of each frame, for results and arguments that no register holds
_RUNTIME_FRAME = 16  # of a division or a square root


@dataclass(frozen=True)
class Footprint:
    """In words. Those by block are by its class, or by the module of a plain function."""

    state: Counter[str]  # with the settings and the padding
    code: Counter[str]
    tables: int  # constant arrays, and the starting values that are loaded whole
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
    sizes = Sizes(program)
    starting = start_up.plan(program, block)
    return Footprint(
        sizes.state(program.root),
        code,
        starting.tables + sum(map(sizes.words, constants.values())),
        starting.code,
        _stack(program, sizes),
    )


def _stack(program: ir.Program, sizes: Sizes) -> int:
    """The deepest chain of calls below `step` or `reset`."""

    @cache
    def depth(function: ir.Function) -> int:
        frame = prices.Frame(function)
        own = _RETURN_ADDRESS + _TEMPORARIES + 2 * sum(frame.saved.values())
        for variable in frame.spilled:
            is_pointer = types.is_reference(variable.type) and variable not in frame.arrays
            is_pointer |= variable.borrowed
            words = _POINTER if is_pointer else sizes.words(variable.type)
            own += words + words % 2
        calls = [node for node in ir.all_nodes(function.body) if isinstance(node, ir.Call)]
        return own + max([_RUNTIME_FRAME, *(depth(call.function) for call in calls)])

    return max(depth(program.step), depth(program.reset))


def _code(function: ir.Function) -> int:
    frame = prices.Frame(function)

    def value(expr: ir.Expr) -> int:
        call = WORDS["call"] if isinstance(expr, ir.Call) else 0
        return call + prices.of_node(expr, frame, WORDS) + sum(map(value, prices.operands(expr)))

    return prices.of_entry(frame, WORDS) + sum(
        prices.of_statement(statement, frame, WORDS)
        + (WORDS["loop"] if isinstance(statement, ir.For) else 0)
        + sum(map(value, prices.evaluated(statement)))
        for statement in ir.walk(function.body)
    )
