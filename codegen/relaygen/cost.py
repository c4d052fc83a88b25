"""An estimate of the cycles that a design's worst sample takes on the TMS320F28335.

It is a static count over the lowered program, not a measurement. It takes code and data to be in
zero-wait RAM and locals in registers, with no call inlined and no delay slot filled.
"""

import math
from functools import cache

from relaygen import ir, types
from relaygen.types import C64, F32

# From TI's instruction set guides SPRU430 and SPRUEO2. Division and the square root are estimates
# for the runtime's own correctly rounded routines.
CYCLES = {
    "memory": 1,  # a load or a store
    "index": 2,  # forming an element's address
    "constant": 2,  # a float, loaded in halves
    "integer": 1,
    "integer multiply": 2,
    "integer divide": 36,
    "float": 2,  # add, subtract or multiply, with the delay slot
    "compare": 2,  # of floats, with the copy of the flags
    "select": 1,  # min, max, abs or negation of a float
    "to FPU": 5,  # from a CPU register
    "from FPU": 2,
    "divide": 130,
    "sqrt": 110,
    "branch": 4,
    "loop": 6,  # a pass: count, compare and branch
    "call": 8,  # with the return
}

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


def worst_cycles(program: ir.Program) -> int:
    """The longest path through one `step`, with every loop run to its bound."""

    @cache
    def function(called: ir.Function) -> int:
        return CYCLES["call"] + path(called.body, 0)

    def path(body: list[ir.Statement], rest: int) -> int:
        """The longest way through `body`, where `rest` follows unless it jumps or returns."""
        for statement in reversed(body):
            match statement:
                case ir.If():
                    rest = CYCLES["branch"] + max(path(arm, rest) for arm in ir.bodies(statement))
                case ir.For():
                    rest += _passes(statement) * (CYCLES["loop"] + path(statement.body, 0))
                case ir.Jump():
                    rest = CYCLES["branch"]
                case ir.Return():
                    rest = 0
            rest += sum(map(value, ir.expressions(statement)))
        return rest

    def value(expr: ir.Expr) -> int:
        parts = [value(child) for child in ir.children(expr)]
        match expr:
            case ir.Call():
                return function(expr.function) + sum(parts)
            case ir.Operation(operator="if"):
                return CYCLES["branch"] + parts[0] + max(parts[1:])
        return _own(expr) + sum(parts)

    return function(program.step)


def _passes(loop: ir.For) -> int:
    assert loop.counter.span is not None
    low, high = loop.counter.span
    return (high - low) // abs(loop.stride) + 1


def _scalars(kind: types.Type) -> int:
    """How many loads or stores move a value of this type."""
    if isinstance(kind, types.RecordType):
        return sum(_scalars(field) for _, field in kind.fields)
    return 2 if kind == C64 else int(types.is_value(kind))


def _own(expr: ir.Expr) -> int:
    """The cycles of one node, without its operands'."""
    match expr:
        case ir.Constant() if expr.type in (F32, C64):
            return CYCLES["constant"] * _scalars(expr.type)
        case ir.Field() if isinstance(expr.base.type, types.BlockType):
            return CYCLES["memory"] * _scalars(expr.type)
        case ir.Index() | ir.RuntimeCall(name="at"):  # the chip does not check an index
            return CYCLES["index"] + CYCLES["memory"] * _scalars(expr.type)
        case ir.RuntimeCall(name="fill" | "copy" | "zeros"):
            whole = expr.type if expr.name == "zeros" else expr.operands[0].type
            moves = _scalars(types.innermost(whole)) * (2 if expr.name == "copy" else 1)
            return math.prod(types.shape(whole)) * (CYCLES["loop"] + CYCLES["memory"] * moves)
        case ir.Operation(operator=name) | ir.RuntimeCall(name=name):
            kinds = [operand.type for operand in expr.operands]
            if C64 in kinds:
                return _complex(name, kinds)
            return _float(name) if F32 in (expr.type, *kinds) else _integer(name, expr.operands)
    return 0


def _integer(name: str, operands: list[ir.Expr]) -> int:
    if name in ("/", "%", "floor_div", "floor_mod"):
        divisor = operands[1]
        is_shift = isinstance(divisor, ir.Constant) and int(divisor.value).bit_count() == 1
        return CYCLES["integer" if is_shift else "integer divide"]
    if name in ("and", "or", "min", "max", "clamp"):
        return (CYCLES["integer"] + CYCLES["branch"]) * (len(operands) - 1)
    return CYCLES["integer multiply" if name in ("*", "mul") else "integer"]


def _float(name: str) -> int:
    if name in _COMPARISONS:
        return CYCLES["compare"]
    return {
        "div": CYCLES["divide"],
        "sqrt": CYCLES["sqrt"],
        **dict.fromkeys(("min", "max", "abs", "neg"), CYCLES["select"]),
        "clamp": 2 * CYCLES["select"],
        "to_bits": CYCLES["from FPU"],
        "from_bits": CYCLES["to FPU"],
        "truncate": CYCLES["float"] + CYCLES["from FPU"],
        **dict.fromkeys(("convert", "to_float"), CYCLES["to FPU"] + CYCLES["float"]),
    }.get(name, CYCLES["float"])


def _complex(name: str, kinds: list[types.Type]) -> int:
    if name == "abs":
        return 3 * CYCLES["float"] + CYCLES["sqrt"]
    if name == "div":  # by a complex number: a product with its conjugate, over its square
        return 2 * CYCLES["divide"] + (9 * CYCLES["float"] if kinds[1] == C64 else 0)
    if name == "*" and F32 not in kinds:
        return 6 * CYCLES["float"]
    return _float("neg") if name == "conj" else 2 * _float(name)
